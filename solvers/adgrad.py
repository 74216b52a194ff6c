"""Adgrad2's block for H: accelerated gradient steps whose length follows the local curvature."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.adgrad_steps import adgrad_steps, new_step_memory
from solvers.kernels.panels import TILE, copy_panels, empty_panels, scratch_for, tile_count
from solvers.pixels import Pixels, column_sums, correlate
from solvers.titan import centred, spectral_norm

# The kernel updates H̄H̄ᵀ by differences, whose rounding would slowly add up.
_RENEW_GRAM_EVERY = 8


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
        self.H = H
        self._X = X
        self._steps = steps
        self._on_simplex = on_simplex
        self._model = (penalty, float(weight), float(delta), column_sums(X.count, on_simplex))
        r = H.shape[1]
        self._H_bar = copy_panels(H)
        self._B = empty_panels(len(H), r)
        self._moments = np.zeros((3, r, r))
        self._rounds = 0
        self._scratch = (
            scratch_for(H, TILE, r),
            np.empty((2, tile_count(H), r, r), np.float32),
            np.empty((3, r, r)),
            np.empty((r, r), np.float32),
        )

    def descend(self, W: Array, K: Array) -> Array:
        """The inner steps, for the gradient K H - WᵀX + the penalty's. Returns the new H."""
        B = self._X.multiply((centred(W) if self._on_simplex else W).T, self._B)
        if self._rounds == 0:
            self._memory = new_step_memory(spectral_norm(K))
        if self._rounds % _RENEW_GRAM_EVERY == 0:
            self._moments[0] = correlate(self._H_bar, self._H_bar)
        self._rounds += 1
        start = self.H
        self.H = empty_panels(*self.H.shape[:2])
        state = (start, self.H, self._H_bar, self._moments, self._memory)
        adgrad_steps(B, K, *self._model, *state, *self._scratch, self._steps)
        return self.H

    def update(self, W: Array) -> tuple[Array, Array]:
        self.descend(W, W.T @ W)
        return self._X.correlate(self.H), correlate(self.H, self.H)
