"""The part of a grid that holds spectra on one axis, a spectrum in each column."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import BandAxis, titles_of
from hsu_app.io.libraries.tables.grid import Grid

SAMPLED_SPECTRA = 100  # that are looked at as evidence
# Wavelengths are evenly spaced if most of their steps are within this share of the usual one.
_EVEN_STEPS = 0.1
# They are unlike the spectra if they reach this many times the bright values, as nanometres do
# beside reflectance, or stay under this share of the usual ones, as micrometres do beside counts.
_FAR_ABOVE = 3
_FAR_BELOW = 0.1


def is_counter(values: Array) -> bool:
    return len(values) > 1 and not (values % 1).any() and bool((np.diff(values) == 1).all())


@dataclass(frozen=True, eq=False)
class Block:
    grid: Grid
    axis: BandAxis
    columns: range

    @cached_property
    def numeric(self) -> list[int]:
        """The columns with more numbers than words on the bands, but for the axis and counters."""
        chosen = self.axis.rows, slice(self.columns.start, self.columns.stop)
        words = self.grid.is_word[chosen].sum(axis=0)
        numbers = self.grid.is_number[chosen].sum(axis=0)
        found = [self.columns[i] for i in np.flatnonzero((numbers >= words) & (numbers > 0))]
        counters = [column for column in found[:3] if self._counts_rows(column)]
        return [column for column in found if column not in (self.axis.column, *counters)]

    @cached_property
    def other_rows(self) -> list[int]:
        """Those that are no bands, but say something of the spectra."""
        rows = np.setdiff1d(np.arange(len(self.grid.numbers)), self.axis.rows)
        chosen = np.ix_(rows, np.array(self.numeric if self.grid.is_turned else self.columns))
        is_filled = self.grid.is_number[chosen] | self.grid.is_word[chosen]
        return list(rows[is_filled.any(axis=1)].tolist())

    def label(self, row: int) -> str:
        """The word that the row has in the axis's column."""
        return "" if self.axis.column is None else self.grid.word(row, self.axis.column)

    def on_bands(self, columns: Sequence[int]) -> tuple[Array, ...]:
        """An index into the grid's arrays, for bands x these columns."""
        return np.ix_(self.axis.rows, np.array(columns, int))

    def sample(self) -> Array:
        """Bands x some of the spectra."""
        some = self.numeric[:: 1 + len(self.numeric) // SAMPLED_SPECTRA]
        return self.grid.numbers[self.on_bands(some)]

    def has_doubtful_axis(self) -> bool:
        """Bare numbers could be a rising spectrum, unless they are even or unlike the others."""
        centres = self.axis.wavelengths
        if centres is None or self.axis.is_stated or not self.numeric:
            return False
        only_others_have_names = self.grid.is_word[0, self.numeric].all() and not self.label(0)
        steps = np.abs(np.diff(centres))
        unevenness = np.quantile(np.abs(steps / np.median(steps) - 1), 0.8)
        is_even = len(steps) > 3 and unevenness < _EVEN_STEPS
        values = self.sample()
        usual, bright = np.quantile(values[np.isfinite(values)], [0.5, 0.98])
        is_unlike = not _FAR_BELOW * usual <= centres.max() <= _FAR_ABOVE * bright
        return not (only_others_have_names or is_even or is_unlike)

    def _counts_rows(self, column: int) -> bool:
        is_width = any(map(headings.is_width, titles_of(self.grid, column)))
        return not is_width and is_counter(self.grid.numbers[self.axis.rows, column])
