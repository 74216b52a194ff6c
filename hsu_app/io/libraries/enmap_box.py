"""EnMAP-Box's libraries: layers in which a column holds each spectrum, or profile, as JSON."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers import geopackage
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.scaling import divisor_in, is_percent_or_scaled
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.tables.headings import name_column

# The tables that GeoPackage, SQLite and QGIS keep for themselves start so.
_INTERNAL_TABLE_PREFIXES = ("gpkg_", "rtree_", "sqlite_", "layer_styles")
# The first bytes of Qt's binary form of JSON.
_QT_BINARY_SIGNATURE = b"qbjs"
# What EnMAP-Box calls its column of spectra.
_USUAL_PROFILE_COLUMN = "profiles"
# What JSON of an unexpected structure raises when it is taken apart.
_JSON_ERRORS = (ValueError, TypeError, KeyError, AttributeError, RecursionError)


class _Bands(NamedTuple):
    """The bands of a profile. Profiles with equal ones go into one table."""

    centres: tuple[Any, ...]  # empty if it states none
    unit: str
    length: int


def is_profile(cell: object) -> bool:
    """Whether a cell of a layer looks like a spectrum in EnMAP-Box's JSON."""
    text = cell.decode("latin-1") if isinstance(cell, bytes) else cell
    return isinstance(text, str) and text.lstrip().startswith("{") and '"y"' in text


def _read_geopackage(path: Path, _hints: Hints) -> list[SpectraTable]:
    tables = []
    with geopackage.opened(path) as database:
        for name in geopackage.tables(database):
            if not name.startswith(_INTERNAL_TABLE_PREFIXES):
                cursor = database.execute(f"SELECT * FROM {geopackage.quoted(name)}")
                titles = [column[0] for column in cursor.description]
                tables += _read_layer(path, titles, cursor.fetchall())
    if not tables:
        raise _no_spectra_error(path)
    return tables


def _read_geojson(path: Path, _hints: Hints) -> list[SpectraTable]:
    try:
        features = json.loads(read_text(path, limits.MAX_TEXT_BYTES))["features"]
        properties = [feature.get("properties") or {} for feature in features]
        titles = list(dict.fromkeys(title for each in properties for title in each))
        rows = [tuple(_as_cell(each.get(title)) for title in titles) for each in properties]
    except _JSON_ERRORS:
        raise HsuError(f"{path.name} is damaged or not GeoJSON. Save it again.") from None

    tables = _read_layer(path, titles, rows)
    if not tables:
        raise _no_spectra_error(path)
    return tables


def _as_cell(value: object) -> object:
    """Returns a GeoJSON property as a GeoPackage would hold it, with a profile as text."""
    return json.dumps(value) if isinstance(value, dict) else value


def _no_spectra_error(path: Path) -> HsuError:
    return HsuError(f"{path.name} has no column of spectra. Choose a library saved by EnMAP-Box.")


def _read_layer(path: Path, titles: list[str], rows: list[tuple[Any, ...]]) -> list[SpectraTable]:
    """Returns a table for each set of bands in a layer, or none if it has no profiles."""
    if not rows:
        return []
    if any(_is_qt_binary(cell) for row in rows for cell in row):
        raise HsuError(
            f"{path.name} is in Qt's old binary form. Save it again from a current EnMAP-Box."
        )
    columns = dict(zip(titles, zip(*rows, strict=True), strict=True))
    profile_titles = [title for title, cells in columns.items() if any(map(is_profile, cells))]
    if not profile_titles:
        return []

    chosen = _USUAL_PROFILE_COLUMN if _USUAL_PROFILE_COLUMN in profile_titles else profile_titles[0]
    attributes = _attributes_among(columns, left_out=(*profile_titles, "fid"))
    name_title = name_column(attributes)
    names = [""] * len(rows) if name_title is None else attributes.pop(name_title)
    try:
        tables = list(_tables_of_profiles(columns[chosen], names, attributes))
    except (*_JSON_ERRORS, IndexError):
        raise HsuError(f"A spectrum in {path.name} is damaged. Save the library again.") from None

    if len(profile_titles) > 1:
        note = f"Of its columns of spectra, only '{chosen}' was read."
        return [table.with_notes(note) for table in tables]
    return tables


def _is_qt_binary(cell: object) -> bool:
    return isinstance(cell, bytes) and cell.startswith(_QT_BINARY_SIGNATURE)


def _attributes_among(
    columns: Mapping[str, Sequence[Any]], left_out: Sequence[str]
) -> dict[str, list[str]]:
    """Returns the columns as texts, but for binary ones such as the geometry."""
    attributes = {}
    for title, cells in columns.items():
        if title not in left_out and not any(isinstance(cell, bytes) for cell in cells):
            attributes[title] = ["" if cell is None else str(cell) for cell in cells]
    return attributes


def _tables_of_profiles(
    profiles: Sequence[Any], names: Sequence[str], attributes: Mapping[str, Sequence[str]]
) -> Iterator[SpectraTable]:
    """Yields a table for each set of bands. Each sequence has an entry for each row."""
    spectra_by_bands: dict[_Bands, dict[int, Array]] = defaultdict(dict)
    for row, profile in enumerate(profiles):
        if profile:
            bands, values = _parse_profile(json.loads(profile))
            spectra_by_bands[bands][row] = values

    for bands, values_by_row in spectra_by_bands.items():
        rows = list(values_by_row)
        yield SpectraTable(
            names=[names[row] or f"Spectrum {row + 1}" for row in rows],
            values=np.array(list(values_by_row.values())).T,
            wavelengths=np.array(bands.centres, float) if bands.centres else None,
            unit=bands.unit,
            attributes={title: [texts[row] for row in rows] for title, texts in attributes.items()},
        )


def _parse_profile(profile: dict[str, Any]) -> tuple[_Bands, Array]:
    """Returns a profile's bands, and its values as fractions with NaN for the bad bands."""
    values = np.array(profile["y"], float)
    centres = tuple(profile.get("x") or ())
    if values.ndim != 1 or len(centres) not in (0, len(values)):
        raise ValueError

    if profile.get("bbl"):
        values[np.array(profile["bbl"], float) == 0] = np.nan
    if is_percent_or_scaled(values):
        values /= divisor_in(profile.get("yUnit") or "")
    return _Bands(centres, str(profile.get("xUnit") or ""), len(values)), values


GEOPACKAGE = LibraryFormat("an EnMAP-Box library", _read_geopackage, (".gpkg",))
GEOJSON = LibraryFormat("an EnMAP-Box library", _read_geojson, (".geojson",))
