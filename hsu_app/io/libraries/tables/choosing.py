"""Listing the ways to read a grid, and choosing among them by evidence."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.recipe_values import COLUMNS, LONG, ROWS
from hsu_app.io.containers.files.text import from_cell
from hsu_app.io.libraries.library_format import Hints
from hsu_app.io.libraries.smoothness import smoothness
from hsu_app.io.libraries.table import LAYOUT_WORDS, Table
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import titles_of
from hsu_app.io.libraries.tables.block import Block
from hsu_app.io.libraries.tables.block_table import table_of
from hsu_app.io.libraries.tables.grid import Grid
from hsu_app.io.libraries.tables.long import long_form_in
from hsu_app.io.libraries.tables.wide import blocks_in, has_wavelengths_as_a_spectrum

# More points of evidence, on the scale of `band_axis.py`.
_FITS_THE_CUBE = 3  # it has as many bands
_IS_LONG = 9  # its rows fall into whole spectra, which no other table's do by chance
_CLEAR_LEAD = 2  # with less over the next reading, the user is asked
# Without a label on any band, this many values must be smooth to be taken for a spectrum.
_ENOUGH_TO_SEE_SMOOTHNESS = 12
_LEAST_UNLABELLED_BANDS = 3
_OUR_HEADINGS = ["band", "wavelength_nm"]


@dataclass(frozen=True)
class _Candidate:
    layout: str
    points: float
    outline: str  # for the user to choose by
    tables: Callable[[], list[Table]]  # raises if a cell is faulty


def best_reading(grid: Grid, hints: Hints) -> list[Table]:
    if (own := _our_own_table(grid)) is not None:
        return [own]
    candidates = sorted(_candidates(grid, hints), key=lambda each: -each.points)
    asked = [each for each in candidates if each.layout == hints.layout]
    if not candidates:
        raise _holds_no_spectra(grid.path.name, hints)
    best, *others = asked or candidates
    if rivals := [each for each in others if each.points > best.points - _CLEAR_LEAD]:
        raise _unclear(grid.path.name, [best, *rivals])
    tables = [replace(table, layout=best.layout) for table in best.tables()]
    if hints.layout and not asked:
        tables[0] = tables[0].noted(f"It cannot have {LAYOUT_WORDS[hints.layout]}, as was given.")
    return _all_named(tables, grid.path.stem)


def _holds_no_spectra(name: str, hints: Hints) -> HsuError:
    cause = f"{name} does not seem to hold spectra: no row or column gives wavelengths or bands."
    if hints.layout:
        return HsuError(f"{cause} Add one.")
    return AmbiguousFile(
        f"{cause} Add one. If they are spectra as they stand, pass --library-layout rows or "
        "columns.",
        f"{cause} If they are spectra as they stand, where are they?",
        "library_layout",
        [Reading(LAYOUT_WORDS[layout], {"library_layout": layout}) for layout in (ROWS, COLUMNS)],
    )


def _unclear(name: str, close: list[_Candidate]) -> HsuError:
    ways = ", or ".join(f"{each.outline} (--library-layout {each.layout})" for each in close)
    return AmbiguousFile(
        f"{name} could hold {ways}. Say which, or give it wavelengths.",
        f"{name} could be read in several ways. What does it hold?",
        "library_layout",
        [Reading(each.outline, {"library_layout": each.layout}) for each in close],
    )


def _candidates(grid: Grid, hints: Hints) -> Iterator[_Candidate]:
    long = long_form_in(grid, hints.band_names)
    if long and long.spectra:
        outline = f"{len(long.spectra)} spectra, with {LAYOUT_WORDS[LONG]}"
        yield _Candidate(LONG, long.axis.points + _IS_LONG, outline, long.tables)
        if hints.layout in (None, LONG) and long.axis.is_stated and long.spectra[1:]:
            return  # no other reading could come close
    elif long and any(map(headings.is_wavelength, titles_of(grid, long.axis.column or 0))):
        yield _Candidate(LONG, 0, LAYOUT_WORDS[LONG], long.tables)  # which says what is wrong
    for layout, view in ((COLUMNS, grid), (ROWS, grid.turned())):
        blocks = blocks_in(view, hints.band_names, by_any_words=hints.layout == layout)
        if blocks and (points := _points(blocks[0], hints, layout)) is not None:
            count = sum(len(block.numeric) for block in blocks)
            outline = f"{count} spectra of {len(blocks[0].axis.rows)} bands, in {layout}"
            yield _Candidate(layout, points, outline, partial(_tables_of, blocks))


def _tables_of(blocks: list[Block]) -> list[Table]:
    return [table_of(block) for block in blocks]


def _points(block: Block, hints: Hints, layout: str) -> float | None:
    """None if these cannot be spectra."""
    if not block.numeric:
        return None
    values = block.sample()
    fits = len(values) in hints.band_counts
    smooth = smoothness(values)
    if not block.axis.points:
        if len(values) < _LEAST_UNLABELLED_BANDS:
            return None
        is_rough = len(values) >= _ENOUGH_TO_SEE_SMOOTHNESS and smooth < 0.5
        if has_wavelengths_as_a_spectrum(block) or (
            hints.layout != layout and is_rough and not fits
        ):
            return None
    return block.axis.points + smooth + _FITS_THE_CUBE * fits


def _all_named(tables: list[Table], stem: str) -> list[Table]:
    """A lone spectrum without a name takes the file's, and several get numbers."""
    is_alone = sum(len(table.names) for table in tables) == 1
    numbers = itertools.count(1)
    return [
        replace(
            table,
            names=[
                name or (stem if is_alone else f"Spectrum {number}")
                for name, number in zip(table.names, numbers, strict=False)
            ],
        )
        for table in tables
    ]


def _our_own_table(grid: Grid) -> Table | None:
    """An `endmembers.csv`, in which every further column is a material, whatever it is called."""
    if [grid.words[code] for code in grid.codes[0, :2].tolist()] != _OUR_HEADINGS:
        return None
    bands, centres = grid.numbers[1:, :2].T
    if grid.codes[1:].any() or not len(bands) or not ((bands >= 1) & (bands < 2**31)).all():
        return None
    [titles] = grid.texts([0], range(2, len(grid.places)))
    if any(map(headings.is_width, titles[:1])):
        return None  # a list of a sensor's bands
    wavelengths = centres if np.isfinite(centres).any() else None
    names = list(map(from_cell, titles))
    return Table(names, grid.numbers[1:, 2:], wavelengths, "nm", bands.astype(int))
