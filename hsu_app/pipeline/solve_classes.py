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
from hsu_app.pipeline.libraries import open_recipe_library
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.units import likely_unit
from hsu_app.pipeline.result import Result
from solvers.mesma import Rules, count_models
from solvers.pixels import Pixels

# How many models MESMA tries in a second, each on one pixel, on one core. It is a rough figure,
# used only for the time that a refusal quotes.
_MESMA_MODELS_A_SECOND = 4e8
# MESMA holds the spectra's Gram matrix, which for so many takes 0.8 GB.
_MOST_MESMA_SPECTRA = 10_000
# MESMA is slow, so its first figure of cover comes from one pixel of the probe in this many. A
# judgement: it only sets the result's `weights`, and the maps give the cover that is reported.
_MESMA_PROBE_STEP = 8
# The units of a duration, from the longest, with their lengths in seconds.
_TIME_UNITS = {"days": 86_400, "hours": 3600, "minutes": 60}


def solve_classes(scene: Scene, recipe: Recipe) -> Steps[Result]:
    """Reads the recipe's classes, and makes the model that maps them: MESMA or a regression."""
    notes = [*scene.cube.warnings, *scene.warnings]
    spectra = yield from within(_read_class_spectra(scene.cube, recipe, notes), 0.0, 0.1)

    yield Progress("Sorting the classes", 0.1)
    library, is_covered = class_library(spectra, scene, recipe, notes)
    bands = scene.bands[is_covered]
    probe = scene.probe[is_covered]

    model: ClassModel
    if recipe.class_method == MESMA:
        _check_mesma_is_practical(library, scene.cube, recipe)
        model = MesmaModel(library, _mesma_rules(scene, recipe, notes))
        cover = _mesma_cover(model, probe)
    else:
        mixer = mixer_for(library, probe, recipe.seed)
        trained = yield from within(train(mixer, probe, recipe.seed), 0.2, 1.0)
        model = RegressionModel(library, trained)
        cover = model.estimate(Pixels.of(probe)).fractions.mean(axis=1, dtype=float)

    result = Result(
        cube=scene.cube,
        recipe=recipe,
        band_indices=bands,
        W=library.means,
        tags=_class_tags(library, scene.cube, bands),
        weights=cover,
        spread=np.full(len(library.names), np.nan),
        classes=model,
        scene=scene.without_surveys(),
        area=scene.surveys[0].area,
        notes=tuple(notes),
    )
    # Measuring MESMA would mean training a regression, so that waits until it is asked for.
    if isinstance(model, RegressionModel):
        result = yield from within(result.with_measurements(), 1.0, 1.0)
        result = replace(result, notes=(*notes, *library_warnings(result.assessment_case)))
    return result.recoloured({label.name: label.colour for label in recipe.labels})


def _read_class_spectra(cube: Cube, recipe: Recipe, notes: list[str]) -> Steps[Sequence[Spectrum]]:
    """The spectra in the recipe itself, under its labelled places, or in its library."""
    assert recipe.classes is not None
    if not isinstance(recipe.classes, str):
        return recipe.classes

    path = Path(recipe.classes)
    if holds_places(path, cube):
        return (yield from examples_under(path, cube, notes))
    library = yield from open_recipe_library(recipe.classes, recipe.library_layout, cube)
    return library.spectra


def _class_tags(library: ClassLibrary, cube: Cube, bands: Array) -> tuple[Tag, ...]:
    """Each class's name, with a colour that suits that name and its mean spectrum."""
    wavelengths = None if cube.wavelengths is None else cube.wavelengths[bands]
    colours = colours_for(library.names, library.means, wavelengths)
    return tuple(map(Tag, library.names, colours))


def _check_mesma_is_practical(library: ClassLibrary, cube: Cube, recipe: Recipe) -> None:
    """Raises HsuError if MESMA would take too much memory or time with this library."""
    spectrum_count = len(library.classes)
    if spectrum_count > _MOST_MESMA_SPECTRA:
        raise HsuError(
            f"MESMA takes at most {_MOST_MESMA_SPECTRA:,} spectra, and the library has "
            f"{spectrum_count:,}. Keep fewer, or use the default class method."
        )

    models = count_models(library.classes, int(recipe.number("mesma_max_spectra")))
    if models > recipe.number("mesma_max_models"):
        pixels = cube.lines * cube.samples
        duration = _duration_in_words(models * pixels / _MESMA_MODELS_A_SECOND)
        raise HsuError(
            f"MESMA would try {models:,} models on each pixel, which is impractical for whole "
            f"scenes: about {duration} on one core for the "
            f"{pixels:,} pixels of {cube.name}. Use the default class method, which takes "
            "any number of spectra; keep fewer spectra; or raise --mesma-max-models."
        )


def _mesma_rules(scene: Scene, recipe: Recipe, notes: list[str]) -> Rules:
    """The recipe's limits for MESMA, with those on the RMSE in the cube's units."""
    unit = likely_unit(scene)
    if unit != 1:
        notes.append(
            f"MESMA's limits on the RMSE are in reflectance, so a value of {unit:g} in the cube "
            "was taken for a reflectance of 1. If that is wrong, give --scale."
        )
    return Rules(
        min_fraction=recipe.number("mesma_min_fraction"),
        max_fraction=recipe.number("mesma_max_fraction"),
        min_shade=recipe.number("mesma_min_shade"),
        max_shade=recipe.number("mesma_max_shade"),
        max_rmse=unit * recipe.number("mesma_max_rmse"),
        min_gain=unit * recipe.number("mesma_min_gain"),
        max_spectra=int(recipe.number("mesma_max_spectra")),
    )


def _duration_in_words(seconds: float) -> str:
    """A duration such as "3 hours". The number is at least 2, so that the plural is right."""
    for unit, length in _TIME_UNITS.items():
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def _mesma_cover(model: MesmaModel, probe: Array) -> Array:
    """Each class's mean fraction in some of the probe's pixels, of those that MESMA can model."""
    fractions = model.estimate(Pixels.of(probe[:, ::_MESMA_PROBE_STEP])).fractions
    modelled_count = np.isfinite(fractions[0]).sum()
    return np.nansum(fractions, axis=1) / max(modelled_count, 1)
