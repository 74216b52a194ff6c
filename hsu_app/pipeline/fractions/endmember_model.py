"""Fractions of materials that have one spectrum each, mixed linearly or intimately."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.pipeline.fractions.maps import Estimate
from solvers import fcls, nnls
from solvers.hapke import Hapke
from solvers.pixels import Pixels
from solvers.uncertainty import FractionErrors


@dataclass(frozen=True, eq=False)
class EndmemberModel:
    W: Array  # in the cube's units
    sum_to_one: bool
    shade: int | None = None  # the column that takes what the others leave of 1
    hapke: Hapke | None = None

    @property
    def least_bands(self) -> int:
        return self.W.shape[1] + 1

    def estimate(self, pixels: Pixels) -> Estimate:
        H = self._solve(self._linearised(pixels))
        if self.hapke is None:
            comparison = pixels.compare(self.W, H)
        else:
            comparison = self.hapke.compare(pixels, self._mixed, H)
        brightness = H.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            fractions = H / brightness
        if len(dark := np.flatnonzero(brightness == 0)):
            # No mixture fits better than none at all; the fractions must still sum to 1.
            nearest = (unit_columns(self.W).T @ np.nan_to_num(pixels.take(dark))).argmax(axis=0)
            fractions[:, dark] = np.eye(len(H))[:, nearest]
        return Estimate(fractions, brightness, comparison)

    def fitted(self, pixels: Pixels) -> Array:
        fit = self._mixed.astype(np.float32) @ self._solve(self._linearised(pixels))
        return fit if self.hapke is None else self.hapke.reflectance(fit)

    def errors(self, sample: Array, rng: np.random.Generator) -> FractionErrors:
        """`sample` is bands x pixels of the scene, with nothing missing."""
        pixels = Pixels.of(sample)
        return FractionErrors.of(
            self._linearised(pixels).matrix(),
            self._weighted,
            sample - self.fitted(pixels),
            self.sum_to_one or self.shade is not None,
            lambda X: self._solve(Pixels.of(X)),
            rng,
        )

    @cached_property
    def _mixed(self) -> Array:
        """What mixes linearly."""
        return self.W if self.hapke is None else self.hapke.albedo(self.W)

    @cached_property
    def _weights(self) -> Array:
        """Noise is even in reflectance, so in albedo the dark bands have far more of it."""
        assert self.hapke is not None
        return self.hapke.slope(self._mixed.mean(axis=1))

    @cached_property
    def _weighted(self) -> Array:
        return self.W if self.hapke is None else self._mixed * self._weights[:, None]

    def _linearised(self, pixels: Pixels) -> Pixels:
        return pixels if self.hapke is None else self.hapke.pixels_in_albedo(pixels, self._weights)

    def _solve(self, pixels: Pixels) -> Array:
        if self.sum_to_one:
            return fcls(pixels, self._weighted)
        if self.shade is None:
            return nnls(pixels, self._weighted)
        lit = nnls(pixels, np.delete(self._weighted, self.shade, axis=1))
        lit = np.insert(lit, self.shade, 0, axis=0)
        return np.where(lit.sum(axis=0) >= 1, lit, fcls(pixels, self._weighted))
