"""Points and polygons on the tests' scenes, written as other programs write them."""

import csv
import json
import sqlite3
import struct
from contextlib import closing

import numpy as np
import shapefile
import shapely
from rasterio.crs import CRS
from rasterio.warp import transform_geom

from hsu_app.core.spectrum import Spectrum

NAMES = ("grass", "soil", "roof")


def known(scene, names=NAMES):
    return tuple(
        Spectrum(name, values, tuple(scene.wavelengths))
        for name, values in zip(names, scene.W.T, strict=True)
    )


def on_map(shape):
    """From (column, row) to the coordinates of `support.UTM`."""
    return shapely.transform(shape, lambda xy: [500_000, 4_000_000] + xy * [2, -2])


def centre(row, column):
    return shapely.Point(column + 0.5, row + 0.5)


def random_pixels(count, seed=0, size=(30, 40)):
    chosen = np.random.default_rng(seed).choice(size[0] * size[1], count, replace=False)
    return list(zip(*(each.tolist() for each in np.unravel_index(chosen, size)), strict=True))


def write_rows(path, rows, delimiter=","):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)
    return path


def read_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def plot_rows(fractions, pixels, names=NAMES):
    return [
        {"row": row, "column": column}
        | dict(zip(names, fractions[row, column].tolist(), strict=True))
        for row, column in pixels
    ]


def fill_in(path, fractions, names=NAMES, count=None):
    """As an analyst would the plots that hsu drew."""
    rows = read_rows(path)
    for plot in rows[:count]:
        plot |= zip(names, fractions[int(plot["row"]), int(plot["column"])].tolist(), strict=True)
    return write_rows(path, rows)


def write_vectors(path, shapes, rows, code=32633):
    """`shapes` are in (column, row). The suffix gives the format."""
    placed = [transform_geom("EPSG:32633", f"EPSG:{code}", on_map(shape)) for shape in shapes]
    {".geojson": _geojson, ".shp": _shapefile, ".gpkg": _geopackage}[path.suffix](
        path, placed, rows, code
    )
    return path


def _geojson(path, shapes, rows, code):
    features = [
        {"type": "Feature", "geometry": shape, "properties": row}
        for shape, row in zip(shapes, rows, strict=True)
    ]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, "crs": crs}))


def _shapefile(path, shapes, rows, code):
    with shapefile.Writer(path, encoding="cp1252") as writer:
        for title, value in rows[0].items():
            writer.field(title[:10], *(("C", 40) if isinstance(value, str) else ("N", 20, 9)))
        for shape, row in zip(shapes, rows, strict=True):
            writer.record(*row.values())
            writer.point(*shape["coordinates"]) if shape["type"] == "Point" else writer.shape(shape)
    path.with_suffix(".prj").write_text(CRS.from_epsg(code).to_wkt(version="WKT1_ESRI"))
    path.with_suffix(".cpg").write_text("ANSI 1252")


def _geopackage(path, shapes, rows, code):
    titles = "".join(f', "{title}"' for title in rows[0])
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            f"""CREATE TABLE gpkg_spatial_ref_sys
                (srs_id, organization, organization_coordsys_id, definition);
            INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'EPSG', {code}, 'undefined');
            CREATE TABLE gpkg_geometry_columns
                (table_name, column_name, geometry_type_name, srs_id);
            INSERT INTO gpkg_geometry_columns VALUES ('places', 'shape', 'GEOMETRY', 7);
            CREATE TABLE places (fid INTEGER PRIMARY KEY, Shape{titles});"""
        )
        for shape, row in zip(shapes, rows, strict=True):
            blob = b"GP\0\1" + struct.pack("<i", 7) + shapely.geometry.shape(shape).wkb
            marks = ", ?" * len(row)
            database.execute(f"INSERT INTO places VALUES (NULL, ?{marks})", [blob, *row.values()])
