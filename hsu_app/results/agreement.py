"""How estimated fractions agree with reference ones, tallied block by block."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.cover.pairing import Pair

# How many pixels are kept to be plotted. A judgement: more would slow the plot and blot it.
_MOST_POINTS = 3000
# The least product of the two variances for which there is an r². A judgement: below it one of the
# maps is all but constant, and the quotient would be rounding.
_LEAST_VARIANCE_PRODUCT = 1e-12


@dataclass(frozen=True, eq=False)
class Points:
    """Some pixels of one pair, to plot. `material` is the index of the pair's first material."""

    material: int
    reference: Array
    estimate: Array


@dataclass
class _Sums:
    """Sums over the pixels of one pair, where the error is the estimate minus the truth.

    within_two_deviations: how many errors are that small; None if no deviations were given.
    """

    pixels: int = 0
    error: float = 0.0
    squared_error: float = 0.0
    absolute_error: float = 0.0
    truth: float = 0.0
    squared_truth: float = 0.0
    truth_times_error: float = 0.0
    within_two_deviations: int | None = None

    def add(self, truth: Array, error: Array, deviations: Array | None) -> None:
        self.pixels += len(error)
        self.error += error.sum()
        self.squared_error += error @ error
        self.absolute_error += np.abs(error).sum()
        self.truth += truth.sum()
        self.squared_truth += truth @ truth
        self.truth_times_error += truth @ error
        if deviations is not None:
            within = int((np.abs(error) <= 2 * deviations).sum())
            self.within_two_deviations = (self.within_two_deviations or 0) + within

    def scores(self) -> dict[str, Any]:
        count = max(self.pixels, 1)
        within = self.within_two_deviations
        return {
            "pixels": self.pixels,
            "rmse": float(np.sqrt(self.squared_error / count)),
            "mae": float(self.absolute_error / count),
            "bias": float(self.error / count),
            "r2": self._squared_correlation(count),
            "within_two_deviations": None if within is None else within / count,
        }

    def _squared_correlation(self, count: int) -> float | None:
        """The r² of the truth t and the estimate t + e, or None if either is constant.

        r² = (var t + cov(t, e))² / (var t (var t + 2 cov(t, e) + var e))
        """
        bias = self.error / count
        mean_truth = self.truth / count
        truth_variance = self.squared_truth / count - mean_truth**2
        error_variance = self.squared_error / count - bias**2
        covariance = self.truth_times_error / count - mean_truth * bias
        estimate_variance = truth_variance + 2 * covariance + error_variance

        product = truth_variance * estimate_variance
        if product > _LEAST_VARIANCE_PRODUCT:
            return float((truth_variance + covariance) ** 2 / product)
        return None


class Agreement:
    """The running agreement of each pair of materials and classes that may belong together."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        self._sums = {pair: _Sums() for pair in pairs}
        # Every `_stride`th of the pixels seen so far, in pieces.
        self._kept_truths: list[Array] = []
        self._kept_estimates: list[Array] = []
        self._stride = 1
        self._pixels_seen = 0

    def add(self, truth: Array, estimates: Array, deviations: Array | None) -> None:
        """Tallies a block, in which NaN is no data.

        truth: classes x pixels.
        estimates: materials x pixels.
        deviations: the estimates' standard deviations, if they are known.
        """
        known = np.flatnonzero(np.isfinite(truth).any(axis=0) & np.isfinite(estimates[0]))
        truth = truth[:, known].astype(float)
        estimates = estimates[:, known].astype(float)

        for pair, sums in self._sums.items():
            pair_truth, pair_estimate = _summed(pair, truth, estimates)
            has_truth = np.isfinite(pair_truth)
            error = pair_estimate[has_truth] - pair_truth[has_truth]
            pair_deviations = None  # the deviation of a sum does not follow from those of its parts
            if deviations is not None and len(pair.materials) == 1:
                pair_deviations = deviations[pair.materials[0], known[has_truth]]
            sums.add(pair_truth[has_truth], error, pair_deviations)
        self._keep_some(truth, estimates)

    def _keep_some(self, truth: Array, estimates: Array) -> None:
        """Keeps evenly spaced pixels, and drops every other one whenever there are too many."""
        kept = slice(-self._pixels_seen % self._stride, None, self._stride)
        self._kept_truths.append(truth[:, kept].copy())
        self._kept_estimates.append(estimates[:, kept].copy())
        self._pixels_seen += truth.shape[1]

        while sum(piece.shape[1] for piece in self._kept_truths) > _MOST_POINTS:
            self._kept_truths = [np.hstack(self._kept_truths)[:, ::2]]
            self._kept_estimates = [np.hstack(self._kept_estimates)[:, ::2]]
            self._stride *= 2

    def mean_squared_error(self, pair: Pair) -> float:
        """The pair's mean squared error; infinite if it was not tallied, or has no pixel."""
        sums = self._sums.get(pair, _Sums())
        return float(sums.squared_error / sums.pixels) if sums.pixels else np.inf

    def scores(self, pair: Pair) -> dict[str, Any]:
        """The pair's figures, by their keys in a report."""
        return self._sums[pair].scores()

    def points(self, pair: Pair) -> Points:
        """The pair's values at the pixels that were kept."""
        truths = np.hstack(self._kept_truths)
        estimates = np.hstack(self._kept_estimates)
        truth, estimate = _summed(pair, truths, estimates)
        has_truth = np.isfinite(truth)
        return Points(pair.materials[0], truth[has_truth], estimate[has_truth])


def _summed(pair: Pair, truth: Array, estimates: Array) -> tuple[Array, Array]:
    """For each pixel, the sum of the pair's classes and that of its materials."""
    return truth[list(pair.classes)].sum(axis=0), estimates[list(pair.materials)].sum(axis=0)
