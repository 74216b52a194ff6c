"""Features in a GeoPackage."""

import sqlite3
from pathlib import Path
from typing import Any, NamedTuple

from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import parse_crs
from hsu_app.io.containers import geopackage
from hsu_app.io.features.layer import Features, by_column, required_crs, shape_array

# In the GeoPackage standard, a geometry is a header of this size, an envelope, and then WKB.
_GEOMETRY_HEADER_BYTES = 8
# The envelope's size, by the code in bits 1 to 3 of the header's fourth byte.
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_LAYERS_QUERY = (
    "SELECT table_name, column_name, geometry_type_name, organization, "
    "organization_coordsys_id, definition FROM gpkg_geometry_columns "
    "LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
)


class _Layer(NamedTuple):
    """One row of `_LAYERS_QUERY`. The last three fields give the layer's CRS."""

    table: str
    shape_column: str
    shape_type: str
    authority: str | None
    code: int | None
    wkt: str | None


def read_geopackage(path: Path, only_polygons: bool) -> Features:
    """Reads the one layer of a GeoPackage, and refuses a file that has several.

    only_polygons: whether to pass over layers of points or lines beside one of polygons.
    """
    with geopackage.opened(path) as database:
        layer = _only_layer(path, database, only_polygons)
        cursor = database.execute(f"SELECT * FROM {geopackage.quoted(layer.table)}")
        titles = [column[0] for column in cursor.description]
        rows = [list(row) for row in cursor]
    shape_index = [title.lower() for title in titles].index(layer.shape_column.lower())
    del titles[shape_index]
    shapes = shape_array([_shape(path, row.pop(shape_index)) for row in rows])
    return Features(path, shapes, by_column(titles, rows), _crs(path, layer))


def _only_layer(path: Path, database: sqlite3.Connection, only_polygons: bool) -> _Layer:
    tables = geopackage.tables(database)
    listed = database.execute(_LAYERS_QUERY).fetchall() if "gpkg_geometry_columns" in tables else []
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
    envelope_code = (blob[3] >> 1) & 0b111
    wkb = blob[_GEOMETRY_HEADER_BYTES + _ENVELOPE_BYTES[envelope_code] :]
    try:
        return shapely.from_wkb(wkb)
    except NotImplementedError:
        raise HsuError(
            f"{path.name} holds curved geometry, which hsu does not read. Convert it to plain "
            "polygons, as with ogr2ogr -nlt CONVERT_TO_LINEAR."
        ) from None


def _crs(path: Path, layer: _Layer) -> Any:
    if str(layer.authority).upper() == "EPSG":
        return parse_crs(str(layer.code)) or required_crs(path, layer.wkt or "")
    return parse_crs(layer.wkt or "")
