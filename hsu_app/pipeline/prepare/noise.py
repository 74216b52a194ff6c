"""Each band's noise, and weights that keep a few noisy bands from passing for a material.

X is bands x pixels (m x n).
"""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.pca import principal_axes

# A direction is signal if `structure_beyond` the ones before it is at least this. White noise has
# about 1, and the margin is a judgement: lower, and chance adds directions.
MIN_SIGNAL_STRUCTURE = 1.08
# Noise is measured only where this many bands predict each other. A judgement: with fewer, much
# of what they cannot predict is signal.
_MIN_BANDS = 12
# There must be this many pixels for each band that takes part in a regression, so that half of
# the degrees of freedom are left for the residual.
_PIXELS_PER_BAND = 2
# A share of trace(XXᵀ/n) that is added to its diagonal, so that noiseless data has an inverse.
_RIDGE = 1e-12
# A band with more than this many times the median noise is weighted down to that. A judgement:
# lower, and the ordinary ends of a sensor's range would count less too.
_MAX_NOISE_OVER_MEDIAN = 3.0
# Noise under this share of a pixel's norm never costs a band weight. A judgement, for data that
# is nearly noiseless, whose median is mere rounding.
_NEGLIGIBLE_NOISE = 1e-4
# Whitening takes a band to have at least this share of the median noise. A judgement: a band that
# was interpolated from others seems to have none, and would rule.
_MIN_NOISE_OVER_MEDIAN = 0.1
# A share of the first direction's power. A variance under it is rounding, and is raised to it.
_VARIANCE_FLOOR = 1e-10
# The powers make a step if they fall by more than this factor from one direction to the next, and
# then by less over a level stretch. A judgement: lower, and a gradual fall would pass.
_STEP_RATIO = 1.5
# The length of that stretch, in directions. A judgement: longer, and the noise must be whiter.
_LEVEL_DIRECTIONS = 5


def band_noise(moments: Array, pixels: int) -> Array | None:
    """The standard deviation of the part of each band that the others cannot predict.

    It is the residual of regressing the band on the others. With M = XXᵀ/n over k bands,

        σᵢ² = n / (n − k) / (M⁻¹)ᵢᵢ,

    where the first factor allows for the degrees of freedom that the fit uses. With few pixels,
    the bands are dealt into interleaved groups, and predicted only within theirs.

    moments: XXᵀ/n.
    pixels: n.

    Returns None if there are too few bands or pixels to tell.
    """
    bands = len(moments)
    groups = math.ceil(_PIXELS_PER_BAND * bands / pixels)
    if bands // groups < _MIN_BANDS:
        return None

    noise = np.empty(bands)
    ridge = _RIDGE * np.trace(moments)
    for first in range(groups):
        M = moments[first::groups, first::groups]
        inverse = np.linalg.inv(M + ridge * np.eye(len(M)))
        noise[first::groups] = np.sqrt(pixels / (pixels - len(M)) / np.abs(np.diag(inverse)))
    return noise


def band_weights(noise: Array | None, moments: Array) -> Array:
    """A factor for each band: 1, or what brings its noise down to a tolerable level."""
    if noise is None:
        return np.ones(len(moments), np.float32)
    pixel_norm = np.sqrt(np.trace(moments))
    tolerated = max(_MAX_NOISE_OVER_MEDIAN * np.median(noise), _NEGLIGIBLE_NOISE * pixel_norm)
    return np.minimum(1, tolerated / noise).astype(np.float32)


def marchenko_pastur_edge(dimensions: int, pixels: float) -> float:
    """(1 + √(m/n))²: the largest eigenvalue of n samples of unit white noise in m dimensions."""
    return (1 + np.sqrt(dimensions / pixels)) ** 2


@dataclass(frozen=True, eq=False)
class WhitenedAxes:
    """A sample's principal directions, once its bands are scaled to have the same noise.

    band_scales: what each band is divided by, which is its noise over the median noise.
    powers, axes: as `principal_axes` gives them. The powers are p₀ ≥ p₁ ≥ … below.
    pixels: n.
    """

    band_scales: Array
    powers: Array
    axes: Array
    pixels: float

    @classmethod
    def of(cls, X: Array, moments: Array, noise: Array | None) -> "WhitenedAxes":
        """From a sample, its XXᵀ/n and its `band_noise`. Without noise, no band is scaled."""
        bands, pixels = X.shape
        if noise is None:
            scales = np.ones(bands)
        else:
            scales = np.maximum(noise / np.median(noise), _MIN_NOISE_OVER_MEDIAN)
        if bands > pixels:  # otherwise only the moments are read
            X = X / scales[:, None]
        powers, axes = principal_axes(X, moments / np.outer(scales, scales))
        return cls(scales, powers, axes, pixels)

    def projection(self, count: int) -> Array:
        """The matrix, count x bands, that gives a spectrum's coordinates on the leading axes."""
        return self.axes[:, :count].T / self.band_scales

    def variance_beyond(self, k: int) -> float:
        """The noise's variance, if the first k directions are signal: pₖ / (1 + √((m − k)/n))².

        That is the largest of the other powers, less what chance adds to the largest.
        """
        largest = float(self.powers[k]) if k < len(self.powers) else 0.0
        by_chance = float(marchenko_pastur_edge(max(len(self.band_scales) - k, 0), self.pixels))
        return max(largest / by_chance, self._floor)

    def structure_beyond(self, k: int) -> float:
        """How far the directions after the first k are from white noise, which has about 1.

        It is `variance_beyond` over their mean variance, (pₖ + pₖ₊₁ + …) / ((m − k)(1 − k/n)).
        """
        directions = max(len(self.band_scales) - k, 1)
        degrees_of_freedom = directions * (1 - k / max(self.pixels, k + 1))
        mean_variance = float(self.powers[k:].sum()) / degrees_of_freedom
        return self.variance_beyond(k) / max(mean_variance, self._floor)

    def is_step_at(self, k: int) -> bool:
        """Whether the powers drop after the first k, and then stay level.

        Noise that neighbouring bands share gives such a level stretch, though it is not white.
        """
        if k + _LEVEL_DIRECTIONS >= len(self.powers):
            return False
        drops = self.powers[k - 1] > _STEP_RATIO * self.powers[k]
        stays_level = self.powers[k] < _STEP_RATIO * self.powers[k + _LEVEL_DIRECTIONS]
        return bool(drops and stays_level)

    @property
    def _floor(self) -> float:
        return _VARIANCE_FLOOR * float(self.powers[0])
