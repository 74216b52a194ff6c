"""One run of a method's solver, from one start."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Curve, Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.solver_input import Problem

# Iterations between two looks at how far the endmembers have moved, as a share of their norm.
_CHECK_EVERY = 10
# The move at which a descent stops. It is this tight so that the result hardly depends on rounding,
# as from a change of units.
_TOLERANCE = 1e-5
# The move that still counts as converged at the iteration limit,
_GOOD_ENOUGH = 1e-4
# and the same before refinement, which moves the endmembers by more than this anyway.
_GOOD_ENOUGH_TO_REFINE = 2e-2
# An endmember has collapsed if it carries less than this share of ‖X‖².
_COLLAPSED_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Descent:
    W: Array
    collapsed: Array  # the columns of W that carry nothing
    converged: bool
    curve: Curve

    @property
    def objective(self) -> float:
        return self.curve[-1][1]


def descend(
    problem: Problem, recipe: Recipe, W: Array, limit: int, tolerance: float = _TOLERANCE
) -> Steps[Descent]:
    binding = BINDINGS[recipe.method]
    energy = problem.X.energy
    assert binding.solver is not None
    form = np.asarray if binding.keeps_scale(recipe) else unit_columns
    previous = form(W)
    move = np.inf
    curve: Curve = ()
    for iterate in binding.solver(problem, W, None, recipe):
        count = iterate.iteration
        if count % _CHECK_EVERY == 0:
            now = form(iterate.W)
            sizes = np.maximum(np.linalg.norm(now, axis=0), 1e-3)
            move = float((np.linalg.norm(now - previous, axis=0) / sizes).max())
            previous = now
        if count % _CHECK_EVERY == 0 or count == 1 or count >= limit:
            curve = (*curve, (count, iterate.objective / energy))
        if move < tolerance or count >= limit:
            break
        yield Progress("Converging", count / limit, iterate.W, curve)
    converged = move < max(tolerance, _GOOD_ENOUGH_TO_REFINE if recipe.refine else _GOOD_ENOUGH)
    carried = (iterate.W**2).sum(axis=0) * (iterate.H**2).sum(axis=1)
    return Descent(iterate.W, np.flatnonzero(carried < _COLLAPSED_SHARE * energy), converged, curve)


def revived(problem: Problem, descent: Descent) -> Array:
    """W, with each collapsed endmember replaced by the pixel that is fitted worst."""
    W = descent.W.copy()
    for k in descent.collapsed[descent.collapsed >= problem.locked]:
        W[:, k] = Fit(problem.X, W).worst_fitted()
    return W
