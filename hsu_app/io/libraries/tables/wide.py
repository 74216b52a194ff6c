"""Finding where a grid would have its bands and spectra, if each column were a spectrum.

For a spectrum in each row, the grid is turned first.
"""

from collections.abc import Collection

import numpy as np

from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import (
    BandAxis,
    axis_in,
    best_axis,
    is_ordered,
    titles_of,
)
from hsu_app.io.libraries.tables.block import SAMPLED_SPECTRA, Block, is_counter
from hsu_app.io.libraries.tables.grid import Grid

# Only counters, descriptions and a preamble come before the column that labels the bands.
_FIRST_COLUMNS = 40
_MOST_BANDS = 200_000  # a longer column belongs to a table with a value in each row


def blocks_in(grid: Grid, cube_names: Collection[str], by_any_words: bool) -> list[Block]:
    """The likeliest reading: a block for each column of wavelengths, or none if there is none.

    by_any_words: whether words that are not known as bands' names may label them.
    """
    if len(grid.numbers) > _MOST_BANDS:
        return []
    width = grid.numbers.shape[1]
    rows = np.arange(len(grid.numbers))
    candidates = []
    follows_a_spectrum = False
    for column in range(min(width, _FIRST_COLUMNS)):
        axis = axis_in(grid, column, rows, cube_names)
        if axis and (not follows_a_spectrum or _is_titled(grid, column)):
            candidates.append(Block(grid, axis, range(width)))
        values = grid.numbers[np.isfinite(grid.numbers[:, column]), column]
        follows_a_spectrum |= 2 * len(values) > len(rows) and not is_counter(values)
    if not (candidates := [block for block in candidates if block.numeric]):
        axis = _unlabelled(grid, by_any_words)
        return [] if axis is None else [Block(grid, axis, range(width))]
    axes = [block.axis for block in candidates]
    clear = [block.axis for block in candidates if not block.has_doubtful_axis()]
    best = best_axis(clear if any(axis.points for axis in clear) else axes)
    axes = [best, *_further_axes(grid, best)]
    starts = [0, *(axis.column or 0 for axis in axes[1:]), width]
    blocks = [Block(grid, axis, range(*starts[k : k + 2])) for k, axis in enumerate(axes)]
    return [block for block in blocks if block.numeric]


def _is_titled(grid: Grid, column: int) -> bool:
    return any(map(headings.is_wavelength, titles_of(grid, column)))


def _further_axes(grid: Grid, first: BandAxis) -> list[BandAxis]:
    """Each spectrum may have its own wavelengths: headed so, or in every other column."""
    if first.wavelengths is None or first.column is None:
        return []
    later = range(first.column + 2, grid.numbers.shape[1])
    titled = [column for column in later if _is_titled(grid, column)]
    found = []
    for column in titled or later[::2]:
        axis = axis_in(grid, column, np.arange(len(grid.numbers)), ())
        centres = None if axis is None else axis.wavelengths
        is_axis = centres is not None and is_ordered(centres)
        if axis and is_axis and _are_alike(axis, first, bool(titled)):
            found.append(axis)
        elif not titled:
            return []
    return found if titled or len(later) % 2 == 0 else []


def _are_alike(axis: BandAxis, other: BandAxis, is_titled: bool) -> bool:
    """In their reach: roughly if a heading agrees, and closely if there is none."""
    assert axis.wavelengths is not None
    assert other.wavelengths is not None
    if is_titled and axis.unit:
        return True
    factor = 10 if is_titled else 1.3
    return bool(1 / factor < np.ptp(axis.wavelengths) / np.ptp(other.wavelengths) < factor)


def _unlabelled(grid: Grid, by_any_words: bool) -> BandAxis | None:
    """The bands are then the rows that hold numbers and no words."""
    has_labels = by_any_words and bool(grid.codes[1:, 0].all())
    first = int(has_labels)
    numbers = grid.numbers[:, first:]
    is_band = np.array(grid.is_number[:, first:].any(axis=1) & ~grid.is_word[:, first:].any(axis=1))
    if is_band.sum() < 2:
        return None
    # Whole numbers beside fractions are the spectra's numbers or classes.
    is_whole = ~(np.nan_to_num(numbers[:, :SAMPLED_SPECTRA]) % 1).any(axis=1)
    if 2 * (is_band & is_whole).sum() < is_band.sum():
        inner = np.flatnonzero(is_band & ~is_whole)
        is_band[: inner[0]] = is_band[inner[-1] + 1 :] = False
    if (rows := np.flatnonzero(is_band)).size < 2:
        return None
    if has_labels:
        return BandAxis(0, rows, names=tuple(grid.word(row, 0) for row in rows.tolist()))
    return BandAxis(None, rows)


def has_wavelengths_as_a_spectrum(block: Block) -> bool:
    return any(_is_titled(block.grid, column) for column in block.numeric[:_FIRST_COLUMNS])
