"""One run of a method's solver, from one start.

The *move* is the most that any endmember changed between two checks, as a share of its norm.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Curve, Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.solver_input import Problem

# Iterations between two checks. The limits on the move below are for this many.
_CHECK_EVERY = 10
# The move at which a descent stops. It is this tight so that the result hardly depends on rounding,
# as from a change of units.
_TOLERANCE = 1e-5
# The move that still counts as converged at the iteration limit. A judgement: it only decides
# whether the user is warned.
_CONVERGED_MOVE = 1e-4
# The same before refinement, which moves the endmembers by more than this anyway.
_CONVERGED_MOVE_IF_REFINED = 2e-2
# In the sample's units. A move is measured against at least this norm, or an endmember that has
# all but vanished would never seem to settle.
_MIN_NORM = 1e-3
# An endmember has collapsed if it carries less than this share of ‖X‖². A judgement, far under
# what any real material carries.
_COLLAPSED_SHARE = 1e-9


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a run of a solver ended.

    W: bands x materials, in the sample's units if the method keeps the scale.
    collapsed: the columns of W that carry nothing.
    """

    W: Array
    collapsed: Array
    converged: bool
    curve: Curve

    @property
    def objective(self) -> float:
        """The last value of the objective, over ‖X‖²."""
        return self.curve[-1][1]


def descend(
    problem: Problem, recipe: Recipe, W: Array, limit: int, tolerance: float = _TOLERANCE
) -> Steps[Descent]:
    """Runs the recipe's solver from W, until the move is under `tolerance`.

    limit: the most iterations.
    """
    binding = BINDINGS[recipe.method]
    assert binding.solver is not None
    energy = problem.X.energy
    # Where the scale of W is arbitrary, only a change of direction is a move.
    comparable = np.asarray if binding.keeps_scale(recipe) else unit_columns

    previous = comparable(W)
    move = np.inf
    curve: Curve = ()
    for iterate in binding.solver(problem, W, None, recipe):
        iteration = iterate.iteration
        is_check = iteration % _CHECK_EVERY == 0
        if is_check:
            current = comparable(iterate.W)
            move = _move(previous, current)
            previous = current
        if is_check or iteration == 1 or iteration >= limit:
            curve = (*curve, (iteration, iterate.objective / energy))
        if move < tolerance or iteration >= limit:
            break
        yield Progress("Converging", iteration / limit, iterate.W, curve)

    converged_move = _CONVERGED_MOVE_IF_REFINED if recipe.refine else _CONVERGED_MOVE
    carried_energy = (iterate.W**2).sum(axis=0) * (iterate.H**2).sum(axis=1)
    return Descent(
        W=iterate.W,
        collapsed=np.flatnonzero(carried_energy < _COLLAPSED_SHARE * energy),
        converged=move < max(tolerance, converged_move),
        curve=curve,
    )


def _move(previous: Array, current: Array) -> float:
    norms = np.maximum(np.linalg.norm(current, axis=0), _MIN_NORM)
    return float((np.linalg.norm(current - previous, axis=0) / norms).max())


def replace_collapsed(problem: Problem, descent: Descent) -> Array:
    """The descent's W, with each collapsed endmember replaced by the pixel that is fitted worst."""
    W = descent.W.copy()
    for k in descent.collapsed[descent.collapsed >= problem.locked]:
        W[:, k] = Fit(problem.X, W).worst_fitted()
    return W
