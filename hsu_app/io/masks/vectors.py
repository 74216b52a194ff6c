"""Polygons as a mask."""

from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.features.placing import has_position, out_of_reach, place, polygons_in, polygons_on
from hsu_app.io.features.reading import read_features


def burned(path: Path, cube: Cube, warnings: list[str]) -> Array:
    """True for each cell of the cube's map grid whose centre lies in a polygon."""
    from rasterio.features import rasterize

    features = read_features(path, cube, only_polygons=True)
    is_area = np.array([bool(polygons_in(shape)) for shape in features.shapes], bool)
    if not is_area.any():
        raise HsuError(
            f"{path.name} holds no polygon. Buffer its points or lines, or draw an area."
        )
    if ignored := int((has_position(features.shapes) & ~is_area).sum()):
        warnings.append(f"Points and lines in {path.name} were ignored: {ignored:,} in all.")
    placed = place(features, cube, warnings)
    if (placed.is_out_of_reach & is_area).any():
        raise out_of_reach(f"The mask {path.name}")
    size = placed.grid.size
    polygons = polygons_on(placed.grid, placed.shapes)
    return rasterize(polygons, size, dtype="uint8").view(bool) if polygons else np.zeros(size, bool)
