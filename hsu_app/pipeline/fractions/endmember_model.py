"""Fractions of materials that have one spectrum each, mixed linearly or intimately."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array, brightest, unit_columns
from hsu_app.pipeline.fractions.maps import Estimate
from solvers import fcls, nnls
from solvers.hapke import Hapke
from solvers.pixels import Pixels
from solvers.uncertainty import FractionErrors

# Shade comes in over this share of the brightness at which it begins. So where that is 0.6, it has
# its full share from 0.24 down. Chosen on Potsdam's shores.
_RAMP_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class EndmemberModel:
    """W: bands x materials, in the cube's units.
    shade: the column, if any, that takes what the others leave of 1.
    shade_below: the brightness under which it begins to. That is 1 for shade proper. For black
        water it is less, or every tree's shadow would count as a pond.
    cloud_above: if the brightest column is cloud, the most of it that clear ground seems to hold.
        A pixel with less is fitted without it, or every pale roof would be a little cloudy.
    """

    W: Array
    sum_to_one: bool
    shade: int | None = None
    hapke: Hapke | None = None
    shade_below: float = 1.0
    cloud_above: float | None = None

    @property
    def least_bands(self) -> int:
        return self.W.shape[1] + 1

    def estimate(self, pixels: Pixels) -> Estimate:
        H = self.abundances(self._linearised(pixels))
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
        fit = self._mixed.astype(np.float32) @ self.abundances(self._linearised(pixels))
        return fit if self.hapke is None else self.hapke.reflectance(fit)

    def errors(self, sample: Array, rng: np.random.Generator) -> FractionErrors:
        """`sample` is bands x pixels of the scene, with nothing missing."""
        pixels = Pixels.of(sample)
        return FractionErrors.of(
            self._linearised(pixels).matrix(),
            self._weighted,
            sample - self.fitted(pixels),
            self.sum_to_one or self.shade is not None,
            lambda X: self.abundances(Pixels.of(X)),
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

    def abundances(self, pixels: Pixels) -> Array:
        """H, of pixels that mix linearly. Its columns sum to their brightness."""
        H = self._with_every_material(pixels)
        if self.cloud_above is None:
            return H
        cloud = brightest(self.W)
        shade = None if self.shade is None else self.shade - (self.shade > cloud)
        ground = replace(self, W=np.delete(self.W, cloud, axis=1), shade=shade)
        clear = np.insert(ground._with_every_material(pixels), cloud, 0, axis=0)
        # The cloud comes in gradually, and is there in full at twice the limit, or halfway to 1.
        width = max(min(self.cloud_above, (1 - self.cloud_above) / 2), 1e-6)
        cloudy = np.clip((H[cloud] - self.cloud_above) / width, 0, 1)
        return clear + cloudy * (H - clear)

    def _with_every_material(self, pixels: Pixels) -> Array:
        if self.sum_to_one:
            return fcls(pixels, self._weighted)
        if self.shade is None:
            return nnls(pixels, self._weighted)
        lit = nnls(pixels, np.delete(self._weighted, self.shade, axis=1))
        lit = np.insert(lit, self.shade, 0, axis=0)
        width = max(min(_RAMP_SHARE * self.shade_below, 1 - self.shade_below), 1e-6)
        shaded = np.clip((self.shade_below - lit.sum(axis=0)) / width, 0, 1)
        dim = np.flatnonzero(shaded > 0)
        if len(dim):
            with_shade = fcls(pixels.subset(dim), self._weighted)
            lit[:, dim] += shaded[dim] * (with_shade - lit[:, dim])
        return lit
