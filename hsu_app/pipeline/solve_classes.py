"""From a scene and a library of classes to a Result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.class_methods import MESMA
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Tag
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.features.recognising import holds_places
from hsu_app.pipeline.assess.assessment import library_warnings
from hsu_app.pipeline.classes.labelled_places import examples_under
from hsu_app.pipeline.classes.library import ClassLibrary, class_library
from hsu_app.pipeline.classes.models import (
    ClassModel,
    MesmaModel,
    RegressionModel,
    mixer_for,
    train,
)
from hsu_app.pipeline.identify.material_colours import colours_for
from hsu_app.pipeline.libraries import library_named
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.units import likely_unit
from hsu_app.pipeline.result import Result
from solvers.mesma import Rules, count_models
from solvers.pixels import Pixels

_MODELS_A_SECOND = 4e8  # each on one pixel, on one core; only for a rough warning
_MOST_MESMA_SPECTRA = 10_000  # their Gram matrix takes 0.8 GB


def _class_spectra(cube: Cube, recipe: Recipe, notes: list[str]) -> Steps[Sequence[Spectrum]]:
    assert recipe.classes is not None
    if not isinstance(recipe.classes, str):
        return recipe.classes
    if holds_places(path := Path(recipe.classes), cube):
        return (yield from examples_under(path, cube, notes))
    return (yield from library_named(recipe.classes, recipe.library_layout, cube)).spectra


def solve_classes(scene: Scene, recipe: Recipe) -> Steps[Result]:
    notes = [*scene.cube.warnings, *scene.warnings]
    spectra = yield from within(_class_spectra(scene.cube, recipe, notes), 0.0, 0.1)
    yield Progress("Sorting the classes", 0.1)
    library, covered = class_library(spectra, scene, recipe, notes)
    probe = scene.probe[covered]
    model: ClassModel
    if recipe.class_method == MESMA:
        model = MesmaModel(library, _mesma_rules(scene, recipe, library, notes))
        cover = _mesma_cover(model, probe)
    else:
        mixer = mixer_for(library, probe, recipe.seed)
        trained = yield from within(train(mixer, probe, recipe.seed), 0.2, 1.0)
        model = RegressionModel(library, trained)
        cover = model.estimate(Pixels.of(probe)).fractions.mean(axis=1, dtype=float)
    centres = scene.cube.wavelengths
    wavelengths = None if centres is None else centres[scene.bands[covered]]
    tags = tuple(map(Tag, library.names, colours_for(library.names, library.means, wavelengths)))
    result = Result(
        scene.cube,
        recipe,
        scene.bands[covered],
        library.means,
        tags,
        cover,
        np.full(len(tags), np.nan),
        classes=model,
        scene=scene.without_surveys(),
        area=scene.surveys[0].area,
        notes=tuple(notes),
    )
    if isinstance(model, RegressionModel):
        result = yield from within(result.with_measurements(), 1.0, 1.0)
        result = replace(result, notes=(*notes, *library_warnings(result.to_assess)))
    return result.recoloured({label.name: label.colour for label in recipe.labels})


def _mesma_rules(scene: Scene, recipe: Recipe, library: ClassLibrary, notes: list[str]) -> Rules:
    """With the thresholds in the cube's units."""
    size = int(recipe.number("mesma_max_spectra"))
    count = len(library.classes)
    if count > _MOST_MESMA_SPECTRA:
        raise HsuError(
            f"MESMA takes at most {_MOST_MESMA_SPECTRA:,} spectra, and the library has {count:,}. "
            "Keep fewer, or use the default class method."
        )
    models = count_models(library.classes, size)
    if models > recipe.number("mesma_max_models"):
        pixels = scene.cube.lines * scene.cube.samples
        raise HsuError(
            f"MESMA would try {models:,} models on each pixel, which is impractical for whole "
            f"scenes: about {_duration(models * pixels / _MODELS_A_SECOND)} on one core for the "
            f"{pixels:,} pixels of {scene.cube.name}. Use the default class method, which takes "
            "any number of spectra; keep fewer spectra; or raise --mesma-max-models."
        )
    if (unit := likely_unit(scene)) != 1:
        notes.append(
            f"MESMA's limits on the RMSE are in reflectance, so a value of {unit:g} in the cube "
            "was taken for a reflectance of 1. If that is wrong, give --scale."
        )
    bounds = ("min_fraction", "max_fraction", "min_shade", "max_shade")
    low, high, least_shade, most_shade = (recipe.number(f"mesma_{name}") for name in bounds)
    rmse, gain = (unit * recipe.number(f"mesma_{name}") for name in ("max_rmse", "min_gain"))
    return Rules(low, high, least_shade, most_shade, rmse, gain, size)


def _duration(seconds: float) -> str:
    for length, unit in ((86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def _mesma_cover(model: MesmaModel, probe: Array) -> Array:
    fractions = model.estimate(Pixels.of(probe[:, ::8])).fractions
    return np.nansum(fractions, axis=1) / max(np.isfinite(fractions[0]).sum(), 1)
