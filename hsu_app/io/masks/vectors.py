"""Polygons in GeoJSON, shapefiles and GeoPackages."""

import json
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from re import escape
from typing import Any, BinaryIO

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, parse_crs
from hsu_app.io.containers import geopackage
from hsu_app.io.containers.paths import beside
from hsu_app.io.containers.text import read_text
from hsu_app.io.containers.unpacking import Scratch, check_zip, unzip
from hsu_app.io.masks.grids import in_pixels

SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".zip")
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
# An edge that is straight in one CRS is a curve in another, so it is cut into pieces first.
_PIECES_ACROSS = 200


@dataclass(frozen=True)
class _Layer:
    shapes: list[Any]  # shapely's
    crs: Any


def burned(path: Path, place: Georeference, size: tuple[int, int], warnings: list[str]) -> Array:
    """True for each pixel of the grid whose centre lies in a polygon."""
    import shapely
    from rasterio.features import rasterize

    layer = _read(path)
    parts = np.array(layer.shapes, object)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    polygons = [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    if not polygons:
        raise HsuError(
            f"{path.name} holds no polygon. Buffer its points or lines, or draw an area."
        )
    if len(polygons) < len(parts):
        warnings.append(
            f"{len(parts) - len(polygons)} point(s) or line(s) in {path.name} were ignored."
        )
    corners = shapely.get_coordinates(polygons)
    if not (np.abs(corners) < 1e12).all():
        raise _damaged(path)
    crs = _crs_or_likeliest(path, layer.crs, corners, place, warnings)
    longest = max(
        np.ptp(corners, axis=0).max() / _PIECES_ACROSS, shapely.length(polygons).sum() / 1e6, 1e-12
    )
    outlines = shapely.transform(
        shapely.segmentize(polygons, longest), lambda points: in_pixels(path, points, crs, place)
    )
    # Far-off corners would overflow GDAL's integers.
    outlines = shapely.clip_by_rect(shapely.make_valid(outlines), -1, -1, size[1] + 1, size[0] + 1)
    shapes = [part for part in shapely.get_parts(shapely.get_parts(outlines)) if part.area > 0]
    return rasterize(shapes, size, dtype="uint8").view(bool) if shapes else np.zeros(size, bool)


def _crs_or_likeliest(
    path: Path, crs: Any, corners: Array, place: Georeference, warnings: list[str]
) -> Any:
    could_be_degrees = bool((np.abs(corners) <= (360, 90)).all())
    if crs is not None and (could_be_degrees or not crs.is_geographic):
        if place.crs is None:
            warnings.append(f"The cube has no CRS, so it was taken to be in that of {path.name}.")
        return crs
    if could_be_degrees and place.metres_per_unit:
        warnings.append(f"{path.name} states no CRS, and was taken to be in WGS 84 degrees.")
        return parse_crs("EPSG:4326")
    warnings.append(f"{path.name} states no CRS that fits it, and was taken to be in the cube's.")
    return None


def _read(path: Path) -> _Layer:
    suffix = path.suffix.lower()
    if suffix == ".zip":
        check_zip(path, limits.MAX_VECTOR_BYTES)
        unzip(path, scratch := Scratch())
        inside = [file for file in scratch.path.rglob("[!.]*") if file.suffix.lower() == ".shp"]
        if len(inside) != 1:
            raise HsuError(
                f"{path.name} holds {len(inside)} shapefiles. Unpack it, and choose one."
            )
        return _read(inside[0])
    if (size := path.stat().st_size) > limits.MAX_VECTOR_BYTES:
        raise HsuError(
            f"{path.name} has {size:,} bytes, and the limit is {limits.MAX_VECTOR_BYTES:,}. "
            "Clip it to the scene, or rasterize it."
        )
    try:
        with np.errstate(all="ignore"):
            if suffix == ".gpkg":
                return _geopackage(path)
            return _shapefile(path) if suffix == ".shp" else _geojson(path)
    except (HsuError, OSError):
        raise
    except Exception as error:  # the parsers raise a dozen kinds, and a false length MemoryError
        raise _damaged(path) from error


def _damaged(path: Path) -> HsuError:
    return HsuError(f"{path.name} is damaged, or does not hold shapes. Export it again.")


def _stated_crs(path: Path, text: str) -> Any:
    if (crs := parse_crs(text)) is None:
        raise HsuError(f"The CRS of {path.name} is not understood. Export it in the cube's CRS.")
    return crs


def _geojson(path: Path) -> _Layer:
    from shapely.geometry import shape

    def geometries(item: Any) -> Iterator[Any]:
        if item["type"] == "FeatureCollection":
            for feature in item["features"]:
                yield from geometries(feature)
        elif item["type"] != "Feature":
            yield shape(item)
        elif item["geometry"]:
            yield shape(item["geometry"])

    content = json.loads(read_text(path, limits.MAX_VECTOR_BYTES, names_matter=False))
    stated = (content.get("crs") or {"properties": {"name": "EPSG:4326"}})["properties"]
    return _Layer(
        list(geometries(content)), _stated_crs(path, str(stated.get("name") or stated.get("code")))
    )


def _shapefile(path: Path) -> _Layer:
    import shapefile
    from shapely.geometry import shape

    # Given a name rather than a file, pyshp would also take it for an address.
    with open(path, "rb") as file:
        _check_records(file, path.stat().st_size)
        file.seek(0)
        shapes = [
            shape(each) for each in shapefile.Reader(shp=file).iterShapes() if each and each.points
        ]
    projection = beside(path, escape(f"{path.stem}.prj"))
    if projection is None:
        return _Layer(shapes, None)
    return _Layer(shapes, _stated_crs(path, read_text(projection, limits.MAX_HEADER_BYTES, False)))


def _check_records(file: BinaryIO, size: int) -> None:
    """pyshp only warns of a record that is cut short, and leaves its polygon out."""
    place, stated = 100, 2 * struct.unpack(">24xI", file.read(28))[0]
    while place < size:
        file.seek(place)
        place += 8 + 2 * struct.unpack(">4xI", file.read(8))[0]
    if not place == size == stated:
        raise EOFError


def _geopackage(path: Path) -> _Layer:
    import shapely

    with geopackage.opened(path) as database:
        tables = geopackage.tables(database)
        query = (
            "SELECT table_name, column_name, geometry_type_name, organization, "
            "organization_coordsys_id, definition FROM gpkg_geometry_columns "
            "LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
        )
        listed = database.execute(query).fetchall() if "gpkg_geometry_columns" in tables else []
        layers = [row for row in listed if row[0] in tables]
        layers = [
            row for row in layers if not row[2].upper().endswith(("POINT", "STRING"))
        ] or layers
        if len(layers) != 1:
            names = ", ".join(row[0] for row in layers) or "none"
            raise HsuError(
                f"{path.name} must hold one layer of polygons, and has {names}. Export the mask "
                "by itself."
            )
        table, column, _, organisation, code, definition = layers[0]
        rows = database.execute(
            f"SELECT {geopackage.quoted(column)} FROM {geopackage.quoted(table)}"
        )
        shapes = [
            shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :])
            for (blob,) in rows
            if blob
        ]
    if str(organisation).upper() == "EPSG":
        return _Layer(shapes, parse_crs(str(code)) or _stated_crs(path, definition))
    return _Layer(shapes, parse_crs(definition or ""))
