"""How well a set of endmembers describes a scene. The volume's objective is no guide to that: on
real scenes its lowest minimum is often a wrong one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from solvers import nnls
from solvers.pixels import Pixels

# The weights below were chosen on the scenes that docs/benchmarks.md calls tuned on.
# So that a black pixel's weight is finite, this share of the mean norm is added to each pixel's.
DARKEST_NORM = 0.05
# By the plain sum, a second variety of a common material would always beat a rare target. So what
# a squared residual has beyond this many times the mean
_GLARING_RATIO = 40.0
# counts this many times over.
_GLARING_WEIGHT = 15.0
# Any scene has odd pixels, such as glints. Up to this share they are not yet a material.
_ODDITIES = 0.0004
# A spread of the brightness under this is noise, and earns nothing more.
_STEADIEST_LIGHT = 0.01
# The weight of the maps' volume in the cost, and the δ that it is measured with.
_VOLUME_WEIGHT = 3.0
_VOLUME_DELTA = 0.5


@dataclass(frozen=True, eq=False)
class Fit:
    """Of the pixels X, by the best H >= 0."""

    X: Pixels
    W: Array

    @cached_property
    def H(self) -> Array:
        return nnls(self.X, self.W)

    @cached_property
    def residuals(self) -> Array:
        """Squared, of each pixel."""
        return self.X.compare(self.W, self.H)[0]

    @property
    def misfit(self) -> float:
        """‖X - WH‖² / ‖X‖²."""
        return float(self.residuals.sum(dtype=float)) / self.X.energy

    @property
    def light_spread(self) -> float:
        """How much the pixels' brightness varies, with the endmembers scaled to steady it most."""
        sums = self.H.sum(axis=1, dtype=float)
        steadiest = np.linalg.lstsq(self._gram, sums, rcond=1e-9)[0]
        return float(np.sqrt(max(1 - steadiest @ sums / self.X.count, 0)))

    @property
    def glare(self) -> float:
        """By what factor the pixels that are fitted far worse than the rest raise the cost."""
        excess = np.maximum(self._evened - _GLARING_RATIO * self._evened.mean(), 0)
        return float(1 + _GLARING_WEIGHT * excess.sum() / self._evened.sum())

    @property
    def cost(self) -> float:
        """log(misfit · glare · light spread) - 3 logdet(H̃H̃ᵀ + δI), where H̃ is H with unit rows.

        It is low for a close fit, with little change of light and little overlap of the maps.
        """
        norms = np.sqrt(np.diag(self._gram)) + 1e-30
        overlaps = self._gram / np.outer(norms, norms)
        _, volume = np.linalg.slogdet(overlaps + _VOLUME_DELTA * np.eye(len(norms)))
        light = max(self.light_spread, _STEADIEST_LIGHT)
        return float(np.log(self._evened.mean() * self.glare * light) - _VOLUME_WEIGHT * volume)

    def worst_fitted(self) -> Array:
        return self._pixel(self.residuals.argmax())

    def rare_material(self) -> Array:
        """The spectrum that W most lacks."""
        return self._pixel(self._evened.argmax())

    def _pixel(self, column: np.intp) -> Array:
        return np.maximum(self.X.take(np.array([column]))[:, 0], 0)

    @cached_property
    def _gram(self) -> Array:
        H = self.H.astype(float)
        return H @ H.T

    @cached_property
    def _evened(self) -> Array:
        """The residuals over each pixel's norm, or dark materials would not count; and with the
        oddities cut down.
        """
        norms = np.sqrt(self.X.squared_norms)
        evened = self.residuals / (norms + DARKEST_NORM * norms.mean()) + np.float32(1e-12)
        passed_over = int(_ODDITIES * len(evened))
        worst = np.argpartition(-evened, passed_over)[: passed_over + 1]
        evened[worst[:-1]] = 0.999 * evened[worst[-1]]
        return evened.astype(float)
