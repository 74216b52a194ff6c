"""The part of a grid that holds spectra on one axis, a spectrum in each column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import BandAxis, titles_of
from hsu_app.io.libraries.tables.grid import Grid

# These are judgements, like the points in `band_axis.py`, and the same test checks them.
# How many spectra are looked at as evidence, at most.
SAMPLED_SPECTRA = 100
# A column that counts the rows is sought among this many of the first that hold numbers.
_COUNTER_COLUMNS = 3
# Wavelengths are evenly spaced if most of their steps are within this share of the median step.
_MAX_STEP_DEVIATION = 0.1
# The share of the steps that is meant by most. The others may span gaps.
_EVEN_STEP_QUANTILE = 0.8
# Fewer steps are often even by chance.
_MIN_EVEN_STEPS = 4
# The quantile of the spectra's values that counts as bright, whatever a few spikes reach.
_BRIGHT_QUANTILE = 0.98
# Wavelengths are unlike the spectra above this many times bright, as nm are beside reflectance.
_FAR_ABOVE_BRIGHT = 3
# They are also unlike them under this share of the median value, as µm are beside counts.
_FAR_BELOW_MEDIAN = 0.1


def counts_up_by_one(values: Array) -> bool:
    """Whether they are several consecutive whole numbers."""
    return len(values) > 1 and not (values % 1).any() and bool((np.diff(values) == 1).all())


@dataclass(frozen=True, eq=False)
class Block:
    """A range of a grid's columns, and the axis that says which of their rows are bands."""

    grid: Grid
    axis: BandAxis
    columns: range

    @cached_property
    def value_columns(self) -> list[int]:
        """The columns that could be spectra.

        On the bands they have numbers, and no more words than numbers. The axis and counters of
        rows are not among them.
        """
        cells = self.axis.rows, slice(self.columns.start, self.columns.stop)
        word_counts = self.grid.is_word[cells].sum(axis=0)
        number_counts = self.grid.is_number[cells].sum(axis=0)
        is_numeric = (number_counts >= word_counts) & (number_counts > 0)
        numeric = [self.columns[i] for i in np.flatnonzero(is_numeric)]

        counters = [column for column in numeric[:_COUNTER_COLUMNS] if self._counts_rows(column)]
        return [column for column in numeric if column not in (self.axis.column, *counters)]

    @cached_property
    def other_rows(self) -> list[int]:
        """The rows that are neither bands nor empty, such as titles, attributes and totals."""
        rows = np.setdiff1d(np.arange(self.grid.height), self.axis.rows)
        columns = self.value_columns if self.grid.is_transposed else self.columns
        cells = np.ix_(rows, np.array(columns))
        is_filled = self.grid.is_number[cells] | self.grid.is_word[cells]
        return list(rows[is_filled.any(axis=1)].tolist())

    def label(self, row: int) -> str:
        """Returns the word that a row has in the axis's column, or "" if it has none."""
        return "" if self.axis.column is None else self.grid.word(row, self.axis.column)

    def on_bands(self, columns: Sequence[int]) -> tuple[Array, ...]:
        """Returns an index into the grid's arrays, for bands x these columns."""
        return np.ix_(self.axis.rows, np.array(columns, int))

    def sample(self) -> Array:
        """Returns bands x some of the spectra, evenly spread among them."""
        stride = 1 + len(self.value_columns) // SAMPLED_SPECTRA
        return self.grid.numbers[self.on_bands(self.value_columns[::stride])]

    def has_doubtful_axis(self) -> bool:
        """Whether the wavelengths are bare numbers that could as well be a rising spectrum."""
        wavelengths = self.axis.wavelengths
        if wavelengths is None or self.axis.is_explicit or not self.value_columns:
            return False
        only_spectra_have_titles = self.grid.is_word[
            0, self.value_columns
        ].all() and not self.label(0)
        return not (
            only_spectra_have_titles
            or _are_evenly_spaced(wavelengths)
            or _are_unlike_in_size(wavelengths, self.sample())
        )

    def _counts_rows(self, column: int) -> bool:
        is_width = any(map(headings.is_width, titles_of(self.grid, column)))
        return not is_width and counts_up_by_one(self.grid.numbers[self.axis.rows, column])


def _are_evenly_spaced(wavelengths: Array) -> bool:
    steps = np.abs(np.diff(wavelengths))
    deviation = np.quantile(np.abs(steps / np.median(steps) - 1), _EVEN_STEP_QUANTILE)
    return bool(len(steps) >= _MIN_EVEN_STEPS and deviation < _MAX_STEP_DEVIATION)


def _are_unlike_in_size(wavelengths: Array, values: Array) -> bool:
    median, bright = np.quantile(values[np.isfinite(values)], [0.5, _BRIGHT_QUANTILE])
    return not _FAR_BELOW_MEDIAN * median <= wavelengths.max() <= _FAR_ABOVE_BRIGHT * bright
