"""How estimated fractions agree with reference ones, tallied block by block."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array

_MOST_POINTS = 3000


@dataclass(frozen=True, eq=False)
class Points:
    """Some pixels of one pair, to plot."""

    material: int
    reference: Array
    estimate: Array


class Agreement:
    """For the `pairs` of a reference band and a material that may belong together."""

    def __init__(self, pairs: Sequence[tuple[int, int]]) -> None:
        self._sums = {pair: np.zeros(8) for pair in pairs}
        self._has_deviations = False
        self._kept: list[tuple[Array, Array]] = []
        self._stride, self._seen = 1, 0

    def add(self, truth: Array, found: Array, deviations: Array | None) -> None:
        """Each has a row for each band or material, and a column for each pixel."""
        known = np.flatnonzero(np.isfinite(truth).any(axis=0) & np.isfinite(found[0]))
        truth, found = truth[:, known].astype(float), found[:, known].astype(float)
        self._has_deviations = deviations is not None
        for (j, k), sums in self._sums.items():
            both = np.isfinite(truth[j])
            wanted, error = truth[j, both], found[k, both] - truth[j, both]
            limit = 0 if deviations is None else 2 * deviations[k, known[both]]
            sums[:3] += len(error), error.sum(), error @ error
            sums[3:6] += np.abs(error).sum(), wanted.sum(), wanted @ wanted
            sums[6:] += wanted @ error, (np.abs(error) <= limit).sum()
        some = slice(-self._seen % self._stride, None, self._stride)
        self._kept.append((truth[:, some].copy(), found[:, some].copy()))
        self._seen += len(known)
        while sum(part.shape[1] for part, _ in self._kept) > _MOST_POINTS:
            truths, estimates = (
                np.hstack(parts)[:, ::2] for parts in zip(*self._kept, strict=True)
            )
            self._kept, self._stride = [(truths, estimates)], 2 * self._stride

    def squared_error(self, pair: tuple[int, int]) -> float:
        """The mean; infinite for a pair that was not tallied, or has no pixel."""
        count, _, squares = self._sums.get(pair, np.zeros(3))[:3]
        return float(squares / count) if count else np.inf

    def of(self, pair: tuple[int, int]) -> dict[str, Any]:
        count = self._sums[pair][0]
        bias, squares, absolute, mean, power, product, covered = self._sums[pair][1:] / max(
            count, 1
        )
        variance, shared = power - mean**2, product - mean * bias
        spreads = variance * (variance + 2 * shared + squares - bias**2)
        return {
            "pixels": int(count),
            "rmse": float(np.sqrt(squares)),
            "mae": float(absolute),
            "bias": float(bias),
            "r2": float((variance + shared) ** 2 / spreads) if spreads > 1e-12 else None,
            "within_two_deviations": float(covered) if self._has_deviations else None,
        }

    def points(self, pair: tuple[int, int]) -> Points:
        truth, found = (np.hstack(parts) for parts in zip(*self._kept, strict=True))
        known = np.isfinite(truth[pair[0]])
        return Points(pair[1], truth[pair[0], known], found[pair[1], known])
