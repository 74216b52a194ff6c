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
_SHADE_RAMP_SHARE = 0.6
# Stands in for the width of a ramp that has none, which makes it a step.
_MIN_RAMP_WIDTH = 1e-6


@dataclass(frozen=True, eq=False)
class EndmemberModel:
    """A `Model` that fits each pixel x as a mixture of the endmembers W.

    Its abundances are h = argmin ‖x - W h‖ over h >= 0. Its brightness is b = Σ h, and its
    fractions are h / b.

    W: bands x materials, in the cube's units.
    sum_to_one: whether Σ h = 1 is required too.
    shade: the column, if any, that takes what the others leave of 1.
    hapke: for intimate mixtures, in which x and W mix as albedos. None for linear ones.
    shade_below: the brightness under which shade begins. That is 1 for shade proper. For black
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
        """How many bands a pixel must have to be mapped: one more than there are materials."""
        return self.W.shape[1] + 1

    def estimate(self, pixels: Pixels) -> Estimate:
        """The fractions, brightness and fit of pixels in the cube's units."""
        H = self.abundances(self._linearised(pixels))
        if self.hapke is None:
            comparison = pixels.compare(self.W, H)
        else:
            comparison = self.hapke.compare(pixels, self._linear_W, H)

        brightness = H.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            fractions = H / brightness

        # Where no mixture fits better than none at all, the fractions must still sum to 1. Such a
        # pixel goes wholly to the material that is nearest in direction.
        unfitted = np.flatnonzero(brightness == 0)
        if len(unfitted):
            alignments = unit_columns(self.W).T @ np.nan_to_num(pixels.take(unfitted))
            fractions[:, unfitted] = np.eye(len(H))[:, alignments.argmax(axis=0)]
        return Estimate(fractions, brightness, comparison)

    def fitted(self, pixels: Pixels) -> Array:
        """The mixture that fits each pixel, as bands x pixels in the cube's units."""
        H = self.abundances(self._linearised(pixels))
        fit = self._linear_W.astype(np.float32) @ H
        return fit if self.hapke is None else self.hapke.reflectance(fit)

    def errors(self, sample: Array, rng: np.random.Generator) -> FractionErrors:
        """Works out how far off the fractions may be in a scene.

        sample: bands x pixels of that scene, with nothing missing.
        """
        pixels = Pixels.of(sample)
        X = self._linearised(pixels).matrix()
        residuals = sample - self.fitted(pixels)
        sums_to_one = self.sum_to_one or self.shade is not None

        def solve(simulated: Array) -> Array:
            return self.abundances(Pixels.of(simulated))

        return FractionErrors.of(X, self._weighted_W, residuals, sums_to_one, solve, rng)

    def abundances(self, pixels: Pixels) -> Array:
        """H, as materials x pixels, of pixels that mix linearly. A column sums to its brightness.

        With cloud, H = H₀ + t (H₁ - H₀), where H₀ is fitted without the cloud and H₁ with it. The
        weight t rises from 0 to 1 as the cloud's abundance in H₁ passes `cloud_above`.
        """
        H = self._abundances_of_all(pixels)
        if self.cloud_above is None:
            return H

        cloud = brightest(self.W)
        clear = np.insert(self._without(cloud)._abundances_of_all(pixels), cloud, 0, axis=0)

        # The cloud comes in gradually, and is there in full at twice the limit, or halfway to 1.
        ramp_width = max(min(self.cloud_above, (1 - self.cloud_above) / 2), _MIN_RAMP_WIDTH)
        cloud_weight = np.clip((H[cloud] - self.cloud_above) / ramp_width, 0, 1)
        return clear + cloud_weight * (H - clear)

    def _without(self, column: int) -> "EndmemberModel":
        """The model without one of its materials."""
        shade = self.shade
        if shade is not None and shade > column:
            shade -= 1
        return replace(self, W=np.delete(self.W, column, axis=1), shade=shade)

    def _abundances_of_all(self, pixels: Pixels) -> Array:
        """H with every material, in which cloud is one like any other.

        With shade, H = H₀ + t (H₁ - H₀), where H₀ is fitted without shade, and H₁ with it and a
        sum of 1. The weight t rises from 0 to 1 as the sum of H₀ falls under `shade_below`.
        """
        W = self._weighted_W
        if self.sum_to_one:
            return fcls(pixels, W)
        if self.shade is None:
            return nnls(pixels, W)

        without_shade = nnls(pixels, np.delete(W, self.shade, axis=1))
        H = np.insert(without_shade, self.shade, 0, axis=0)

        ramp_width = min(_SHADE_RAMP_SHARE * self.shade_below, 1 - self.shade_below)
        ramp_width = max(ramp_width, _MIN_RAMP_WIDTH)
        shade_weight = np.clip((self.shade_below - H.sum(axis=0)) / ramp_width, 0, 1)
        shaded = np.flatnonzero(shade_weight > 0)
        if len(shaded):
            with_shade = fcls(pixels.subset(shaded), W)
            unshaded = H.take(shaded, axis=1)
            blended = unshaded + shade_weight[shaded] * (with_shade - unshaded)
            # NumPy sets the columns three times as fast a row at a time as all at once.
            for row, values in zip(H, blended, strict=True):
                row[shaded] = values
        return H

    @cached_property
    def _linear_W(self) -> Array:
        """The endmembers as they mix linearly: as albedos, if the mixtures are intimate."""
        return self.W if self.hapke is None else self.hapke.albedo(self.W)

    @cached_property
    def _band_weights(self) -> Array:
        """Each band's weight in a fit of albedos w: the slope dR/dw at the mean endmember.

        Noise is even in reflectance R, so in albedo the dark bands have far more of it.
        """
        assert self.hapke is not None
        return self.hapke.slope(self._linear_W.mean(axis=1))

    @cached_property
    def _weighted_W(self) -> Array:
        """The endmembers that `_linearised` pixels are fitted with."""
        return self.W if self.hapke is None else self._linear_W * self._band_weights[:, None]

    def _linearised(self, pixels: Pixels) -> Pixels:
        """The pixels as they mix linearly: as weighted albedos, if the mixtures are intimate."""
        if self.hapke is None:
            return pixels
        return self.hapke.pixels_in_albedo(pixels, self._band_weights)
