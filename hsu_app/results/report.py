"""`report.json`: how a result came about, and all that is needed to open it again."""

import hashlib
import json
import math
import platform
import re
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.recipe import Recipe
from hsu_app.core.version import __version__
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.cubes.digests import named_files
from hsu_app.pipeline.classes.library import ClassLibrary
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.fractions.margins import UNCERTAINTY_METHOD
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.result import Result

# The number of the report's layout. `stored.py` reads this one and all before it.
FORMAT = 3
# The cube's fields that say how its stored values are read.
DECODING_FIELDS = ("gain", "offset", "wavelengths", "fwhm", "fill_spectrum")
# How many evenly spaced lines a fingerprint covers. Changing it would part every stored result
# from its cube.
_FINGERPRINT_LINES = 5
# The report's `cover_convention`.
_COVER_CONVENTION = (
    "cover_interval and area_interval_m2 are the model's own range, and null where that says "
    "nothing. It is no confidence interval, as it leaves out the map's bias. For one, give --plots."
)
# A list of numbers and nulls as `json` indents it, such as "[\n  1.5,\n  null\n]".
_LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,\de\snul]*\]")


def fingerprint(cube: Cube) -> str:
    """A digest of the cube's shape and a few of its lines, so that a huge one is not read whole."""
    digest = hashlib.sha256(repr(tuple(map(int, cube.shape))).encode())
    lines = np.linspace(0, cube.lines - 1, _FINGERPRINT_LINES).astype(int)
    for line in np.unique(lines).tolist():
        with np.errstate(all="ignore"):
            values = np.nan_to_num(cube.source.read(line, line + 1).astype("<f8"))
        if cube.outside is not None:
            values[:, cube.outside[line]] = 0
        digest.update(values.tobytes())
    return digest.hexdigest()


def _input_entry(cube: Cube) -> dict[str, Any]:
    return {
        "name": cube.name,
        "path": str(cube.files[0]) if cube.files else None,
        "stacked": [str(path) for path in cube.stacked],
        "storage": cube.storage,
        "bare": cube.is_legacy_reading,
        "shape": list(cube.shape),
        "band_names": list(cube.band_names) if any(cube.band_names) else [],
        "fingerprint": fingerprint(cube),
        "files": cube_stamps(cube),
    }


def _decoding(cube: Cube) -> dict[str, Any]:
    """How the stored values were read, which must not change if a metadata file goes missing."""
    entry = {}
    for key in DECODING_FIELDS:
        value = getattr(cube, key)
        entry[key] = None if value is None else np.asarray(value).tolist()
    entry["flagged"] = cube.flags and cube.flags.summary
    return entry


def file_stamps(paths: list[Path]) -> list[dict[str, Any]]:
    """Each file's path, size and time of change, as in a report."""
    return [
        {"path": str(path), "bytes": path.stat().st_size, "modified": path.stat().st_mtime}
        for path in paths
    ]


def cube_stamps(cube: Cube) -> list[dict[str, Any]]:
    """The `file_stamps` of those of the cube's files that exist."""
    return file_stamps([path for path in cube.files if path.exists()])


def dependency_stamps(recipe: Recipe) -> list[dict[str, Any]]:
    """The `file_stamps` of the files that a recipe names, and of those that belong to them."""
    paths = list(named_files(recipe).values())
    if isinstance(recipe.classes, str) and Path(recipe.classes).is_file():
        # An ENVI library keeps its classes in a table beside it.
        library = Path(recipe.classes)
        siblings = [library.with_suffix(suffix) for suffix in (".sli", ".hdr", ".csv")]
        paths += [path for path in siblings if path != library]
    for folder in [path for path in paths if path.is_dir()]:
        paths += sorted(folder.rglob("*"))
    return file_stamps([path for path in paths if path.is_file()])


def build_report(
    result: Result,
    tally: Tally,
    margins: Array,
    entries: Mapping[str, Any],
    notes: list[str],
) -> dict[str, Any]:
    """The contents of `report.json`, but for what is known only once all else is written.

    margins: materials x 2: how far each one's range reaches below and above its cover.
    entries: more of the report's keys, which follow the assessment.
    notes: warnings to add to the result's own.
    """
    suggestion = result.suggestion
    return {
        "format": FORMAT,
        "method": result.method,
        "rank": result.rank,
        "lambda": result.lam,
        "refined": result.refined,
        "mixing": result.recipe.mixing,
        "fully_constrained": result.sum_to_one,
        "decision": result.decision or None,
        "converged": result.converged,
        "assessment": asdict(result.assessment),
        **entries,
        "seconds": None,  # set last of all
        "valid_pixels": tally.pixels,
        "warnings": [*result.warnings, *notes],
        "cover_convention": _COVER_CONVENTION,
        "materials": [
            _material_entry(result, k, tally, margins[k]) for k in range(len(result.materials))
        ],
        "rank_suggestion": suggestion and vars(suggestion),
        "recipe": result.recipe.to_dict(),
        "input": _input_entry(result.cube),
        "depends_on": dependency_stamps(result.recipe),
        "versions": _versions(),
        "model": _model_entry(result),
    }


def _versions() -> dict[str, str]:
    versions = {"hsu": __version__, "python": platform.python_version()}
    for name in ("numpy", "numba", "rasterio"):
        versions[name] = sys.modules[name].__version__
    return versions


def _model_entry(result: Result) -> dict[str, Any]:
    """The report's `model`, from which `stored.py` restores the result without solving again."""
    components = zip(result.tags, result.weights, result.spread, result.W.T.tolist(), strict=True)
    return {
        "bands": result.bands.tolist(),
        "nodata": [value for value in result.cube.nodata if math.isfinite(value)],
        "decoding": _decoding(result.cube),
        "notes": result.notes,
        "shade": result.shade,
        "black_below": result.black_below,
        "cloud_above": result.cloud_above,
        "measurements": result.measurements and asdict(result.measurements),
        "origin": result.origin and asdict(result.origin),
        "correction": result.correction and result.correction.to_dict(),
        "uncertainty_method": UNCERTAINTY_METHOD,
        "curve": result.curve,
        "verdicts": [asdict(verdict) for verdict in result.verdicts],
        "components": [
            {**vars(tag), "weight": weight, "spread_degrees": spread, "spectrum": spectrum}
            for tag, weight, spread, spectrum in components
        ],
    }


def _material_entry(result: Result, k: int, tally: Tally, margins: Array) -> dict[str, Any]:
    material = result.materials[k]
    entry = {
        "name": material.name,
        "colour": material.colour,
        **extent_of(tally, k, margins),
        "spread_degrees": result.spread_of(material),
        "flags": [doubt.flag for doubt in result.doubts if doubt.name == material.name],
        **_identification(result.verdict_on(material)),
    }
    if result.classes is not None:
        entry |= _members(result.classes.library, k)
    return entry


def extent_of(tally: Tally, k: int, margins: Array) -> dict[str, Any]:
    """Material k's cover and area with their ranges, as in a report. What is unknown is None.

    margins: how far the range reaches below and above the cover; NaN for no range.

    An end of the area's range is its area + (that end of the cover's - the cover) x all the area.
    """
    cover = float(tally.cover[k])
    areas = tally.areas
    below, above = margins
    interval = None if math.isnan(below) else np.clip([cover - below, cover + above], 0, 1)
    area_interval = None
    if areas is not None and interval is not None:
        area_interval = np.clip(areas[k] + (interval - cover) * areas.sum(), 0, None).tolist()
    return {
        "cover": cover,
        "cover_interval": None if interval is None else interval.tolist(),
        "area_m2": None if areas is None else float(areas[k]),
        "area_interval_m2": area_interval,
    }


def _members(library: ClassLibrary, k: int) -> dict[str, Any]:
    """The class's spectra, by their numbers in the library."""
    members = np.flatnonzero(library.classes == k).tolist()
    return {"spectra": {str(library.numbers[i]): library.titles[i] for i in members}}


def _identification(verdict: Verdict | None) -> dict[str, Any]:
    if verdict is None:
        return {}
    return {
        "matches": [asdict(match) for match in verdict.matches],
        "verdict": f"It {verdict.reason}",
    }


def to_json(content: Mapping[str, Any]) -> bytes:
    """The content as strict JSON, with each list of numbers on one line."""
    text = json.dumps(_finite(content), indent=2, ensure_ascii=False, allow_nan=False)
    text = _LIST_OF_NUMBERS.sub(_on_one_line, text)
    return (text + "\n").encode(errors="backslashreplace")


def _on_one_line(match: re.Match[str]) -> str:
    items = match[0][1:-1].split()
    return f"[{' '.join(items)}]"


def _finite(value: Any) -> Any:
    """The value with None in place of every NaN and infinity, which JSON lacks."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path) -> dict[str, Any]:
    """Reads a recipe file or a report. Raises `HsuError` unless it holds a JSON object."""
    try:
        content = json.loads(
            read_text(path, limits.MAX_TEXT_BYTES), object_pairs_hook=_without_repeats
        )
    except (ValueError, RecursionError) as error:
        raise HsuError(
            f"{path.name} is not valid JSON ({error}). Correct it, or save it again."
        ) from None
    except OSError as error:
        raise cannot_read(path, error) from None
    if not isinstance(content, dict):
        raise HsuError(f"{path.name} is not a recipe or a report. Choose one that hsu saved.")
    return content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The pairs as a dict. Raises `ValueError` if a key has two different values."""
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content and content[key] != value:
            raise ValueError(f"{key!r} is given twice")
        content[key] = value
    return content
