"""From the command's arguments to a Recipe.

What needs NumPy is imported where it is used, so that a wrong option is refused at once.
"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from hsu_app.catalogue.samples import catalogue
from hsu_app.cli.messages import complain
from hsu_app.core.errors import AmbiguousFile, HsuError, RecipeError
from hsu_app.core.methods import METHODS, PARAMETERS
from hsu_app.core.recipe import READING_FIELDS, Recipe, option
from hsu_app.core.recipe_values import INTIMATE, NOMINAL_SCENES
from hsu_app.core.spectrum import Spectrum

_FIELDS_OF_INTIMATE_MIXING = ("incidence", "emergence")
_FIELDS_UNUSED_BY_CLASSES = ("method", "rank", "library", "fully_constrained", *PARAMETERS)


def recipe_from(arguments: argparse.Namespace) -> Recipe:
    """Makes the recipe: that of `--recipe` or else the default one, changed by the other options.

    Warns of options that have no effect. Raises `RecipeError` for those that contradict another.
    """
    base = _base_recipe(arguments)
    changes = _fields_given(arguments)
    _add_defaults_of_sample(changes, arguments, base)
    _drop_parameters_of_other_methods(changes, base)
    if arguments.apply:
        _check_result_to_apply(arguments, changes)
        del changes["apply"]  # what it brings along depends on the cube
    if arguments.endmembers_file:
        changes["endmembers"] = _read_endmembers(arguments, base, changes)
        changes["shared_endmembers"] = False
    recipe = base.changed(**changes)

    _check_combinations(arguments, recipe, changes)
    _warn_of_unused_fields(recipe, changes)
    return recipe


def _base_recipe(arguments: argparse.Namespace) -> Recipe:
    if not arguments.recipe:
        return Recipe()
    from hsu_app.results.stored import read_recipe

    with _as_wrong_usage():
        return read_recipe(Path(arguments.recipe))


def _fields_given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The Recipe's fields that were given as options, by name."""
    values = {field.name: getattr(arguments, field.name, None) for field in fields(Recipe)}
    return {name: value for name, value in values.items() if value is not None}


def _add_defaults_of_sample(
    changes: dict[str, Any], arguments: argparse.Namespace, base: Recipe
) -> None:
    """Adds what is known of a public scene: its rank, and any wavelengths that its file lacks."""
    if not arguments.sample:
        return
    brings_rank = (arguments.recipe, arguments.endmembers_file, arguments.classes, arguments.apply)
    if not any(brings_rank):
        changes.setdefault("rank", catalogue()[arguments.sample].rank)
    if arguments.sample in NOMINAL_SCENES and base.wavelengths is None:
        changes.setdefault("wavelengths", arguments.sample)


def _drop_parameters_of_other_methods(changes: dict[str, Any], base: Recipe) -> None:
    method = METHODS[changes.get("method", base.method)]
    for name in list(changes):
        if name in PARAMETERS and not method.parameter(name):
            complain(f"{option(name)} does not apply to {method.name}, and is ignored.")
            del changes[name]


def _check_result_to_apply(arguments: argparse.Namespace, changes: dict[str, Any]) -> None:
    """Refuses `--apply` beside options for learning, or with a folder that is no result."""
    from hsu_app.pipeline.applying import check_nothing_is_learned
    from hsu_app.results.stored import read_without_cube

    given = dict(changes)
    if arguments.endmembers_file:
        given["endmembers"] = arguments.endmembers_file
    if arguments.share_endmembers:
        given["shared_endmembers"] = True
    check_nothing_is_learned(given)
    with _as_wrong_usage():
        read_without_cube(Path(arguments.apply))


def _read_endmembers(
    arguments: argparse.Namespace, base: Recipe, changes: dict[str, Any]
) -> tuple[Spectrum, ...]:
    """Reads `--endmembers`. The first cube is opened only if their table's layout is in doubt."""
    from hsu_app.batch.inputs import inputs_for
    from hsu_app.batch.task import open_input
    from hsu_app.io.libraries.opening import open_library

    path = Path(arguments.endmembers_file)
    needed = (*READING_FIELDS, "stack", "library_layout")
    recipe = base.changed(**{name: changes[name] for name in needed if name in changes})
    try:
        return open_library(path, recipe.library_layout).spectra
    except AmbiguousFile:
        inputs = inputs_for(arguments.cubes, recipe, not_cubes=[path])
        if not inputs:
            raise
    first_cube = open_input(inputs[0], recipe)
    return open_library(path, recipe.library_layout, first_cube).spectra


def _check_combinations(
    arguments: argparse.Namespace, recipe: Recipe, changes: dict[str, Any]
) -> None:
    """Refuses options that need, or clash with, something that `--recipe` may have brought."""
    if "detector" in changes and not recipe.find:
        raise RecipeError("--detector needs --find.")
    has_threshold = recipe.find or "anomalies" in (arguments.also or ())
    if "find_share" in changes and not has_threshold:
        raise RecipeError("--find-share needs --find, or --also anomalies.")
    if recipe.classes is not None and arguments.share_endmembers:
        raise RecipeError("Classes are already shared. Leave out --shared-endmembers.")


def _warn_of_unused_fields(recipe: Recipe, changes: dict[str, Any]) -> None:
    unused: list[str] = []
    if recipe.mixing != INTIMATE:
        unused += _FIELDS_OF_INTIMATE_MIXING
    if recipe.classes is not None:
        unused += _FIELDS_UNUSED_BY_CLASSES

    model = "classes" if recipe.classes else "linear mixing"
    for name in unused:
        if name in changes:
            complain(f"{option(name)} does not apply to {model}, and is ignored.")


@contextmanager
def _as_wrong_usage() -> Iterator[None]:
    """Turns any expected failure into a `RecipeError`, which gives the status of wrong usage."""
    try:
        yield
    except HsuError as error:
        raise RecipeError(error.message) from None
