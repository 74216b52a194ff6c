"""Each band's noise, and weights that keep a few noisy bands from passing for a material."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.sampling import principal_axes

# A direction is signal from this `structure_beyond` the ones before it.
ABOVE_NOISE = 1.08
_FEWEST_BANDS = 12
_STEP = 1.5
_NOISY = 3.0  # times the median
_QUIETEST = 0.1  # of the median
_NEGLIGIBLE = 1e-4  # of a pixel's norm


def band_noise(moments: Array, pixels: int) -> Array | None:
    """The part of each band that the others cannot predict. None if there are too few to tell.

    `moments` is XXᵀ/n. With few pixels, only every so many bands predict each other.
    """
    bands = len(moments)
    groups = -(-2 * bands // pixels)
    if bands // groups < _FEWEST_BANDS:
        return None
    noise = np.empty(bands)
    ridge = 1e-12 * np.trace(moments)
    for first in range(groups):
        part = moments[first::groups, first::groups]
        inverse = np.linalg.inv(part + ridge * np.eye(len(part)))
        noise[first::groups] = np.sqrt(pixels / (pixels - len(part)) / np.abs(np.diag(inverse)))
    return noise


def band_weights(noise: Array | None, moments: Array) -> Array:
    if noise is None:
        return np.ones(len(moments), np.float32)
    tolerated = max(_NOISY * np.median(noise), _NEGLIGIBLE * np.sqrt(np.trace(moments)))
    return np.minimum(1, tolerated / noise).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Whitened:
    """A sample's principal directions, once its bands are divided by `sizes` to even the noise."""

    sizes: Array
    powers: Array
    axes: Array
    pixels: float

    @classmethod
    def of(cls, X: Array, moments: Array, noise: Array | None) -> "Whitened":
        sizes = (
            np.ones(len(X)) if noise is None else np.maximum(noise / np.median(noise), _QUIETEST)
        )
        evened = X if len(X) <= X.shape[1] else X / sizes[:, None]
        return cls(sizes, *principal_axes(evened, moments / np.outer(sizes, sizes)), X.shape[1])

    def coordinates(self, count: int) -> Array:
        """What gives a spectrum's place along that many directions."""
        return self.axes[:, :count].T / self.sizes

    def variance_beyond(self, count: int) -> float:
        """Along the worst of the other directions, less what chance adds to the largest."""
        left = self.powers[count] if count < len(self.powers) else 0.0
        return max(float(left) / self._chance(count), 1e-10 * float(self.powers[0]))

    def structure_beyond(self, count: int) -> float:
        """About 1 if the other directions hold only white noise, and more if they hold more."""
        freedom = max(len(self.sizes) - count, 1) * (1 - count / max(self.pixels, count + 1))
        mean = float(self.powers[count:].sum()) / freedom
        return self.variance_beyond(count) / max(mean, 1e-10 * float(self.powers[0]))

    def is_step_at(self, count: int) -> bool:
        """Down to a level stretch, as noise gives that is shared between neighbouring bands."""
        if count + 5 >= len(self.powers):
            return False
        before, first, later = self.powers[[count - 1, count, count + 5]]
        return bool(before > _STEP * first and first < _STEP * later)

    def _chance(self, count: int) -> float:
        """By how much white noise's largest eigenvalue exceeds its mean (Marchenko and Pastur)."""
        return float(1 + np.sqrt(max(len(self.sizes) - count, 0) / self.pixels)) ** 2
