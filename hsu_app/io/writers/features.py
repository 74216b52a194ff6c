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

# The GeoPackage standard's number for an undefined Cartesian CRS, which is used if none is known.
_UNKNOWN_CRS = -1
# The number given to a CRS that has no EPSG code. Any would do that the file does not already use.
_CUSTOM_CRS = 100_000
# The tables that the standard requires of a GeoPackage with features.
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
    """Writes a GeoPackage if the suffix is `.gpkg`, and otherwise GeoJSON.

    layer: the name of a GeoPackage's layer.
    shapes: one of shapely's for each row of the table.
    wkt: their CRS, or None if it is unknown.
    """
    if path.suffix.lower() == ".gpkg":
        write_atomically(path, _geopackage(layer, shapes, table, wkt))
    else:
        write_atomically(path, _geojson(shapes, table, wkt))


def _geojson(shapes: Sequence[Any], table: Table, wkt: str | None) -> bytes:
    """The bytes of a GeoJSON file, in WGS 84 as the standard asks, unless the CRS is unknown."""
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
    """The bytes of a GeoPackage with one layer."""
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(_SCHEMA)
        crs_id = _add_systems(database, wkt)
        _create_layer(database, layer, shapes, table, crs_id)
        _insert_rows(database, layer, shapes, table, crs_id)
        database.commit()
        return database.serialize()


def _create_layer(
    database: sqlite3.Connection, layer: str, shapes: Sequence[Any], table: Table, crs_id: int
) -> None:
    """Lists the layer in the standard's tables, and creates its own."""
    import shapely

    types = {shape.geom_type.upper() for shape in shapes}
    shape_type = types.pop() if len(types) == 1 else "GEOMETRY"
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, min_x, min_y, max_x, "
        "max_y, srs_id) VALUES (?, 'features', ?, ?, ?, ?, ?, ?)",
        [layer, layer, *shapely.total_bounds(shapes).tolist(), crs_id],
    )
    database.execute(
        "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)",
        [layer, shape_type, crs_id],
    )
    database.execute(
        f"CREATE TABLE {quoted(layer)} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, "
        f"geom {shape_type}, {', '.join(_column_definitions(table))})"
    )


def _insert_rows(
    database: sqlite3.Connection, layer: str, shapes: Sequence[Any], table: Table, crs_id: int
) -> None:
    # Version 0; little-endian and without an envelope; the CRS.
    header = b"GP" + struct.pack("<BBi", 0, 1, crs_id)
    rows = (
        [header + shape.wkb, *row.values()] for shape, row in zip(shapes, table.rows, strict=True)
    )
    placeholders = ", ?" * len(table.columns)
    database.executemany(f"INSERT INTO {quoted(layer)} VALUES (NULL, ?{placeholders})", rows)


def _add_systems(database: sqlite3.Connection, wkt: str | None) -> int:
    """Adds the three CRSs that every GeoPackage has, and this one, whose number it returns."""
    systems = {
        _UNKNOWN_CRS: ("Undefined Cartesian", "NONE", "undefined"),
        0: ("Undefined geographic", "NONE", "undefined"),
        4326: ("WGS 84", "EPSG", parse_crs("EPSG:4326").to_wkt()),
    }
    number = _UNKNOWN_CRS
    if wkt is not None:
        with gdal():
            code = parse_crs(wkt).to_epsg(confidence_threshold=100)
        number = code or _CUSTOM_CRS
        systems.setdefault(number, ("The cube's", "EPSG" if code else "NONE", wkt))
    database.executemany(
        "INSERT INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)",
        ([name, key, authority, key, text] for key, (name, authority, text) in systems.items()),
    )
    return number


def _column_definitions(table: Table) -> list[str]:
    """The SQL for each column. Names that differ only in case are numbered, as SQLite needs."""
    taken = ["fid", "geom"]
    definitions = []
    for title in table.columns:
        unique = unique_name(title.lower(), taken)
        suffix = unique.removeprefix(title.lower())
        taken.append(title.lower() + suffix)
        definitions.append(f"{quoted(title + suffix)} {_column_type(table, title)}")
    return definitions


def _column_type(table: Table, title: str) -> str:
    """SQLite's type for a column's values. An empty column is for numbers."""
    types = {type(row[title]) for row in table.rows} - {type(None)}
    if str in types:
        return "TEXT"
    return "INTEGER" if types == {int} else "REAL"
