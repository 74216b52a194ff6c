"""Learning endmembers with an iterative method: many quick starts, then the best few in full.

The counts and limits here are a bargain with the time of a solve, struck on the scenes that
docs/benchmarks.md calls tuned on. A method is slow if its `Binding` says so.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles, pair_closest
from hsu_app.core.progress import Progress, Steps, together, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn import purity, starts
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.descent import Descent, descend, replace_collapsed
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.prepare.scene import Scene

# Keeps the starts' random numbers apart from others that have the same seed.
_RANDOM_STREAM = 1
# How many starts are tried.
_STARTS = 6
# The same for a slow method.
_STARTS_IF_SLOW = 4
# The iteration limit of the last descent.
_ITERATIONS = 800
# The same for a slow method.
_ITERATIONS_IF_SLOW = 200
# The same before refinement, which ends up much the same from anywhere along a flat valley.
_ITERATIONS_IF_REFINED = 100
# A start runs for this many iterations, just enough to show which minimum it is heading for.
_START_ITERATIONS = 20
# It stops sooner if no endmember moves by this share of its norm.
_START_TOLERANCE = 1e-3
# From extreme pixels, λ is raised through these shares of itself.
_LAMBDA_STAGES = (0.02, 0.2)
# Iterations at each of those stages, and after a repair.
_STAGE_ITERATIONS = 8
# One start in this many is from extreme pixels. The others are from typical spectra.
_EXTREME_START_EVERY = 3
# At most this many of the best starts are run to the end.
_FINALISTS = 2
# Each material's spread is measured over this many of the best starts.
_STARTS_FOR_SPREAD = 3
# Two starts that are nearer than this in every endmember are the same one.
_DISTINCT_DEGREES = 1.0
# A start goes no further if its cost is this much above the best; or without refinement, if its
# objective is, by this share of the best's misfit.
_FINALIST_MARGIN = 0.1
# The `Fit.outlier_penalty` from which the worst-fitted pixel is tried as a material.
_MIN_PENALTY_TO_REPAIR = 1.1


@dataclass(frozen=True, eq=False)
class _Candidate:
    """A descent, and how good it is.

    W: the descent's, or the means of its pure pixels if the result will be refined.
    score: `Fit.cost` of the latter, or else the descent's objective. The lowest is best.
    """

    descent: Descent
    W: Array
    score: float


@dataclass(frozen=True, eq=False)
class SearchOutcome:
    """The best descent, and each endmember's `spread` in degrees across the better starts."""

    descent: Descent
    spread: Array


def search(scene: Scene, recipe: Recipe, rank: int, given: Array) -> Steps[SearchOutcome]:
    """Finds the recipe's best minimum. `given` has the locked endmembers, in the sample's units."""
    is_slow = BINDINGS[recipe.method].is_slow(recipe, scene.filler is not None)
    problem = Problem.of(scene, rank, given.shape[1], small=is_slow, reduced=True)

    count = _STARTS_IF_SLOW if is_slow else _STARTS
    tried = yield from within(_try_starts(problem, recipe, rank, given, count), 0.0, 0.5)
    if recipe.refine:
        repaired = yield from within(_repair(problem, recipe, tried[0]), 0.5, 0.5)
        tried = _best_first([*tried, *repaired])

    limit = _iteration_limit(recipe, is_slow)
    finalists = _finalists(problem, recipe, tried)
    runs = [_converge(problem, recipe, finalist.descent.W, limit) for finalist in finalists]
    converged = yield from within(together(runs, "Converging"), 0.5, 1.0)

    best = min(converged, key=lambda candidate: candidate.score)
    better_starts = [candidate.W for candidate in tried[:_STARTS_FOR_SPREAD]]
    return SearchOutcome(best.descent, spread_among(best.W, better_starts))


def _iteration_limit(recipe: Recipe, is_slow: bool) -> int:
    if is_slow:
        return _ITERATIONS_IF_SLOW
    return _ITERATIONS_IF_REFINED if recipe.refine else _ITERATIONS


def _best_first(candidates: Iterable[_Candidate]) -> list[_Candidate]:
    return sorted(candidates, key=lambda candidate: candidate.score)


def _try_starts(
    problem: Problem, recipe: Recipe, rank: int, given: Array, count: int
) -> Steps[list[_Candidate]]:
    """Makes short descents on the small sample, and scores them on `problem`, best first."""
    small = Problem.of(problem.scene, rank, problem.locked, small=True, reduced=True)

    def try_start(index: int) -> Steps[_Candidate]:
        descent = yield from _short_descent(small, recipe, rank, given, index)
        return _scored(problem, recipe, descent)

    tried = yield from together([try_start(index) for index in range(count)], starts.TRYING_STARTS)
    return _best_first(tried)


def _short_descent(
    problem: Problem, recipe: Recipe, rank: int, given: Array, index: int
) -> Steps[Descent]:
    """Descends a little from the start with this index."""
    rng = np.random.default_rng([recipe.seed, _RANDOM_STREAM, index])
    if index % _EXTREME_START_EVERY == 1:
        W = yield from _extreme_start(problem, recipe, rank, given, rng)
    else:
        W = yield from _typical_start(problem, recipe, rank, given, rng)

    descent = yield from descend(problem, recipe, W, _START_ITERATIONS, _START_TOLERANCE)
    if len(descent.collapsed):
        W = replace_collapsed(problem, descent)
        descent = yield from descend(problem, recipe, W, _START_ITERATIONS)
    return descent


def _extreme_start(
    problem: Problem, recipe: Recipe, rank: int, given: Array, rng: np.random.Generator
) -> Steps[Array]:
    W = starts.extreme_pixels(problem.X, given, rank, rng)
    if not recipe.lam:
        return W
    # Raising λ in stages lets extreme pixels move inwards without jumping to another minimum.
    for share in _LAMBDA_STAGES:
        stage = recipe.changed(lam=recipe.number("lam") * share)
        descent = yield from descend(problem, stage, W, _STAGE_ITERATIONS)
        W = replace_collapsed(problem, descent)
    return W


def _typical_start(
    problem: Problem, recipe: Recipe, rank: int, given: Array, rng: np.random.Generator
) -> Steps[Array]:
    W = yield from starts.typical_subset(problem.X, given, rank, rng)
    if BINDINGS[recipe.method].keeps_scale(recipe):
        learned = slice(problem.locked, None)
        W[:, learned] = purity.at_scene_brightness(problem.X, W)[:, learned]
    return W


def _repair(problem: Problem, recipe: Recipe, best: _Candidate) -> Steps[list[_Candidate]]:
    """Tries an outlying pixel in place of the most dispensable material.

    Returns that one candidate, or none if no pixels fit glaringly badly.
    """
    W = best.W
    fit = Fit(problem.X, W)
    if fit.outlier_penalty < _MIN_PENALTY_TO_REPAIR or W.shape[1] == problem.locked:
        return []

    missing = fit.missing_material()
    trials = []
    for k in range(problem.locked, W.shape[1]):
        trial = np.column_stack([W[:, :k], missing, W[:, k + 1 :]])
        trials.append((Fit(problem.X, trial).cost, trial))
        yield Progress(starts.TRYING_STARTS, 1.0)

    _, start = min(trials, key=lambda cost_and_trial: cost_and_trial[0])
    converging = _converge(problem, recipe, start, _STAGE_ITERATIONS)
    repaired = yield from within(converging, 1.0, 1.0, stage=starts.TRYING_STARTS)
    return [repaired]


def _converge(problem: Problem, recipe: Recipe, W: Array, limit: int) -> Steps[_Candidate]:
    descent = yield from descend(problem, recipe, W, limit)
    return _scored(problem, recipe, descent)


def _scored(problem: Problem, recipe: Recipe, descent: Descent) -> _Candidate:
    if not recipe.refine:
        return _Candidate(descent, descent.W, descent.objective)
    W = purity.pure_means(problem.X, descent.W, problem.locked)
    return _Candidate(descent, W, Fit(problem.X, W).cost)


def _finalists(problem: Problem, recipe: Recipe, ranked: list[_Candidate]) -> list[_Candidate]:
    """The best candidate, and the next that score nearly as well and differ from those before."""
    best = ranked[0]
    score_unit = 1 if recipe.refine else Fit(problem.X, best.W).misfit
    cutoff = best.score + _FINALIST_MARGIN * score_unit

    kept = [best]
    for candidate in ranked[1:]:
        degrees = min(_matched_angles(other.W, candidate.W).max() for other in kept)
        if candidate.score <= cutoff and degrees > _DISTINCT_DEGREES:
            kept.append(candidate)
    return kept[:_FINALISTS]


def _matched_angles(W: Array, other: Array) -> Array:
    """The angle from each column of W to its partner in the other."""
    between = angles(W, other)
    return np.array([between[pair] for pair in pair_closest(between)])


def spread_among(W: Array, others: list[Array]) -> Array:
    """The median angle, in degrees, from each column of W to its partners in the others."""
    return np.median([_matched_angles(W, other) for other in others], axis=0)
