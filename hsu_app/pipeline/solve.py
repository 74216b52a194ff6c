"""The pipeline from end to end: a scene and a recipe in, a Result out."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core import limits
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
from hsu_app.pipeline.learn.known_spectra import Known
from hsu_app.pipeline.learn.learning import Learned, learn
from hsu_app.pipeline.learn.rank import RankSuggestion, suggest_rank
from hsu_app.pipeline.learn.set_apart import black_below, cloud_above, known_endmembers
from hsu_app.pipeline.libraries import library_named
from hsu_app.pipeline.naming import adopted, compared_with
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from hsu_app.pipeline.solve_classes import solve_classes


def unmix_steps(cube: Cube, recipe: Recipe, also: Sequence[str] = ()) -> Steps[Result]:
    """Searches among what will `also` be exported are made ready while the sample is at hand."""
    check_rank(recipe, cube.name, cube.bands, cube.lines * cube.samples)
    started = time.perf_counter()
    scene = yield from within(prepare(cube, recipe), 0.0, 0.2)
    if (_given_rank(recipe) or 0) > len(scene.bands):
        # Bands of noise are left out unasked, which must not make a rank impossible.
        scene = yield from within(prepare(cube, recipe.changed(keep_noisy_bands=True)), 0.2, 0.2)
    read = time.perf_counter() - started
    result = yield from within(solve(scene, recipe), 0.2, 1.0)
    result = yield from within(corrected(result), 1.0, 1.0)
    result = yield from within(result.with_searches(kinds_asked_for(recipe, also), scene), 1.0, 1.0)
    return replace(result, seconds=(read, result.seconds[1]))


def solve(scene: Scene, recipe: Recipe, suggestion: RankSuggestion | None = None) -> Steps[Result]:
    """Pass the scene's `suggestion` to spare counting its materials again."""
    started = time.perf_counter()
    digests = _digests(scene, recipe)
    if recipe.classes is not None:
        result = yield from solve_classes(scene, recipe)
        return replace(result, digests=digests, seconds=(0.0, time.perf_counter() - started))
    check_rank(recipe, scene.cube.name, len(scene.bands), scene.pool.count)
    known = known_endmembers(scene, recipe)
    library = None
    if recipe.library is not None:
        reading = library_named(recipe.library, recipe.library_layout, scene.cube)
        library = yield from within(reading, 0.0, 0.0)
    notes: list[str] = []
    if is_counted(recipe, known):
        suggestion = suggestion or suggest_rank(scene)
        notes += suggestion.warnings
    else:
        suggestion = None
    rank = ordinary_rank(scene, recipe, known, suggestion)
    if rank == 0:
        raise HsuError("Shade is the only material. Raise the rank, or give more spectra.")
    learned = yield from learn(known.to_learn_from(scene), recipe, rank, known)
    if not learned.converged:
        notes.append(
            "The spectra were still changing slowly when hsu reached its iteration limit. To see "
            "whether that matters, compare the maps with those of another --seed."
        )
    result = assembled(scene, recipe, known, learned, notes)
    if library is not None:
        result = adopted(compared_with(library.spectra, result))
    return replace(
        result.labelled(recipe.labels)[0],
        suggestion=suggestion,
        digests=digests,
        seconds=(0.0, time.perf_counter() - started),
    )


def _digests(scene: Scene, recipe: Recipe) -> dict[str, str | None]:
    """The mask's is from when the scene was prepared, and the libraries are about to be read."""
    paths = named_files(recipe)
    digests = {
        field: dependency_digest(paths[field]) for field in ("library", "classes") if field in paths
    }
    return digests | ({"mask": scene.surveys[0].area.mask_digest} if recipe.mask else {})


def is_counted(recipe: Recipe, known: Known) -> bool:
    """Whether hsu counts the materials. With an automatic rank, given ones are all there are."""
    return recipe.rank == AUTO and known.ordinary.shape[1] == 0


def ordinary_rank(
    scene: Scene, recipe: Recipe, known: Known, suggestion: RankSuggestion | None
) -> int:
    """How many materials there are besides shade, black ground and cloud."""
    if suggestion is None or not is_counted(recipe, known):
        rank = len(recipe.endmembers) if recipe.rank == AUTO else recipe.rank
        return rank - known.apart
    # The suggestion counts black ground and cloud, but not a given shade that is neither.
    counted = [known.shade is not None and scene.black_ground is not None, known.cloud is not None]
    return max(suggestion.rank - sum(counted), 1)


def _faulty_pixels_notes(scene: Scene, method: str) -> tuple[str, ...]:
    """For a result with learned materials, since those pixels are otherwise like any others."""
    if scene.faulty_count == 0:
        return ()
    subject = f"Saturated or isolated pixels ({scene.faulty_count:,} in all)"
    if picks_pixels(method):
        return (f"{subject} may have been picked as materials. The default method passes them by.",)
    return (f"{subject} are mapped, but were not used to find the materials.",)


def assembled(
    scene: Scene, recipe: Recipe, known: Known, learned: Learned, notes: list[str]
) -> Result:
    """The given endmembers first, then the others from dark to bright."""
    W = learned.W
    settings = learned.settings
    given = len(recipe.endmembers)
    locked = known.ordinary.shape[1]
    spectra = np.column_stack([known.spectra, scene.outward(W[:, locked:])])
    spread = np.r_[np.full(known.spectra.shape[1], np.nan), learned.spread[locked:]]
    order = [*range(given), *(given + np.argsort(spectra[:, given:].mean(axis=0), kind="stable"))]
    spectra = spectra[:, order]
    names = [*(spectrum.name for spectrum in recipe.endmembers), *[None] * (len(order) - given)]
    faulty = _faulty_pixels_notes(scene, settings.method) if W.shape[1] > locked else ()
    result = Result(
        scene.cube,
        recipe,
        scene.bands,
        spectra,
        tuple(apply_labels(spectra, names, (), scene.cube, scene.bands).tags),
        np.zeros(len(order)),
        spread[order],
        converged=learned.converged,
        lam=settings.lam and settings.number("lam"),
        refined=bool(settings.refine),
        sum_to_one=bool(settings.fully_constrained),
        decision=""
        if learned.decision is None
        else in_words(learned.decision, bool(settings.refine)),
        unrefined=learned.unrefined,
        curve=learned.curve,
        shade=None if known.shade is None else order.index(known.shade),
        black_below=black_below(scene, recipe, known, W),
        cloud_above=cloud_above(scene, recipe, known, W),
        scene=scene.without_surveys(),
        area=scene.surveys[0].area,
        notes=(*scene.cube.warnings, *scene.warnings, *faulty, *known.notes, *notes),
    )
    in_sample_units = replace(
        result.endmember_model, W=scene.inward(spectra) / scene.peak, hapke=None
    )
    H = in_sample_units.abundances(scene.packed_small_sample)
    return replace(result, weights=H.mean(axis=1, dtype=float))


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
