"""TITAN, the inertial block method (thesis, algorithm "TITANized MinVol").

Its inertia runs on from one outer iteration to the next instead of restarting.
"""

from collections.abc import Callable, Sequence

import numpy as np

from solvers.arrays import Array
from solvers.kernels.panels import copy_panels, empty_panels, scratch_for, tile_count
from solvers.kernels.titan_steps import (
    extrapolation,
    new_inertia,
    step_abundances,
    step_endmembers,
)
from solvers.pixels import Pixels, column_sums


class TitanEndmembers:
    """W for ½‖X - WH‖² + (λ/2) logdet(WᵀW + δI), in a box or with columns on the simplex."""

    def __init__(
        self,
        W: Array,
        steps: int,
        locked: Sequence[int],
        *,
        lam: float = 0.0,
        delta: float = 1.0,
        bounds: tuple[Array | float, Array | float] = (0.0, np.inf),
        on_simplex: bool = False,
        balanced: bool = False,
    ) -> None:
        self._Wt = np.array(W.T, order="C")
        self._Wt_old = self._Wt.copy()
        box = np.array([np.broadcast_to(bound, len(W)) for bound in bounds], dtype=np.float64)
        free = free_columns(W, locked)
        self._settings = (float(lam), float(delta), box, on_simplex, free, balanced)
        self._inertia = new_inertia()
        self._steps = checked_steps(steps)

    def update(self, HXt: Array, HHt: Array) -> Array:
        step_endmembers(
            self._Wt, self._Wt_old, HXt, HHt, *self._settings, self._inertia, self._steps
        )
        return self._Wt.T.copy()


class TitanAbundances:
    """H for ½‖X - WH‖², nonnegative or with columns on the simplex."""

    def __init__(self, X: Pixels, H: Array, steps: int, on_simplex: bool) -> None:
        self.H = H
        self._H_old = copy_panels(H)
        self._X = X
        self._steps = steps
        self._on_simplex = on_simplex
        self._sums = column_sums(X.count, on_simplex)
        self._inertia = new_inertia()
        tiles = tile_count(H)
        r = H.shape[1]
        m = X.panels.shape[1]
        self._scratch = (
            scratch_for(H, 3, r),
            np.empty((tiles, r, m), np.float32),
            np.empty((tiles, r, r), np.float32),
        )

    def update(self, W: Array) -> tuple[Array, Array]:
        X = self._X
        r = W.shape[1]
        left = centred(W) if self._on_simplex else W
        L = spectral_norm(left.T @ left)
        betas = np.array([extrapolation(self._inertia, L) for _ in range(self._steps)], np.float32)
        A = X.left_factor(left.T / L)
        M = (np.eye(r) - left.T @ W / L).astype(np.float32)
        HXt = np.empty((r, X.panels.shape[1]))
        HHt = np.empty((r, r))
        start = self.H
        self.H = empty_panels(len(self.H), r)
        step_abundances(
            X.panels, A, M, start, self.H, self._H_old, betas, self._sums, *self._scratch, HXt, HHt
        )
        return X.lift(HXt), HHt


class TitanFactor:
    """The same step in NumPy, for any gradient and projection."""

    def __init__(self, value: Array, project: Callable[[Array], Array]) -> None:
        self.value = self._old = value
        self._project = project
        self._inertia = new_inertia()

    def step(self, gradient: Callable[[Array], Array], L: float) -> None:
        self.step_from(self.extrapolated(L), gradient, L)

    def extrapolated(self, L: float) -> Array:
        return self.value + extrapolation(self._inertia, L) * (self.value - self._old)

    def step_from(self, point: Array, gradient: Callable[[Array], Array], L: float) -> None:
        self._old, self.value = self.value, self._project(point - gradient(point) / L)


def checked_steps(steps: int) -> int:
    if steps < 1:
        raise ValueError(f"inner must be at least 1, not {steps}")
    return int(steps)


def centred(W: Array) -> Array:
    """With H on the simplex, X and W may be shifted together; this shift gives the least L."""
    return W - W.mean(axis=1, keepdims=True)


def spectral_norm(symmetric: Array) -> float:
    # The floor keeps 1/L within float32 when a factor has collapsed.
    return max(float(np.abs(np.linalg.eigvalsh(symmetric)).max()), 1e-20)


def free_columns(W: Array, locked: Sequence[int]) -> Array:
    free = np.ones(W.shape[1], bool)
    free[list(locked)] = False
    return free
