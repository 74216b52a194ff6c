"""Where a cube's pixels lie on the map."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, parse_crs
from hsu_app.io.features.placing import Grid


def positions_of(cube: Cube, rows: Array, columns: Array) -> dict[str, Array]:
    """The `x`, `y`, `lon` and `lat` of these pixels' centres, as far as those are known."""
    grid = Grid.of(cube)
    if grid.georeference is None or not len(rows):
        return {}
    return _positions(grid.georeference, *_cells_showing(grid, rows, columns))


def _cells_showing(grid: Grid, rows: Array, columns: Array) -> tuple[Array, Array]:
    """The grid's cell for each pixel. One that a swath's map skips gets its nearest neighbour's."""
    if grid.lookup is None:
        return rows, columns
    from scipy.spatial import KDTree

    cells = np.nonzero(grid.lookup[0] >= 0)
    shown = np.column_stack([each[cells] for each in grid.lookup])
    tree = KDTree(shown, balanced_tree=False)
    _, nearest = tree.query(np.column_stack([rows, columns]))
    return cells[0][nearest], cells[1][nearest]


def _positions(place: Georeference, rows: Array, columns: Array) -> dict[str, Array]:
    from rasterio.warp import transform

    x, y = place.position(rows + 0.5, columns + 0.5)
    crs = None if place.crs is None else parse_crs(place.crs)
    if crs is None or not (crs.is_projected or crs.is_geographic):
        return {"x": x, "y": y}
    try:
        with gdal():
            lon, lat = np.array(transform(crs, parse_crs("EPSG:4326"), x, y))
    except Exception:  # as on another planet; PROJ's errors have no common public class
        return {"x": x, "y": y}
    return {"x": x, "y": y, "lon": lon, "lat": lat}
