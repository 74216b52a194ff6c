"""Learning endmembers with an iterative method: many quick starts, then the best few in full."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles, pair_closest
from hsu_app.core.progress import Progress, Steps, together, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn import purity, starts
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.descent import Descent, descend, revived
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.prepare.scene import Scene

# Counts and limits here are a bargain with the time of a solve, struck on the scenes that
# docs/benchmarks.md calls tuned on. A method is slow if its `Binding` says so.
_STARTS = 6
_STARTS_IF_SLOW = 4
# Iteration limits for the last descent. Refinement ends up much the same from anywhere along a flat
# valley, so it needs fewest.
_ITERATIONS = 800
_ITERATIONS_IF_SLOW = 200
_ITERATIONS_IF_REFINED = 100
# A start runs just long enough to show which minimum it is heading for.
_START_ITERATIONS = 20
_START_TOLERANCE = 1e-3
# From extreme pixels, λ is raised through these shares of itself, with this many iterations each.
_LAMBDA_STAGES = (0.02, 0.2)
_STAGE_ITERATIONS = 8
# One start in this many is from extreme pixels. The others are from typical spectra.
_EXTREME_START_EVERY = 3
# How many of the best starts are run to the end, and how many give each material's spread.
_FINALISTS = 2
_COMPARED = 3
# Two starts that are nearer than this in every endmember are the same one.
_DISTINCT_DEGREES = 1.0
# A start goes no further if its cost is this much above the best; or without refinement, if its
# objective is, by this share of the best's misfit.
_HOPELESS = 0.1
# The `Fit.glare` from which the worst-fitted pixel is tried as a material.
_GLARE_WORTH_REPAIR = 1.1


@dataclass(frozen=True, eq=False)
class Candidate:
    """`shown` is the descent's W after any refinement. The lowest `score` is best."""

    descent: Descent
    shown: Array
    score: float


@dataclass(frozen=True, eq=False)
class Found:
    descent: Descent
    spread: Array  # for each endmember, in degrees, across the better starts


def search(scene: Scene, recipe: Recipe, rank: int, known: Array) -> Steps[Found]:
    """`known` holds the locked endmembers, divided by the scene's peak."""
    slow = BINDINGS[recipe.method].is_slow(recipe, scene.filler is not None)
    problem = Problem.of(scene, rank, known.shape[1], small=slow, reduced=True)
    quick = _try_starts(problem, recipe, rank, known, _STARTS_IF_SLOW if slow else _STARTS)
    tried = yield from within(quick, 0.0, 0.5)
    if recipe.refine:
        repaired = yield from within(_repair(problem, recipe, tried[0]), 0.5, 0.5)
        tried = sorted([*tried, *repaired], key=lambda candidate: candidate.score)
    limit = _ITERATIONS_IF_REFINED if recipe.refine else _ITERATIONS
    if slow:
        limit = _ITERATIONS_IF_SLOW
    runs = [
        _converge(problem, recipe, c.descent.W, limit) for c in _finalists(problem, recipe, tried)
    ]
    finalists = yield from within(together(runs, "Converging"), 0.5, 1.0)
    best = min(finalists, key=lambda candidate: candidate.score)
    return Found(
        best.descent, spread_among(best.shown, [other.shown for other in tried[:_COMPARED]])
    )


def _try_starts(
    judge: Problem, recipe: Recipe, rank: int, known: Array, count: int
) -> Steps[list[Candidate]]:
    """Short descents on the small sample, best first."""
    problem = Problem.of(judge.scene, rank, judge.locked, small=True, reduced=True)
    runs = [_from_start(problem, judge, recipe, rank, known, index) for index in range(count)]
    tried = yield from together(runs, "Trying starts")
    return sorted(tried, key=lambda candidate: candidate.score)


def _from_start(
    problem: Problem, judge: Problem, recipe: Recipe, rank: int, known: Array, index: int
) -> Steps[Candidate]:
    rng = np.random.default_rng([recipe.seed, 1, index])
    locked = problem.locked
    if index % _EXTREME_START_EVERY == 1:
        W = starts.extreme_pixels(problem.X, known, rank, rng)
        # Raising λ in stages lets extreme pixels move inwards without jumping to another minimum.
        for share in _LAMBDA_STAGES if recipe.lam else ():
            stage = recipe.changed(lam=recipe.number("lam") * share)
            W = revived(problem, (yield from descend(problem, stage, W, _STAGE_ITERATIONS)))
    else:
        W = yield from starts.typical_subset(problem.X, known, rank, rng)
        if BINDINGS[recipe.method].keeps_scale(recipe):
            W[:, locked:] = purity.at_scene_brightness(problem.X, W)[:, locked:]
    descent = yield from descend(problem, recipe, W, _START_ITERATIONS, _START_TOLERANCE)
    if len(descent.collapsed):
        descent = yield from descend(problem, recipe, revived(problem, descent), _START_ITERATIONS)
    return _judged(judge, recipe, descent)


def _repair(problem: Problem, recipe: Recipe, best: Candidate) -> Steps[list[Candidate]]:
    """If a few pixels fit glaringly badly, one replaces the most dispensable material."""
    W = best.shown
    fit = Fit(problem.X, W)
    if fit.glare < _GLARE_WORTH_REPAIR or W.shape[1] == problem.locked:
        return []
    rare = fit.rare_material()
    trials = []
    for k in range(problem.locked, W.shape[1]):
        trial = np.column_stack([W[:, :k], rare, W[:, k + 1 :]])
        trials.append((Fit(problem.X, trial).cost, trial))
        yield Progress("Trying starts", 1.0)
    start = min(trials, key=lambda scored: scored[0])[1]
    steps = _converge(problem, recipe, start, _STAGE_ITERATIONS)
    return [(yield from within(steps, 1.0, 1.0, stage="Trying starts"))]


def _converge(problem: Problem, recipe: Recipe, W: Array, limit: int) -> Steps[Candidate]:
    return _judged(problem, recipe, (yield from descend(problem, recipe, W, limit)))


def _judged(problem: Problem, recipe: Recipe, descent: Descent) -> Candidate:
    if not recipe.refine:
        return Candidate(descent, descent.W, descent.objective)
    shown = purity.averaged(problem.X, descent.W, problem.locked)
    return Candidate(descent, shown, Fit(problem.X, shown).cost)


def _finalists(problem: Problem, recipe: Recipe, ranked: list[Candidate]) -> list[Candidate]:
    kept = ranked[:1]
    cutoff = kept[0].score + _HOPELESS * (
        1 if recipe.refine else Fit(problem.X, kept[0].shown).misfit
    )
    for candidate in ranked[1:]:
        distance = min(_matched_angles(other.shown, candidate.shown).max() for other in kept)
        if candidate.score <= cutoff and distance > _DISTINCT_DEGREES:
            kept.append(candidate)
    return kept[:_FINALISTS]


def _matched_angles(W: Array, other: Array) -> Array:
    """The angle from each column of W to its partner in the other."""
    between = angles(W, other)
    return np.array([between[pair] for pair in pair_closest(between)])


def spread_among(W: Array, others: list[Array]) -> Array:
    return np.median([_matched_angles(W, other) for other in others], axis=0)
