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
_SPECTRA_FIELDS = ("endmembers", "classes", "find")
_RANGE_PARSERS = {"exclude_bands": parse_ranges, "exclude_wavelengths": parse_wavelength_ranges}
# Keywords from elsewhere that are spelt too differently from ours for `difflib` to guess them.
_FIELD_BY_SYNONYM = {"r": "rank", "n_components": "rank", "lambda_": "lam"}
# How many characters of a wrong argument a message quotes: enough to recognise it.
_QUOTED_CHARACTERS = 40


def cube_and_recipe(
    source: Any, recipe: Recipe | None, keywords: Mapping[str, Any]
) -> tuple[Cube, Recipe]:
    """Opens the source, and changes the recipe (or the default one) by a call's keywords.

    The recipe that is returned also says how the cube was read. Raises `RecipeError` for a keyword
    that is unknown or has a wrong value.
    """
    if not isinstance(recipe, Recipe | None):
        raise RecipeError(
            f"The second argument is a Recipe, and not {repr(recipe)[:_QUOTED_CHARACTERS]}. Give "
            "settings by their names, as in unmix(cube, rank=3)."
        )
    _check_names(keywords)
    settings = {
        name: _as_recipe_value(name, value)
        for name, value in keywords.items()
        if name not in _SPECTRA_FIELDS
    }

    # Only these are set for now: some others are only allowed beside the spectra they are for.
    reading = {name: settings[name] for name in Recipe().reading() if name in settings}
    recipe = (recipe or Recipe()).changed(**reading)
    cube = as_cube(source, recipe)

    layout = settings.get("library_layout", recipe.library_layout)
    for name in _SPECTRA_FIELDS:
        if name in keywords:
            settings[name] = _as_recipe_spectra(name, keywords[name], cube, layout)
    return cube, recipe.changed(**settings).changed(**cube.reading)


def _check_names(keywords: Mapping[str, Any]) -> None:
    field_names = [field.name for field in fields(Recipe)]
    for name in keywords:
        if name not in field_names:
            raise RecipeError(f"There is no setting called {name}. {_advice_on(name, field_names)}")


def _advice_on(unknown_name: str, field_names: list[str]) -> str:
    if unknown_name in _FIELD_BY_SYNONYM:
        return f"Did you mean {_FIELD_BY_SYNONYM[unknown_name]}?"
    if close_names := difflib.get_close_matches(unknown_name, field_names, n=1):
        return f"Did you mean {close_names[0]}?"
    return "help(hsu_app.Recipe) lists them."


def _as_recipe_value(name: str, value: Any) -> Any:
    """Turns NumPy's arrays and numbers into Python's, and ranges into pairs."""
    if hasattr(value, "__array__"):
        if name == "mask":
            raise RecipeError(
                "`mask` is a file's path. To leave pixels of an array out, make them NaN, as "
                "xarray's where() does."
            )
        value = np.asarray(value).tolist()
    if name in _RANGE_PARSERS and isinstance(value, str):
        return _RANGE_PARSERS[name](value)
    if name == "exclude_bands" and isinstance(value, list | range):
        return [(each, each) if isinstance(each, Integral) else each for each in value]
    return value


def _as_recipe_spectra(name: str, value: Any, cube: Cube, layout: str | None) -> Any:
    """Turns the value of one of the `_SPECTRA_FIELDS` into what a recipe holds there."""
    if name == "classes":
        return None if value is None else as_classes(value, cube)
    if value is None:
        return ()
    if name == "find":
        if _is_row_and_column(value):
            row, column = value
            return f"{row},{column}"
        items = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(item, str | os.PathLike) for item in items):
            return value  # a text may also name a pixel, a material, or a part of a library
    return as_spectra(value, cube, layout)


def _is_row_and_column(value: Any) -> bool:
    is_pair = isinstance(value, tuple) and len(value) == 2
    return is_pair and all(isinstance(each, Integral) for each in value)
