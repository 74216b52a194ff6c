"""Estimates of missing entries, so that every method can learn from pixels with gaps.

The model is probabilistic PCA: a pixel of m bands is

    x = μ + Lz + e,    z ~ N(0, I),    e ~ N(0, σ²I),

with the loadings L, m x k. It is fitted by turns, as in expectation-maximisation: the gaps are
filled from the model, and the model is taken from the filled pixels. It only feeds the search for
endmembers: abundances always come from observed entries alone.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from solvers.least_squares import weighted_grams

# The most directions k. A judgement: more than most scenes have materials. The work for each pixel
# grows with its cube.
_MAX_DIRECTIONS = 16
# Each round has this many directions more than the last, starting from as many. With all at once,
# the early, poor estimates would be learned as signal.
_DIRECTIONS_PER_ROUND = 2
# Rounds of fitting: eight to reach all the directions, and by judgement four more to settle.
_ROUNDS = 12
# σ² is at least this share of the largest variance, so that noiseless pixels can be solved for.
_NOISE_FLOOR = 1e-10
# Each pixel has a k x k system of its own. This many of them take 8 MB.
_PIXELS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class GapFiller:
    """A fitted model: the `mean` μ, m x 1; the `loadings` L; and the `noise`'s variance σ²."""

    mean: Array
    loadings: Array
    noise: float

    def fill(self, X: Array) -> Array:
        """A copy of X, bands x pixels, with each NaN replaced by its expected value.

        That is μ + Lz, where z = (LₒᵀLₒ + σ²I)⁻¹ Lₒᵀ (xₒ − μₒ) over the pixel's observed bands o.
        """
        filled = X.copy()
        incomplete = np.flatnonzero(np.isnan(X).any(axis=0))
        ridge = self.noise * np.eye(self.loadings.shape[1])
        for start in range(0, len(incomplete), _PIXELS_AT_ONCE):
            columns = incomplete[start : start + _PIXELS_AT_ONCE]
            pixels = X[:, columns]
            is_observed = np.isfinite(pixels)

            grams = weighted_grams(self.loadings, is_observed.astype(float)).transpose(2, 0, 1)
            right_sides = np.where(is_observed, pixels - self.mean, 0).T @ self.loadings
            z = np.linalg.solve(grams + ridge, right_sides[:, :, None])[:, :, 0]
            filled[:, columns] = np.where(is_observed, pixels, self.mean + self.loadings @ z.T)
        return filled


def learn_gap_filler(X: Array) -> Steps[GapFiller]:
    """Fits the model to X, which is bands x pixels with NaN in the gaps."""
    is_observed = np.isfinite(X)
    band_means = np.nansum(X, axis=1, dtype=float) / np.maximum(is_observed.sum(axis=1), 1)
    filled = np.where(is_observed, X, band_means[:, None])
    # The mean pixel should have two observed bands for each entry of z.
    max_directions = int(np.clip(is_observed.sum(axis=0).mean() // 2, 1, _MAX_DIRECTIONS))

    for done in range(_ROUNDS):
        directions = min(max_directions, _DIRECTIONS_PER_ROUND * (done + 1))
        filler = _fit(filled, directions, is_observed.mean())
        filled = filler.fill(X.astype(float))
        yield Progress("Estimating missing values", done / _ROUNDS)
    return filler


def _fit(filled: Array, k: int, observed_share: float) -> GapFiller:
    """The model with k directions, from the covariance of the filled pixels."""
    mean = filled.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh((filled - mean) @ (filled - mean).T / filled.shape[1])
    loadings = axes[:, -k:] * np.sqrt(np.maximum(variances[-k:], 0))

    # Filled entries have no noise, so the variance that is left comes from the observed ones.
    noise = max(variances[:-k].mean() / observed_share, _NOISE_FLOOR * variances[-1], 1e-300)
    return GapFiller(mean, loadings, float(noise))
