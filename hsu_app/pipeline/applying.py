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

# What belongs to one cube, and so carries over only to the cube that the result was made from.
_OF_ITS_OWN_CUBE = (
    *READING_FIELDS,
    *("mask", "mask_values", "region", "clip", "seed"),
    *("exclude_bands", "exclude_wavelengths"),
)
# A cube's mean pixel against the materials' mean spectrum. The limits leave room for open water and
# for cloud, and none for reflectance against counts, which differ a thousandfold or more.
_LEAST_BRIGHTNESS = 1 / 300
_MOST_BRIGHTNESS = 30.0


def check_nothing_is_learned(given: Mapping[str, Any]) -> None:
    """`given` are the settings that the user named beside the result to apply."""
    if clash := [name for name in given if name in LEARNING_FIELDS]:
        raise RecipeError(
            f"A result is applied as it is, so {option(clash[0])} has no effect. Leave it out, or "
            "unmix the cube afresh."
        )


def recipe_applying(earlier: Result, recipe: Recipe, is_own: bool) -> Recipe:
    """The recipe with the earlier result's materials or classes, its names, and its searches.

    is_own: whether it is for that result's own cube. What the recipe itself gives always stands.
    """
    labelled = replace(earlier, recipe=earlier.recipe.changed(labels=earlier.labels()))
    learned = labelled.fixed_recipe()
    changes = {name: getattr(learned, name) for name in (*LEARNING_FIELDS, "automatic", "labels")}
    if is_own:
        default = Recipe()
        unset = [n for n in _OF_ITS_OWN_CUBE if getattr(recipe, n) == getattr(default, n)]
        changes |= {name: getattr(learned, name) for name in unset}
        changes |= {"keep_noisy_bands": True}  # the result lacks those that were too noisy for it
    if not recipe.find and learned.find:
        changes |= {"find": _sought(earlier), "detector": learned.detector}
        changes |= {"find_share": learned.find_share}
    return replace(recipe, **changes, minerals=recipe.minerals or learned.minerals)


def _sought(earlier: Result) -> tuple[Any, ...]:
    """As spectra, since a row and a column would be another thing in another cube."""
    search = earlier.searches.get(TARGETS.name)
    if search is None or not isinstance(search.model, Targets):
        return earlier.recipe.find
    spectra = search.model.spectra(earlier.cube.bands)
    return tuple(
        spectrum_of(name, values[bands], earlier.cube, bands)
        for name, values in zip(search.model.names, spectra.T, strict=True)
        for bands in [np.flatnonzero(np.isfinite(values))]
    )


def applied(earlier: Result, cube: Cube, recipe: Recipe) -> Steps[Result]:
    """As `mapped_with`, and then with the recipe's correction and searches."""
    result = yield from within(mapped_with(earlier, cube, recipe), 0.0, 0.6)
    result = yield from within(corrected(result), 0.6, 0.8)
    # A search is set against this cube's own background.
    return (yield from within(result.with_searches(kinds_asked_for(recipe)), 0.8, 1.0))


def mapped_with(earlier: Result, cube: Cube, recipe: Recipe) -> Steps[Result]:
    """`recipe` comes from `recipe_applying`. The earlier result's cube is not read."""
    started = time.perf_counter()
    _check_comparable(earlier, cube)
    scene = yield from prepare(cube, recipe.changed(endmembers=()))
    read = time.perf_counter() - started
    yield Progress("Applying the result", 1.0)
    result = _on_the_scene(earlier, scene, recipe)
    return replace(result, seconds=(read, time.perf_counter() - started - read))


def _check_comparable(earlier: Result, cube: Cube) -> None:
    old = earlier.cube
    if have_same_bands(cube, old) or _can_line_up(cube, old):
        return
    if _has_only_the_used_bands(earlier, cube):
        return
    way_out = f"{cube.name} has no wavelengths by which to line them up. Give its --wavelengths."
    if old.wavelengths is None:
        way_out = (
            "the result has no wavelengths by which to line them up. Give the new cube the same "
            "bands, or make the result again with --wavelengths."
        )
    raise HsuError(
        f"{cube.name} has other bands than {old.name} ({cube.bands} against {old.bands}), and "
        f"{way_out}"
    )


def _has_only_the_used_bands(earlier: Result, cube: Cube) -> bool:
    """By their number, where nothing else can tell: as without a product's band of clouds."""
    old = earlier.cube
    return not _can_line_up(cube, old) and cube.bands == len(earlier.band_indices) < old.bands


def _can_line_up(cube: Cube, other: Cube) -> bool:
    """Whether their bands can be paired by wavelength or by name."""
    have_wavelengths = cube.wavelengths is not None and other.wavelengths is not None
    return have_wavelengths or bool(set(cube.band_names) & set(other.band_names) - {""})


def _on_the_scene(earlier: Result, scene: Scene, recipe: Recipe) -> Result:
    notes = [*scene.cube.warnings, *scene.warnings]
    bands, resampling = _bands_and_resampling(earlier, scene, notes)
    is_same = np.array_equal(resampling, np.eye(len(earlier.band_indices)))
    W = earlier.W if is_same else resampling @ earlier.W
    classes = earlier.classes
    if classes is not None and not is_same:
        classes = _moved_classes(classes, resampling, earlier, scene)
    elif classes is None and len(bands) < earlier.rank:
        raise HsuError(
            f"{scene.cube.name} shares only {len(bands)} bands with the result, which cannot tell "
            f"{earlier.rank} materials apart. Unmix it afresh, with fewer."
        )
    probe = scene.on_bands(bands, scene.probe)
    brightness = _checked_brightness(probe, W @ earlier.weights, earlier, scene.cube)
    return Result(
        scene.cube,
        recipe,
        bands,
        W,
        earlier.tags,
        earlier.weights,  # a merged material's spectrum is weighted by these
        np.full(earlier.rank, np.nan),
        sum_to_one=earlier.sum_to_one,
        shade=earlier.shade,
        black_below=earlier.black_below,
        cloud_above=earlier.cloud_above,
        classes=classes,
        correction=_borrowed_correction(earlier, is_same, len(bands), notes),
        scene=scene.without_surveys(),
        area=scene.surveys[0].area,
        digests={"mask": scene.surveys[0].area.mask_digest} if recipe.mask else {},
        origin=_origin(earlier, brightness),
        decision=f"Nothing was learned here: these are the {_kind(earlier)} of {_name(earlier)}.",
        notes=tuple(dict.fromkeys(notes)),
    )


def _kind(earlier: Result) -> str:
    return "materials" if earlier.classes is None else "classes"


def _name(earlier: Result) -> str:
    """Of the cube that they were learned from."""
    return earlier.cube.name if earlier.origin is None else earlier.origin.name


def _origin(earlier: Result, brightness: float) -> Origin:
    if earlier.origin is not None:
        return replace(earlier.origin, brightness=brightness)
    if (measured := earlier.measurements) is None:
        return Origin(earlier.cube.name, None, None, brightness)
    return Origin(earlier.cube.name, measured.misfit, measured.floor, brightness)


def _bands_and_resampling(earlier: Result, scene: Scene, notes: list[str]) -> tuple[Array, Array]:
    """The cube's bands to use, and the matrix that takes a spectrum from the result's to them."""
    old_bands = earlier.band_indices
    cube = scene.cube
    units = np.eye(len(old_bands))
    if have_same_bands(cube, earlier.cube):
        placed = np.full((cube.bands, len(old_bands)), np.nan)
        placed[old_bands] = units
    elif _has_only_the_used_bands(earlier, cube):
        placed = units
        notes.append(
            f"The {cube.bands} bands of {cube.name} were taken for those that the result used, "
            "in the same order."
        )
    else:  # resampling is linear, so what it makes of each band alone says it all
        impulses = [
            _with_widths(spectrum_of("band", each, earlier.cube, old_bands), earlier)
            for each in units
        ]
        placed = on_bands(impulses, cube)
        notes.append(
            f"{cube.name} has other bands than {earlier.cube.name}, so the spectra were resampled. "
            "The two cubes' maps are less comparable for that."
        )
        notes += resampling_notes(impulses[:1], cube)
    bands = scene.bands[np.isfinite(placed[scene.bands]).all(axis=1)]
    if len(bands) < 2:
        raise HsuError(
            f"{cube.name} and the result's cube, {earlier.cube.name}, have no usable wavelengths "
            "in common. Check the units and range of each."
        )
    resampling = placed[bands]
    if have_same_bands(cube, earlier.cube) and (lost := len(old_bands) - len(bands)):
        notes.append(
            f"{cube.name} lacks {lost} of the {len(old_bands)} bands that the result used."
        )
    return bands, resampling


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
    moved, shift = on_other_bands(classes, resampling)
    if shift > LARGEST_SHIFT:
        raise HsuError(
            f"The classes were trained on {len(earlier.band_indices)} bands, and the "
            f"{len(resampling)} that {scene.cube.name} shares with those are too few: even the "
            f"classes' own spectra would be mapped {shift:.0%} differently. Train them for this "
            "cube, with --classes."
        )
    return moved


def _checked_brightness(probe: Array, mean: Array, earlier: Result, cube: Cube) -> float:
    """Of the cube's mean pixel, where 1 is that of the cube that they were learned from."""
    brightness = float(np.linalg.norm(probe.mean(axis=1))) / max(
        float(np.linalg.norm(mean)), 1e-300
    )
    if not _LEAST_BRIGHTNESS < brightness < _MOST_BRIGHTNESS:
        scale = earlier.recipe.scale
        was = "" if scale is None else f" That cube was read with --scale {scale:g}."
        raise HsuError(
            f"The values of {cube.name} are {brightness:.2g} times those of the result's cube, "
            f"so they are in other units.{was} Bring them to the same with --scale."
        )
    return brightness


def _borrowed_correction(
    earlier: Result, has_same_bands: bool, band_count: int, notes: list[str]
) -> Correction | None:
    if (correction := earlier.correction) is None:
        return None
    fitted = correction.fitted
    if not has_same_bands:
        if fitted.has_regression:
            raise HsuError(
                "The result's maps were corrected by plots, in a way that holds only for its own "
                "bands. Apply a result that was made without --correct-map."
            )
        fitted = MapCorrection.of_factors(fitted.factors, band_count)
    notes.append(f"The maps are corrected as the plots of {_name(earlier)} corrected its own.")
    return replace(correction, fitted=fitted, is_borrowed=True)
