"""The texts of plots' cells as fractions: their unit, their blanks, and their slips."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.features.layer import is_blank, numbers_in

# How far rounding may take a plot's fraction, or the sum of its fractions, from the whole.
ROUNDING = 0.03
_PERCENT_TITLE = re.compile(r"(?i)%|percent|(?<![a-z])(pct|perc)(?![a-z])")


@dataclass(frozen=True, eq=False)
class Cells:
    """`texts` has a row for each of the `titles`, and a column for each plot."""

    titles: Sequence[str]
    texts: Array

    def of(self, places: Sequence[int]) -> "Cells":
        return Cells([self.titles[j] for j in places], self.texts[list(places)])

    @property
    def _has_sign(self) -> Array:
        return np.array([["%" in text for text in row] for row in self.texts], bool)

    @property
    def _numbers(self) -> Array:
        return np.array([numbers_in(row) for row in self.texts])

    @property
    def is_in_percent(self) -> bool:
        """Of the numbers without a % sign. Most plots decide, so that one slip does not.

        Small values under a title that says percent are so, unless they make up whole plots.
        """
        bare = np.nan_to_num(np.where(self._has_sign, 0, self._numbers))
        largest = bare.max(axis=0)
        above_1 = (largest > 1 + ROUNDING) & (largest <= 100 * (1 + ROUNDING))
        up_to_1 = (largest > 0) & (largest <= 1 + ROUNDING)
        if above_1.sum() > up_to_1.sum():
            return True
        are_whole = len(bare) > 1 and np.median(np.abs(bare.sum(axis=0) - 1)) <= ROUNDING
        return up_to_1.any() and not are_whole and all(map(_PERCENT_TITLE.search, self.titles))

    def shares(self) -> Array:
        """As fractions of 1, with NaN for what is no number."""
        return self._numbers / np.where(self._has_sign | self.is_in_percent, 100, 1)

    def usual_values(self) -> list[float]:
        """For each title, the median of its numbers above 0, where "35%" is 0.35."""
        rows = self._numbers / np.where(self._has_sign, 100, 1)
        return [float(np.median(row[row > 0])) if (row > 0).any() else 0.0 for row in rows]

    def could_be_fractions(self) -> bool:
        """A column of years or heights makes most plots add up to more than the whole."""
        sums = np.nansum(self.shares(), axis=0)
        return bool(sums.any() and np.median(sums[sums > 0]) <= 1 + ROUNDING)

    def fractions(self) -> tuple[Array, list[str]]:
        """The `shares` that can be used, and for each plot why it has none at all, or ""."""
        values = self.shares()
        is_empty = np.vectorize(is_blank, otypes=[bool])(self.texts)
        is_wrong = ~is_empty & ~((values >= -ROUNDING) & (values <= 1 + ROUNDING))
        values[is_wrong] = np.nan
        sums = np.nansum(values, axis=0)
        # People leave zeros out. Where the rest is the whole plot, a blank can be nothing else.
        values[is_empty & (sums >= 1 - ROUNDING)] = 0
        faults = np.select(
            [is_empty.all(axis=0), is_wrong.any(axis=0), sums > 1 + ROUNDING * len(values)],
            ["not filled in", "with a value that is no fraction", "adding up to over 100 %"],
            "",
        )
        values[:, faults != ""] = np.nan
        return np.clip(values, 0, 1), faults.tolist()
