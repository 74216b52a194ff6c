"""Adgrad2's block for H: accelerated gradient steps whose length follows the local curvature.

With L = ‖∇f(H̄) - ∇f(H̄_old)‖ / ‖H̄ - H̄_old‖ in Frobenius norms, a step is

    γ ← min(γ √(1 + θ/2), 1 / 2L),    θ = γ / γ_old,
    Γ ← min(Γ √(1 + Θ/2), L / 2),     Θ = Γ / Γ_old,
    H ← [H̄ - γ ∇f(H̄)],
    H̄ ← H + β (H - H_old),            β = (1 - √(γΓ)) / (1 + √(γΓ)),

where [·] projects onto the feasible set. It needs no Lipschitz constant that holds everywhere.
See the thesis, algorithm "Adgrad2".
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.adgrad_steps import GRAM, adgrad_steps, new_step_memory
from solvers.kernels.panels import TILE, copy_panels, empty_panels, scratch_for, tile_count
from solvers.pixels import Pixels, column_sums, correlate
from solvers.titan import centred, spectral_norm

# In outer iterations. The kernel updates H̄H̄ᵀ by differences, whose rounding would slowly add up,
# so it is formed anew this often. The value is a judgement; each time costs a pass over H.
_RENEW_GRAM_EVERY = 8


class AdgradAbundances:
    """The block for H in ½‖X - WH‖² plus a penalty.

    H: the start, r x n, in panels.
    steps: how many to take in each outer iteration.
    on_simplex: whether each column is on the simplex, or only nonnegative.
    penalty: VOLUME, NORMALIZED_VOLUME or QUARTIC, of `kernels.adgrad_steps`.
    weight, delta: the penalty's weight and δ.
    """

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
        self._penalty = penalty
        self._weight = float(weight)
        self._delta = float(delta)
        self._sums = column_sums(X.count, on_simplex)

        # What carries over from one outer iteration to the next.
        r = H.shape[1]
        self._H_bar = copy_panels(H)
        self._moments = np.zeros((3, r, r))
        self._iterations = 0

        # Scratch space.
        self._B = empty_panels(len(H), r)
        self._work = scratch_for(H, TILE, r)
        self._parts = np.empty((2, tile_count(H), r, r), np.float32)
        self._matrices = np.empty((3, r, r))
        self._M = np.empty((r, r), np.float32)

    def update(self, W: Array) -> tuple[Array, Array]:
        """Takes the inner steps into a new H, and returns HXᵀ and HHᵀ."""
        self.descend(W, W.T @ W)
        return self._X.correlate(self.H), correlate(self.H, self.H)

    def descend(self, W: Array, K: Array) -> Array:
        """Takes the inner steps down the gradient K H - WᵀX + the penalty's, and returns the new H.

        K is r x r: WᵀW, plus that of any further term which is quadratic in H.
        """
        V = centred(W) if self._on_simplex else W
        B = self._X.multiply(V.T, self._B)

        if self._iterations == 0:
            self._memory = new_step_memory(spectral_norm(K))
        if self._iterations % _RENEW_GRAM_EVERY == 0:
            self._moments[GRAM] = correlate(self._H_bar, self._H_bar)
        self._iterations += 1

        H_start = self.H
        self.H = empty_panels(*H_start.shape[:2])
        adgrad_steps(
            B,
            K,
            self._penalty,
            self._weight,
            self._delta,
            self._sums,
            H_start,
            self.H,
            self._H_bar,
            self._moments,
            self._memory,
            self._work,
            self._parts,
            self._matrices,
            self._M,
            self._steps,
        )
        return self.H
