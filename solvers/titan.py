"""TITAN, the inertial block method (thesis, algorithm "TITANized MinVol").

A step on a factor V, whose gradient has the Lipschitz constant L, is

    α' = (1 + √(1 + 4α²)) / 2,    β = min((α - 1) / α', 0.9999 √(L_old / L)),
    V̄ = V + β (V - V_old),        V ← [V̄ - ∇f(V̄) / L],

where [·] projects onto the feasible set. The inertia, which is α and L_old, runs on from one outer
iteration to the next instead of restarting.
"""

from collections.abc import Callable, Sequence

import numpy as np

from solvers.arrays import Array
from solvers.kernels.panels import copy_panels, empty_panels, scratch_for, tile_count
from solvers.kernels.titan_steps import (
    SCRATCH_PANELS,
    new_inertia,
    next_beta,
    step_abundances,
    step_endmembers,
)
from solvers.pixels import Pixels, column_sums

# The least Lipschitz constant. It keeps 1/L within float32 when a factor has collapsed to 0.
_LEAST_SPECTRAL_NORM = 1e-20


class TitanEndmembers:
    """The block for W in ½‖X - WH‖² + (λ/2) logdet(WᵀW + δI).

    The logdet is concave in WᵀW, so each step replaces it by its tangent there. That gives

        ∇f = W K - XHᵀ,    L = ‖K‖,    K = HHᵀ + λ (WᵀW + δI)⁻¹.

    W: the start, m x r.
    steps: how many to take in each outer iteration.
    locked: the columns that do not move.
    bounds: the lowest and the highest value, each one number or one for each band.
    on_simplex: whether each column is on the simplex, instead of within the bounds.
    balanced: whether each endmember gets a step to suit its own curvature.
    """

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
        self._lam = float(lam)
        self._delta = float(delta)
        self._bounds = np.array([np.broadcast_to(bound, len(W)) for bound in bounds], np.float64)
        self._on_simplex = on_simplex
        self._is_free = free_columns(W, locked)
        self._balanced = balanced
        self._inertia = new_inertia()
        self._steps = _checked_steps(steps)

    def update(self, HXt: Array, HHt: Array) -> Array:
        """Takes the inner steps, given HXᵀ (r x m) and HHᵀ (r x r), and returns a copy of W."""
        step_endmembers(
            self._Wt,
            self._Wt_old,
            HXt,
            HHt,
            self._lam,
            self._delta,
            self._bounds,
            self._on_simplex,
            self._is_free,
            self._balanced,
            self._inertia,
            self._steps,
        )
        return self._Wt.T.copy()


class TitanAbundances:
    """The block for H (r x n, in panels) in ½‖X - WH‖², nonnegative or with columns on the simplex.

    With V = W, or `centred(W)` on the simplex, and L = ‖VᵀV‖, a step is

        H ← [M H̄ + A X],    M = I - VᵀW / L,    A = Vᵀ / L.
    """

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
        self._work = scratch_for(H, SCRATCH_PANELS, r)
        self._HXt_parts = np.empty((tiles, r, m), np.float32)
        self._HHt_parts = np.empty((tiles, r, r), np.float32)

    def update(self, W: Array) -> tuple[Array, Array]:
        """Takes the inner steps into a new H, and returns HXᵀ and HHᵀ."""
        X = self._X
        r = W.shape[1]
        V = centred(W) if self._on_simplex else W
        L = spectral_norm(V.T @ V)
        betas = np.array([next_beta(self._inertia, L) for _ in range(self._steps)], np.float32)
        A = X.left_factor(V.T / L)
        M = (np.eye(r) - V.T @ W / L).astype(np.float32)

        H_start = self.H
        self.H = empty_panels(len(H_start), r)
        HXt = np.empty((r, X.panels.shape[1]))
        HHt = np.empty((r, r))
        step_abundances(
            X.panels,
            A,
            M,
            H_start,
            self.H,
            self._H_old,
            betas,
            self._sums,
            self._work,
            self._HXt_parts,
            self._HHt_parts,
            HXt,
            HHt,
        )
        return X.lift(HXt), HHt


class TitanFactor:
    """A factor that takes TITAN's steps in NumPy, for any gradient and projection.

    `value` is the factor as a plain matrix. A step replaces it, and never changes it in place.
    """

    def __init__(self, value: Array, project: Callable[[Array], Array]) -> None:
        self.value = value
        self._old = value
        self._project = project
        self._inertia = new_inertia()

    def extrapolate(self, L: float) -> Array:
        """Advances the inertia and returns V̄, the point at which to take the next gradient."""
        return self.value + next_beta(self._inertia, L) * (self.value - self._old)

    def step_from(self, point: Array, gradient: Array, L: float) -> None:
        """Moves to [point - gradient / L]."""
        self._old = self.value
        self.value = self._project(point - gradient / L)


def centred(W: Array) -> Array:
    """Returns W less the mean of its columns.

    With H on the simplex, X and W may be shifted together, and this shift gives the least L. See
    the thesis, "Accelerating BSSMF algorithms via data centering". The shift cancels in WH - X, so
    X itself is left as it is.
    """
    return W - W.mean(axis=1, keepdims=True)


def spectral_norm(symmetric: Array) -> float:
    """Returns the largest magnitude of an eigenvalue, but never quite 0."""
    return max(float(np.abs(np.linalg.eigvalsh(symmetric)).max()), _LEAST_SPECTRAL_NORM)


def free_columns(W: Array, locked: Sequence[int]) -> Array:
    """Returns a flag for each column of W, which is True unless the column is locked."""
    is_free = np.ones(W.shape[1], bool)
    is_free[list(locked)] = False
    return is_free


def _checked_steps(steps: int) -> int:
    """Returns the number of inner steps, or raises ValueError if there would be none."""
    if steps < 1:
        raise ValueError(f"inner must be at least 1, not {steps}")
    return int(steps)
