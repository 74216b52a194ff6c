"""How estimated fractions agree with reference ones, tallied block by block."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.cover.pairing import Pair

_MOST_POINTS = 3000  # that are kept to be plotted


@dataclass(frozen=True, eq=False)
class Points:
    """Some pixels of one pair, to plot. `material` is the first of the pair's."""

    material: int
    reference: Array
    estimate: Array


@dataclass
class _Sums:
    """Over the pixels of one pair, where the error is the estimate minus the truth."""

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
        bias = self.error / count
        mean_truth = self.truth / count
        truth_variance = self.squared_truth / count - mean_truth**2
        error_variance = self.squared_error / count - bias**2
        covariance = self.truth_times_error / count - mean_truth * bias
        variances = truth_variance * (truth_variance + 2 * covariance + error_variance)
        within = self.within_two_deviations
        return {
            "pixels": self.pixels,
            "rmse": float(np.sqrt(self.squared_error / count)),
            "mae": float(self.absolute_error / count),
            "bias": float(bias),
            "r2": float((truth_variance + covariance) ** 2 / variances)
            if variances > 1e-12
            else None,
            "within_two_deviations": None if within is None else within / count,
        }


class Agreement:
    """For the `pairs` that belong together, or that may."""

    def __init__(self, pairs: Iterable[Pair]) -> None:
        self._sums = {pair: _Sums() for pair in pairs}
        self._kept: list[tuple[Array, Array]] = []
        self._stride = 1  # between the pixels that are kept
        self._seen = 0

    def add(self, truth: Array, found: Array, deviations: Array | None) -> None:
        """Each has a row for each class or material, and a column for each pixel."""
        known = np.flatnonzero(np.isfinite(truth).any(axis=0) & np.isfinite(found[0]))
        truth = truth[:, known].astype(float)
        found = found[:, known].astype(float)
        for pair, sums in self._sums.items():
            wanted, estimate = _summed(pair, truth, found)
            both = np.isfinite(wanted)
            own = None  # the deviation of a sum does not follow from those of its parts
            if deviations is not None and len(pair.materials) == 1:
                own = deviations[pair.materials[0], known[both]]
            sums.add(wanted[both], estimate[both] - wanted[both], own)
        self._keep_some(truth, found)

    def _keep_some(self, truth: Array, found: Array) -> None:
        some = slice(-self._seen % self._stride, None, self._stride)
        self._kept.append((truth[:, some].copy(), found[:, some].copy()))
        self._seen += truth.shape[1]
        while sum(part.shape[1] for part, _ in self._kept) > _MOST_POINTS:
            truths, estimates = (
                np.hstack(parts)[:, ::2] for parts in zip(*self._kept, strict=True)
            )
            self._kept = [(truths, estimates)]
            self._stride *= 2

    def squared_error(self, pair: Pair) -> float:
        """The mean; infinite for a pair that was not tallied, or has no pixel."""
        sums = self._sums.get(pair, _Sums())
        return float(sums.squared_error / sums.pixels) if sums.pixels else np.inf

    def of(self, pair: Pair) -> dict[str, Any]:
        return self._sums[pair].scores()

    def points(self, pair: Pair) -> Points:
        truth, found = _summed(pair, *(np.hstack(parts) for parts in zip(*self._kept, strict=True)))
        known = np.isfinite(truth)
        return Points(pair.materials[0], truth[known], found[known])


def _summed(pair: Pair, truth: Array, found: Array) -> tuple[Array, Array]:
    return truth[list(pair.classes)].sum(axis=0), found[list(pair.materials)].sum(axis=0)
