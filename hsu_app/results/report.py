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

FORMAT = 3
_OWN_RANGE = (
    "cover_interval and area_interval_m2 are the model's own range, and null where that says "
    "nothing. It is no confidence interval, as it leaves out the map's bias. For one, give --plots."
)
_FLAT_LIST = re.compile(r"\[\n[-+.,\de\snul]*\]")


def fingerprint(cube: Cube) -> str:
    """It covers five lines of pixels, so that a huge cube need not be read whole."""
    digest = hashlib.sha256(repr(tuple(map(int, cube.shape))).encode())
    for line in np.unique(np.linspace(0, cube.lines - 1, 5).astype(int)).tolist():
        with np.errstate(all="ignore"):
            values = np.nan_to_num(cube.source.read(line, line + 1).astype("<f8"))
        if cube.outside is not None:
            values[:, cube.outside[line]] = 0
        digest.update(values.tobytes())
    return digest.hexdigest()


def _identity(cube: Cube) -> dict[str, Any]:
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
    arrays = {
        key: getattr(cube, key)
        for key in ("gain", "offset", "wavelengths", "fwhm", "fill_spectrum")
    }
    return {
        **{
            key: None if value is None else np.asarray(value).tolist()
            for key, value in arrays.items()
        },
        "flagged": cube.flags and cube.flags.summary,
    }


def file_stamps(paths: list[Path]) -> list[dict[str, Any]]:
    return [
        {"path": str(path), "bytes": path.stat().st_size, "modified": path.stat().st_mtime}
        for path in paths
    ]


def cube_stamps(cube: Cube) -> list[dict[str, Any]]:
    return file_stamps([path for path in cube.files if path.exists()])


def helper_stamps(recipe: Recipe) -> list[dict[str, Any]]:
    """Of the files that a recipe names."""
    paths = list(named_files(recipe).values())
    if isinstance(recipe.classes, str) and Path(recipe.classes).is_file():
        # An ENVI library keeps its classes in a table beside it.
        library = Path(recipe.classes)
        paths += [
            path for s in (".sli", ".hdr", ".csv") if (path := library.with_suffix(s)) != library
        ]
    paths += [file for path in paths if path.is_dir() for file in sorted(path.rglob("*"))]
    return file_stamps([path for path in paths if path.is_file()])


def build_report(
    result: Result,
    tally: Tally,
    margins: Array,
    facts: Mapping[str, Any],
    notes: list[str],
) -> dict[str, Any]:
    """`margins` say how far each material's range reaches below and above its cover."""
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
        **facts,
        "seconds": None,  # set last of all
        "valid_pixels": tally.pixels,
        "warnings": [*result.warnings, *notes],
        "cover_convention": _OWN_RANGE,
        "materials": [
            {
                "name": material.name,
                "colour": material.colour,
                **extent_of(tally, k, margins[k]),
                "spread_degrees": result.spread_of(material),
                "flags": [doubt.flag for doubt in result.doubts if doubt.name == material.name],
                **_identification(result.verdict_on(material)),
                **({} if result.classes is None else _members(result.classes.library, k)),
            }
            for k, material in enumerate(result.materials)
        ],
        "rank_suggestion": suggestion and vars(suggestion),
        "recipe": result.recipe.to_dict(),
        "input": _identity(result.cube),
        "depends_on": helper_stamps(result.recipe),
        "versions": {"hsu": __version__, "python": platform.python_version()}
        | {name: sys.modules[name].__version__ for name in ("numpy", "numba", "rasterio")},
        "model": {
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
                for tag, weight, spread, spectrum in zip(
                    result.tags, result.weights, result.spread, result.W.T.tolist(), strict=True
                )
            ],
        },
    }


def extent_of(tally: Tally, k: int, margins: Array) -> dict[str, Any]:
    cover = float(tally.cover[k])
    areas = tally.areas
    below, above = margins
    interval = None if math.isnan(below) else np.clip([cover - below, cover + above], 0, 1)
    reach = None
    if areas is not None and interval is not None:
        reach = np.clip(areas[k] + (interval - cover) * areas.sum(), 0, None).tolist()
    return {
        "cover": cover,
        "cover_interval": None if interval is None else interval.tolist(),
        "area_m2": None if areas is None else float(areas[k]),
        "area_interval_m2": reach,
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
    """Strict JSON, with each list of numbers on one line."""
    text = json.dumps(_finite(content), indent=2, ensure_ascii=False, allow_nan=False)
    text = _FLAT_LIST.sub(lambda found: f"[{' '.join(found[0][1:-1].split())}]", text)
    return (text + "\n").encode(errors="backslashreplace")


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path) -> dict[str, Any]:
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
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content and content[key] != value:
            raise ValueError(f"{key!r} is given twice")
        content[key] = value
    return content
