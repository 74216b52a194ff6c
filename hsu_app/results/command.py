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
from hsu_app.io.containers.arrays.layout import by
from hsu_app.results.report import to_json
from hsu_app.results.stored import save_recipe

_WITHOUT_FLAGS = ("region", "endmembers", "labels", "shared_endmembers", "class_names")


def as_command(cube: Cube, recipe: Recipe) -> str:
    """Spectra and regions do not fit on a line, so a recipe with those is saved to a file."""
    sources = [str(path) for path in cube.stacked or cube.files[:1]] or ["--demo"]
    words = ["hsu", "--headless", *sources, "-o", "results"]
    has_spectra = isinstance(recipe.classes, tuple) or not all(type(x) is str for x in recipe.find)
    if has_spectra or recipe.apply or any(getattr(recipe, name) for name in _WITHOUT_FLAGS):
        digest = hashlib.sha256(to_json(recipe.to_dict())).hexdigest()[:12]
        path = Path(
            platformdirs.user_data_dir("hsu", False, ensure_exists=True), f"recipe-{digest}.json"
        )
        save_recipe(recipe, path)
        words += ["--recipe", str(path)]
    else:
        for name in _worth_stating(recipe):
            words += _flag(name, getattr(recipe, name))
    return " ".join(map(_for_powershell if os.name == "nt" else shlex.quote, words))


def _worth_stating(recipe: Recipe) -> list[str]:
    default = Recipe(method=recipe.method, classes=recipe.classes, class_method=recipe.class_method)
    always = {"classes", "class_method"} if recipe.classes else {"method", "rank", *DECIDABLE}
    unused = {"method", "rank", *PARAMETERS} if recipe.classes else set()
    if not recipe.find:
        unused |= {"detector", "find_share"}
    return [
        name
        for name in (field.name for field in fields(recipe))
        if name not in {"automatic", "reference_pairs", *recipe.automatic, *unused}
        and (name in always or getattr(recipe, name) != getattr(default, name))
    ]


def _flag(name: str, value: Any) -> list[str]:
    flag = option(name)
    if value is None or isinstance(value, bool):
        return [] if value is None else [flag if value else flag.replace("--", "--no-", 1)]
    if name == "shape":
        value = by(value)
    elif name == "wavelengths" and isinstance(value, tuple):
        value = (":" if len(value) == 2 else ",").join(f"{nm:.12g}" for nm in value)
    elif name == "mask_values":
        value = ",".join(map(str, value))
    elif name in ("plot_pairs", "find"):
        return [f"{flag}={each}" for each in value]
    text = format_ranges(value, ",") if isinstance(value, tuple) else str(value)
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _for_powershell(word: str) -> str:
    if shlex.quote(word) == word and not set(word) & set(",@%"):
        return word
    return "'" + "".join(2 * c if c in "'‘’‚‛" else c for c in word) + "'"
