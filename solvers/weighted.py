"""Models for missing or weighted entries, and polytopic factorization. All use TITAN.

With weights M the fit is ½‖M∘(X - WH)‖², and NaN in X has weight 0. Each column of H, and
each row of W, then has an r x r Gram matrix of its own; these are formed once per outer
iteration, so that here too no inner step touches X.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.alternation import Iterate, logdet
from solvers.arrays import Array, checked_matrix
from solvers.docstrings import iterative
from solvers.least_squares import fcls, nnls, weighted_grams
from solvers.models import box, check_weights, rescaled
from solvers.polytopes import Box, Polytope, Simplex
from solvers.titan import TitanFactor, centred, free_columns, spectral_norm

# Self-tuning starts once an iteration changes the objective by less than this share of ‖X‖².
_TUNE_BELOW = 1e-3


class WeightedFit:
    """½‖M∘(X - WH)‖² and its gradients."""

    def __init__(self, X: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.asarray(X, dtype=np.float64)
        if values.ndim != 2:
            raise ValueError(f"X must be bands x pixels, not {values.shape}")
        M = np.isfinite(values).astype(np.float64)
        if weights is not None:
            M *= checked_matrix(weights, "weights", *values.shape)
        self.known = np.where(M != 0, values, np.nan)
        self._X = np.nan_to_num(self.known)
        self._M2 = M * M
        self._M2X = self._M2 * self._X
        self.heaviest = float(self._M2.max())
        self.energy = float(np.vdot(self._M2X, self._X))

    def residual(self, W: Array, H: Array) -> float:
        difference = self._X - W @ H
        return float(np.vdot(self._M2 * difference, difference))

    def gradient_in_H(self, W: Array) -> Callable[[Array], Array]:
        grams = weighted_grams(W, self._M2)
        B = W.T @ self._M2X
        return lambda H: np.einsum("kjn,jn->kn", grams, H) - B

    def gradient_in_W(self, H: Array) -> Callable[[Array], Array]:
        grams = weighted_grams(H.T, self._M2.T)
        C = self._M2X @ H.T
        return lambda W: np.einsum("kjm,mj->mk", grams, W) - C


@dataclass
class _Model:
    """The fit + (λ/2) logdet(WᵀW + δI) + (γ/2)‖H‖², over the sets that the projections define."""

    project_W: Callable[[Array], Array]
    project_H: Callable[[Array], Array]
    lam: float = 0.0
    delta: float = 1.0
    gamma: float = 0.0
    centre: bool = False


@iterative
def minvol_completion(
    X: ArrayLike,
    W: ArrayLike,
    H: ArrayLike | None = None,
    *,
    lam: float,
    delta: float = 0.1,
    gamma: float | None = None,
    self_tune: bool = False,
    iterations: int = 500,
    inner: int = 10,
    locked: Sequence[int] = (),
) -> Iterator[Iterate]:
    """MinVol on the entries of X that are not NaN. Other arguments are those of `minvol`.

    The columns of W are on the simplex. Given `gamma`, they are only nonnegative, and
    (γ/2)‖H‖² is added instead: the Frobenius variant. With `self_tune`, λ and γ follow the
    square root of the residual from their given values (Nguyen and Chi's square-root MinVol).
    """
    check_weights(lam, delta)
    check_weights(gamma or 0.0, delta)
    fit = WeightedFit(X)
    W0, H0 = _start(fit, W, H, nnls)
    if gamma is None:
        W0, H0 = rescaled(W0, H0, np.abs(W0).sum(axis=0))
    project_W = Simplex().project if gamma is None else Box().project
    model = _Model(project_W, Box().project, lam, delta, gamma or 0.0)
    iterates = _titan(fit, model, W0, H0, iterations, inner, locked)
    return _self_tuned(iterates, model, fit, fit.residual(W0, H0)) if self_tune else iterates


@iterative
def weighted_bssmf(
    X: ArrayLike,
    W: ArrayLike,
    H: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    iterations: int = 500,
    inner: int = 10,
    locked: Sequence[int] = (),
) -> Iterator[Iterate]:
    """`bssmf` for ½‖M∘(X - WH)‖², where M is `weights` (m x n), and 0 where X is NaN."""
    fit = WeightedFit(X, weights)
    low, high = box(fit.known, lower, upper)
    model = _Model(Box(low[:, None], high[:, None]).project, Simplex().project, centre=True)
    return _titan(fit, model, *_start(fit, W, H, fcls), iterations, inner, locked)


@iterative
def polytopic(
    X: ArrayLike,
    W: ArrayLike,
    H: ArrayLike,
    *,
    rows_of_W: Polytope,
    columns_of_H: Polytope,
    iterations: int = 500,
    inner: int = 10,
) -> Iterator[Iterate]:
    """½‖X - WH‖², with the rows of W and the columns of H in a `Box`, `Simplex` or `L1Ball`."""
    fit = WeightedFit(X)
    model = _Model(lambda V: rows_of_W.project(V.T).T, columns_of_H.project)
    return _titan(fit, model, *_start(fit, W, H, nnls), iterations, inner, ())


def _start(
    fit: WeightedFit, W: ArrayLike, H: ArrayLike | None, solve: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    m, n = fit.known.shape
    W0 = checked_matrix(W, "W", m)
    H0 = np.nan_to_num(solve(fit.known, W0)) if H is None else H
    return W0, checked_matrix(H0, "H", W0.shape[1], n)


def _titan(
    fit: WeightedFit,
    model: _Model,
    W0: Array,
    H0: Array,
    iterations: int,
    inner: int,
    locked: Sequence[int],
) -> Iterator[Iterate]:
    free = free_columns(W0, locked)
    identity = np.eye(len(H0))
    W = TitanFactor(W0, lambda V: np.where(free, model.project_W(V), W0))
    H = TitanFactor(H0, model.project_H)

    def update_W() -> None:
        fit_gradient = fit.gradient_in_W(H.value)
        HHt = fit.heaviest * H.value @ H.value.T

        def curvature(V: Array) -> Array:
            return model.lam * np.linalg.inv(V.T @ V + model.delta * identity)

        L = spectral_norm(HHt + curvature(W.value))
        for _ in range(inner):
            point = W.extrapolated(L)  # by the last L, since the next depends on this point
            L = spectral_norm(HHt + (P := curvature(point)))
            W.step_from(point, lambda V, P=P: fit_gradient(V) + V @ P, L)  # type: ignore[misc]

    def update_H() -> None:
        fit_gradient = fit.gradient_in_H(W.value)
        left = W.value
        if model.centre:
            left = centred(left)
        L = fit.heaviest * spectral_norm(left.T @ left) + model.gamma
        for _ in range(inner):
            H.step(lambda V: fit_gradient(V) + model.gamma * V, L)

    def state(iteration: int, W: Array, H: Array) -> Iterate:
        penalty = model.lam * logdet(W.T @ W, model.delta) + model.gamma * float(np.vdot(H, H))
        return Iterate(iteration, W, lambda: H, lambda: fit.residual(W, H), lambda: penalty / 2)

    for iteration in range(1, iterations + 1):
        update_W()
        update_H()
        yield state(iteration, W.value, H.value)


def _self_tuned(
    iterates: Iterator[Iterate], model: _Model, fit: WeightedFit, first_residual: float
) -> Iterator[Iterate]:
    lam = model.lam
    gamma = model.gamma
    epsilon = 1e-12 * fit.energy
    previous = np.inf
    for iterate in iterates:
        if abs(previous - iterate.objective) < _TUNE_BELOW * fit.energy:
            ratio = np.sqrt((iterate.residual + epsilon) / (first_residual + epsilon))
            model.lam = lam * ratio
            model.gamma = gamma * ratio
        previous = iterate.objective
        yield iterate
