"""The pipeline from end to end: a scene and a recipe in, an Unmixing out."""

import time
from dataclasses import replace

import numpy as np

from hsu_app.core import limits
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.methods import AUTO
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.classes import solve_classes
from hsu_app.pipeline.identify.labels import apply_labels
from hsu_app.pipeline.learn.decision import in_words
from hsu_app.pipeline.learn.known_spectra import Known, known_endmembers
from hsu_app.pipeline.learn.learning import Learned, learn
from hsu_app.pipeline.learn.rank import RankAdviser
from hsu_app.pipeline.naming import adopted, compared_with, library_named
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.unmixing import Unmixing
from solvers import nnls


def unmix_steps(cube: Cube, recipe: Recipe) -> Steps[Unmixing]:
    check_rank(recipe, cube.name, cube.bands, cube.lines * cube.samples)
    started = time.perf_counter()
    scene = yield from within(prepare(cube, recipe), 0.0, 0.2)
    read = time.perf_counter() - started
    result = yield from within(solve(scene, recipe), 0.2, 1.0)
    return replace(result, seconds=(read, result.seconds[1]))


def solve(scene: Scene, recipe: Recipe, adviser: RankAdviser | None = None) -> Steps[Unmixing]:
    """Pass the scene's `adviser` to spare counting its materials again."""
    started = time.perf_counter()
    if recipe.classes is not None:
        result = yield from solve_classes(scene, recipe)
        return replace(result, seconds=(0.0, time.perf_counter() - started))
    check_rank(recipe, scene.cube.name, len(scene.bands), scene.pool.count)
    known, notes = known_endmembers(scene, recipe), []
    library = None
    if recipe.library is not None:
        library = yield from within(library_named(recipe.library), 0.0, 0.0)
    rank, suggestion, counted = _given_rank(recipe), None, 0.0
    if rank is None or (recipe.rank == AUTO and rank == known.shades):
        counted, counting = 0.5, (adviser or RankAdviser(scene)).suggest(recipe.seed)
        suggestion = yield from within(counting, 0.0, counted)
        rank, notes = suggestion.rank + known.shades, list(suggestion.warnings)
    if rank == known.shades:
        raise HsuError("Shade is the only material. Raise the rank, or give more spectra.")
    learned = yield from within(learn(scene, recipe, rank - known.shades, known), counted, 1.0)
    if not learned.converged:
        notes.append("The solver reached its iteration limit while still changing slowly.")
    result = assembled(scene, recipe, known, learned, notes)
    if library is not None:
        result = adopted(compared_with(library.spectra, result))
    return replace(
        result.labelled(recipe.labels)[0],
        suggestion=suggestion,
        seconds=(0.0, time.perf_counter() - started),
    )


def assembled(
    scene: Scene, recipe: Recipe, known: Known, learned: Learned, notes: list[str]
) -> Unmixing:
    """The given endmembers first, then the learned ones from dark to bright."""
    W, settings = learned.W, learned.settings
    locked, given = known.lit.shape[1], known.spectra.shape[1]
    order = locked + np.argsort(scene.outward(W[:, locked:]).mean(axis=0), kind="stable")
    spectra = np.column_stack([known.spectra, scene.outward(W[:, order])])
    names = [*(spectrum.name for spectrum in recipe.endmembers), *[None] * len(order)]
    return Unmixing(
        scene.cube,
        recipe,
        scene.bands,
        spectra,
        tuple(apply_labels(spectra, names, (), scene.cube, scene.bands).tags),
        nnls(scene.packed_small_sample, scene.inward(spectra) / scene.peak).mean(
            axis=1, dtype=float
        ),
        np.r_[np.full(given, np.nan), learned.spread[order]],
        converged=learned.converged,
        lam=settings.lam and settings.number("lam"),
        refined=bool(settings.refine),
        sum_to_one=bool(settings.fully_constrained),
        decision=""
        if learned.decision is None
        else in_words(learned.decision, bool(settings.refine)),
        unrefined=learned.unrefined,
        curve=learned.curve,
        shade=known.shade,
        probe=scene.probe,
        notes=(*scene.cube.warnings, *scene.warnings, *known.notes, *notes),
    )


def _given_rank(recipe: Recipe) -> int | None:
    """None if the materials are yet to be counted."""
    if recipe.classes is not None:
        return None
    if isinstance(recipe.rank, int):
        return recipe.rank
    return len(recipe.endmembers) or None


def check_rank(recipe: Recipe, name: str, bands: int, pixels: int) -> None:
    if (rank := _given_rank(recipe)) is None:
        return
    bounds = [(bands, f"{name} has only {bands} usable bands")]
    if rank > len(recipe.endmembers):  # only learning needs pixels
        bounds.append((pixels, f"{name} has only {pixels} usable pixels"))
        bounds.append((limits.MAX_RANK, f"hsu learns at most {limits.MAX_RANK} materials"))
    bounds.append((limits.MAX_MATERIALS, f"a result has at most {limits.MAX_MATERIALS} materials"))
    most, cause = min(bounds, key=lambda bound: bound[0])
    if rank > most:
        way_out = f"Lower the rank to {most} or less"
        if len(recipe.endmembers) > most:
            way_out = f"Give {most} endmembers or fewer, or use the library as classes"
        raise HsuError(f"A rank of {rank} is too high: {cause}. {way_out}.")
