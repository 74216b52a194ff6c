"""The pixels that the solvers see, in which neither noisy bands nor one clump can rule.

There are three nested sets: the pool, the sample and the small sample. They are as large as a
solve of a fifth of a second allows.
"""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.prepare import clumps, sampling
from hsu_app.pipeline.prepare.noise import band_noise, band_weights
from hsu_app.pipeline.prepare.pca import moments_of, principal_axes
from solvers.pixels import Pixels

# Endmembers are refined on the pool, which has at most this many pixels.
_POOL_PIXELS = 24_576
# The solvers converge on the sample, which has this many.
_SAMPLE_PIXELS = 6144
# Starts are tried on the small sample, which still has two pixels of a material on 0.1 % of them.
_SMALL_PIXELS = 2048
# The peak is this quantile of the pixels' largest magnitudes. A judgement: it passes over the six
# brightest of a full sample, which may be glints.
_PEAK_QUANTILE = 0.999
# A clump of pixels that differ only by noise is thinned if it is over this share of the scene.
# A judgement: lower, and the pure pixels of ordinary materials would be thinned too.
_DOMINANT_CLUMP_SHARE = 0.3
# Thinning is given up if it would leave fewer pixels than this to learn from. A judgement.
_MIN_PIXELS_AFTER_THINNING = 60


@dataclass(frozen=True, eq=False)
class Sample:
    """Pixels of a pool, divided by `peak`, with their bands multiplied by `weights`.

    values: bands x pixels.
    noise: its standard deviation in each band of the values; None if it cannot be measured.
    moments, powers, axes: XXᵀ/n of the values, and their `principal_axes`.
    """

    values: Array
    peak: float
    weights: Array
    noise: Array | None
    moments: Array
    powers: Array
    axes: Array

    @classmethod
    def of(cls, pool: Pixels, columns: Array, peak: float) -> "Sample":
        """Takes these columns of the pool, and weights their bands by the noise in them."""
        values = pool.take(columns) / np.float32(peak)
        moments = moments_of(values)
        noise = band_noise(moments, len(columns))
        weights = band_weights(noise, moments)

        values *= weights[:, None]
        moments *= np.outer(weights, weights.astype(float))
        if noise is not None:
            noise = noise * weights
        powers, axes = principal_axes(values, moments)
        return cls(values, peak, weights, noise, moments, powers, axes)

    def redrawn(self, pool: Pixels, columns: Array) -> "Sample":
        """A sample of other columns, with the same peak, weights and noise."""
        values = pool.take(columns) * (self.weights / self.peak)[:, None]
        moments = moments_of(values)
        powers, axes = principal_axes(values, moments)
        return replace(self, values=values, moments=moments, powers=powers, axes=axes)

    def thinned(self, pool: Pixels, columns: Array, rng: np.random.Generator) -> Array | None:
        """These columns of the pool without most of a dominant clump; None to leave them be."""
        if self.noise is None:
            return None
        projection = self.axes[:, : clumps.DIRECTIONS].T.astype(np.float32)
        noise = np.linalg.norm(projection * self.noise, axis=1, keepdims=True)
        # The sample is asked first, which is quicker than the pool.
        in_sample = clumps.thinning_weights(projection @ self.values, noise, _DOMINANT_CLUMP_SHARE)
        if in_sample.min() == 1:
            return None

        coordinates = pool.times(projection * self.weights / self.peak)[:, columns]
        chances = clumps.thinning_weights(coordinates, noise, _DOMINANT_CLUMP_SHARE)
        is_kept = rng.random(len(columns)) < chances
        return columns[is_kept] if is_kept.sum() >= _MIN_PIXELS_AFTER_THINNING else None


@dataclass(frozen=True, eq=False)
class NestedSamples:
    """The three nested sets, as sorted columns of the pixels that they were drawn from.

    sample: the values of `sample_columns`.
    isolated_count: how many pixels were left out as having nothing like them.
    """

    pool_columns: Array
    sample_columns: Array
    small_columns: Array
    sample: Sample
    isolated_count: int


def draw_samples(pixels: Pixels, rng: np.random.Generator) -> Steps[NestedSamples]:
    """Draws the three sets from pixels without gaps, each stratified by novelty."""
    yield Progress("Sampling", 1.0)
    ranked = np.argsort(-sampling.novelty(pixels, rng))
    isolated = sampling.isolated_pixels(pixels, ranked, rng)
    ranked = ranked[~np.isin(ranked, isolated)]

    keys = rng.random(pixels.count)
    pool_columns = sampling.stratified(ranked, keys, _POOL_PIXELS)
    ranked = _restricted(ranked, pool_columns)
    sample_columns = sampling.stratified(ranked, keys, _SAMPLE_PIXELS)
    magnitudes = sampling.largest_magnitudes(pixels)[sample_columns]
    peak = float(np.quantile(magnitudes, _PEAK_QUANTILE, method="lower"))

    yield Progress("Sampling", 1.0)
    sample = Sample.of(pixels, sample_columns, peak)
    thinned = sample.thinned(pixels, ranked, rng)
    if thinned is not None:
        sample_columns = sampling.stratified(thinned, keys, _SAMPLE_PIXELS)
        sample = sample.redrawn(pixels, sample_columns)

    small_columns = sampling.stratified(_restricted(ranked, sample_columns), keys, _SMALL_PIXELS)
    return NestedSamples(pool_columns, sample_columns, small_columns, sample, len(isolated))


def _restricted(ranked: Array, columns: Array) -> Array:
    """The ranking of only these columns."""
    return ranked[np.isin(ranked, columns, kind="table")]
