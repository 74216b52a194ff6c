"""A scene's background as a Gaussian, against which targets and anomalies are measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Array
from solvers.kernels import conditional
from solvers.pixels import Pixels

# A variance under this share of the largest is the rounding of float32 values. The quietest
# direction of the ABU scenes has a hundred times as much.
_NEGLIGIBLE_VARIANCE = 1e-11
# Pixels for each principal direction whose variance is trusted. With four, the smallest variance of
# white noise comes out at a quarter of its true value (Marchenko and Pastur), and with one, at 0.
_PIXELS_PER_DIRECTION = 4
# The most components of the compact whitening: AVIRIS's number of bands. Whitening a pixel in that
# many costs about as much as unmixing it; in all of 425, it costs twice as much.
_MOST_BINS = 224


@dataclass(frozen=True, eq=False)
class Background:
    """The mean μ and the covariance C = V diag(λ) Vᵀ of some pixels.

    mean: μ, one value for each band.
    axes: V, bands x bands.
    variances: λ, largest first. Those of a singular C are 0.
    pixels: how many pixels these come from.
    """

    mean: Array
    axes: Array
    variances: Array
    pixels: int

    @classmethod
    def of(cls, X: Array) -> "Background":
        """Measures the background of X, which is bands x pixels and has no gaps."""
        mean, covariance = mean_and_covariance(X)
        return cls._decomposed(mean, covariance, X.shape[1])

    @classmethod
    def _decomposed(cls, mean: Array, covariance: Array, pixels: int) -> "Background":
        """Makes one from a covariance, by its eigenvalues."""
        variances, axes = np.linalg.eigh(covariance)
        return cls(mean, axes[:, ::-1].copy(), np.maximum(variances[::-1], 0), pixels)

    @cached_property
    def floored_variances(self) -> Array:
        """The variances λ, with a floor under those that rounding or few pixels make too small."""
        floor = _NEGLIGIBLE_VARIANCE * self.variances[0]
        trusted = self.pixels // _PIXELS_PER_DIRECTION
        if trusted < len(self.variances):
            floor = max(floor, self.variances[trusted])
        return np.maximum(self.variances, floor)

    @cached_property
    def whitening(self) -> Array:
        """The matrix diag(λ)^-½ Vᵀ, with the floored λ. It gives x - μ unit variance every way."""
        return (self.axes / np.sqrt(self.floored_variances)).T

    def whitening_in_bins(self, most: int, weights: Array) -> tuple[Array, Array]:
        """Returns the `whitening` and `floored_variances` of x, added up into runs of bands.

        There are at most `most` runs, and each band is first multiplied by its weight. The
        whitening is components x bands.
        """
        count = min(len(weights), most)
        bins = np.arange(len(weights)) * count // len(weights)
        is_member = bins == np.arange(count)[:, None]
        binning = is_member * weights / np.sqrt(is_member.sum(axis=1, keepdims=True))

        root = binning @ self.axes * np.sqrt(self.variances)  # of the bins' covariance
        binned = self._decomposed(binning @ self.mean, root @ root.T, self.pixels)
        return binned.whitening @ binning, binned.floored_variances

    @cached_property
    def compact_whitening(self) -> tuple[Array, Array]:
        """The result of `whitening_in_bins`, with as many as a stream of pixels can afford."""
        return self.whitening_in_bins(_MOST_BINS, np.ones(len(self.mean)))

    @cached_property
    def pseudo_whitening(self) -> Array:
        """A matrix W with WᵀW the pseudo-inverse of C. It leaves out directions of no variance."""
        is_kept = self.variances > _NEGLIGIBLE_VARIANCE * self.variances[0]
        return (self.axes[:, is_kept] / np.sqrt(self.variances[is_kept])).T

    @cached_property
    def _precision(self) -> Array:
        """The inverse of C, with the floored λ."""
        return np.ascontiguousarray(self.whitening.T @ self.whitening)

    def centre(self, pixels: Pixels, is_wanted: Array) -> None:
        """Turns each x into x - μ, in place, and fills the gaps of the wanted pixels.

        A gap gets its expected value given the pixel's other bands. That is the value that makes
        the pixel least odd: its Mahalanobis distance is then that of its observed bands alone.
        """
        if pixels.panels.shape[1] != len(self.mean) or len(is_wanted) != pixels.count:
            raise ValueError("the pixels must have the background's bands, and a flag each")
        np.subtract(pixels.panels, self.mean.astype(np.float32)[:, None], out=pixels.panels)

        with_gaps = np.flatnonzero(is_wanted & (pixels.observed < pixels.bands))
        if len(with_gaps):
            conditional.fill_gaps(pixels.panels, with_gaps, self._precision)

    def arrays(self) -> dict[str, Array]:
        """Returns the fields as arrays, to be stored."""
        return {
            "mean": self.mean,
            "axes": self.axes,
            "variances": self.variances,
            "pixels": np.array(self.pixels),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Background":
        """Restores a background from what `arrays` gave."""
        return cls(arrays["mean"], arrays["axes"], arrays["variances"], int(arrays["pixels"]))


def mean_and_covariance(X: Array) -> tuple[Array, Array]:
    """Returns the mean and the covariance of the columns of X (bands x pixels), in float64."""
    mean = X.mean(axis=1, dtype=float)
    centred = X - mean[:, None]
    return mean, centred @ centred.T / X.shape[1]
