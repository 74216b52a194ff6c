"""How well a set of endmembers describes a scene.

The volume's objective is no guide to that: on real scenes its lowest minimum is often a wrong one.
The weights here were chosen on the scenes that docs/benchmarks.md calls tuned on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from solvers import nnls
from solvers.pixels import Pixels

# So that a black pixel's weight is finite, this share of the mean norm is added to each pixel's.
_NORM_PADDING = 0.05
# By the plain sum, a second variety of a common material would always beat a rare target. So a
# pixel is an outlier, and counts more, if its squared residual is over this many times the mean.
_OUTLIER_RATIO = 40.0
# What an outlier has beyond that limit counts this many times over.
_OUTLIER_WEIGHT = 15.0
# Any scene has odd pixels, such as glints. Up to this share they are not yet a material.
_ODDITY_SHARE = 0.0004
# Their residuals are cut to this share of the next worst, which so becomes the very worst.
_ODDITY_CAP = 0.999
# A spread of the brightness under this is noise, and earns nothing more.
_MIN_BRIGHTNESS_SPREAD = 0.01
# The weight of the maps' volume in the cost. A higher one prefers crisp maps to a close fit.
_VOLUME_WEIGHT = 3.0
# The δ that the volume is measured with, which is Normalized MaxVol's default.
_VOLUME_DELTA = 0.5


def padded_norms(norms: Array) -> Array:
    """Pixels' norms with a little added, so that even a black pixel's can be divided by."""
    return norms + _NORM_PADDING * norms.mean()


@dataclass(frozen=True, eq=False)
class Fit:
    """The fit of the pixels X (m x n) by the endmembers W (m x r), with the best H ≥ 0."""

    X: Pixels
    W: Array

    @cached_property
    def H(self) -> Array:
        """The abundances, r x n, by nonnegative least squares."""
        return nnls(self.X, self.W)

    @cached_property
    def squared_residuals(self) -> Array:
        """‖x − Wh‖² of each pixel."""
        return self.X.compare(self.W, self.H)[0]

    @property
    def misfit(self) -> float:
        """‖X − WH‖² / ‖X‖²."""
        return float(self.squared_residuals.sum(dtype=float)) / self.X.energy

    @property
    def brightness_spread(self) -> float:
        """How much the pixels' brightness varies, with the endmembers scaled to steady it most.

        It is the least ‖Hᵀd − 1‖ / √n. The best d solves HHᵀd = H1, and leaves √(1 − dᵀH1 / n).
        """
        sums = self.H.sum(axis=1, dtype=float)
        d = np.linalg.lstsq(self._gram, sums, rcond=1e-9)[0]
        return float(np.sqrt(max(1 - d @ sums / self.X.count, 0)))

    @property
    def outlier_penalty(self) -> float:
        """The factor by which the pixels that are fitted far worse than the rest raise the cost.

        It is 1 + 15 Σ max(e − 40 ē, 0) / Σ e, for the pixels' weighted residuals e of mean ē.
        """
        e = self._weighted_residuals
        excess = np.maximum(e - _OUTLIER_RATIO * e.mean(), 0)
        return float(1 + _OUTLIER_WEIGHT * excess.sum() / e.sum())

    @property
    def cost(self) -> float:
        """A figure that is low for a close fit, with steady light and little overlap of the maps.

            log(ē · outlier penalty · brightness spread) − 3 logdet(H̃H̃ᵀ + δI),

        where ē is the mean weighted residual, and H̃ is H with unit rows.
        """
        row_norms = np.sqrt(np.diag(self._gram)) + 1e-30
        overlaps = self._gram / np.outer(row_norms, row_norms)
        _, log_volume = np.linalg.slogdet(overlaps + _VOLUME_DELTA * np.eye(len(row_norms)))

        spread = max(self.brightness_spread, _MIN_BRIGHTNESS_SPREAD)
        error = self._weighted_residuals.mean() * self.outlier_penalty * spread
        return float(np.log(error) - _VOLUME_WEIGHT * log_volume)

    def worst_fitted(self) -> Array:
        """The spectrum of the pixel with the largest residual."""
        return self._pixel(self.squared_residuals.argmax())

    def missing_material(self) -> Array:
        """The spectrum that W most lacks: the worst pixel for its norm, apart from oddities."""
        return self._pixel(self._weighted_residuals.argmax())

    def _pixel(self, column: np.intp) -> Array:
        return np.maximum(self.X.take(np.array([column]))[:, 0], 0)

    @cached_property
    def _gram(self) -> Array:
        H = self.H.astype(float)
        return H @ H.T

    @cached_property
    def _weighted_residuals(self) -> Array:
        """e = ‖x − Wh‖² / ‖x‖, with the oddities cut down.

        Without the division, dark materials would not count.
        """
        norms = padded_norms(np.sqrt(self.X.squared_norms))
        e = self.squared_residuals / norms + np.float32(1e-12)

        oddity_count = int(_ODDITY_SHARE * len(e))
        order = np.argpartition(-e, oddity_count)
        e[order[:oddity_count]] = _ODDITY_CAP * e[order[oddity_count]]
        return e.astype(float)
