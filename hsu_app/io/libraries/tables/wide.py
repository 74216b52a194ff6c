"""Finding where a grid would have its bands and spectra, if each column were a spectrum.

For a spectrum in each row, the grid is transposed first.
"""

from collections.abc import Collection

import numpy as np

from hsu_app.io.libraries.tables.band_axis import (
    BandAxis,
    axis_in,
    best_axis,
    has_wavelength_title,
    is_ordered,
)
from hsu_app.io.libraries.tables.block import SAMPLED_SPECTRA, Block, counts_up_by_one
from hsu_app.io.libraries.tables.grid import Grid

# The column that labels the bands is sought among this many. Only counters, descriptions and a
# preamble come before it. A judgement, which bounds the work on a wide table.
_SEARCHED_COLUMNS = 40
# A longer column belongs to a table with a value in each row. A judgement.
_MAX_BANDS = 200_000
# A further column of wavelengths must span as much as the first, to within this factor. It is a
# judgement: if it were higher, a rising spectrum could pass for wavelengths in µm.
_MAX_UNTITLED_SPAN_RATIO = 1.3
# The same under a title without a unit. It allows other instruments, but not µm beside nm.
_MAX_TITLED_SPAN_RATIO = 10


def blocks_in(grid: Grid, cube_band_names: Collection[str], by_any_words: bool) -> list[Block]:
    """Returns the likeliest reading: a block for each axis of bands. It is empty if there is none.

    cube_band_names: words that count as names of bands besides the usual ones.
    by_any_words: whether words that are not known as names of bands may label them too.
    """
    if grid.height > _MAX_BANDS:
        return []
    candidates = _labelled_blocks(grid, cube_band_names)
    if not candidates:
        axis = _unlabelled_axis(grid, by_any_words)
        return [] if axis is None else [Block(grid, axis, range(grid.width))]

    clear_axes = [block.axis for block in candidates if not block.has_doubtful_axis()]
    if any(axis.points for axis in clear_axes):
        first_axis = best_axis(clear_axes)
    else:
        first_axis = best_axis([block.axis for block in candidates])

    # Each further axis starts a block, which reaches up to the next one.
    further_axes = _further_axes(grid, first_axis)
    edges = [0, *(axis.column or 0 for axis in further_axes), grid.width]
    blocks = [
        Block(grid, axis, range(edges[k], edges[k + 1]))
        for k, axis in enumerate([first_axis, *further_axes])
    ]
    return [block for block in blocks if block.value_columns]


def has_wavelengths_as_a_spectrum(block: Block) -> bool:
    """Whether a column that the block takes for a spectrum is titled as wavelengths."""
    columns = block.value_columns[:_SEARCHED_COLUMNS]
    return any(has_wavelength_title(block.grid, column) for column in columns)


def _labelled_blocks(grid: Grid, cube_band_names: Collection[str]) -> list[Block]:
    """Returns the whole grid as a block, once for each column that could label its bands."""
    rows = np.arange(grid.height)
    blocks = []
    follows_a_spectrum = False
    for column in range(min(grid.width, _SEARCHED_COLUMNS)):
        axis = axis_in(grid, column, rows, cube_band_names)
        if axis and (not follows_a_spectrum or has_wavelength_title(grid, column)):
            blocks.append(Block(grid, axis, range(grid.width)))

        numbers = grid.numbers[np.isfinite(grid.numbers[:, column]), column]
        is_mostly_numbers = 2 * len(numbers) > grid.height
        follows_a_spectrum |= is_mostly_numbers and not counts_up_by_one(numbers)
    return [block for block in blocks if block.value_columns]


def _further_axes(grid: Grid, first: BandAxis) -> list[BandAxis]:
    """Finds the later spectra's own wavelengths: titled so, or in every other column."""
    if first.wavelengths is None or first.column is None:
        return []
    later_columns = range(first.column + 2, grid.width)

    titled_columns = [column for column in later_columns if has_wavelength_title(grid, column)]
    if titled_columns:
        possible = [_axis_like(first, grid, column, is_titled=True) for column in titled_columns]
        return [axis for axis in possible if axis is not None]

    # Without titles, the whole table must be pairs of wavelengths and values.
    axes = []
    for column in later_columns[::2]:
        axis = _axis_like(first, grid, column, is_titled=False)
        if axis is None:
            return []
        axes.append(axis)
    return axes if len(later_columns) % 2 == 0 else []


def _axis_like(first: BandAxis, grid: Grid, column: int, is_titled: bool) -> BandAxis | None:
    """Returns a column's axis, if it has ordered wavelengths that span about as much as `first`."""
    assert first.wavelengths is not None
    axis = axis_in(grid, column, np.arange(grid.height), ())
    if axis is None or axis.wavelengths is None or not is_ordered(axis.wavelengths):
        return None
    if is_titled and axis.unit:
        return axis

    max_ratio = _MAX_TITLED_SPAN_RATIO if is_titled else _MAX_UNTITLED_SPAN_RATIO
    ratio = np.ptp(axis.wavelengths) / np.ptp(first.wavelengths)
    return axis if 1 / max_ratio < ratio < max_ratio else None


def _unlabelled_axis(grid: Grid, by_any_words: bool) -> BandAxis | None:
    """Takes the rows that hold numbers and no words for the bands. None if there are too few."""
    has_labels = by_any_words and bool(grid.word_codes[1:, 0].all())
    columns = slice(1 if has_labels else 0, None)
    has_numbers = grid.is_number[:, columns].any(axis=1)
    has_words = grid.is_word[:, columns].any(axis=1)
    is_band = np.array(has_numbers & ~has_words)
    if is_band.sum() < 2:
        return None

    # Whole numbers before or after fractions are the spectra's numbers or classes.
    sample = grid.numbers[:, columns][:, :SAMPLED_SPECTRA]
    is_whole = ~(np.nan_to_num(sample) % 1).any(axis=1)
    if 2 * (is_band & is_whole).sum() < is_band.sum():
        fractional_rows = np.flatnonzero(is_band & ~is_whole)
        is_band[: fractional_rows[0]] = False
        is_band[fractional_rows[-1] + 1 :] = False

    rows = np.flatnonzero(is_band)
    if len(rows) < 2:
        return None
    if has_labels:
        return BandAxis(0, rows, names=tuple(grid.word(row, 0) for row in rows.tolist()))
    return BandAxis(None, rows)
