"""Reading a grid as one value in each row, beside its band and its spectrum's name."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import from_cell
from hsu_app.io.libraries.table import Table, without_fill
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import BandAxis, axis_in, best_axis, titles_of
from hsu_app.io.libraries.tables.grid import Grid
from hsu_app.io.libraries.tables.scales import as_fractions

_MOST_COLUMNS = 100  # a wider table has a column for each band or spectrum
# Enough to see several spectra of any spectrometer, or several bands of a very large library.
_SAMPLED_ROWS = 100_000
_LEAST_UNREPEATED_SHARE = 0.98  # of a spectrum's bands; two detectors may share a few


def long_form_in(grid: Grid, cube_names: Collection[str]) -> "LongForm | None":
    """By the column whose repeating labels are likeliest to be bands."""
    if grid.numbers.shape[1] > _MOST_COLUMNS:
        return None
    start = int(np.isfinite(grid.numbers[:_SAMPLED_ROWS]).any(axis=1).argmax())
    first_cells = [
        _cells(grid, slice(start, start + _SAMPLED_ROWS), column)
        for column in range(grid.numbers.shape[1])
    ]
    # One spectrum, or several that share no band, repeat only their names.
    has_names = start > 0 and any(
        headings.is_name(grid.word(start - 1, column)) and _repeats(cells)
        for column, cells in enumerate(first_cells)
    )
    axes: list[BandAxis] = []
    for column, cells in enumerate(first_cells):
        has_values = any(map(headings.is_quantity, titles_of(grid, column)[:1]))
        if has_names or _repeats(cells):
            axis = _axis_of(grid, column, start, _ranked(cells)[1], cube_names)
            if axis and (axis.is_stated or not has_values):
                axes.append(axis)
    if not axes:
        return None
    best = best_axis(axes)
    assert best.column is not None
    bands = _ranked(_cells(grid, slice(start, None), best.column))[1]
    axis = _axis_of(grid, best.column, start, bands, cube_names)
    return None if axis is None else LongForm(grid, replace(axis, points=best.points), start, bands)


def _axis_of(
    grid: Grid, column: int, start: int, ranks: Array, cube_names: Collection[str]
) -> BandAxis | None:
    """By the row in which each of the column's distinct cells first occurs."""
    first_rows = np.full(ranks.max() + 1, len(ranks), np.int32)
    np.minimum.at(first_rows, ranks, np.arange(len(ranks), dtype=np.int32))
    return axis_in(grid, column, start + np.sort(first_rows), cube_names)


@dataclass(frozen=True, eq=False)
class LongForm:
    grid: Grid
    axis: BandAxis  # on the first row of each band
    start: int  # the first row below the headings
    bands: Array  # for each row from there, a number that stands for its band

    @cached_property
    def titles(self) -> list[str]:
        return [
            (self.start and self.grid.word(self.start - 1, column)) or f"column {column + 1}"
            for column in range(self.grid.numbers.shape[1])
        ]

    @cached_property
    def measured(self) -> list[int]:
        """The columns that could hold the values: by their titles, or else by having fractions."""
        some = slice(self.start, self.start + _SAMPLED_ROWS)
        numbers = self.grid.numbers[some]
        is_numeric = np.isfinite(numbers).sum(axis=0) > np.count_nonzero(self.grid.codes[some], 0)
        numeric = [
            column
            for column in np.flatnonzero(is_numeric).tolist()
            if column != self.axis.column and not headings.is_of_no_spectrum(self.titles[column])
        ]
        titled = [column for column in numeric if headings.is_quantity(self.titles[column])]
        fractional = [column for column in numeric if (np.nan_to_num(numbers[:, column]) % 1).any()]
        return titled or fractional or numeric

    @cached_property
    def described(self) -> list[int]:
        """The other columns, with the one that best names the spectra first."""
        taken = (*self.measured, self.axis.column)
        columns = [column for column in range(len(self.titles)) if column not in taken]
        [first] = self.grid.texts([self.start], columns)
        best = headings.name_column({self.titles[c]: [first[i]] for i, c in enumerate(columns)})
        return sorted(columns, key=lambda column: self.titles[column] != best)

    @cached_property
    def spectra(self) -> list[Array]:
        """The rows of each, told apart by as few columns as leave no band twice in one.

        There are none unless the table has such columns, and one column of values.
        """
        rows = self.start + np.flatnonzero(self._has_band).astype(np.int32)
        bands = self.bands[self._has_band]
        spectra = np.zeros(len(rows), np.int32)
        for column in self.described if len(self.measured) == 1 else ():
            distinct, own = _ranked(_cells(self.grid, rows, column))
            # Such as the band's number or width, which has one value for each band.
            goes_with_band = _count_pairs(own, bands) == len(self.axis.rows) < 2 * len(distinct)
            if 2 * len(distinct) > len(rows) or (goes_with_band and len(distinct) > 1):
                continue
            spectra = _ranked(spectra * np.int64(len(distinct)) + own)[1] if spectra.any() else own
            if _count_pairs(spectra, bands) > _LEAST_UNREPEATED_SHARE * len(rows):
                ends = np.cumsum(np.bincount(spectra))[:-1]
                groups = np.split(rows[np.argsort(spectra, kind="stable")], ends)
                return sorted(groups, key=lambda group: group[0])
        return []

    @cached_property
    def _has_band(self) -> Array:
        return np.isin(self.bands, self.bands[self.axis.rows - self.start])

    def tables(self) -> list[Table]:
        if not self.spectra:
            raise HsuError(
                f"The bands in {self.grid.path.name} repeat, but it does not have one column of "
                "values and one that tells the spectra apart. Give it the columns name, wavelength "
                "and reflectance, or a column for each spectrum."
            )
        whole = self._values()
        # What varies along a spectrum is no attribute of it.
        kept = [c for c in self.described if len(set(_cells(self.grid, self.spectra[0], c))) == 1]
        titles = [self.titles[column] for column in kept]
        texts = iter(self.grid.texts([rows[0] for rows in self.spectra], kept))
        tables = []
        for _, run in itertools.groupby(
            self.spectra, lambda r: self.bands[r - self.start].tobytes()
        ):
            rows = np.array(list(run)) - self.start
            columns = zip(*itertools.islice(texts, len(rows)), strict=True)
            attributes = dict(zip(titles, columns, strict=True))
            names = (
                attributes[titles[0]] if headings.is_class(titles[0]) else attributes.pop(titles[0])
            )
            table = self._axis_on(rows[0]).table(
                list(map(from_cell, names)), whole.values[rows.T, 0]
            )
            tables.append(
                replace(table, attributes=attributes, named_by=titles[0], notes=whole.notes)
            )
        return tables

    def _values(self) -> Table:
        """All of them, as one column."""
        grid = self.grid
        [column] = self.measured
        values = grid.numbers[self.start :, [column]]
        is_word = grid.codes[self.start :, column] > 0
        if (is_faulty := np.where(self._has_band, is_word, np.isfinite(values[:, 0]))).any():
            raise HsuError(
                f"Line {grid.lines[self.start + is_faulty.argmax()]} of {grid.path.name} lacks a "
                "wavelength or a number. Fill it in."
            )
        for flag, title in enumerate(self.titles):
            if headings.is_good_band(title):
                values[grid.numbers[self.start :, flag] == 0] = np.nan
        table = without_fill(Table([""], values))
        units = [
            grid.word(self.start, c) for c in self.described if headings.is_units(self.titles[c])
        ]
        as_fractions(table, grid, [[self.titles[column], *units]], "")
        return table

    def _axis_on(self, rows: Array) -> BandAxis:
        """The labels of one spectrum's rows, in their order."""
        axis = self.axis
        place_of_band = np.zeros(self.bands.max() + 1, int)
        place_of_band[self.bands[axis.rows - self.start]] = np.arange(len(axis.rows))
        places = place_of_band[self.bands[rows]]
        return replace(
            axis,
            wavelengths=None if axis.wavelengths is None else axis.wavelengths[places],
            numbers=None if axis.numbers is None else axis.numbers[places],
            names=axis.names and tuple(axis.names[place] for place in places),
        )


def _cells(grid: Grid, rows: slice | Array, column: int) -> Array:
    """Numbers that are equal where the cells are. Those of words and blanks are far below 0."""
    cells = -1e12 - grid.codes[rows, column]
    np.copyto(cells, grid.numbers[rows, column], where=grid.is_number[rows, column])
    return cells


def _repeats(cells: Array) -> bool:
    """Whether they start over, and do not merely step back where two detectors overlap."""
    numbers = cells[cells > 0]
    starts_over = len(numbers) > 5 and (np.diff(numbers) < -0.5 * np.ptp(numbers)).any()
    return bool(len(cells) > 3 and (starts_over or len(np.unique(cells)) < 0.7 * len(cells)))


def _ranked(cells: Array) -> tuple[Array, Array]:
    """The distinct values, and each cell's place among them."""
    distinct = np.unique(cells[np.r_[True, cells[1:] != cells[:-1]]])  # most columns come in runs
    return distinct, np.searchsorted(distinct, cells).astype(np.int32)


def _count_pairs(first: Array, second: Array) -> int:
    pairs = first * np.int64(second.max() + 1) + second
    pairs.sort()
    return 1 + int(np.count_nonzero(pairs[1:] != pairs[:-1]))
