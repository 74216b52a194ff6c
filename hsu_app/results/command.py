"""The command line that reproduces a result."""

import hashlib
import os
import shlex
from dataclasses import fields
from pathlib import Path
from typing import Any

import platformdirs

from hsu_app.core.cube import Cube
from hsu_app.core.methods import PARAMETERS
from hsu_app.core.ranges import format_ranges
from hsu_app.core.recipe import DECIDABLE, Recipe, option
from hsu_app.io.containers.arrays.layout import format_shape
from hsu_app.results.report import to_json
from hsu_app.results.stored import save_recipe

# The recipe's fields that no flag can give.
_WITHOUT_FLAGS = ("region", "endmembers", "labels", "shared_endmembers", "class_names")
# How many hexadecimal digits of its digest name a saved recipe. Their 48 bits keep recipes apart.
_DIGEST_DIGITS = 12
# So many wavelengths are the first and the last, and are written as "400:2500".
_ENDS_OF_A_RANGE = 2
# PowerShell takes each of these for a single quote.
_POWERSHELL_QUOTES = "'‘’‚‛"
# A word with one of these is safe in a POSIX shell, but is quoted for PowerShell.
_POWERSHELL_SPECIALS = frozenset(",@%")


def as_command(cube: Cube, recipe: Recipe) -> str:
    """The command that runs this recipe on this cube, quoted for this system's shell.

    Spectra and regions do not fit on a line, so a recipe with those is saved to a file.
    """
    paths = cube.stacked or cube.files[:1]
    sources = [str(path) for path in paths] or ["--demo"]
    words = ["hsu", "--headless", *sources, "-o", "results"]
    if _needs_file(recipe):
        words += ["--recipe", str(_save_for_user(recipe))]
    else:
        for name in _fields_worth_stating(recipe):
            words += _words_for(name, getattr(recipe, name))

    quote = _quote_for_powershell if os.name == "nt" else shlex.quote
    return " ".join(map(quote, words))


def _needs_file(recipe: Recipe) -> bool:
    has_class_spectra = isinstance(recipe.classes, tuple)
    has_sought_spectra = any(type(sought) is not str for sought in recipe.find)
    lacks_flags = any(getattr(recipe, name) for name in _WITHOUT_FLAGS)
    return has_class_spectra or has_sought_spectra or bool(recipe.apply) or lacks_flags


def _save_for_user(recipe: Recipe) -> Path:
    """Saves the recipe in the user's data folder, under a name that its contents decide."""
    digest = hashlib.sha256(to_json(recipe.to_dict())).hexdigest()[:_DIGEST_DIGITS]
    folder = platformdirs.user_data_dir("hsu", False, ensure_exists=True)
    path = Path(folder, f"recipe-{digest}.json")
    save_recipe(recipe, path)
    return path


def _fields_worth_stating(recipe: Recipe) -> list[str]:
    """The main settings, and any other that has an effect and is not at its default."""
    default = Recipe(method=recipe.method, classes=recipe.classes, class_method=recipe.class_method)
    never = {"automatic", "reference_pairs", *recipe.automatic}
    if recipe.classes:
        always = {"classes", "class_method"}
        never |= {"method", "rank", *PARAMETERS}
    else:
        always = {"method", "rank", *DECIDABLE}
    if not recipe.find:
        never |= {"detector", "find_share"}

    names = [field.name for field in fields(recipe) if field.name not in never]
    return [
        name for name in names if name in always or getattr(recipe, name) != getattr(default, name)
    ]


def _words_for(name: str, value: Any) -> list[str]:
    """The words of a command line that give a recipe's field this value."""
    flag = option(name)
    if value is None:
        return []
    if isinstance(value, bool):
        return [flag if value else flag.replace("--", "--no-", 1)]
    if name in ("plot_pairs", "find"):
        return [f"{flag}={each}" for each in value]
    text = _as_text(name, value)
    # Standing alone, a value that begins with a dash would be read as a flag.
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _as_text(name: str, value: Any) -> str:
    if name == "shape":
        return format_shape(value)
    if name == "wavelengths" and isinstance(value, tuple):
        separator = ":" if len(value) == _ENDS_OF_A_RANGE else ","
        return separator.join(f"{nm:.12g}" for nm in value)
    if name == "mask_values":
        return ",".join(map(str, value))
    return format_ranges(value, ",") if isinstance(value, tuple) else str(value)


def _quote_for_powershell(word: str) -> str:
    if shlex.quote(word) == word and _POWERSHELL_SPECIALS.isdisjoint(word):
        return word
    escaped = "".join(2 * letter if letter in _POWERSHELL_QUOTES else letter for letter in word)
    return f"'{escaped}'"
