"""Mapping a cube with an earlier result's materials or trained classes, learning nothing."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, RecipeError
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.core.recipe import LEARNING_FIELDS, READING_FIELDS, Recipe, option
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.assess.measuring import Origin
from hsu_app.pipeline.classes.models import ClassModel
from hsu_app.pipeline.classes.transfer import LARGEST_SHIFT, on_other_bands
from hsu_app.pipeline.cover.correcting import corrected
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes, spectrum_of
from hsu_app.pipeline.prepare.scene import Scene, have_same_bands, prepare
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from hsu_app.pipeline.searches.targets import TARGETS, Targets
from solvers.map_correction import MapCorrection

# The recipe's fields that belong to one cube, and so carry over only to the cube that the result
# was made from.
_CUBE_FIELDS = (
    *READING_FIELDS,
    "mask",
    "mask_values",
    "region",
    "clip",
    "seed",
    "exclude_bands",
    "exclude_wavelengths",
)
# The least norm of a cube's mean pixel, over that of the materials' mean spectrum. A judgement that
# leaves room for open water, and none for reflectance against counts, which differ a thousandfold
# or more.
_MIN_BRIGHTNESS = 1 / 300
# The most that this ratio may be. It leaves room for cloud, and again none for counts.
_MAX_BRIGHTNESS = 30.0
# One band cannot tell a material from its brightness.
_MIN_SHARED_BANDS = 2


def check_nothing_is_learned(given: Mapping[str, Any]) -> None:
    """Raises RecipeError if a setting for learning was `given` beside the result to apply."""
    if clashes := [name for name in given if name in LEARNING_FIELDS]:
        raise RecipeError(
            f"A result is applied as it is, so {option(clashes[0])} has no effect. Leave it out, "
            "or unmix the cube afresh."
        )


def recipe_for_applying(earlier: Result, recipe: Recipe, is_own: bool) -> Recipe:
    """The recipe with the earlier result's materials or classes, its names, and its searches.

    is_own: whether it is for that result's own cube. What the recipe itself gives always stands.
    """
    labelled = replace(earlier, recipe=earlier.recipe.changed(labels=earlier.labels()))
    learned = labelled.fixed_recipe()
    changes = {name: getattr(learned, name) for name in (*LEARNING_FIELDS, "automatic", "labels")}

    if is_own:
        default = Recipe()
        for name in _CUBE_FIELDS:
            if getattr(recipe, name) == getattr(default, name):
                changes[name] = getattr(learned, name)
        changes["keep_noisy_bands"] = True  # the result lacks those that were too noisy for it

    if not recipe.find and learned.find:
        changes["find"] = _targets_as_spectra(earlier)
        changes["detector"] = learned.detector
        changes["find_share"] = learned.find_share
    return replace(recipe, **changes, minerals=recipe.minerals or learned.minerals)


def _targets_as_spectra(earlier: Result) -> tuple[Any, ...]:
    """The result's targets as spectra, since a row and a column mean nothing in another cube.

    If its search was not made, they are as its recipe has them.
    """
    search = earlier.searches.get(TARGETS.name)
    if search is None or not isinstance(search.model, Targets):
        return earlier.recipe.find

    spectra = search.model.spectra(earlier.cube.bands)
    targets = []
    for name, values in zip(search.model.names, spectra.T, strict=True):
        bands = np.flatnonzero(np.isfinite(values))
        targets.append(spectrum_of(name, values[bands], earlier.cube, bands))
    return tuple(targets)


def applied(earlier: Result, cube: Cube, recipe: Recipe) -> Steps[Result]:
    """Applies the result as `mapped_with` does, and adds the recipe's correction and searches."""
    result = yield from within(mapped_with(earlier, cube, recipe), 0.0, 0.6)
    result = yield from within(corrected(result), 0.6, 0.8)
    # A search is set against this cube's own background.
    return (yield from within(result.with_searches(kinds_asked_for(recipe)), 0.8, 1.0))


def mapped_with(earlier: Result, cube: Cube, recipe: Recipe) -> Steps[Result]:
    """Makes a result for the cube from the earlier one's materials or classes.

    The earlier result's cube is not read. Raises HsuError if the two cubes' bands cannot be lined
    up, or if their values are in different units.

    recipe: from `recipe_for_applying`.
    """
    started = time.perf_counter()
    _check_comparable(earlier, cube)
    scene = yield from prepare(cube, recipe.changed(endmembers=()))
    read_seconds = time.perf_counter() - started

    yield Progress("Applying the result", 1.0)
    result = _moved_to_scene(earlier, scene, recipe)
    solve_seconds = time.perf_counter() - started - read_seconds
    return replace(result, seconds=(read_seconds, solve_seconds))


def _check_comparable(earlier: Result, cube: Cube) -> None:
    """Raises HsuError if there is no way to pair the cube's bands with the result's."""
    old = earlier.cube
    if have_same_bands(cube, old) or _can_line_up(cube, old):
        return
    if _has_only_the_used_bands(earlier, cube):
        return

    if old.wavelengths is None:
        advice = (
            "the result has no wavelengths by which to line them up. Give the new cube the same "
            "bands, or make the result again with --wavelengths."
        )
    else:
        advice = f"{cube.name} has no wavelengths by which to line them up. Give its --wavelengths."
    raise HsuError(
        f"{cube.name} has other bands than {old.name} ({cube.bands} against {old.bands}), and "
        f"{advice}"
    )


def _has_only_the_used_bands(earlier: Result, cube: Cube) -> bool:
    """Whether the cube seems to have just the bands that the result used.

    That goes by their number, where nothing else can tell: as without a product's band of clouds.
    """
    used_count = len(earlier.band_indices)
    if _can_line_up(cube, earlier.cube):
        return False
    return cube.bands == used_count and used_count < earlier.cube.bands


def _can_line_up(cube: Cube, other: Cube) -> bool:
    """Whether their bands can be paired by wavelength or by name."""
    have_wavelengths = cube.wavelengths is not None and other.wavelengths is not None
    shared_names = (set(cube.band_names) & set(other.band_names)) - {""}
    return have_wavelengths or bool(shared_names)


def _moved_to_scene(earlier: Result, scene: Scene, recipe: Recipe) -> Result:
    """The earlier result's spectra, classes and correction, on the bands of this scene."""
    notes = [*scene.cube.warnings, *scene.warnings]
    bands, resampling = _bands_and_resampling(earlier, scene, notes)
    has_same_bands = np.array_equal(resampling, np.eye(len(earlier.band_indices)))
    W = earlier.W if has_same_bands else resampling @ earlier.W

    classes = earlier.classes
    if classes is not None and not has_same_bands:
        classes = _moved_classes(classes, resampling, earlier, scene)
    elif classes is None and len(bands) < earlier.rank:
        raise HsuError(
            f"{scene.cube.name} shares only {len(bands)} bands with the result, which cannot tell "
            f"{earlier.rank} materials apart. Unmix it afresh, with fewer."
        )

    probe = scene.on_bands(bands, scene.probe)
    brightness = _relative_brightness(probe, W @ earlier.weights)
    _check_same_units(brightness, earlier, scene.cube)
    correction = _borrowed_correction(earlier, has_same_bands, len(bands), notes)

    area = scene.surveys[0].area
    kind = "materials" if classes is None else "classes"
    return Result(
        cube=scene.cube,
        recipe=recipe,
        band_indices=bands,
        W=W,
        tags=earlier.tags,
        weights=earlier.weights,  # a merged material's spectrum is weighted by these
        spread=np.full(earlier.rank, np.nan),
        sum_to_one=earlier.sum_to_one,
        shade=earlier.shade,
        black_below=earlier.black_below,
        cloud_above=earlier.cloud_above,
        classes=classes,
        correction=correction,
        scene=scene.without_surveys(),
        area=area,
        digests={"mask": area.mask_digest} if recipe.mask else {},
        origin=_origin(earlier, brightness),
        decision=f"Nothing was learned here: these are the {kind} of {_origin_name(earlier)}.",
        notes=tuple(dict.fromkeys(notes)),
    )


def _origin_name(earlier: Result) -> str:
    """The name of the cube that the result's materials or classes were first learned from."""
    return earlier.cube.name if earlier.origin is None else earlier.origin.name


def _origin(earlier: Result, brightness: float) -> Origin:
    """Where the materials were first learned, also if the earlier result was itself applied."""
    if earlier.origin is not None:
        return replace(earlier.origin, brightness=brightness)
    measured = earlier.measurements
    if measured is None:
        return Origin(earlier.cube.name, misfit=None, floor=None, brightness=brightness)
    return Origin(earlier.cube.name, measured.misfit, measured.floor, brightness)


def _bands_and_resampling(earlier: Result, scene: Scene, notes: list[str]) -> tuple[Array, Array]:
    """The cube's bands to use, and the matrix that takes a spectrum from the result's to them."""
    cube = scene.cube
    to_all_bands = _resampling_to_all_bands(earlier, cube, notes)
    is_covered = np.isfinite(to_all_bands[scene.bands]).all(axis=1)
    bands = scene.bands[is_covered]
    if len(bands) < _MIN_SHARED_BANDS:
        raise HsuError(
            f"{cube.name} and the result's cube, {earlier.cube.name}, have no usable wavelengths "
            "in common. Check the units and range of each."
        )

    used_count = len(earlier.band_indices)
    lost_count = used_count - len(bands)
    if lost_count and have_same_bands(cube, earlier.cube):
        notes.append(
            f"{cube.name} lacks {lost_count} of the {used_count} bands that the result used."
        )
    return bands, to_all_bands[bands]


def _resampling_to_all_bands(earlier: Result, cube: Cube, notes: list[str]) -> Array:
    """A matrix of the cube's bands x the result's, with NaN for bands that those do not cover."""
    old_bands = earlier.band_indices
    identity = np.eye(len(old_bands))
    if have_same_bands(cube, earlier.cube):
        resampling = np.full((cube.bands, len(old_bands)), np.nan)
        resampling[old_bands] = identity
        return resampling

    if _has_only_the_used_bands(earlier, cube):
        notes.append(
            f"The {cube.bands} bands of {cube.name} were taken for those that the result used, "
            "in the same order."
        )
        return identity

    # Resampling is linear, so what it makes of each band alone says it all.
    impulses = [
        _with_widths(spectrum_of("band", impulse, earlier.cube, old_bands), earlier)
        for impulse in identity
    ]
    resampling = on_bands(impulses, cube)
    notes.append(
        f"{cube.name} has other bands than {earlier.cube.name}, so the spectra were resampled. "
        "The two cubes' maps are less comparable for that."
    )
    notes += resampling_notes(impulses[:1], cube)
    return resampling


def _with_widths(spectrum: Spectrum, earlier: Result) -> Spectrum:
    """The spectrum with its bands' widths, and with their names, which pair bands without nm."""
    cube = earlier.cube
    bands = earlier.band_indices
    widths = None if cube.fwhm is None or spectrum.wavelengths is None else tuple(cube.fwhm[bands])
    names = tuple(cube.band_names[k] for k in bands) if any(cube.band_names) else None
    return replace(spectrum, values=spectrum.packed, widths=widths, band_names=names, bands=None)


def _moved_classes(
    classes: ClassModel, resampling: Array, earlier: Result, scene: Scene
) -> ClassModel:
    """The classes on the scene's bands. Raises HsuError if that would change their maps much."""
    moved, shift = on_other_bands(classes, resampling)
    if shift > LARGEST_SHIFT:
        raise HsuError(
            f"The classes were trained on {len(earlier.band_indices)} bands, and the "
            f"{len(resampling)} that {scene.cube.name} shares with those are too few: even the "
            f"classes' own spectra would be mapped {shift:.0%} differently. Train them for this "
            "cube, with --classes."
        )
    return moved


def _relative_brightness(probe: Array, mean_spectrum: Array) -> float:
    """The norm of the probe's mean pixel, over that of the materials' mean spectrum."""
    mean_pixel_norm = float(np.linalg.norm(probe.mean(axis=1)))
    return mean_pixel_norm / max(float(np.linalg.norm(mean_spectrum)), 1e-300)


def _check_same_units(brightness: float, earlier: Result, cube: Cube) -> None:
    """Raises HsuError if the cube is darker or brighter than other ground could make it."""
    if _MIN_BRIGHTNESS < brightness < _MAX_BRIGHTNESS:
        return
    scale = earlier.recipe.scale
    scale_note = "" if scale is None else f" That cube was read with --scale {scale:g}."
    raise HsuError(
        f"The values of {cube.name} are {brightness:.2g} times those of the result's cube, "
        f"so they are in other units.{scale_note} Bring them to the same with --scale."
    )


def _borrowed_correction(
    earlier: Result, has_same_bands: bool, band_count: int, notes: list[str]
) -> Correction | None:
    """The earlier result's correction, for use on a cube that has no part in its plots."""
    correction = earlier.correction
    if correction is None:
        return None

    fitted = correction.fitted
    if not has_same_bands:
        if fitted.has_regression:
            raise HsuError(
                "The result's maps were corrected by plots, in a way that holds only for its own "
                "bands. Apply a result that was made without --correct-map."
            )
        fitted = MapCorrection.of_factors(fitted.factors, band_count)

    origin = _origin_name(earlier)
    notes.append(f"The maps are corrected as the plots of {origin} corrected its own.")
    return replace(correction, fitted=fitted, is_borrowed=True)
