"""Reading features from whichever format they are in."""

from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.features.geojson import read_geojson
from hsu_app.io.features.geopackages import read_geopackage
from hsu_app.io.features.layer import Features, damaged
from hsu_app.io.features.shapefiles import read_shapefile, read_zipped_shapefile
from hsu_app.io.features.tables import read_table

VECTOR_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg", ".zip")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def read_features(path: Path, cube: Cube, only_polygons: bool = False) -> Features:
    """Reads the features of a file, in the format that its suffix names.

    cube: the one that they are for, by which a table's columns of position are chosen.
    only_polygons: whether points are of no use, and so neither is a table.
    """
    path = existing_file(path)
    suffix = path.suffix.lower()
    if suffix not in VECTOR_SUFFIXES and (only_polygons or suffix not in TABLE_SUFFIXES):
        others = "" if only_polygons else ", or as a CSV table"
        raise HsuError(
            f"hsu reads no {'polygons' if only_polygons else 'points or polygons'} from a file "
            f"such as {path.name}. Export it as GeoJSON, a shapefile or a GeoPackage{others}."
        )
    size = path.stat().st_size
    if size > limits.MAX_VECTOR_BYTES:
        raise HsuError(
            f"{path.name} has {size:,} bytes, and the limit is {limits.MAX_VECTOR_BYTES:,}. "
            "Clip it to the scene."
        )
    try:
        with np.errstate(all="ignore"):
            return _read(path, cube, only_polygons)
    except HsuError:
        raise
    except OSError as error:
        raise cannot_read(path, error) from error
    except Exception as error:  # the parsers raise a dozen kinds, and a false length MemoryError
        raise damaged(path) from error


def _read(path: Path, cube: Cube, only_polygons: bool) -> Features:
    match path.suffix.lower():
        case ".gpkg":
            return read_geopackage(path, only_polygons)
        case ".shp":
            return read_shapefile(path)
        case ".zip":
            return read_zipped_shapefile(path)
        case ".geojson" | ".json":
            return read_geojson(path)
    return read_table(path, cube.lookup.georeference if cube.lookup else cube.georeference)
