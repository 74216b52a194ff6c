"""Polygons as a mask."""

from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.features.filling import CellWindow, fill_polygons
from hsu_app.io.features.placing import has_position, out_of_reach, place, polygons_in, polygons_on
from hsu_app.io.features.reading import read_features


def polygon_mask(path: Path, cube: Cube, warnings: list[str]) -> Array:
    """True for each cell of the cube's map grid whose centre lies in a polygon."""
    features = read_features(path, cube, only_polygons=True)
    is_area = np.array([bool(polygons_in(shape)) for shape in features.shapes], bool)
    if not is_area.any():
        raise HsuError(
            f"{path.name} holds no polygon. Buffer its points or lines, or draw an area."
        )
    ignored = int((has_position(features.shapes) & ~is_area).sum())
    if ignored:
        warnings.append(f"Points and lines in {path.name} were ignored: {ignored:,} in all.")

    placed = place(features, cube, warnings)
    if (placed.is_out_of_reach & is_area).any():
        raise out_of_reach(f"The mask {path.name}")
    lines, samples = placed.grid.size
    whole_grid = CellWindow(top=0, bottom=lines, left=0, right=samples)
    return fill_polygons(polygons_on(placed.grid, placed.shapes), whole_grid)
