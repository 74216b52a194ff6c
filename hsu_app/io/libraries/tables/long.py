"""Reading a grid in long form: one value in each row, beside its band and its spectrum's name."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import from_cell
from hsu_app.io.libraries.fill_values import without_fill
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import BandAxis, axis_in, best_axis, titles_of
from hsu_app.io.libraries.tables.grid import Grid
from hsu_app.io.libraries.tables.scales import divisor_of_spectrum, scale_to_fractions

# These are judgements, like the points in `band_axis.py`, and the same test checks them.
# A table with more columns has one for each band or spectrum.
_MAX_COLUMNS = 100
# Enough rows to see several spectra of any spectrometer, or several bands of a very large library.
_SAMPLED_ROWS = 100_000
# The share of the rows whose band must be new to their spectrum. Two detectors may share a few.
_MIN_UNREPEATED_SHARE = 0.98
# A column repeats if under this share of its cells are distinct. Two spectra give a half.
_MAX_DISTINCT_SHARE = 0.7
# Fewer cells show no repetition: two spectra of two bands have this many.
_MIN_REPEATING_CELLS = 4
# Wavelengths start over if they fall by more than this share of their range in one step.
_MIN_RESTART_SHARE = 0.5
# Among fewer numbers, such a fall means little.
_MIN_RESTARTING_NUMBERS = 6

# The keys of words and blanks count down from here, far below any number that labels a row.
_FIRST_WORD_KEY = -1e12


@dataclass(frozen=True, eq=False)
class LongForm:
    """A grid that is read as one value in each row.

    axis: the bands. Its rows are those in which each band first occurs.
    start: the first row below the headings.
    band_ids: for each row from there, a number that stands for its band.
    """

    grid: Grid
    axis: BandAxis
    start: int
    band_ids: Array

    @cached_property
    def rows_by_spectrum(self) -> list[Array]:
        """The rows of each spectrum, told apart by as few columns as leave no band twice in one.

        It is empty unless the table has such columns, and one column of values.
        """
        if len(self._value_columns) != 1:
            return []
        rows = self.start + np.flatnonzero(self._has_band).astype(np.int32)
        band_ids = self.band_ids[self._has_band]

        spectrum_ids = np.zeros(len(rows), np.int32)
        for column in self._descriptive_columns:
            cell_ids, distinct_count = _factorize(_cell_keys(self.grid, rows, column))
            if not self._could_tell_spectra_apart(cell_ids, distinct_count, band_ids):
                continue
            if spectrum_ids.any():
                spectrum_ids, _ = _factorize(spectrum_ids * np.int64(distinct_count) + cell_ids)
            else:
                spectrum_ids = cell_ids
            if _count_distinct_pairs(spectrum_ids, band_ids) > _MIN_UNREPEATED_SHARE * len(rows):
                return _group_rows(rows, spectrum_ids)
        return []

    def make_tables(self) -> list[SpectraTable]:
        """Returns a table for each run of spectra on the same bands.

        Raises `HsuError` if the spectra cannot be told apart, or if a row is damaged.
        """
        if not self.rows_by_spectrum:
            raise HsuError(
                f"The bands in {self.grid.path.name} repeat, but it does not have one column of "
                "values and one that tells the spectra apart. Give it the columns name, wavelength "
                "and reflectance, or a column for each spectrum."
            )
        all_values = self._read_values()

        columns = self._attribute_columns()
        titles = [self._titles[column] for column in columns]
        first_rows = [rows[0] for rows in self.rows_by_spectrum]
        texts_by_spectrum = iter(self.grid.texts(first_rows, columns))

        tables = []
        for _, run in itertools.groupby(self.rows_by_spectrum, self._bands_as_key):
            rows = np.array(list(run))
            texts_by_column = zip(*itertools.islice(texts_by_spectrum, len(rows)), strict=True)
            attributes = dict(zip(titles, texts_by_column, strict=True))
            tables.append(self._make_table(rows, attributes, titles[0], all_values))
        return tables

    @cached_property
    def _titles(self) -> list[str]:
        """A title for each column, which is made up if it has none."""
        titles = []
        for column in range(self.grid.width):
            written = self.grid.word(self.start - 1, column) if self.start else ""
            titles.append(written or f"column {column + 1}")
        return titles

    @cached_property
    def _value_columns(self) -> list[int]:
        """The columns that could hold the values: by their titles, or else by having fractions."""
        sampled = slice(self.start, self.start + _SAMPLED_ROWS)
        numbers = self.grid.numbers[sampled]
        number_counts = np.isfinite(numbers).sum(axis=0)
        word_counts = np.count_nonzero(self.grid.word_codes[sampled], axis=0)
        numeric = [
            column
            for column in np.flatnonzero(number_counts > word_counts).tolist()
            if column != self.axis.column and not headings.is_of_no_spectrum(self._titles[column])
        ]

        titled = [column for column in numeric if headings.is_quantity(self._titles[column])]
        fractional = [column for column in numeric if (np.nan_to_num(numbers[:, column]) % 1).any()]
        return titled or fractional or numeric

    @cached_property
    def _descriptive_columns(self) -> list[int]:
        """The columns besides bands and values. The one that best names the spectra is first."""
        taken = (*self._value_columns, self.axis.column)
        columns = [column for column in range(self.grid.width) if column not in taken]

        [first_row] = self.grid.texts([self.start], columns)
        first_cells = {self._titles[column]: [first_row[i]] for i, column in enumerate(columns)}
        naming_title = headings.name_column(first_cells)
        return sorted(columns, key=lambda column: self._titles[column] != naming_title)

    @cached_property
    def _has_band(self) -> Array:
        """Whether each row from `start` is of one of the axis's bands."""
        return np.isin(self.band_ids, self._band_ids_of(self.axis.rows))

    def _band_ids_of(self, rows: Array) -> Array:
        return self.band_ids[rows - self.start]

    def _bands_as_key(self, rows: Array) -> bytes:
        return self._band_ids_of(rows).tobytes()

    def _could_tell_spectra_apart(
        self, cell_ids: Array, distinct_count: int, band_ids: Array
    ) -> bool:
        """Whether a column's cells could say which spectrum each row belongs to."""
        differs_in_most_rows = 2 * distinct_count > len(cell_ids)

        # The band's number or width, for example, has one value for each band.
        band_count = len(self.axis.rows)
        is_fixed_by_band = _count_distinct_pairs(cell_ids, band_ids) == band_count
        differs_between_bands = distinct_count > 1 and 2 * distinct_count > band_count
        return not differs_in_most_rows and not (is_fixed_by_band and differs_between_bands)

    def _attribute_columns(self) -> list[int]:
        """Returns the descriptive columns that do not vary along the first spectrum."""
        rows = self.rows_by_spectrum[0]
        return [
            column
            for column in self._descriptive_columns
            if len(set(_cell_keys(self.grid, rows, column))) == 1
        ]

    def _read_values(self) -> SpectraTable:
        """Returns the values of all rows from `start`, as fractions, in a table of one column."""
        grid = self.grid
        [value_column] = self._value_columns
        values = grid.numbers[self.start :, [value_column]]

        is_word = grid.word_codes[self.start :, value_column] > 0
        is_damaged = np.where(self._has_band, is_word, np.isfinite(values[:, 0]))
        if is_damaged.any():
            line = grid.file_lines[self.start + is_damaged.argmax()]
            raise HsuError(
                f"Line {line} of {grid.path.name} lacks a wavelength or a number. Fill it in."
            )

        for column, title in enumerate(self._titles):
            if headings.is_good_band(title):
                values[grid.numbers[self.start :, column] == 0] = np.nan
        table = without_fill(SpectraTable([""], values))

        units = [
            grid.word(self.start, column)
            for column in self._descriptive_columns
            if headings.is_units(self._titles[column])
        ]
        divisor = divisor_of_spectrum(self._titles[value_column], units)
        scale_to_fractions(table.values, [divisor], grid)
        return table

    def _make_table(
        self,
        rows: Array,
        attributes: dict[str, tuple[str, ...]],
        named_by: str,
        all_values: SpectraTable,
    ) -> SpectraTable:
        """Returns spectra that share their bands. `rows` is spectra x bands."""
        # A class stays an attribute, even if it has to serve as the name too.
        names = attributes[named_by] if headings.is_class(named_by) else attributes.pop(named_by)
        values = all_values.values[(rows - self.start).T, 0]
        table = self._axis_of_spectrum(rows[0]).make_table(list(map(from_cell, names)), values)
        return replace(table, attributes=attributes, named_by=named_by, notes=all_values.notes)

    def _axis_of_spectrum(self, rows: Array) -> BandAxis:
        """Returns the axis with the labels of one spectrum's rows, in their order."""
        axis = self.axis
        index_of_band = np.zeros(self.band_ids.max() + 1, int)
        index_of_band[self._band_ids_of(axis.rows)] = np.arange(len(axis.rows))
        indices = index_of_band[self._band_ids_of(rows)]
        return replace(
            axis,
            wavelengths=None if axis.wavelengths is None else axis.wavelengths[indices],
            numbers=None if axis.numbers is None else axis.numbers[indices],
            names=None if axis.names is None else tuple(axis.names[i] for i in indices),
        )


def long_form_in(grid: Grid, cube_band_names: Collection[str]) -> LongForm | None:
    """Reads a grid by the column whose repeating labels are likeliest to be bands, if any could be.

    cube_band_names: words that count as names of bands besides the usual ones.
    """
    if grid.width > _MAX_COLUMNS:
        return None
    start = int(np.isfinite(grid.numbers[:_SAMPLED_ROWS]).any(axis=1).argmax())
    axes = _candidate_axes(grid, start, cube_band_names)
    if not axes:
        return None

    # The candidates saw only a sample, and more bands may follow it.
    best = best_axis(axes)
    assert best.column is not None
    band_ids, _ = _factorize(_cell_keys(grid, slice(start, None), best.column))
    axis = _axis_of_distinct_cells(grid, best.column, start, band_ids, cube_band_names)
    if axis is None:
        return None
    return LongForm(grid, replace(axis, points=best.points), start, band_ids)


def _candidate_axes(grid: Grid, start: int, cube_band_names: Collection[str]) -> list[BandAxis]:
    """Returns an axis for each column that could label the bands, going by the first rows."""
    sampled = slice(start, start + _SAMPLED_ROWS)
    keys_by_column = [_cell_keys(grid, sampled, column) for column in range(grid.width)]
    # One spectrum, or several that share no band, repeat only their names.
    has_repeating_names = start > 0 and any(
        headings.is_name(grid.word(start - 1, column)) and _repeats(keys)
        for column, keys in enumerate(keys_by_column)
    )

    axes = []
    for column, keys in enumerate(keys_by_column):
        if not (has_repeating_names or _repeats(keys)):
            continue
        cell_ids, _ = _factorize(keys)
        axis = _axis_of_distinct_cells(grid, column, start, cell_ids, cube_band_names)
        is_titled_as_values = any(map(headings.is_quantity, titles_of(grid, column)[:1]))
        if axis and (axis.is_explicit or not is_titled_as_values):
            axes.append(axis)
    return axes


def _axis_of_distinct_cells(
    grid: Grid, column: int, start: int, cell_ids: Array, cube_band_names: Collection[str]
) -> BandAxis | None:
    """Returns the axis of the rows in which each of a column's distinct cells first occurs."""
    first_rows = np.full(cell_ids.max() + 1, len(cell_ids), np.int32)
    np.minimum.at(first_rows, cell_ids, np.arange(len(cell_ids), dtype=np.int32))
    return axis_in(grid, column, start + np.sort(first_rows), cube_band_names)


def _cell_keys(grid: Grid, rows: slice | Array, column: int) -> Array:
    """Returns a number for each cell, which is equal where the cells are. A number is its own."""
    keys = _FIRST_WORD_KEY - grid.word_codes[rows, column]
    np.copyto(keys, grid.numbers[rows, column], where=grid.is_number[rows, column])
    return keys


def _repeats(keys: Array) -> bool:
    """Whether cells start over, and do not merely step back where two detectors overlap."""
    if len(keys) < _MIN_REPEATING_CELLS:
        return False
    numbers = keys[keys > 0]
    starts_over = (
        len(numbers) >= _MIN_RESTARTING_NUMBERS
        and (np.diff(numbers) < -_MIN_RESTART_SHARE * np.ptp(numbers)).any()
    )
    return bool(starts_over or len(np.unique(keys)) < _MAX_DISTINCT_SHARE * len(keys))


def _factorize(keys: Array) -> tuple[Array, int]:
    """Returns each key's index among the sorted distinct keys, and how many of those there are."""
    starts_a_run = np.r_[True, keys[1:] != keys[:-1]]
    distinct = np.unique(keys[starts_a_run])  # most columns come in runs, so this sorts few
    return np.searchsorted(distinct, keys).astype(np.int32), len(distinct)


def _count_distinct_pairs(first: Array, second: Array) -> int:
    pairs = first * np.int64(second.max() + 1) + second
    pairs.sort()
    return 1 + int(np.count_nonzero(pairs[1:] != pairs[:-1]))


def _group_rows(rows: Array, spectrum_ids: Array) -> list[Array]:
    """Returns the rows of each spectrum, in the order in which the spectra first occur."""
    ends = np.cumsum(np.bincount(spectrum_ids))[:-1]
    groups = np.split(rows[np.argsort(spectrum_ids, kind="stable")], ends)
    return sorted(groups, key=lambda group: group[0])
