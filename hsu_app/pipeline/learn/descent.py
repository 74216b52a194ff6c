"""One run of a method's solver, from one start."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Curve, Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.purity import squared_residuals
from hsu_app.pipeline.learn.solver_input import Problem

_CHECK_EVERY = 10
# The most that an endmember may move between two checks, as a share of its norm: to stop, to count
# as converged at the iteration limit, and to count as drifting. The first is this tight so that
# the result hardly depends on rounding, as from a change of units.
_TOLERANCE, _GOOD_ENOUGH, _DRIFT = 1e-5, 1e-4, 1.5e-3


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
    binding, energy = BINDINGS[recipe.method], problem.X.energy
    assert binding.solver is not None
    form = np.asarray if binding.keeps_scale(recipe) else unit_columns
    previous, moves, converged = form(W), [], False
    curve: Curve = ()
    for iterate in binding.solver(problem, W, None, recipe):
        count = iterate.iteration
        if count % _CHECK_EVERY == 0:
            now = form(iterate.W)
            sizes = np.maximum(np.linalg.norm(now, axis=0), 1e-3)
            moves.append(float((np.linalg.norm(now - previous, axis=0) / sizes).max()))
            converged = moves[-1] < tolerance or bool(recipe.refine and _is_drifting(moves))
            previous = now
        if count % _CHECK_EVERY == 0 or count == 1 or count >= limit:
            curve = (*curve, (count, iterate.objective / energy))
        if converged or count >= limit:
            break
        yield Progress("Converging", count / limit, iterate.W, curve)
    converged = converged or (len(moves) > 0 and moves[-1] < _GOOD_ENOUGH)
    carried = (iterate.W**2).sum(axis=0) * (iterate.H**2).sum(axis=1)
    return Descent(iterate.W, np.flatnonzero(carried < 1e-9 * energy), converged, curve)


def _is_drifting(moves: list[float]) -> bool:
    """Slow and no longer slowing: a flat valley, along which refinement ends up much the same."""
    return len(moves) >= 14 and 0.6 * moves[-7] < moves[-1] < _DRIFT


def revived(problem: Problem, descent: Descent) -> Array:
    """W, with each collapsed endmember replaced by the pixel that is fitted worst."""
    W = descent.W.copy()
    for k in descent.collapsed[descent.collapsed >= problem.locked]:
        W[:, k] = worst_fitted(problem, W)
    return W


def worst_fitted(problem: Problem, W: Array) -> Array:
    X = problem.X
    worst = squared_residuals(X, W).argmax()
    return np.maximum(X.take(np.array([worst]))[:, 0], 0)
