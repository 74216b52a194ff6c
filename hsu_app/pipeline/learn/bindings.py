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
    """A method with no `solver` picks its endmembers among the pixels."""

    solver: Callable[[Problem, Array, Array | None, Recipe], Iterates] | None = None
    # Whether the solver's W is in the cube's units, rather than of arbitrary brightness.
    keeps_scale: Callable[[Recipe], bool] = lambda recipe: False
    # Whether an iteration is slow, given whether entries are missing. Then fewer are made.
    is_slow: Callable[[Recipe, bool], bool] = lambda recipe, gaps: False


def _nmf(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    return solvers.nmf(problem.X, W, H, **problem.options)


def _minvol(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    on_w = recipe.simplex == "w"
    # Columns that sum to 1 have a squared norm near 1/m, so δ shrinks with them.
    delta = recipe.number("delta") / (len(W) if on_w else 1)
    lam = problem.absolute(recipe)
    simplex: Any = "W" if on_w else "H"
    return solvers.minvol(problem.X, W, H, lam=lam, delta=delta, simplex=simplex, **problem.options)


def _completion(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lam = problem.absolute(recipe)
    delta = recipe.number("delta")
    gamma = None
    if recipe.variant == "frobenius":
        # Each row of H settles at a squared norm of λ/γ; this makes that norm physical.
        gamma = lam * W.shape[1] / problem.X.count
    else:
        delta /= len(W)
    tuning: dict[str, Any] = {"gamma": gamma, "self_tune": bool(recipe.self_tune)}
    return solvers.minvol_completion(
        problem.observed, W, H, lam=lam, delta=delta, **tuning, **problem.options
    )


def _maxvol(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lam = problem.absolute(recipe)
    algorithm: Any = recipe.algorithm
    delta = recipe.number("delta") * problem.X.count / W.shape[1]  # HHᵀ grows as n/r
    return solvers.maxvol(
        problem.X, W, H, lam=lam, delta=delta, algorithm=algorithm, **problem.options
    )


def _normalized(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lam = problem.absolute(recipe)
    delta = recipe.number("delta")
    return solvers.normalized_maxvol(problem.X, W, H, lam=lam, delta=delta, **problem.options)


def _bssmf(problem: Problem, W: Array, H: Array | None, recipe: Recipe) -> Iterates:
    lower, upper = problem.bounds(recipe)
    if problem.has_gaps:
        return solvers.weighted_bssmf(
            problem.observed, W, H, lower=lower, upper=upper, **problem.options
        )
    return solvers.bssmf(problem.X, W, H, lower=lower, upper=upper, **problem.options)


BINDINGS = {
    "normalized-maxvol": Binding(_normalized),
    "maxvol": Binding(
        _maxvol,
        keeps_scale=lambda recipe: True,
        is_slow=lambda recipe, gaps: recipe.algorithm == "admm-bregman",
    ),
    "minvol": Binding(_minvol, keeps_scale=lambda recipe: recipe.simplex == "h"),
    "minvol-completion": Binding(_completion, is_slow=lambda recipe, gaps: True),
    "bssmf": Binding(_bssmf, keeps_scale=lambda recipe: True, is_slow=lambda recipe, gaps: gaps),
    "nmf": Binding(_nmf),
    "spa": Binding(),
    "randspa": Binding(),
    "vca": Binding(),
}


def picks_pixels(method: str) -> bool:
    """Whether its endmembers are pixels of the scene. False for a class method."""
    return method in BINDINGS and BINDINGS[method].solver is None
