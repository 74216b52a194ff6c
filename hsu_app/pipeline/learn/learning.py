"""From a scene, a recipe and a rank to endmembers, by whichever route."""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.methods import AUTO, METHODS, MIXED, refinement_at
from hsu_app.core.progress import Curve, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn import decisions, purity, starts
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.decisions import Evidence
from hsu_app.pipeline.learn.descent import descend
from hsu_app.pipeline.learn.enclosing import STAGE, enclose
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.known_spectra import Known
from hsu_app.pipeline.learn.pure_pixels import pick
from hsu_app.pipeline.learn.rare import set_apart
from hsu_app.pipeline.learn.search import search, spread_among
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.learn.span import Span
from hsu_app.pipeline.prepare.scene import Scene
from solvers.pixels import Pixels

_FIRST_ITERATIONS, _LAST_ITERATIONS = 20, 10
_SAME_LIGHT = 0.005


@dataclass(frozen=True, eq=False)
class Learned:
    W: Array  # in the pool's units, with the known spectra other than shade first
    spread: Array
    settings: Recipe  # with λ, refinement and the constraint as they were used
    converged: bool = True
    curve: Curve = ()
    unrefined: Array | None = None
    decision: str = ""


def learn(scene: Scene, recipe: Recipe, rank: int, known: Known) -> Steps[Learned]:
    """`rank` does not count shade."""
    settings, no_spread = settled(recipe), np.full(rank, np.nan)
    if known.lit.shape[1] == rank:
        return _all_known(scene, recipe, known)
    if BINDINGS[recipe.method].solver is None:
        return Learned((yield from pick(scene, recipe, rank, known.lit)), no_spread, settings)
    if not decisions.may_decide(recipe):
        return (yield from _searched(scene, settings, rank, known.lit))
    evidence = Evidence.of(span := Span.of(scene, rank), recipe.mixing)
    learned = None
    if evidence.follows_model or known.lit.size:
        learned = yield from _beside_rare_materials(scene, recipe, span, known)
    if learned is None and evidence.follows_model:
        evidence, learned = yield from _enclosed(scene, recipe, span, evidence, known)
    if learned is not None:
        return learned
    learned = yield from _searched(scene, settings, rank, known.lit)
    learned, light = _lit(learned, scene, recipe, known, False)
    pure = purity.nearly_pure(Fit(scene.packed_small_sample, learned.W / scene.peak).H)
    return replace(
        learned, decision=decisions.said_of_purity(evidence, pure, bool(recipe.refine), light)
    )


def settled(recipe: Recipe) -> Recipe:
    """With a number for λ, and without refinement where that has faded out."""
    settings = recipe.changed(lam=None) if recipe.lam == AUTO else recipe
    return (
        settings.changed(refine=False) if recipe.refine and not _refinement(settings) else settings
    )


def finished(
    scene: Scene, pixels: Pixels, settings: Recipe, W: Array, known: Array
) -> Steps[Array]:
    """A solver's W, refined on `pixels` as far as the settings say, in the pool's units."""
    if share := _refinement(settings):
        refined = yield from purity.refined(pixels, W, known.shape[1])
        W = share * refined + (1 - share) * unit_columns(W)
    keeps_scale = BINDINGS[settings.method].keeps_scale(settings)
    W = W * scene.peak if keeps_scale else purity.at_scene_brightness(pixels, W)
    return np.column_stack([known, W[:, known.shape[1] :]])


def _refinement(settings: Recipe) -> float:
    if "refine" in settings.automatic:
        return refinement_at(settings.number("lam"))
    return float(bool(settings.refine))


def _all_known(scene: Scene, recipe: Recipe, known: Known) -> Learned:
    settings, rank = settled(recipe), known.lit.shape[1]
    settings = settings.changed(refine=False) if settings.refine else settings
    learned = Learned(known.lit, np.full(rank, np.nan), settings)
    is_open = decisions.may_decide(recipe) and "fully_constrained" in recipe.automatic
    if not is_open or known.shade is not None or rank > min(scene.sample.shape):
        return learned
    is_even = Evidence.of(Span.of(scene, rank), recipe.mixing).is_evenly_lit
    learned, light = _lit(learned, scene, recipe, known, is_even)
    return replace(learned, decision=f"The materials were given{light}.")


def _searched(scene: Scene, settings: Recipe, rank: int, known: Array) -> Steps[Learned]:
    found = yield from search(scene, settings, rank, known / scene.peak)
    descent = found.descent
    W = descent.W
    if _refinement(settings) < 1:
        # The search worked in a few directions; this restores what lies outside them.
        full = Problem.of(scene, rank, known.shape[1], small=False, reduced=False)
        W = (yield from within(descend(full, settings, W, _LAST_ITERATIONS), 1.0, 1.0)).W
    unrefined = W / scene.weights[:, None] if settings.refine else None
    W = yield from finished(scene, scene.pool, settings, W, known)
    return Learned(W, found.spread, settings, descent.converged, descent.curve, unrefined)


def _beside_rare_materials(
    scene: Scene, recipe: Recipe, span: Span, known: Known
) -> Steps[Learned | None]:
    """The faces are fitted to the common materials alone. None if that does not apply."""
    if (rare := set_apart(scene, span, known.lit)) is None:
        return None
    rank, common = len(span.Y) - rare.count, replace(known, lit=known.lit[:, ~rare.is_given])
    evidence = Evidence.of(span := Span.of(rare.rest, rank), recipe.mixing)
    if rank == (locked := common.lit.shape[1]) or not evidence.follows_model:
        return None
    _, learned = yield from _enclosed(rare.rest, recipe, span, evidence, common)
    if learned is None:
        return None
    unmeasured = np.full(rare.found.shape[1], np.nan)
    return replace(
        learned,
        W=np.column_stack([known.lit, learned.W[:, locked:], rare.found]),
        spread=np.r_[np.zeros(len(rare.is_given)), learned.spread[locked:], unmeasured],
        decision=decisions.said_of_rare(learned.decision, rare.count, bool(rare.found.size)),
    )


def _enclosed(
    scene: Scene, recipe: Recipe, span: Span, evidence: Evidence, known: Known
) -> Steps[tuple[Evidence, Learned | None]]:
    """The solver at a low λ gives a start, and the faces are fitted from there."""
    rank, locked, given = evidence.rank, known.lit.shape[1], known.lit / scene.peak
    settings = recipe.changed(lam=METHODS[recipe.method].presets[MIXED]["lam"], refine=False)
    if recipe.delta != Recipe().delta:  # the faces have no δ, and one that is given must act
        learned = yield from _searched(scene, settings, rank, known.lit)
        learned, light = _lit(learned, scene, recipe, known, evidence.is_evenly_lit)
        return evidence, replace(learned, decision=decisions.said_of_low_lambda(rank, light))
    problem = Problem.of(scene, rank, locked, small=True, reduced=True)
    W = starts.extreme_pixels(problem.X, given, rank, np.random.default_rng([recipe.seed, 8]))
    descent = yield from within(
        descend(problem, settings, W, _FIRST_ITERATIONS), 0, 0.2, stage=STAGE
    )
    fitting = enclose(span.thinned(), descent.W, locked, evidence.is_evenly_lit, recipe.seed)
    enclosed = yield from within(fitting, 0.2, 1.0)
    if not (evidence := evidence.after(enclosed)).follows_model:
        return evidence, None
    W = np.column_stack([known.lit, enclosed.W[:, locked:] * scene.peak])
    learned = Learned(W, spread_among(enclosed.W, enclosed.others), settings, curve=descent.curve)
    learned, light = _lit(learned, scene, recipe, known, evidence.is_evenly_lit)
    return evidence, replace(learned, decision=decisions.said_of_faces(enclosed, light))


def _lit(
    learned: Learned, scene: Scene, recipe: Recipe, known: Known, is_even: bool
) -> tuple[Learned, str]:
    """With brightness fixed if the light is even, and the words for that."""
    H = Fit(scene.packed_small_sample, learned.W / scene.peak).H.astype(float)
    brightness, is_fixed = H.sum(axis=0), bool(recipe.fully_constrained)
    spread = float(brightness.std())
    if "fully_constrained" in recipe.automatic and not is_fixed and known.shade is None:
        # A known spectrum may be darker or brighter than its material is in this scene.
        errors = np.linalg.lstsq(H.T, 1 - brightness, rcond=None)[0][: known.lit.shape[1]]
        agrees = (np.abs(errors) < max(spread, _SAME_LIGHT)).all()
        is_fixed = bool(agrees and (is_even or spread < decisions.STEADY_LIGHT))
    settings = learned.settings.changed(fully_constrained=is_fixed)
    return replace(learned, settings=settings), decisions.said_of_light(recipe, is_fixed, spread)
