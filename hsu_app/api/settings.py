"""From a call's keywords to a cube and a recipe."""

import difflib
import os
from collections.abc import Mapping
from dataclasses import fields
from numbers import Integral
from typing import Any

import numpy as np

from hsu_app.api.spectra import as_classes, as_spectra
from hsu_app.core.cube import Cube
from hsu_app.core.errors import RecipeError
from hsu_app.core.ranges import parse_ranges, parse_wavelength_ranges
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.in_memory.sources import as_cube

# These may hold arrays, which mean nothing until the cube's bands are known.
_OF_SPECTRA = ("endmembers", "classes", "find")
_RANGES = {"exclude_bands": parse_ranges, "exclude_wavelengths": parse_wavelength_ranges}


def cube_and_recipe(
    source: Any, recipe: Recipe | None, given: Mapping[str, Any]
) -> tuple[Cube, Recipe]:
    """The keywords that are `given` change the recipe, which also comes to say how the cube was
    read.
    """
    if not isinstance(recipe, Recipe | None):
        raise RecipeError(
            f"The second argument is a Recipe, and not {repr(recipe)[:40]}. Give settings by "
            "their names, as in unmix(cube, rank=3)."
        )
    _check_names(given)
    plain = {name: _plain(name, value) for name, value in given.items() if name not in _OF_SPECTRA}
    # Some settings are only allowed beside the spectra that they are for.
    reading = {name: plain[name] for name in Recipe().reading() if name in plain}
    recipe = (recipe or Recipe()).changed(**reading)
    cube = as_cube(source, recipe)
    layout = plain.get("library_layout", recipe.library_layout)
    spectra = {
        name: _spectra(name, given[name], cube, layout) for name in _OF_SPECTRA if name in given
    }
    return cube, recipe.changed(**plain | spectra).changed(**cube.reading)


def _check_names(given: Mapping[str, Any]) -> None:
    known = [field.name for field in fields(Recipe)]
    for name in (name for name in given if name not in known):
        close = difflib.get_close_matches(name, known, 1)
        guess = {"r": ["rank"], "n_components": ["rank"], "lambda_": ["lam"]}.get(name, close)
        advice = f"Did you mean {guess[0]}?" if guess else "help(hsu_app.Recipe) lists them."
        raise RecipeError(f"There is no setting called {name}. {advice}")


def _plain(name: str, value: Any) -> Any:
    """As a recipe has it: NumPy's lists and numbers as Python's, and ranges as pairs."""
    if hasattr(value, "__array__"):
        if name == "mask":
            raise RecipeError(
                "`mask` is a file's path. To leave pixels of an array out, make them NaN, as "
                "xarray's where() does."
            )
        value = np.asarray(value).tolist()
    if name in _RANGES and isinstance(value, str):
        return _RANGES[name](value)
    if name == "exclude_bands" and isinstance(value, list | range):
        return [(each, each) if isinstance(each, Integral) else each for each in value]
    return value


def _spectra(name: str, value: Any, cube: Cube, layout: str | None) -> Any:
    if value is None:
        return None if name == "classes" else ()
    if name == "classes":
        return as_classes(value, cube)
    is_pair = isinstance(value, tuple) and [isinstance(v, Integral) for v in value] == [True] * 2
    if name == "find" and is_pair:
        return "{},{}".format(*value)  # a row and a column
    items = value if isinstance(value, list | tuple) else [value]
    if name == "find" and any(isinstance(item, str | os.PathLike) for item in items):
        return value  # a text may also name a pixel, a material, or a part of a library
    return as_spectra(value, cube, layout)
