"""Estimates of missing entries, so that every method can learn from pixels with gaps.

The model is probabilistic PCA, fitted to the observed entries by expectation-maximisation. It
only feeds the search for endmembers: abundances always come from observed entries alone.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from solvers.least_squares import weighted_grams

_DIRECTIONS = 16
_ROUNDS = 12
_PIXELS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class GapFiller:
    mean: Array
    loadings: Array
    noise: float

    def fill(self, X: Array) -> Array:
        """A copy of X with each NaN replaced by its expected value given the rest of its pixel."""
        filled = X.copy()
        gappy = np.flatnonzero(np.isnan(X).any(axis=0))
        ridge = self.noise * np.eye(self.loadings.shape[1])
        for start in range(0, len(gappy), _PIXELS_AT_ONCE):
            columns = gappy[start : start + _PIXELS_AT_ONCE]
            part = X[:, columns]
            observed = np.isfinite(part)
            grams = weighted_grams(self.loadings, observed.astype(float)).transpose(2, 0, 1)
            right = np.where(observed, part - self.mean, 0).T @ self.loadings
            scores = np.linalg.solve(grams + ridge, right[:, :, None])[:, :, 0]
            filled[:, columns] = np.where(observed, part, self.mean + self.loadings @ scores.T)
        return filled


def learn_gap_filler(X: Array) -> Steps[GapFiller]:
    observed = np.isfinite(X)
    band_means = np.nansum(X, axis=1, dtype=float) / np.maximum(observed.sum(axis=1), 1)
    filled = np.where(observed, X, band_means[:, None])
    most = int(np.clip(observed.sum(axis=0).mean() // 2, 1, _DIRECTIONS))
    for done in range(_ROUNDS):
        mean = filled.mean(axis=1, keepdims=True)
        variances, directions = np.linalg.eigh((filled - mean) @ (filled - mean).T / X.shape[1])
        # Few directions at first, or the early, poor estimates would be learned as signal.
        kept = min(most, 2 + 2 * done)
        noise = max(variances[:-kept].mean() / observed.mean(), 1e-10 * variances[-1], 1e-300)
        loadings = directions[:, -kept:] * np.sqrt(np.maximum(variances[-kept:], 0))
        filler = GapFiller(mean, loadings, float(noise))
        filled = filler.fill(X.astype(float))
        yield Progress("Estimating missing values", done / _ROUNDS)
    return filler
