"""Opening what was stored: recipes and result folders."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.catalogue import demo
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Tag
from hsu_app.core.recipe import COVER_FIELDS, Recipe, format_number
from hsu_app.core.source import Source
from hsu_app.io.cubes.digests import dependency_digest, named_files
from hsu_app.io.cubes.multispectral.finding import product_of
from hsu_app.io.cubes.north_up import as_stored
from hsu_app.io.cubes.opening import open_cube, open_stack_as_before, with_reading
from hsu_app.pipeline.assess.measuring import Measurements, Origin
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.pipeline.fractions.margins import UNCERTAINTY_METHOD
from hsu_app.pipeline.identify.matching import Match
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.result import Result
from hsu_app.results.class_files import read_class_model
from hsu_app.results.folder import REPORT
from hsu_app.results.format_1 import open_as_before
from hsu_app.results.report import FORMAT, file_stamps, fingerprint, read_json, to_json
from hsu_app.results.search_files import read_searches

# How a note on the mask ends. It is true of one folder, so it is not taken over from a report.
_MASK_WAY_OUT = "Put the original mask back, or unmix the cube again."
# What reading a report raises if its contents are not as hsu writes them.
_DAMAGE = (KeyError, TypeError, ValueError, IndexError, AttributeError)


class CubeMoved(HsuError):
    """The result's cube is not where the report says."""


def save_recipe(recipe: Recipe, path: Path) -> None:
    write_atomically(path, to_json(recipe.to_dict()))


def read_recipe(path: Path) -> Recipe:
    """From a recipe file, a report, or a result folder."""
    content = read_json(path / REPORT if path.is_dir() else path)
    return Recipe.from_dict(content.get("recipe", content))


def read_result(path: Path, cube: Cube | Path | None = None) -> Result:
    """`path` is a result folder or its report. The stored endmembers are used as they are."""
    path, report, number = _report_at(path)
    try:
        recipe = Recipe.from_dict(report["recipe"])
        stored = report["input"]
        reading = recipe.changed(
            wavelengths=None
        )  # the report has them, even if their file is gone
        is_legacy_reading = (
            number == 1 or stored["bare"] or (number == 2 and bool(stored.get("stacked")))
        )
        if is_legacy_reading and isinstance(cube, Cube) and cube.stacked:
            cube = open_stack_as_before(cube.stacked, reading)
        elif is_legacy_reading and isinstance(cube, Cube) and cube.files:
            cube = cube.files[0]
        if not isinstance(cube, Cube):
            cube = _find_cube(stored, cube, path.parent, reading, is_legacy_reading)
        if is_legacy_reading or number == 2:
            cube = as_stored(cube)
        if fingerprint(cube) != stored["fingerprint"]:
            original = f"Choose the original {stored['name']}."
            if stored["storage"] == "DataArray":
                original = "That was a DataArray: pass the same to hsu_app.load."
            raise CubeMoved(
                f"{cube.name} is not the cube that this result was made from. {original}"
            )
        result = _restored(report, with_reading(cube, reading), recipe)
        if report["model"].get("uncertainty_method") != UNCERTAINTY_METHOD:
            result = replace(result, uncertainty_file=path.absolute().with_name("uncertainty.tif"))
        return _with_models(result, path.parent, report)
    except _DAMAGE:
        raise _damaged(path) from None


def read_without_cube(path: Path) -> Result:
    """For applying it. Its cube has the bands of the one that it was made from, but no pixels."""
    path, report, number = _report_at(path)
    if number == 1:  # only its cube can say what its wavelengths were
        return read_result(path)
    try:
        stored = report["input"]
        lines, samples, bands = stored["shape"]
        files = tuple(Path(stamp["path"]) for stamp in stored["files"])
        names = tuple(stored.get("band_names", ()))
        cube = Cube(
            stored["name"], (lines, samples, bands), Source(), files=files, band_names=names
        )
        result = _restored(report, cube, Recipe.from_dict(report["recipe"]))
        return _with_models(result, path.parent, report)
    except _DAMAGE:
        raise _damaged(path) from None


def _report_at(path: Path) -> tuple[Path, dict[str, Any], float]:
    """Its path, its contents and its format."""
    path = path / REPORT if path.is_dir() else path
    report = read_json(path)
    if (number := format_number(report)) is None or number not in range(1, FORMAT + 1):
        raise HsuError(f"{path} has format {report['format']!r}, newer than this hsu. Upgrade hsu.")
    return path, report, number


def _with_models(result: Result, folder: Path, report: dict[str, Any]) -> Result:
    result = replace(result, searches=read_searches(folder, report.get("searches", {}), result))
    if result.recipe.classes is None:
        return result
    digest = report.get("digests", {}).get("class_model")
    return replace(result, classes=read_class_model(folder, result, digest))


def _damaged(path: Path) -> HsuError:
    return HsuError(f"{path} is damaged or is not a report of hsu. Unmix the cube again.")


def _find_cube(
    stored: dict[str, Any],
    given: Path | None,
    folder: Path,
    recipe: Recipe,
    is_legacy_reading: bool,
) -> Cube:
    if given is None and stored["storage"] == demo.STORAGE:
        return demo.make_demo().cube
    if given is None and stored["path"] is None:
        raise CubeMoved("This result was made from an array. Pass that cube to hsu_app.load.")
    if stacked := stored.get("stacked"):
        near = folder.absolute().parents[:2] if given is None else [given.parent]
        if is_legacy_reading:
            return open_stack_as_before([_located(name, near) for name in stacked], recipe)
        return open_cube(_located_bands(stacked, given, near), **recipe.reading())
    path = given or _located(stored["path"], folder.absolute().parents[:2])
    return (
        open_as_before(path, stored, recipe)
        if is_legacy_reading
        else open_cube(path, **recipe.reading())
    )


def _located_bands(stored: list[str], given: Path | None, folders: Sequence[Path]) -> list[Path]:
    """A SAFE keeps them in several folders, which any of its files leads to."""
    if given is not None and (product := product_of(given)) is not None:
        folders = [*folders, *(path.parent for path in product.layers.values())]
    return [_located(name, folders) for name in stored]


def _located(stored: str, folders: Sequence[Path]) -> Path:
    name = stored.replace("\\", "/").rpartition("/")[2]
    for path in (Path(stored), *(folder / name for folder in folders)):
        if path.is_file():
            return path
    raise CubeMoved(f"{name} is no longer at {stored}. Say where it is now.")


def _decoded_as_then(cube: Cube, model: dict[str, Any], recipe: Recipe) -> tuple[Cube, list[str]]:
    """And a note if that is no longer possible."""
    nodata = tuple(map(float, model["nodata"]))
    if (stored := model.get("decoding")) is None:
        return replace(cube, nodata=tuple({*cube.nodata, *nodata})), []
    infinite = (value for value in cube.nodata if not np.isfinite(value))  # JSON has none
    fields: dict[str, Any] = {"nodata": (*nodata, *infinite)}
    for key in ("gain", "offset", "wavelengths", "fwhm", "fill_spectrum"):
        if isinstance(stored[key], list):
            fields[key] = np.array(stored[key], "f4" if key == "fill_spectrum" else float).reshape(
                cube.bands
            )
        else:
            fields[key] = float(stored[key]) if key in ("gain", "offset") else None
    if recipe.wavelengths is not None:
        fields["reading"] = {**cube.reading, "wavelengths": recipe.wavelengths}
    notes = []
    if stored["flagged"] is None and cube.flags is not None:  # a layer that was not used then
        fields["flags"] = None
    elif stored["flagged"] != (cube.flags and cube.flags.summary):
        notes.append(
            "The product's quality layers are not as they were, so other pixels are left out than "
            "in the stored maps."
        )
    return replace(cube, **fields), notes


def is_note_on_mask(note: str) -> bool:
    return note.endswith(_MASK_WAY_OUT)


def _digests(report: dict[str, Any], recipe: Recipe) -> dict[str, str | None]:
    """None for a file whose contents of that time are not known, which then matches none."""
    fields = set(named_files(recipe)) - set(COVER_FIELDS)  # those are read again for each export
    return {field: report.get("digests", {}).get(field) for field in sorted(fields)}


def _notes_on_mask(report: dict[str, Any], recipe: Recipe) -> list[str]:
    """A result's mask is read again to clip its maps, and to sample for their uncertainty."""
    if recipe.mask is None:
        return []
    mask = Path(recipe.mask)
    exists = os.path.exists(mask)
    if report.get("digests", {}).get("mask") is not None:
        is_same = report["digests"]["mask"] == dependency_digest(mask)
        change = "has changed since this result was made"
    else:
        is_same = exists and file_stamps([mask])[0] in report.get("depends_on", ())
        change = "has another size or date than when this result was made"
    if is_same:
        return []
    if recipe.clip:
        effect = "the maps may differ from the stored ones"
    else:
        effect = "the uncertainty may differ from the stored one"
    return [f"The mask {mask} {change if exists else 'is gone'}, so {effect}. {_MASK_WAY_OUT}"]


def _restored(report: dict[str, Any], cube: Cube, recipe: Recipe) -> Result:
    model = report["model"]
    suggestion = report["rank_suggestion"]
    measurements = model.get("measurements")  # formats 1 and 2 have none
    correction = model.get("correction")
    bands = np.array(model["bands"], int) - 1
    parts = model["components"]
    W, weights, spread = (
        np.array([part[key] for part in parts], float).T
        for key in ("spectrum", "weight", "spread_degrees")
    )
    if W.shape != (len(bands), len(parts)) or not np.isfinite(W).all():
        raise ValueError
    if bands.min() < 0 or bands.max() >= cube.bands:
        raise ValueError
    cube, changes = _decoded_as_then(cube, model, recipe)
    notes = [note for note in map(str, model["notes"]) if not is_note_on_mask(note)]
    result = Result(
        cube,
        recipe,
        bands,
        W,
        tuple(Tag(part["name"], part["colour"]) for part in parts),
        weights,
        spread,
        converged=bool(report["converged"]),
        lam=report["lambda"],
        refined=bool(report["refined"]),
        sum_to_one=bool(report.get("fully_constrained", recipe.fully_constrained)),
        decision=str(report.get("decision") or ""),
        shade=None if model.get("shade") is None else range(len(parts))[model["shade"]],
        black_below=_number_or_none(model.get("black_below")),
        cloud_above=_number_or_none(model.get("cloud_above")),
        correction=Correction.from_dict(correction, len(parts), len(bands)) if correction else None,
        notes=(*notes, *changes, *_notes_on_mask(report, recipe)),
        verdicts=tuple(
            Verdict(**{**stored, "matches": tuple(Match(**match) for match in stored["matches"])})
            for stored in model.get("verdicts", ())
        ),
        curve=tuple((int(count), float(value)) for count, value in model["curve"]),
        digests=_digests(report, recipe),
        measurements=Measurements.from_dict(measurements) if measurements else None,
        origin=Origin(**model["origin"]) if model.get("origin") else None,
        suggestion=suggestion and _suggestion(suggestion),
        seconds=(report["seconds"]["read"], report["seconds"]["solve"]),
    )
    result.labels()  # checks the names and colours
    return result


def _suggestion(stored: dict[str, Any]) -> RankSuggestion:
    rank = stored["rank"]
    (low, high) = stored.get("plausible", (rank, rank))
    warnings = stored.get("warnings", ())
    return RankSuggestion(
        rank=rank,
        errors=tuple(stored["errors"]),
        reason=stored["reason"],
        plausible=(low, high),
        warnings=tuple(warnings),
        unexplained_share=float(stored.get("unexplained_share", 0.0)),
    )


def _number_or_none(stored: Any) -> float | None:
    return None if stored is None else float(stored)
