"""How the pipeline calls each method's solver."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import solvers
from hsu_app.core.arrays import Array
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.solver_input import Problem

Iterates: TypeAlias = Iterator[solvers.Iterate]


@dataclass(frozen=True)
class Binding:
    """What the pipeline needs to know in order to run one method.

    solver: starts the iterations from a problem, W, H or None, and the recipe. It turns the
        recipe's relative λ and δ into the thesis's. None if the method picks pixels instead.
    keeps_scale: whether the solver's W has the pixels' scale, rather than an arbitrary one.
    is_slow: whether an iteration is slow, given whether entries are missing. Then fewer are made.
    """

    solver: Callable[[Problem, Array, Array | None, Recipe], Iterates] | None = None
    keeps_scale: Callable[[Recipe], bool] = lambda recipe: False
    is_slow: Callable[[Recipe, bool], bool] = lambda recipe, has_gaps: False


def _nmf(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    return solvers.nmf(problem.X, W, H, **problem.solver_options)


def _minvol(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lam = problem.absolute_lambda(recipe)
    delta = recipe.number("delta")
    simplex: Any = "H"
    if recipe.simplex == "w":
        simplex = "W"
        delta /= len(W)  # columns that sum to 1 have a squared norm near 1/m
    return solvers.minvol(
        problem.X, W, H, lam=lam, delta=delta, simplex=simplex, **problem.solver_options
    )


def _minvol_completion(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lam = problem.absolute_lambda(recipe)
    delta = recipe.number("delta")
    gamma = None
    if recipe.variant == "frobenius":
        # Each row of H settles at a squared norm of λ/γ; this makes that norm physical.
        gamma = lam * W.shape[1] / problem.X.count
    else:
        delta /= len(W)  # as for MinVol with W on the simplex
    tuning: dict[str, Any] = {"gamma": gamma, "self_tune": bool(recipe.self_tune)}
    return solvers.minvol_completion(
        problem.X_with_gaps, W, H, lam=lam, delta=delta, **tuning, **problem.solver_options
    )


def _maxvol(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lam = problem.absolute_lambda(recipe)
    algorithm: Any = recipe.algorithm
    delta = recipe.number("delta") * problem.X.count / W.shape[1]  # HHᵀ grows as n/r
    return solvers.maxvol(
        problem.X, W, H, lam=lam, delta=delta, algorithm=algorithm, **problem.solver_options
    )


def _normalized_maxvol(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lam = problem.absolute_lambda(recipe)
    delta = recipe.number("delta")
    return solvers.normalized_maxvol(
        problem.X, W, H, lam=lam, delta=delta, **problem.solver_options
    )


def _bssmf(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lower, upper = problem.bounds(recipe)
    if problem.has_gaps:
        return solvers.weighted_bssmf(
            problem.X_with_gaps, W, H, lower=lower, upper=upper, **problem.solver_options
        )
    return solvers.bssmf(problem.X, W, H, lower=lower, upper=upper, **problem.solver_options)


# One for each key of `core.methods` that learns endmembers.
BINDINGS = {
    "normalized-maxvol": Binding(_normalized_maxvol),
    "maxvol": Binding(
        _maxvol,
        keeps_scale=lambda recipe: True,
        is_slow=lambda recipe, has_gaps: recipe.algorithm == "admm-bregman",
    ),
    "minvol": Binding(_minvol, keeps_scale=lambda recipe: recipe.simplex == "h"),
    "minvol-completion": Binding(_minvol_completion, is_slow=lambda recipe, has_gaps: True),
    "bssmf": Binding(
        _bssmf, keeps_scale=lambda recipe: True, is_slow=lambda recipe, has_gaps: has_gaps
    ),
    "nmf": Binding(_nmf),
    "spa": Binding(),
    "randspa": Binding(),
    "vca": Binding(),
}


def picks_pixels(method: str) -> bool:
    """Whether a method's endmembers are pixels of the scene. False for a class method."""
    return method in BINDINGS and BINDINGS[method].solver is None
