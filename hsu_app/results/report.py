"""`report.json`: how a result came about, and all that is needed to open it again."""

import hashlib
import json
import math
import platform
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.recipe import Recipe
from hsu_app.core.version import __version__
from hsu_app.io.containers.text import read_text
from hsu_app.pipeline.unmixing import Unmixing

FORMAT = 1
_FLAT_LIST = re.compile(r"\[\n[-+.,\de\snul]*\]")


def identity(cube: Cube) -> dict[str, Any]:
    """The fingerprint covers five lines of pixels, so that a huge cube need not be read whole."""
    digest = hashlib.sha256(repr(tuple(map(int, cube.shape))).encode())
    for line in np.unique(np.linspace(0, cube.lines - 1, 5).astype(int)).tolist():
        with np.errstate(all="ignore"):
            values = np.nan_to_num(cube.source.read(line, line + 1).astype("<f8"))
        digest.update(values.tobytes())
    return {
        "name": cube.name,
        "path": str(cube.files[0]) if cube.files else None,
        "storage": cube.storage,
        "shape": list(cube.shape),
        "fingerprint": digest.hexdigest(),
        "files": file_stamps([path for path in cube.files if path.exists()]),
    }


def file_stamps(paths: list[Path]) -> list[dict[str, Any]]:
    return [
        {"path": str(path), "bytes": path.stat().st_size, "modified": path.stat().st_mtime}
        for path in paths
    ]


def helper_stamps(recipe: Recipe) -> list[dict[str, Any]]:
    """Of the files that a recipe names."""
    return file_stamps([Path(p) for p in (recipe.mask, recipe.library) if p and Path(p).exists()])


def build_report(
    result: Unmixing, cover: Array, pixels: int, facts: Mapping[str, Any], notes: list[str]
) -> dict[str, Any]:
    """`cover` is each material's summed fraction over the valid `pixels`."""
    place, suggestion = result.cube.georeference, result.suggestion
    area = place.pixel_area if place else None
    return {
        "format": FORMAT,
        "method": result.recipe.method,
        "rank": result.rank,
        "lambda": result.lam,
        "refined": result.refined,
        "converged": result.converged,
        **facts,
        "valid_pixels": pixels,
        "warnings": [*result.warnings, *notes],
        "materials": [
            {
                "name": material.name,
                "colour": material.colour,
                "cover": total / max(pixels, 1),
                "area_m2": None if area is None else total * area,
                "spread_degrees": float(np.fmax.reduce(result.spread[list(material.components)])),
                "flags": [doubt.flag for doubt in result.doubts if doubt.name == material.name],
            }
            for material, total in zip(result.materials, cover.tolist(), strict=True)
        ],
        "rank_suggestion": suggestion and vars(suggestion),
        "recipe": result.recipe.to_dict(),
        "input": identity(result.cube),
        "depends_on": helper_stamps(result.recipe),
        "versions": {"hsu": __version__, "python": platform.python_version()}
        | {name: sys.modules[name].__version__ for name in ("numpy", "numba", "rasterio")},
        "model": {
            "bands": result.bands.tolist(),
            "nodata": [value for value in result.cube.nodata if math.isfinite(value)],
            "notes": result.notes,
            "curve": result.curve,
            "components": [
                {**vars(tag), "weight": weight, "spread_degrees": spread, "spectrum": spectrum}
                for tag, weight, spread, spectrum in zip(
                    result.tags, result.weights, result.spread, result.W.T.tolist(), strict=True
                )
            ],
        },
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
