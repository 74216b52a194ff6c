"""Features in a GeoPackage."""

import sqlite3
from pathlib import Path
from typing import Any, NamedTuple

from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import parse_crs
from hsu_app.io.containers import geopackage
from hsu_app.io.features.layer import Features, by_column, shape_array, stated_crs

# A geometry begins with 8 bytes, whose fourth says which of these envelopes follows them.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_LAYERS = (
    "SELECT table_name, column_name, geometry_type_name, organization, "
    "organization_coordsys_id, definition FROM gpkg_geometry_columns "
    "LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
)


class _Layer(NamedTuple):
    table: str
    shape_column: str
    shape_type: str
    authority: str | None
    code: int | None
    wkt: str | None


def read_geopackage(path: Path, only_polygons: bool) -> Features:
    """With `only_polygons`, layers of points or lines beside one of polygons are passed over."""
    with geopackage.opened(path) as database:
        layer = _only_layer(path, database, only_polygons)
        cursor = database.execute(f"SELECT * FROM {geopackage.quoted(layer.table)}")
        titles = [column[0] for column in cursor.description]
        rows = [list(row) for row in cursor]
    place = [title.lower() for title in titles].index(layer.shape_column.lower())
    del titles[place]
    shapes = shape_array([_shape(path, row.pop(place)) for row in rows])
    return Features(path, shapes, by_column(titles, rows), _crs(path, layer))


def _only_layer(path: Path, database: sqlite3.Connection, only_polygons: bool) -> _Layer:
    tables = geopackage.tables(database)
    listed = database.execute(_LAYERS).fetchall() if "gpkg_geometry_columns" in tables else []
    layers = [_Layer(*row) for row in listed if row[0] in tables]
    if only_polygons:
        areas = [
            each for each in layers if not each.shape_type.upper().endswith(("POINT", "STRING"))
        ]
        layers = areas or layers
    if len(layers) != 1:
        names = ", ".join(layer.table for layer in layers) or "none"
        raise HsuError(
            f"{path.name} must hold one layer of {'polygons' if only_polygons else 'features'}, "
            f"and has {names}. Export the layer that you need by itself."
        )
    return layers[0]


def _shape(path: Path, blob: bytes | None) -> Any:
    import shapely

    if not blob:
        return None
    try:
        return shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
    except NotImplementedError:
        raise HsuError(
            f"{path.name} holds curved geometry, which hsu does not read. Convert it to plain "
            "polygons, as with ogr2ogr -nlt CONVERT_TO_LINEAR."
        ) from None


def _crs(path: Path, layer: _Layer) -> Any:
    if str(layer.authority).upper() == "EPSG":
        return parse_crs(str(layer.code)) or stated_crs(path, layer.wkt or "")
    return parse_crs(layer.wkt or "")
