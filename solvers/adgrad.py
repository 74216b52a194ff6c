"""Adgrad2's block for H: accelerated gradient steps whose length follows the local curvature."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.adgrad_steps import adgrad_steps, new_step_memory
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import empty_panels, tile_count
from solvers.pixels import Pixels, column_sums, correlate
from solvers.titan import centred, spectral_norm


class AdgradAbundances:
    """H for ½‖X - WH‖² plus one of the penalties of `kernels.adgrad_steps`."""

    def __init__(
        self,
        X: Pixels,
        H: Array,
        steps: int,
        on_simplex: bool,
        penalty: int,
        weight: float,
        delta: float,
    ) -> None:
        self.H, self._X, self._steps, self._on_simplex = H, X, steps, on_simplex
        self._model = (penalty, float(weight), float(delta), column_sums(X.count, on_simplex))
        panels, r, tiles = len(H), H.shape[1], tile_count(H)
        self._extrapolated = empty_panels(2 * panels, r).reshape(2, panels, r, LANES)
        self._extrapolated[:] = H
        self._grams, self._current = np.array([correlate(H, H)] * 2), 0
        self._memory: Array | None = None
        self._B, gradient = empty_panels(panels, r), empty_panels(panels, r)
        gradient[...] = 0
        self._scratch = (
            gradient,
            empty_panels(tiles, r),
            np.empty((tiles, r, r), np.float32),
            np.empty(tiles),
            np.empty((r, r)),
            np.empty((r, r), np.float32),
        )

    def descend(self, W: Array, K: Array) -> None:
        """The inner steps, for the gradient K H - WᵀX + the penalty's."""
        B = self._X.multiply((centred(W) if self._on_simplex else W).T, self._B)
        if self._memory is None:
            self._memory = new_step_memory(spectral_norm(K))
        state = (self.H, self._extrapolated, self._grams, self._current, self._memory)
        self._current = adgrad_steps(B, K, *self._model, *state, *self._scratch, self._steps)

    def update(self, W: Array) -> tuple[Array, Array]:
        self.descend(W, W.T @ W)
        return self._X.correlate(self.H), correlate(self.H, self.H)
