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
from solvers.models import band_bounds, check_penalty, rescaled
from solvers.polytopes import Box, Polytope, Simplex
from solvers.titan import TitanFactor, centred, free_columns, spectral_norm

# Self-tuning acts after an iteration that changes the objective by less than this share of ‖X‖².
# The value is that of the thesis's experiments on completion.
_TUNE_BELOW = 1e-3
# The share of ‖X‖² that self-tuning adds to each residual. It only keeps their ratio finite for a
# start that fits exactly.
_RESIDUAL_OFFSET = 1e-12


class WeightedFit:
    """The fit ½‖M∘(X - WH)‖² and its gradients. M is `weights` (m x n) or 1, and 0 at a NaN.

    observed: X, with NaN wherever M is 0.
    max_squared_weight: the largest entry of M², by which a Lipschitz constant grows.
    energy: ‖M∘X‖².
    """

    def __init__(self, X: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.asarray(X, dtype=np.float64)
        if values.ndim != 2:
            raise ValueError(f"X must be bands x pixels, not {values.shape}")
        M = np.isfinite(values).astype(np.float64)
        if weights is not None:
            M *= checked_matrix(weights, "weights", *values.shape)

        self.observed = np.where(M != 0, values, np.nan)
        self._X = np.nan_to_num(self.observed)
        self._M_squared = M * M
        self._M_squared_X = self._M_squared * self._X
        self.max_squared_weight = float(self._M_squared.max())
        self.energy = float(np.vdot(self._M_squared_X, self._X))

    def residual(self, W: Array, H: Array) -> float:
        """Returns ‖M∘(X - WH)‖²."""
        difference = self._X - W @ H
        return float(np.vdot(self._M_squared * difference, difference))

    def gradient_in_H(self, W: Array) -> Callable[[Array], Array]:
        """Returns the function H ↦ Wᵀ (M²∘(WH - X)), for this W."""
        grams = weighted_grams(W, self._M_squared)
        B = W.T @ self._M_squared_X
        return lambda H: np.einsum("kjn,jn->kn", grams, H) - B

    def gradient_in_W(self, H: Array) -> Callable[[Array], Array]:
        """Returns the function W ↦ (M²∘(WH - X)) Hᵀ, for this H."""
        grams = weighted_grams(H.T, self._M_squared.T)
        C = self._M_squared_X @ H.T
        return lambda W: np.einsum("kjm,mj->mk", grams, W) - C


@dataclass
class _Model:
    """The cost: the fit + (λ/2) logdet(WᵀW + δI) + (γ/2)‖H‖². Self-tuning changes λ and γ.

    project_W, project_H: the projections onto the feasible sets.
    centre: whether H's steps may take L from the centred W, as they may on the simplex.
    """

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

    It minimises ½‖M∘(X - WH)‖² + (λ/2) logdet(WᵀW + δI), where M is 0 at a NaN and otherwise 1.
    H >= 0, and the columns of W are on the simplex. Given `gamma`, they are only nonnegative, and
    (γ/2)‖H‖² is added instead: the Frobenius variant. With `self_tune`, λ and γ follow the
    square root of the residual from their given values (Nguyen and Chi's square-root MinVol).
    See the thesis, "Minimum-volume Nonnegative Matrix Completion".
    """
    check_penalty(lam, delta)
    if gamma is not None and not 0 <= gamma < np.inf:
        raise ValueError(f"gamma must be >= 0, not {gamma}")
    fit = WeightedFit(X)
    W0, H0 = _checked_start(fit, W, H, nnls)

    if gamma is None:
        W0, H0 = rescaled(W0, H0, np.abs(W0).sum(axis=0))
        model = _Model(Simplex().project, Box().project, lam, delta)
    else:
        model = _Model(Box().project, Box().project, lam, delta, gamma)

    iterates = _alternate(fit, model, W0, H0, iterations, inner, locked)
    if self_tune:
        return _self_tuned(iterates, model, fit, fit.residual(W0, H0))
    return iterates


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
    """BSSMF for weighted or missing entries: minimises ½‖M∘(X - WH)‖².

    M is `weights` (m x n), and 0 where X is NaN. The constraints and the bounds are those of
    `bssmf`. See the thesis, "Proposed algorithm for BSSMF".
    """
    fit = WeightedFit(X, weights)
    low, high = band_bounds(fit.observed, lower, upper)
    model = _Model(Box(low[:, None], high[:, None]).project, Simplex().project, centre=True)
    W0, H0 = _checked_start(fit, W, H, fcls)
    return _alternate(fit, model, W0, H0, iterations, inner, locked)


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
    """Polytopic matrix factorization: minimises ½‖X - WH‖², by TITAN.

    The rows of W and the columns of H each lie in a `Box`, a `Simplex` or an `L1Ball`. The model is
    that of the thesis, "Polytopic Matrix Factorization".
    """
    fit = WeightedFit(X)
    model = _Model(lambda V: rows_of_W.project(V.T).T, columns_of_H.project)
    W0, H0 = _checked_start(fit, W, H, nnls)
    return _alternate(fit, model, W0, H0, iterations, inner, locked=())


def _checked_start(
    fit: WeightedFit, W: ArrayLike, H: ArrayLike | None, solve: Callable[[Array, Array], Array]
) -> tuple[Array, Array]:
    """Returns W and H, checked against X. An H of None is found by `solve(X, W)`."""
    m, n = fit.observed.shape
    W0 = checked_matrix(W, "W", m)
    H0 = np.nan_to_num(solve(fit.observed, W0)) if H is None else H
    return W0, checked_matrix(H0, "H", W0.shape[1], n)


def _alternate(
    fit: WeightedFit,
    model: _Model,
    W0: Array,
    H0: Array,
    iterations: int,
    inner: int,
    locked: Sequence[int],
) -> Iterator[Iterate]:
    """Updates W and then H, so many times, and yields the state after each."""
    is_free = free_columns(W0, locked)
    W = TitanFactor(W0, lambda V: np.where(is_free, model.project_W(V), W0))
    H = TitanFactor(H0, model.project_H)

    def state(iteration: int, W: Array, H: Array) -> Iterate:
        penalty = model.lam * logdet(W.T @ W, model.delta) + model.gamma * float(np.vdot(H, H))
        return Iterate(iteration, W, lambda: H, lambda: fit.residual(W, H), lambda: penalty / 2)

    for iteration in range(1, iterations + 1):
        _update_W(W, H.value, fit, model, inner)
        _update_H(H, W.value, fit, model, inner)
        yield state(iteration, W.value, H.value)


def _update_W(W: TitanFactor, H: Array, fit: WeightedFit, model: _Model, steps: int) -> None:
    """Takes steps down the fit's gradient + W̄P, where P = λ (W̄ᵀW̄ + δI)⁻¹.

    L = ‖max(M²) HHᵀ + P‖.
    """
    fit_gradient = fit.gradient_in_W(H)
    fit_curvature = fit.max_squared_weight * H @ H.T
    identity = np.eye(len(H))

    def volume_curvature(V: Array) -> Array:
        return model.lam * np.linalg.inv(V.T @ V + model.delta * identity)

    L = spectral_norm(fit_curvature + volume_curvature(W.value))
    for _ in range(steps):
        W_bar = W.extrapolate(L)  # by the last L, since the next depends on this point
        P = volume_curvature(W_bar)
        L = spectral_norm(fit_curvature + P)
        W.step_from(W_bar, fit_gradient(W_bar) + W_bar @ P, L)


def _update_H(H: TitanFactor, W: Array, fit: WeightedFit, model: _Model, steps: int) -> None:
    """Takes steps down the fit's gradient + γH̄, with L = max(M²) ‖WᵀW‖ + γ."""
    fit_gradient = fit.gradient_in_H(W)
    V = centred(W) if model.centre else W
    L = fit.max_squared_weight * spectral_norm(V.T @ V) + model.gamma
    for _ in range(steps):
        H_bar = H.extrapolate(L)
        H.step_from(H_bar, fit_gradient(H_bar) + model.gamma * H_bar, L)


def _self_tuned(
    iterates: Iterator[Iterate], model: _Model, fit: WeightedFit, first_residual: float
) -> Iterator[Iterate]:
    """Passes the iterates on, and changes the model's λ and γ whenever the objective settles.

    Each becomes its first value times √(residual / first residual).
    """
    first_lam = model.lam
    first_gamma = model.gamma
    epsilon = _RESIDUAL_OFFSET * fit.energy
    previous_objective = np.inf
    for iterate in iterates:
        if abs(previous_objective - iterate.objective) < _TUNE_BELOW * fit.energy:
            ratio = np.sqrt((iterate.residual + epsilon) / (first_residual + epsilon))
            model.lam = first_lam * ratio
            model.gamma = first_gamma * ratio
        previous_objective = iterate.objective
        yield iterate
