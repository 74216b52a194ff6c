"""The pipeline from end to end: a scene and a recipe in, a Result out."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.methods import AUTO
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.digests import dependency_digest, named_files
from hsu_app.pipeline.cover.correcting import corrected
from hsu_app.pipeline.identify.labels import apply_labels
from hsu_app.pipeline.learn.bindings import picks_pixels
from hsu_app.pipeline.learn.decision import in_words
from hsu_app.pipeline.learn.known_spectra import KnownEndmembers
from hsu_app.pipeline.learn.learning import Learned, learn
from hsu_app.pipeline.learn.rank import RankSuggestion, suggest_rank
from hsu_app.pipeline.learn.set_apart import black_below, cloud_above, known_endmembers
from hsu_app.pipeline.libraries import open_recipe_library
from hsu_app.pipeline.naming import with_earned_names, with_library_verdicts
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from hsu_app.pipeline.solve_classes import solve_classes

_NOT_CONVERGED_NOTE = (
    "The spectra were still changing slowly when hsu reached its iteration limit. To see "
    "whether that matters, compare the maps with those of another --seed."
)


def unmix_steps(cube: Cube, recipe: Recipe, also: Sequence[str] = ()) -> Steps[Result]:
    """Unmixes a cube by a recipe: prepares its scene, solves it, and readies any searches.

    also: what else will be exported. Searches among it are readied while the sample is at hand.
    """
    check_rank(recipe, cube.name, cube.bands, cube.lines * cube.samples)
    started = time.perf_counter()
    scene = yield from within(prepare(cube, recipe), 0.0, 0.2)
    rank = _given_rank(recipe)
    if rank is not None and rank > len(scene.bands):
        # Bands of noise are left out unasked, which must not make a rank impossible.
        scene = yield from within(prepare(cube, recipe.changed(keep_noisy_bands=True)), 0.2, 0.2)
    reading_seconds = time.perf_counter() - started

    result = yield from within(solve(scene, recipe), 0.2, 1.0)
    result = yield from within(corrected(result), 1.0, 1.0)
    result = yield from within(result.with_searches(kinds_asked_for(recipe, also), scene), 1.0, 1.0)
    _, solving_seconds = result.seconds
    return replace(result, seconds=(reading_seconds, solving_seconds))


def solve(scene: Scene, recipe: Recipe, suggestion: RankSuggestion | None = None) -> Steps[Result]:
    """Finds the materials or the classes of a prepared scene.

    suggestion: the scene's, if it is at hand, to spare counting its materials again.
    """
    started = time.perf_counter()
    digests = _digests(scene, recipe)
    if recipe.classes is not None:
        result = yield from solve_classes(scene, recipe)
    else:
        result = yield from _solve_endmembers(scene, recipe, suggestion)
    return replace(result, digests=digests, seconds=(0.0, time.perf_counter() - started))


def _solve_endmembers(
    scene: Scene, recipe: Recipe, suggestion: RankSuggestion | None
) -> Steps[Result]:
    """Counts the materials if need be, learns their endmembers, and names them."""
    check_rank(recipe, scene.cube.name, len(scene.bands), scene.pool.count)
    known = known_endmembers(scene, recipe)
    library = None
    if recipe.library is not None:  # opened first, so that a bad file is refused before the work
        reading = open_recipe_library(recipe.library, recipe.library_layout, scene.cube)
        library = yield from within(reading, 0.0, 0.0)

    notes: list[str] = []
    if _is_rank_counted(recipe, known):
        suggestion = suggestion or suggest_rank(scene)
        notes += suggestion.warnings
    else:
        suggestion = None
    rank = ordinary_rank(scene, recipe, known, suggestion)
    if rank == 0:
        raise HsuError("Shade is the only material. Raise the rank, or give more spectra.")

    learned = yield from learn(known.to_learn_from(scene), recipe, rank, known)
    if not learned.converged:
        notes.append(_NOT_CONVERGED_NOTE)

    result = assemble_result(scene, recipe, known, learned, notes)
    if library is not None:
        result = with_earned_names(with_library_verdicts(library.spectra, result))
    result, _ = result.labelled(recipe.labels)
    return replace(result, suggestion=suggestion)


def _digests(scene: Scene, recipe: Recipe) -> dict[str, str | None]:
    """A digest of each file that the result depends on, by its field in the recipe.

    The mask's is from when the scene was prepared, and the libraries are about to be read.
    """
    paths = named_files(recipe)
    digests: dict[str, str | None] = {}
    for field in ("library", "classes"):
        if field in paths:
            digests[field] = dependency_digest(paths[field])
    if recipe.mask:
        digests["mask"] = scene.surveys[0].area.mask_digest
    return digests


def _is_rank_counted(recipe: Recipe, known: KnownEndmembers) -> bool:
    """Whether hsu counts the materials. With an automatic rank, given ones are all there are."""
    return recipe.rank == AUTO and known.ordinary.shape[1] == 0


def ordinary_rank(
    scene: Scene, recipe: Recipe, known: KnownEndmembers, suggestion: RankSuggestion | None
) -> int:
    """How many materials there are besides shade, black ground and cloud."""
    if suggestion is None or not _is_rank_counted(recipe, known):
        rank = len(recipe.endmembers) if recipe.rank == AUTO else recipe.rank
        return rank - known.set_apart_count
    # The suggestion counts black ground and cloud, but not a given shade that is neither.
    has_black_ground = known.shade is not None and scene.black_ground is not None
    has_cloud = known.cloud is not None
    return max(suggestion.rank - int(has_black_ground) - int(has_cloud), 1)


def _faulty_pixels_notes(scene: Scene, method: str) -> tuple[str, ...]:
    """A note on the pixels that were left out of the pool, if there are any."""
    if scene.faulty_count == 0:
        return ()
    subject = f"Saturated or isolated pixels ({scene.faulty_count:,} in all)"
    if picks_pixels(method):
        return (f"{subject} may have been picked as materials. The default method passes them by.",)
    return (f"{subject} are mapped, but were not used to find the materials.",)


def assemble_result(
    scene: Scene, recipe: Recipe, known: KnownEndmembers, learned: Learned, notes: list[str]
) -> Result:
    """Makes a result of the known and the learned endmembers.

    The given ones come first, and then the others from dark to bright.

    notes: follow those of the cube, the scene and the known spectra.
    """
    W = learned.W
    settings = learned.settings
    locked = known.ordinary.shape[1]
    spectra = np.column_stack([known.spectra, scene.outward(W[:, locked:])])
    spread = np.r_[np.full(known.spectra.shape[1], np.nan), learned.spread[locked:]]

    given = len(recipe.endmembers)
    dark_to_bright = given + np.argsort(spectra[:, given:].mean(axis=0), kind="stable")
    order = [*range(given), *dark_to_bright]
    spectra = spectra[:, order]
    names: list[str | None] = [spectrum.name for spectrum in recipe.endmembers]
    names += [None] * len(dark_to_bright)
    labelling = apply_labels(spectra, names, (), scene.cube, scene.bands)

    is_refined = bool(settings.refine)
    decision = "" if learned.decision is None else in_words(learned.decision, is_refined)
    has_learned_any = W.shape[1] > locked
    faulty_notes = _faulty_pixels_notes(scene, settings.method) if has_learned_any else ()

    result = Result(
        scene.cube,
        recipe,
        scene.bands,
        spectra,
        tags=tuple(labelling.tags),
        weights=np.zeros(len(order)),
        spread=spread[order],
        converged=learned.converged,
        lam=None if settings.lam is None else settings.number("lam"),
        refined=is_refined,
        sum_to_one=bool(settings.fully_constrained),
        decision=decision,
        unrefined=learned.unrefined,
        curve=learned.curve,
        shade=None if known.shade is None else order.index(known.shade),
        black_below=black_below(scene, recipe, known, W),
        cloud_above=cloud_above(scene, recipe, known, W),
        scene=scene.without_surveys(),
        area=scene.surveys[0].area,
        notes=(*scene.cube.warnings, *scene.warnings, *faulty_notes, *known.notes, *notes),
    )
    return replace(result, weights=_mean_abundances(result, scene))


def _mean_abundances(result: Result, scene: Scene) -> Array:
    """Each endmember's mean abundance over the small sample."""
    W = scene.inward(result.W) / scene.peak
    in_sample_units = replace(result.endmember_model, W=W, hapke=None)
    return in_sample_units.abundances(scene.packed_small_sample).mean(axis=1, dtype=float)


def _given_rank(recipe: Recipe) -> int | None:
    """The rank that the recipe fixes; None for classes, or if it is yet to be counted."""
    if recipe.classes is not None:
        return None
    if isinstance(recipe.rank, int):
        return recipe.rank
    return len(recipe.endmembers) or None


def check_rank(recipe: Recipe, name: str, bands: int, pixels: int) -> None:
    """Raises `HsuError` if the rank is too high for hsu, or for a cube of this name and size."""
    rank = _given_rank(recipe)
    if rank is None:
        return

    bounds = [(bands, f"{name} has only {bands} usable bands")]
    if rank > len(recipe.endmembers):  # only learning needs pixels
        bounds.append((pixels, f"{name} has only {pixels} usable pixels"))
        bounds.append((limits.MAX_RANK, f"hsu learns at most {limits.MAX_RANK} materials"))
    bounds.append((limits.MAX_MATERIALS, f"a result has at most {limits.MAX_MATERIALS} materials"))

    most, cause = min(bounds, key=lambda bound: bound[0])
    if rank > most:
        advice = f"Lower the rank to {most} or less"
        if len(recipe.endmembers) > most:
            advice = f"Give {most} endmembers or fewer, or use the library as classes"
        raise HsuError(f"A rank of {rank} is too high: {cause}. {advice}.")
