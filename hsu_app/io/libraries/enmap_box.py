"""EnMAP-Box's libraries: layers in which a column holds each spectrum as JSON."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers import geopackage
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table, divisor_in, is_percent_or_scaled
from hsu_app.io.libraries.tables.headings import name_column


def read_geopackage(path: Path, _hints: Hints) -> list[Table]:
    tables = []
    with geopackage.opened(path) as database:
        for name in geopackage.tables(database):
            if not name.startswith(("gpkg_", "rtree_", "sqlite_", "layer_styles")):
                rows = database.execute(f"SELECT * FROM {geopackage.quoted(name)}")
                tables += _layer(path, [column[0] for column in rows.description], rows.fetchall())
    return tables or _no_spectra(path)


def read_geojson(path: Path, _hints: Hints) -> list[Table]:
    try:
        features = json.loads(read_text(path, limits.MAX_TEXT_BYTES))["features"]
        properties = [feature.get("properties") or {} for feature in features]
        titles = list(dict.fromkeys(title for each in properties for title in each))
        rows = [tuple(_as_cell(each.get(title)) for title in titles) for each in properties]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise HsuError(f"{path.name} is damaged or not GeoJSON. Save it again.") from None
    return _layer(path, titles, rows) or _no_spectra(path)


def _as_cell(value: object) -> object:
    return json.dumps(value) if isinstance(value, dict) else value


def _no_spectra(path: Path) -> NoReturn:
    raise HsuError(f"{path.name} has no column of spectra. Choose a library saved by EnMAP-Box.")


def _layer(path: Path, titles: list[str], rows: list[tuple[Any, ...]]) -> list[Table]:
    columns = dict(zip(titles, zip(*rows, strict=True), strict=True)) if rows else {}
    if any(isinstance(cell, bytes) and cell.startswith(b"qbjs") for row in rows for cell in row):
        raise HsuError(
            f"{path.name} is in Qt's old binary form. Save it again from a current EnMAP-Box."
        )
    spectral = [title for title, cells in columns.items() if any(map(is_profile, cells))]
    if not spectral:
        return []
    chosen = "profiles" if "profiles" in spectral else spectral[0]
    attributes = {
        title: ["" if cell is None else str(cell) for cell in cells]
        for title, cells in columns.items()
        if title not in (*spectral, "fid") and not any(isinstance(cell, bytes) for cell in cells)
    }
    named = name_column(attributes)
    names = attributes.pop(named) if named is not None else [""] * len(rows)
    notes = [f"Of its columns of spectra, only '{chosen}' was read."] if spectral[1:] else []
    by_axis = defaultdict(list)
    try:
        for i, cell in enumerate(columns[chosen]):
            if cell:
                axis, values = _profile(json.loads(cell))
                by_axis[axis].append((i, values))
        return [
            Table(
                [names[i] or f"Spectrum {i + 1}" for i, _ in members],
                np.array([values for _, values in members]).T,
                np.array(centres, float) if centres else None,
                unit,
                attributes={
                    key: [cells[i] for i, _ in members] for key, cells in attributes.items()
                },
                notes=tuple(notes),
            )
            for (centres, unit, _), members in by_axis.items()
        ]
    except (ValueError, TypeError, KeyError, AttributeError, IndexError, RecursionError):
        raise HsuError(f"A spectrum in {path.name} is damaged. Save the library again.") from None


def _profile(profile: dict[str, Any]) -> tuple[tuple[Any, str, int], Any]:
    values = np.array(profile["y"], float)
    centres = tuple(profile.get("x") or ())
    if values.ndim != 1 or len(centres) not in (0, len(values)):
        raise ValueError
    if profile.get("bbl"):
        values[np.array(profile["bbl"], float) == 0] = np.nan
    if is_percent_or_scaled(values):
        values /= divisor_in(profile.get("yUnit") or "")
    return (centres, str(profile.get("xUnit") or ""), len(values)), values


def is_profile(cell: object) -> bool:
    text = cell.decode("latin-1") if isinstance(cell, bytes) else cell
    return isinstance(text, str) and text.lstrip().startswith("{") and '"y"' in text


GEOPACKAGE = LibraryFormat("an EnMAP-Box library", read_geopackage, (".gpkg",))
GEOJSON = LibraryFormat("an EnMAP-Box library", read_geojson, (".geojson",))
