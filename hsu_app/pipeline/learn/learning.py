"""From a scene, a recipe and a rank to endmembers: one function for each `Strategy`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array, angles, pair_closest, unit_columns
from hsu_app.core.methods import AUTO, MIXED_LAMBDA, PURE_LAMBDA, refinement_at
from hsu_app.core.progress import Curve, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn import purity
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.decision import Decision, Light, Strategy
from hsu_app.pipeline.learn.descent import descend
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.known_spectra import KnownEndmembers
from hsu_app.pipeline.learn.light import judge_light
from hsu_app.pipeline.learn.pure_pixels import pick_pixels
from hsu_app.pipeline.learn.search import search
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.learn.strategy import Evidence, choose_strategy, gather_evidence
from hsu_app.pipeline.prepare.scene import Scene
from solvers.pixels import Pixels

# Iterations on all the bands, after the search. W is linear in X once H is known, so a few are
# enough.
_LAST_ITERATIONS = 10


@dataclass(frozen=True, eq=False)
class Learned:
    """The endmembers that a strategy gave, and how it came by them.

    W: bands x materials in the pool's units, with the given spectra first, and without shade.
    spread: for each material, in degrees across the starts; NaN where there were none.
    settings: the recipe with λ, refinement and the constraint as they were used.
    curve: the objective along the descent.
    unrefined: the solver's own W without the bands' weights, from which a slider's next descent
        can start. None unless W was refined.
    decision: None if the recipe left nothing to decide.
    """

    W: Array
    spread: Array
    settings: Recipe
    converged: bool = True
    curve: Curve = ()
    unrefined: Array | None = None
    decision: Decision | None = None


@dataclass(frozen=True, eq=False)
class _Task:
    """What every strategy is given."""

    scene: Scene
    recipe: Recipe
    rank: int
    given: Array  # bands x spectra, in the pool's units
    evidence: Evidence | None = None


def learn(scene: Scene, recipe: Recipe, rank: int, known: KnownEndmembers) -> Steps[Learned]:
    """Finds `rank` endmembers, by the strategy that suits the recipe and the scene.

    scene: without the black ground and cloud that `known` stands for.
    rank: with the ordinary known spectra, but without shade, black ground and cloud.
    """
    given = known.ordinary
    evidence = yield from within(gather_evidence(scene, recipe, rank, given), 0.0, 0.3)
    strategy = choose_strategy(recipe.method, rank - given.shape[1], evidence)
    task = _Task(scene, recipe, rank, given, evidence)
    learned = yield from within(_STRATEGIES[strategy](task), 0.3, 1.0)
    if evidence is None:
        return learned
    return _record_decision(learned, task, strategy, known)


def _take_given(task: _Task) -> Steps[Learned]:
    yield from ()  # like every strategy, it is a generator
    return Learned(
        task.given, np.full(task.rank, np.nan), _without_refinement(settled(task.recipe))
    )


def _take_pixels(task: _Task) -> Steps[Learned]:
    W = yield from pick_pixels(task.scene, task.recipe, task.rank, task.given)
    return Learned(W, np.full(task.rank, np.nan), task.recipe)


def _run_solver(task: _Task) -> Steps[Learned]:
    """Learns by the recipe's iterative method, and refines as far as the recipe says."""
    scene = task.scene
    settings = settled(task.recipe)
    outcome = yield from search(scene, settings, task.rank, task.given / scene.peak)
    W = outcome.descent.W

    restored = W
    if _refinement_share(settings) < 1:
        # The search worked in a few directions; this restores what lies outside them.
        problem = Problem.of(scene, task.rank, task.given.shape[1], small=False, reduced=False)
        last = yield from within(descend(problem, settings, W, _LAST_ITERATIONS), 1.0, 1.0)
        restored = last.W

    endmembers = yield from finished(scene, scene.pool, settings, W, task.given, restored)
    return Learned(
        W=endmembers,
        spread=outcome.spread,
        settings=settings,
        converged=outcome.descent.converged,
        curve=outcome.descent.curve,
        unrefined=restored / scene.weights[:, None] if settings.refine else None,
    )


def _run_solver_unrefined(task: _Task) -> Steps[Learned]:
    return _run_solver(replace(task, recipe=task.recipe.changed(lam=PURE_LAMBDA, refine=False)))


def _take_simplex(task: _Task) -> Steps[Learned]:
    """Takes the corners of the simplex of the common materials, and the rare ones beside it."""
    assert task.evidence is not None
    split = task.evidence.split
    simplex = task.evidence.simplex
    assert simplex is not None
    settings = task.recipe.changed(lam=MIXED_LAMBDA, refine=False)
    common_given = task.given[:, ~split.is_given_rare]

    # The faces have no δ. So that it acts, they give way to the solver as refinement would.
    W = simplex.W
    share = refinement_at(PURE_LAMBDA, settings.number("delta"))
    if share < 1:
        solved = yield from _run_solver(_Task(split.common, settings, W.shape[1], common_given))
        partners = [column for _, column in pair_closest(angles(W, solved.W))]
        W = share * W + (1 - share) * solved.W[:, partners]

    learned = slice(common_given.shape[1], None)
    unmeasured = np.full(split.rare_spectra.shape[1], np.nan)
    return Learned(
        W=np.column_stack([task.given, W[:, learned], split.rare_spectra]),
        spread=np.r_[np.zeros(task.given.shape[1]), simplex.spread[learned], unmeasured],
        settings=settings,
        curve=simplex.curve,
    )


_STRATEGIES: dict[Strategy, Callable[[_Task], Steps[Learned]]] = {
    Strategy.ALL_GIVEN: _take_given,
    Strategy.PICKED_PIXELS: _take_pixels,
    Strategy.AS_SET: _run_solver,
    Strategy.FACES: _take_simplex,
    Strategy.CRISP: _run_solver_unrefined,
    Strategy.TYPICAL: _run_solver,
}


def _record_decision(
    learned: Learned, task: _Task, strategy: Strategy, known: KnownEndmembers
) -> Learned:
    """Fixes the brightness if the light is even, and adds a record of all that was decided."""
    evidence = task.evidence
    assert evidence is not None
    scene = task.scene
    W = learned.W
    given_count = task.given.shape[1]
    simplex = evidence.simplex if evidence.has_sharp_faces else None
    if strategy is Strategy.FACES and simplex is not None:
        # A rare material has too few pixels to say anything of the light.
        scene = evidence.split.common
        W = simplex.W
        given_count = evidence.split.common_given_count

    H = Fit(scene.packed_small_sample, W / scene.peak).H
    light = Light.AS_GIVEN
    if known.shade is None or known.is_black_ground:
        light = judge_light(H, task.recipe, given_count, evidence.linearity.has_even_light)

    decision = Decision(
        strategy=strategy,
        rank=len(H),
        pure_share=purity.nearly_pure(H) if simplex is None else simplex.pure_share,
        obstacle=evidence.obstacle,
        rare_materials=task.rank - len(H),
        mixtures_fade_out=simplex is not None and simplex.mixtures_fade_out,
        light=light,
        brightness_spread=float(H.sum(axis=0, dtype=float).std()),
    )
    is_fixed = bool(task.recipe.fully_constrained) or light is Light.EVEN
    settings = learned.settings.changed(fully_constrained=is_fixed)
    return replace(learned, settings=settings, decision=decision)


def settled(recipe: Recipe) -> Recipe:
    """The recipe with a number for λ, and without refinement where that has faded out."""
    settings = recipe.changed(lam=None) if recipe.lam == AUTO else recipe
    return settings if _refinement_share(settings) else _without_refinement(settings)


def finished(
    scene: Scene,
    pixels: Pixels,
    settings: Recipe,
    W: Array,
    given: Array,
    restored: Array | None = None,
) -> Steps[Array]:
    """Turns a solver's W into endmembers in the pool's units, refined as far as the settings say.

    With the refinement's share s, they are s · refined + (1 − s) · W, both with unit columns.

    pixels: those to refine on, in the pool's units.
    given: the spectra that W begins with, in the pool's units. They are returned unchanged.
    restored: W after more iterations, which then stands for the part that is not refined.
    """
    start = W
    if restored is not None:
        W = restored
    share = _refinement_share(settings)
    if share:
        refined = yield from purity.refined(pixels, start, given.shape[1])
        W = share * refined + (1 - share) * unit_columns(W)

    if BINDINGS[settings.method].keeps_scale(settings):
        W = W * scene.peak
    else:
        W = purity.at_scene_brightness(pixels, W)
    return np.column_stack([given, W[:, given.shape[1] :]])


def _refinement_share(settings: Recipe) -> float:
    """The share, from 0 to 1, by which the solver's endmembers give way to the refined ones."""
    if "refine" in settings.automatic:
        return refinement_at(settings.number("lam"), settings.number("delta"))
    return float(bool(settings.refine))


def _without_refinement(settings: Recipe) -> Recipe:
    """The settings with refinement off. Most methods have no such setting, and are left alone."""
    return settings.changed(refine=False) if settings.refine else settings
