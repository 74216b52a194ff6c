"""Hapke's simplified model, by which intimate mixtures are linear in single-scattering albedo.

With μ₀ and μ the cosines of incidence and emergence, and γ = √(1 - w), an albedo w has the
reflectance

    R = w / ((1 + 2μγ)(1 + 2μ₀γ)).

That is a quadratic in γ. With b = (μ₀ + μ) R, its root is

    γ = (1 - R) / (b + √(b² + (1 + 4μ₀μR)(1 - R))),    and w = 1 - γ².
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array
from solvers.kernels import albedo as kernels
from solvers.kernels.panels import empty_panels, to_matrix, to_panels
from solvers.kernels.products import COMPARISON_ROWS
from solvers.pixels import Pixels

# The highest albedo at which `slope` is taken, since at 1 it is infinite. The value is a judgement;
# nearer to 1, one white band would outweigh all the others.
_MAX_SLOPE_ALBEDO = 0.999
# The step in albedo of that finite difference: small against the distance from 1, and large against
# float64's rounding.
_SLOPE_STEP = 1e-6


@dataclass(frozen=True)
class Hapke:
    """The model for one geometry, whose angles are in degrees from the surface's normal."""

    incidence: float
    emergence: float

    @property
    def _cosines(self) -> tuple[float, float]:
        return math.cos(math.radians(self.incidence)), math.cos(math.radians(self.emergence))

    def reflectance(self, albedo: Array) -> Array:
        """Returns the reflectance of each albedo. An albedo above 1 counts as 1."""
        mu0, mu = self._cosines
        albedo = np.minimum(albedo, 1)
        gamma = np.sqrt(1 - albedo)
        return albedo / ((1 + 2 * mu * gamma) * (1 + 2 * mu0 * gamma))

    def albedo(self, reflectance: Array) -> Array:
        """Returns the albedo of each reflectance, cut to between `LOWEST_REFLECTANCE` and 1."""
        mu0, mu = self._cosines
        R = np.clip(reflectance, kernels.LOWEST_REFLECTANCE, 1)
        b = (mu0 + mu) * R
        gamma = (1 - R) / (b + np.sqrt(b**2 + (1 + 4 * mu0 * mu * R) * (1 - R)))
        return 1 - gamma**2

    def slope(self, albedo: Array) -> Array:
        """Returns dR/dw at each albedo. It is the weight that evens out the noise of an albedo."""
        albedo = np.minimum(albedo, _MAX_SLOPE_ALBEDO)
        return (self.reflectance(albedo + _SLOPE_STEP) - self.reflectance(albedo)) / _SLOPE_STEP

    def pixels_in_albedo(self, X: Pixels, weights: Array | None = None) -> Pixels:
        """Converts pixels from reflectance to albedo, times each band's weight if any are given."""
        factors = np.broadcast_to(1.0 if weights is None else weights, X.bands).astype(np.float32)
        out = empty_panels(len(X.panels), X.bands)
        kernels.to_albedo(X.panels, self._cosines, factors, out)
        return Pixels(out, X.count, X.column_stats).subset()  # which takes their statistics anew

    def compare(self, X: Pixels, W: Array, H: Array) -> Array:
        """Does as `Pixels.compare`, for X in reflectance and a mixture WH in albedo."""
        if W.shape != (X.bands, len(H)) or H.shape[1] != X.count:
            raise ValueError("X, W and H do not fit each other")
        fit = empty_panels(1, X.bands)
        out = empty_panels(len(X.panels), COMPARISON_ROWS)
        albedos = np.ascontiguousarray(W, np.float32)
        kernels.compare_reflectance(X.panels, self._cosines, albedos, to_panels(H), fit, out)
        return to_matrix(out, X.count)
