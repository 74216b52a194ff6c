"""Hapke's simplified model, by which intimate mixtures are linear in single-scattering albedo.

With μ₀ and μ the cosines of incidence and emergence, and γ = √(1 - w), an albedo w has the
reflectance w / ((1 + 2μγ)(1 + 2μ₀γ)).
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array
from solvers.kernels import albedo as kernels
from solvers.kernels.panels import empty_panels, to_matrix, to_panels
from solvers.pixels import Pixels


@dataclass(frozen=True)
class Hapke:
    """The angles are in degrees from the surface's normal."""

    incidence: float
    emergence: float

    @property
    def _cosines(self) -> tuple[float, float]:
        return math.cos(math.radians(self.incidence)), math.cos(math.radians(self.emergence))

    def reflectance(self, albedo: Array) -> Array:
        (mu0, mu) = self._cosines
        albedo = np.minimum(albedo, 1)
        gamma = np.sqrt(1 - albedo)
        return albedo / ((1 + 2 * mu * gamma) * (1 + 2 * mu0 * gamma))

    def albedo(self, reflectance: Array) -> Array:
        (mu0, mu) = self._cosines
        R = np.clip(reflectance, kernels.LOWEST_REFLECTANCE, 1)
        half = (mu0 + mu) * R
        gamma = (1 - R) / (half + np.sqrt(half**2 + (1 + 4 * mu0 * mu * R) * (1 - R)))
        return 1 - gamma**2

    def slope(self, albedo: Array) -> Array:
        """By how much reflectance changes with albedo: the weight that evens out its noise."""
        albedo = np.minimum(albedo, 0.999)
        step = 1e-6
        return (self.reflectance(albedo + step) - self.reflectance(albedo)) / step

    def pixels_in_albedo(self, X: Pixels, weights: Array | None = None) -> Pixels:
        factors = np.broadcast_to(1.0 if weights is None else weights, X.bands).astype(np.float32)
        out = empty_panels(len(X.panels), X.bands)
        kernels.to_albedo(X.panels, self._cosines, factors, out)
        return Pixels(out, X.count, X.census).subset()  # which takes the census again

    def compare(self, X: Pixels, W: Array, H: Array) -> Array:
        """As `Pixels.compare`, in reflectance, for W in albedo."""
        if W.shape != (X.bands, len(H)) or H.shape[1] != X.count:
            raise ValueError("X, W and H do not fit each other")
        fit = empty_panels(1, X.bands)
        out = empty_panels(len(X.panels), 3)
        albedos = np.ascontiguousarray(W, np.float32)
        kernels.compare_reflectance(X.panels, self._cosines, albedos, to_panels(H), fit, out)
        return to_matrix(out, X.count)
