"""Opening what was stored: recipes, and result folders with their cubes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hsu_app.catalogue import demo
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe, format_number
from hsu_app.core.source import Source
from hsu_app.io.cubes.multispectral.finding import product_of
from hsu_app.io.cubes.north_up import as_stored
from hsu_app.io.cubes.opening import open_cube, open_legacy_stack, with_reading_options
from hsu_app.pipeline.fractions.margins import UNCERTAINTY_METHOD
from hsu_app.pipeline.result import Result
from hsu_app.results.class_files import read_class_model
from hsu_app.results.folder import REPORT
from hsu_app.results.format_1 import open_as_format_1
from hsu_app.results.report import FORMAT, fingerprint, read_json, to_json
from hsu_app.results.restoring import MASK_WAY_OUT, restore_result
from hsu_app.results.search_files import read_searches

# The first format of reports, whose cubes were read as bare arrays. See `format_1.py`.
_FORMAT_1 = 1
# The second, whose cubes were not turned north up, and whose stacks were still read as in format 1.
_FORMAT_2 = 2
# What reading a report raises if its contents are not as hsu writes them.
_DAMAGE = (KeyError, TypeError, ValueError, IndexError, AttributeError)


class CubeMoved(HsuError):
    """The result's cube is not where the report says."""


def save_recipe(recipe: Recipe, path: Path) -> None:
    """Writes a recipe file, whole or not at all."""
    write_atomically(path, to_json(recipe.to_dict()))


def read_recipe(path: Path) -> Recipe:
    """Reads the recipe of a recipe file, a report or a result folder."""
    content = read_json(path / REPORT if path.is_dir() else path)
    return Recipe.from_dict(content.get("recipe", content))


def read_result(path: Path, cube: Cube | Path | None = None) -> Result:
    """Opens a result. The stored endmembers are used as they are.

    path: a result folder or its report.
    cube: its cube or that cube's path. By default it is sought where it was, and near the folder.

    Raises `CubeMoved` if the cube is not found, or is another one.
    """
    path, report, version = _read_report(path)
    try:
        recipe = Recipe.from_dict(report["recipe"])
        # The report has the wavelengths, even if their file is gone.
        reading = recipe.changed(wavelengths=None)
        cube = _cube_as_then(report["input"], version, cube, path.parent, reading)
        _check_same_cube(cube, report["input"])

        result = restore_result(report, with_reading_options(cube, reading), recipe)
        if report["model"].get("uncertainty_method") != UNCERTAINTY_METHOD:
            result = replace(result, uncertainty_file=path.absolute().with_name("uncertainty.tif"))
        return _with_models(result, path.parent, report)
    except _DAMAGE:
        raise _damaged(path) from None


def read_without_cube(path: Path) -> Result:
    """Opens a result to apply it. Its cube has the bands of the original, but no pixels."""
    path, report, version = _read_report(path)
    if version == _FORMAT_1:  # only its cube can say what its wavelengths were
        return read_result(path)
    try:
        stored = report["input"]
        lines, samples, bands = stored["shape"]
        files = tuple(Path(stamp["path"]) for stamp in stored["files"])
        names = tuple(stored.get("band_names", ()))
        cube = Cube(
            stored["name"], (lines, samples, bands), Source(), files=files, band_names=names
        )
        result = restore_result(report, cube, Recipe.from_dict(report["recipe"]))
        return _with_models(result, path.parent, report)
    except _DAMAGE:
        raise _damaged(path) from None


class _ReportFile(NamedTuple):
    path: Path
    report: dict[str, Any]
    version: float  # the number of its format


def _read_report(path: Path) -> _ReportFile:
    """Reads the report at this path or in this folder, and refuses a format that is too new."""
    path = path / REPORT if path.is_dir() else path
    report = read_json(path)
    version = format_number(report)
    if version is None or version not in range(1, FORMAT + 1):
        raise HsuError(f"{path} has format {report['format']!r}, newer than this hsu. Upgrade hsu.")
    return _ReportFile(path, report, version)


def _with_models(result: Result, folder: Path, report: dict[str, Any]) -> Result:
    """The result with the models that have files of their own: of searches, and of classes."""
    result = replace(result, searches=read_searches(folder, report.get("searches", {}), result))
    if result.recipe.classes is None:
        return result
    digest = report.get("digests", {}).get("class_model")
    return replace(result, classes=read_class_model(folder, result, digest))


def _damaged(path: Path) -> HsuError:
    return HsuError(f"{path} is damaged or is not a report of hsu. Unmix the cube again.")


def _cube_as_then(
    stored: dict[str, Any], version: float, given: Cube | Path | None, folder: Path, recipe: Recipe
) -> Cube:
    """The result's cube, read as it was for a report of that format. `stored` is its `input`."""
    is_old_stack = version == _FORMAT_2 and bool(stored.get("stacked"))
    is_legacy_reading = version == _FORMAT_1 or stored["bare"] or is_old_stack

    # A cube that is given open was read in today's way, so an old result must open it again.
    if not isinstance(given, Cube):
        cube = _find_cube(stored, given, folder, recipe, is_legacy_reading)
    elif is_legacy_reading and given.stacked:
        cube = open_legacy_stack(given.stacked, recipe)
    elif is_legacy_reading and given.files:
        cube = _find_cube(stored, given.files[0], folder, recipe, is_legacy_reading)
    else:
        cube = given
    return as_stored(cube) if is_legacy_reading or version == _FORMAT_2 else cube


def _check_same_cube(cube: Cube, stored: dict[str, Any]) -> None:
    if fingerprint(cube) == stored["fingerprint"]:
        return
    way_out = f"Choose the original {stored['name']}."
    if stored["storage"] == "DataArray":
        way_out = "That was a DataArray: pass the same to hsu_app.load."
    raise CubeMoved(f"{cube.name} is not the cube that this result was made from. {way_out}")


def _find_cube(
    stored: dict[str, Any],
    given: Path | None,
    folder: Path,
    recipe: Recipe,
    is_legacy_reading: bool,
) -> Cube:
    """Opens the cube at the given path, or else where it was, or in the two folders above."""
    if given is None and stored["storage"] == demo.STORAGE:
        return demo.make_demo().cube
    if given is None and stored["path"] is None:
        raise CubeMoved("This result was made from an array. Pass that cube to hsu_app.load.")

    nearby = folder.absolute().parents[:2] if given is None else [given.parent]
    if stacked := stored.get("stacked"):
        if is_legacy_reading:
            return open_legacy_stack([_located(name, nearby) for name in stacked], recipe)
        return open_cube(_located_bands(stacked, given, nearby), **recipe.reading())

    path = given or _located(stored["path"], nearby)
    if is_legacy_reading:
        return open_as_format_1(path, stored, recipe)
    return open_cube(path, **recipe.reading())


def _located_bands(stored: list[str], given: Path | None, folders: Sequence[Path]) -> list[Path]:
    """The files of a stack. A SAFE keeps them in several folders, which any one leads to."""
    product = None if given is None else product_of(given)
    if product is not None:
        folders = [*folders, *(path.parent for path in product.layers.values())]
    return [_located(name, folders) for name in stored]


def _located(stored: str, folders: Sequence[Path]) -> Path:
    """The file at its stored path, which may be from Windows, or by its name in a folder."""
    name = stored.replace("\\", "/").rpartition("/")[2]
    for path in (Path(stored), *(folder / name for folder in folders)):
        if path.is_file():
            return path
    raise CubeMoved(f"{name} is no longer at {stored}. Say where it is now.")


def is_note_on_mask(note: str) -> bool:
    """Whether this is the warning that a reopened result's mask has changed or is gone."""
    return note.endswith(MASK_WAY_OUT)
