"""The pixels that the solvers see, in which neither noisy bands nor one clump can rule."""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare import clumps
from hsu_app.pipeline.prepare.noise import band_noise, band_weights
from hsu_app.pipeline.prepare.sampling import moments_of, principal_axes
from solvers.pixels import Pixels

# A clump of pixels that differ only by noise is thinned from this share of the scene.
_DOMINANT = 0.3
# Thinning is given up if it would leave fewer pixels than this to learn from.
_FEWEST_AFTER_THINNING = 60


@dataclass(frozen=True, eq=False)
class Sample:
    """Pixels of a pool, divided by `peak`, with their bands multiplied by `weights`."""

    values: Array
    peak: float
    weights: Array
    noise: Array | None  # in each band of the values
    moments: Array
    powers: Array
    axes: Array

    @classmethod
    def of(cls, pool: Pixels, chosen: Array, peak: float) -> "Sample":
        values = pool.take(chosen) / np.float32(peak)
        noise = band_noise(moments := moments_of(values), len(chosen))
        weights = band_weights(noise, moments)
        values *= weights[:, None]
        moments *= np.outer(weights, weights.astype(float))
        noise = None if noise is None else noise * weights
        return cls(values, peak, weights, noise, moments, *principal_axes(values, moments))

    def redrawn(self, pool: Pixels, chosen: Array) -> "Sample":
        values = pool.take(chosen) * (self.weights / self.peak)[:, None]
        powers, axes = principal_axes(values, moments := moments_of(values))
        return replace(self, values=values, moments=moments, powers=powers, axes=axes)

    def thinned(self, pool: Pixels, columns: Array, rng: np.random.Generator) -> Array | None:
        """Those columns of the pool without most of a dominant clump; None if there is none."""
        if self.noise is None:
            return None
        leading = self.axes[:, : clumps.DIRECTIONS].T.astype(np.float32)
        noise = np.linalg.norm(leading * self.noise, axis=1, keepdims=True)
        if clumps.thinning_weights(leading @ self.values, noise, _DOMINANT).min() == 1:
            return None
        places = pool.times(leading * self.weights / self.peak)[:, columns]
        is_kept = rng.random(len(columns)) < clumps.thinning_weights(places, noise, _DOMINANT)
        return columns[is_kept] if is_kept.sum() >= _FEWEST_AFTER_THINNING else None
