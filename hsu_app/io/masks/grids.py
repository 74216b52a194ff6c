"""Bringing a mask from its own grid or CRS onto a cube's pixels."""

from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, Lookup
from hsu_app.io.containers.gdal.warping import crs_pair
from hsu_app.io.features.placing import Grid, out_of_reach

# A pixel that a swath's map skips follows the nearest one that it shows, if that is fewer than so
# many pixels away. A judgement: further off, it is beyond the map's edge, and counts as outside.
_NEIGHBOUR_DISTANCE_LIMIT = 3


def resample(path: Path, inside: Array, mask_place: Georeference, grid: Grid) -> Array:
    """Gives each cell of a grid, which has a map position, the mask's value at its centre."""
    from rasterio import Affine
    from rasterio.warp import reproject

    assert grid.georeference is not None
    on_grid = np.zeros(grid.size, np.uint8)
    try:
        with gdal():
            mask_crs, grid_crs = crs_pair(mask_place, grid.georeference)
            reproject(
                inside.view(np.uint8),
                on_grid,
                src_transform=Affine(*mask_place.transform),
                src_crs=mask_crs,
                dst_transform=Affine(*grid.georeference.transform),
                dst_crs=grid_crs,
            )
    except Exception as error:  # GDAL's and PROJ's errors have no common public class
        raise out_of_reach(f"The mask {path.name}") from error
    return on_grid.view(bool)


def in_sensor_geometry(on_map: Array, lookup: Lookup, size: tuple[int, int]) -> Array:
    """Moves a mask from a swath's map grid to its own pixels, which are `size` lines x samples."""
    from scipy.ndimage import distance_transform_edt

    lines, samples = size
    rows, columns = lookup.read()
    is_shown = (rows >= 0) & (rows < lines) & (columns >= 0) & (columns < samples)
    shown_pixels = rows[is_shown], columns[is_shown]

    inside = np.zeros(size, bool)
    inside[shown_pixels] = on_map[is_shown]
    is_skipped = np.ones(size, bool)
    is_skipped[shown_pixels] = False
    distances, nearest = distance_transform_edt(is_skipped, return_indices=True)
    return inside[tuple(nearest)] & (distances < _NEIGHBOUR_DISTANCE_LIMIT)
