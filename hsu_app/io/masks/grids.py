"""Bringing a mask from its own grid or CRS onto a cube's pixels."""

from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, Lookup, parse_crs
from hsu_app.io.features.placing import out_of_reach


def resampled(
    path: Path, inside: Array, own: Georeference, place: Georeference, size: tuple[int, int]
) -> Array:
    """Each pixel of the grid takes the mask's value at its centre."""
    from rasterio import Affine
    from rasterio.warp import reproject

    out = np.zeros(size, np.uint8)
    either = own.crs or place.crs or "EPSG:3857"
    try:
        with gdal():
            reproject(
                inside.view(np.uint8),
                out,
                src_transform=Affine(*own.transform),
                src_crs=parse_crs(own.crs or either),
                dst_transform=Affine(*place.transform),
                dst_crs=parse_crs(place.crs or either),
            )
    except Exception as error:
        raise out_of_reach(f"The mask {path.name}") from error
    return out.view(bool)


def as_flown(on_map: Array, lookup: Lookup, size: tuple[int, int]) -> Array:
    """From a lookup's grid to the sensor's. A pixel that the map skips follows its neighbour."""
    from scipy.ndimage import distance_transform_edt

    rows, columns = lookup.read()
    shown = (rows >= 0) & (rows < size[0]) & (columns >= 0) & (columns < size[1])
    inside = np.zeros(size, bool)
    skipped = np.ones(size, bool)
    inside[rows[shown], columns[shown]] = on_map[shown]
    skipped[rows[shown], columns[shown]] = False
    distances, nearest = distance_transform_edt(skipped, return_indices=True)
    return inside[tuple(nearest)] & (distances < 3)
