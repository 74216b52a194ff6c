"""Writing shapes and their attributes for a GIS, as a GeoPackage (version 1.2) or GeoJSON."""

import json
import sqlite3
import struct
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import parse_crs
from hsu_app.core.materials import unique_name
from hsu_app.core.table import Table
from hsu_app.io.containers.geopackage import quoted

# A GeoPackage's numbers for a CRS that is unknown, and for one without an EPSG code.
_UNKNOWN_CRS = -1
_OWN_CRS = 100_000
_SCHEMA = """
    PRAGMA application_id = 1196444487;  -- "GPKG"
    PRAGMA user_version = 10200;
    CREATE TABLE gpkg_spatial_ref_sys (
        srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
        organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
    CREATE TABLE gpkg_contents (
        table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
        description TEXT DEFAULT '',
        last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
        srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
    CREATE TABLE gpkg_geometry_columns (
        table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
        column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
        srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
        z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
"""


def write_features(
    path: Path, layer: str, shapes: Sequence[Any], table: Table, wkt: str | None
) -> None:
    """A shape of shapely's for each row, in the CRS `wkt`. The suffix gives the format."""
    if path.suffix.lower() == ".gpkg":
        write_atomically(path, _geopackage(layer, shapes, table, wkt))
    else:
        write_atomically(path, _geojson(shapes, table, wkt))


def _geojson(shapes: Sequence[Any], table: Table, wkt: str | None) -> bytes:
    """In WGS 84 degrees, as the standard asks, unless the CRS is unknown."""
    from rasterio.warp import transform_geom

    geometries = [shape.__geo_interface__ for shape in shapes]
    if wkt is not None:
        with gdal():
            geometries = transform_geom(parse_crs(wkt), parse_crs("EPSG:4326"), geometries)
    features = [
        {"type": "Feature", "properties": row, "geometry": geometry}
        for row, geometry in zip(table.rows, geometries, strict=True)
    ]
    content = {"type": "FeatureCollection", "features": features}
    return json.dumps(content, ensure_ascii=False).encode(errors="replace")


def _geopackage(layer: str, shapes: Sequence[Any], table: Table, wkt: str | None) -> bytes:
    import shapely

    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(_SCHEMA)
        crs = _add_systems(database, wkt)
        kinds = {shape.geom_type.upper() for shape in shapes}
        kind = kinds.pop() if len(kinds) == 1 else "GEOMETRY"
        database.execute(
            "INSERT INTO gpkg_contents (table_name, data_type, identifier, min_x, min_y, max_x, "
            "max_y, srs_id) VALUES (?, 'features', ?, ?, ?, ?, ?, ?)",
            [layer, layer, *shapely.total_bounds(shapes).tolist(), crs],
        )
        database.execute(
            "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)", [layer, kind, crs]
        )
        database.execute(
            f"CREATE TABLE {quoted(layer)} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, "
            f"geom {kind}, {', '.join(_column_definitions(table))})"
        )
        # Version 0; little-endian and without an envelope; the CRS.
        header = b"GP" + struct.pack("<BBi", 0, 1, crs)
        database.executemany(
            f"INSERT INTO {quoted(layer)} VALUES (NULL, ?{', ?' * len(table.columns)})",
            (
                [header + shape.wkb, *row.values()]
                for shape, row in zip(shapes, table.rows, strict=True)
            ),
        )
        database.commit()
        return database.serialize()


def _add_systems(database: sqlite3.Connection, wkt: str | None) -> int:
    """Adds the three that every GeoPackage has, and this one, whose number it returns."""
    systems = {
        _UNKNOWN_CRS: ("Undefined Cartesian", "NONE", "undefined"),
        0: ("Undefined geographic", "NONE", "undefined"),
        4326: ("WGS 84", "EPSG", parse_crs("EPSG:4326").to_wkt()),
    }
    number = _UNKNOWN_CRS
    if wkt is not None:
        with gdal():
            code = parse_crs(wkt).to_epsg(confidence_threshold=100)
        number = code or _OWN_CRS
        systems.setdefault(number, ("The cube's", "EPSG" if code else "NONE", wkt))
    database.executemany(
        "INSERT INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)",
        ([name, key, authority, key, text] for key, (name, authority, text) in systems.items()),
    )
    return number


def _column_definitions(table: Table) -> list[str]:
    """A column that is empty is for numbers. SQLite takes names that differ in case as the same."""
    taken = ["fid", "geom"]
    definitions = []
    for title in table.columns:
        suffix = unique_name(title.lower(), taken).removeprefix(title.lower())
        taken.append(title.lower() + suffix)
        kinds = {type(row[title]) for row in table.rows} - {type(None)}
        kind = "TEXT" if str in kinds else "INTEGER" if kinds == {int} else "REAL"
        definitions.append(f"{quoted(title + suffix)} {kind}")
    return definitions
