"""Opening what was stored: recipes and result folders."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.catalogue import demo
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Tag
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.opening import open_cube, with_reading
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.folder import REPORT
from hsu_app.results.report import FORMAT, identity, read_json, to_json


class CubeMoved(HsuError):
    """The result's cube is not where the report says."""


def save_recipe(recipe: Recipe, path: Path) -> None:
    write_atomically(path, to_json(recipe.to_dict()))


def read_recipe(path: Path) -> Recipe:
    """From a recipe file, a report, or a result folder."""
    content = read_json(path / REPORT if path.is_dir() else path)
    return Recipe.from_dict(content.get("recipe", content))


def read_result(path: Path, cube: Cube | Path | None = None) -> Unmixing:
    """`path` is a result folder or its report. The stored endmembers are used as they are."""
    path = path / REPORT if path.is_dir() else path
    report = read_json(path)
    if report.get("format", FORMAT) != FORMAT:
        raise HsuError(f"{path} has format {report['format']!r}, newer than this hsu. Upgrade hsu.")
    try:
        recipe, stored = Recipe.from_dict(report["recipe"]), report["input"]
        if not isinstance(cube, Cube):
            cube = _find_cube(stored, cube, path.parent, recipe)
        if identity(cube)["fingerprint"] != stored["fingerprint"]:
            raise CubeMoved(
                f"{cube.name} is not the cube that this result was made from. "
                f"Choose the original {stored['name']}."
            )
        return _restored(report, with_reading(cube, recipe), recipe)
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        raise HsuError(
            f"{path} is damaged or is not a report of hsu. Unmix the cube again."
        ) from None


def _find_cube(stored: dict[str, Any], given: Path | None, folder: Path, recipe: Recipe) -> Cube:
    if given is not None:
        return open_cube(given, **recipe.reading())
    if stored["storage"] == demo.STORAGE:
        return demo.make_demo().cube
    if stored["path"] is None:
        raise CubeMoved("This result was made from an array. Pass that cube to hsu_app.load.")
    name = stored["path"].replace("\\", "/").rpartition("/")[2]
    for path in (Path(stored["path"]), *(up / name for up in folder.absolute().parents[:2])):
        if path.is_file():
            return open_cube(path, **recipe.reading())
    raise CubeMoved(f"{name} is no longer at {stored['path']}. Say where it is now.")


def _restored(report: dict[str, Any], cube: Cube, recipe: Recipe) -> Unmixing:
    model, suggestion = report["model"], report["rank_suggestion"]
    bands, parts = np.array(model["bands"], int) - 1, model["components"]
    W, weights, spread = (
        np.array([part[key] for part in parts], float).T
        for key in ("spectrum", "weight", "spread_degrees")
    )
    if W.shape != (len(bands), len(parts)) or not np.isfinite(W).all():
        raise ValueError
    if bands.min() < 0 or bands.max() >= cube.bands:
        raise ValueError
    result = Unmixing(
        replace(cube, nodata=tuple({*cube.nodata, *map(float, model["nodata"])})),
        recipe,
        bands,
        W,
        tuple(Tag(part["name"], part["colour"]) for part in parts),
        weights,
        spread,
        converged=bool(report["converged"]),
        lam=report["lambda"],
        refined=bool(report["refined"]),
        notes=tuple(map(str, model["notes"])),
        curve=tuple((int(count), float(value)) for count, value in model["curve"]),
        suggestion=suggestion
        and RankSuggestion(suggestion["rank"], tuple(suggestion["errors"]), suggestion["reason"]),
        seconds=(report["seconds"]["read"], report["seconds"]["solve"]),
    )
    result.labels()  # checks the names and colours
    return result
