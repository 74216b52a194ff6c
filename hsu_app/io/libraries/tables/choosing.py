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
from hsu_app.io.libraries.table import LAYOUT_WORDS, SpectraTable
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import BAND_NUMBER_LIMIT, has_wavelength_title
from hsu_app.io.libraries.tables.block import Block
from hsu_app.io.libraries.tables.block_table import table_of
from hsu_app.io.libraries.tables.grid import Grid
from hsu_app.io.libraries.tables.long import LongForm, long_form_in
from hsu_app.io.libraries.tables.wide import blocks_in, has_wavelengths_as_a_spectrum

# These are judgements, like the points in `band_axis.py`, and the same test checks them.
# For a reading with as many bands as the cube.
_FITS_THE_CUBE_POINTS = 3
# For rows that fall into whole spectra, which those of no other layout do by chance.
_LONG_FORM_POINTS = 9
# With a smaller lead over the next reading, the user is asked.
_MIN_LEAD_POINTS = 2
# Without a label on any band, fewer values than this are not taken for a spectrum.
_MIN_UNLABELLED_BANDS = 3
# From this many unlabelled values, they must be smooth to be taken for a spectrum.
_MIN_BANDS_TO_JUDGE_SMOOTHNESS = 12
# The `smoothness` that they then need: half a point is √2 times as smooth as noise.
_MIN_SMOOTHNESS_POINTS = 0.5

# How the `endmembers.csv` of a result begins.
_ENDMEMBERS_CSV_TITLES = ["band", "wavelength_nm"]


@dataclass(frozen=True)
class _Candidate:
    """One way to read a grid.

    layout: one of `LIBRARY_LAYOUTS`.
    points: the evidence for it.
    outline: a few words for the user to choose by.
    make_tables: reads it, or raises `HsuError` if a cell is damaged.
    """

    layout: str
    points: float
    outline: str
    make_tables: Callable[[], list[SpectraTable]]


def best_reading(grid: Grid, hints: Hints) -> list[SpectraTable]:
    """Returns a grid's spectra in the layout that the user gave, or else in the likeliest.

    Raises `AmbiguousFile` if no layout has a clear lead, and `HsuError` if the best is damaged.
    """
    endmembers = _as_endmembers_csv(grid)
    if endmembers is not None:
        return [endmembers]

    candidates = sorted(_candidates(grid, hints), key=lambda candidate: -candidate.points)
    if not candidates:
        raise _no_spectra_error(grid.path.name, hints)
    requested = [candidate for candidate in candidates if candidate.layout == hints.layout]
    best, *others = requested or candidates
    rivals = [other for other in others if other.points > best.points - _MIN_LEAD_POINTS]
    if rivals:
        raise _unclear_layout_error(grid.path.name, [best, *rivals])

    tables = [replace(table, layout=best.layout) for table in best.make_tables()]
    if hints.layout and not requested:
        note = f"It cannot have {LAYOUT_WORDS[hints.layout]}, as was given."
        tables[0] = tables[0].with_notes(note)
    return _with_default_names(tables, grid.path.stem)


def _candidates(grid: Grid, hints: Hints) -> Iterator[_Candidate]:
    long_form = long_form_in(grid, hints.band_names)
    if long_form is not None:
        yield from _long_candidate(long_form)
        is_beyond_doubt = long_form.axis.is_explicit and len(long_form.rows_by_spectrum) > 1
        if is_beyond_doubt and hints.layout in (None, LONG):
            return  # no other reading could come close

    yield from _wide_candidate(grid, COLUMNS, hints)
    yield from _wide_candidate(grid.transposed(), ROWS, hints)


def _long_candidate(long_form: LongForm) -> Iterator[_Candidate]:
    """Yields the reading with one value in each row, if it is possible."""
    if long_form.rows_by_spectrum:
        points = long_form.axis.points + _LONG_FORM_POINTS
        outline = f"{len(long_form.rows_by_spectrum)} spectra, with {LAYOUT_WORDS[LONG]}"
        yield _Candidate(LONG, points, outline, long_form.make_tables)
    elif has_wavelength_title(long_form.grid, long_form.axis.column or 0):
        # If nothing better is found, making its tables says what is wrong.
        yield _Candidate(LONG, 0, LAYOUT_WORDS[LONG], long_form.make_tables)


def _wide_candidate(grid: Grid, layout: str, hints: Hints) -> Iterator[_Candidate]:
    """Yields the reading with a spectrum in each of this grid's columns, if it is possible."""
    is_requested = hints.layout == layout
    blocks = blocks_in(grid, hints.band_names, by_any_words=is_requested)
    points = _points_for(blocks[0], hints, is_requested) if blocks else None
    if points is not None:
        count = sum(len(block.value_columns) for block in blocks)
        outline = f"{count} spectra of {len(blocks[0].axis.rows)} bands, in {layout}"
        yield _Candidate(layout, points, outline, partial(_tables_of, blocks))


def _tables_of(blocks: list[Block]) -> list[SpectraTable]:
    return [table_of(block) for block in blocks]


def _points_for(block: Block, hints: Hints, is_requested: bool) -> float | None:
    """Returns the evidence that a block's columns are spectra, or None if they cannot be."""
    if not block.value_columns:
        return None
    values = block.sample()
    band_count = len(values)
    fits_the_cube = band_count in hints.band_counts
    smoothness_points = smoothness(values)

    if not block.axis.points:  # only the values speak for this reading
        if band_count < _MIN_UNLABELLED_BANDS or has_wavelengths_as_a_spectrum(block):
            return None
        is_rough = (
            band_count >= _MIN_BANDS_TO_JUDGE_SMOOTHNESS
            and smoothness_points < _MIN_SMOOTHNESS_POINTS
        )
        if is_rough and not is_requested and not fits_the_cube:
            return None

    cube_points = _FITS_THE_CUBE_POINTS if fits_the_cube else 0
    return block.axis.points + smoothness_points + cube_points


def _with_default_names(tables: list[SpectraTable], file_stem: str) -> list[SpectraTable]:
    """Names the spectra that lack a name: a lone one after its file, and several by number."""
    is_alone = sum(len(table.names) for table in tables) == 1
    numbers = itertools.count(1)

    named_tables = []
    for table in tables:
        names = []
        for name in table.names:
            default = file_stem if is_alone else f"Spectrum {next(numbers)}"
            names.append(name or default)
        named_tables.append(replace(table, names=names))
    return named_tables


def _as_endmembers_csv(grid: Grid) -> SpectraTable | None:
    """Reads hsu's own `endmembers.csv`, or returns None for another table.

    There every column after the first two is a material, whatever it is called.
    """
    if [grid.words[code] for code in grid.word_codes[0, :2].tolist()] != _ENDMEMBERS_CSV_TITLES:
        return None
    bands = grid.numbers[1:, 0]
    centres = grid.numbers[1:, 1]
    are_band_numbers = len(bands) > 0 and ((bands >= 1) & (bands < BAND_NUMBER_LIMIT)).all()
    if grid.word_codes[1:].any() or not are_band_numbers:
        return None

    [titles] = grid.texts([0], range(2, grid.width))
    if titles and headings.is_width(titles[0]):
        return None  # a list of a sensor's bands
    wavelengths = centres if np.isfinite(centres).any() else None
    names = list(map(from_cell, titles))
    return SpectraTable(names, grid.numbers[1:, 2:], wavelengths, "nm", bands.astype(int))


def _no_spectra_error(file_name: str, hints: Hints) -> HsuError:
    cause = (
        f"{file_name} does not seem to hold spectra: no row or column gives wavelengths or bands."
    )
    if hints.layout:
        return HsuError(f"{cause} Add one.")
    return AmbiguousFile(
        f"{cause} Add one. If they are spectra as they stand, pass --library-layout rows or "
        "columns.",
        f"{cause} If they are spectra as they stand, where are they?",
        "library_layout",
        [Reading(LAYOUT_WORDS[layout], {"library_layout": layout}) for layout in (ROWS, COLUMNS)],
    )


def _unclear_layout_error(file_name: str, rivals: list[_Candidate]) -> HsuError:
    ways = ", or ".join(f"{rival.outline} (--library-layout {rival.layout})" for rival in rivals)
    return AmbiguousFile(
        f"{file_name} could hold {ways}. Say which, or give it wavelengths.",
        f"{file_name} could be read in several ways. What does it hold?",
        "library_layout",
        [Reading(rival.outline, {"library_layout": rival.layout}) for rival in rivals],
    )
