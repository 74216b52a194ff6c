"""The texts of plots' cells as fractions: their unit, their blanks, and their slips."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.features.layer import is_blank, numbers_in

# How far rounding may take a plot's fraction, or the sum of its fractions, from the whole. A
# judgement, as a fraction of 1: with less, honestly rounded plots would be left out as faulty.
ROUNDING = 0.03
# A title that says percent: "tree %", "percent_cover", "grass_pct".
_PERCENT_TITLE = re.compile(r"(?i)%|percent|(?<![a-z])(pct|perc)(?![a-z])")


@dataclass(frozen=True, eq=False)
class Cells:
    """What was written down for some plots. `texts` is titles x plots."""

    titles: Sequence[str]
    texts: Array

    def of(self, places: Sequence[int]) -> "Cells":
        """The cells under the titles at these indices."""
        return Cells([self.titles[j] for j in places], self.texts[list(places)])

    @property
    def _has_percent_sign(self) -> Array:
        return np.array([["%" in text for text in row] for row in self.texts], bool)

    @property
    def _numbers(self) -> Array:
        return np.array([numbers_in(row) for row in self.texts])

    @property
    def is_in_percent(self) -> bool:
        """Whether the numbers without a % sign are percentages.

        Most plots decide, so that one slip does not. Small values under titles that say percent are
        so, unless they make up whole plots.
        """
        unmarked = np.nan_to_num(np.where(self._has_percent_sign, 0, self._numbers))
        largest = unmarked.max(axis=0)
        looks_like_percent = (largest > 1 + ROUNDING) & (largest <= 100 * (1 + ROUNDING))
        looks_like_fraction = (largest > 0) & (largest <= 1 + ROUNDING)
        if looks_like_percent.sum() > looks_like_fraction.sum():
            return True

        add_up_to_1 = len(unmarked) > 1 and np.median(np.abs(unmarked.sum(axis=0) - 1)) <= ROUNDING
        titles_say_percent = all(map(_PERCENT_TITLE.search, self.titles))
        return looks_like_fraction.any() and not add_up_to_1 and titles_say_percent

    def shares(self) -> Array:
        """The cells as fractions of 1, titles x plots, with NaN for what is no number."""
        return self._numbers / np.where(self._has_percent_sign | self.is_in_percent, 100, 1)

    def usual_values(self) -> list[float]:
        """For each title, the median of its numbers above 0, where "35%" is 0.35."""
        rows = self._numbers / np.where(self._has_percent_sign, 100, 1)
        return [float(np.median(row[row > 0])) if (row > 0).any() else 0.0 for row in rows]

    def could_be_fractions(self) -> bool:
        """Whether most plots add up to no more than the whole. Years or heights would not."""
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

        is_over_whole = sums > 1 + ROUNDING * len(values)
        faults = np.select(
            [is_empty.all(axis=0), is_wrong.any(axis=0), is_over_whole],
            ["not filled in", "with a value that is no fraction", "adding up to over 100 %"],
            "",
        )
        values[:, faults != ""] = np.nan
        return np.clip(values, 0, 1), faults.tolist()
