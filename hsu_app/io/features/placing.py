"""Bringing features from their CRS onto a cube's grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, parse_crs
from hsu_app.io.features.layer import Features, damaged, shape_array

# An edge that is straight in one CRS is a curve in another, so edges are first cut into pieces:
# this many across the whole layer, but not more than so many in all.
_PIECES_ACROSS = 200
_MOST_PIECES = 1e6
# No place on Earth has a larger coordinate, in any unit.
_LARGEST_COORDINATE = 1e12


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells that shapes are laid on: a cube's pixels, or the map grid of a swath.

    size: the lines and samples.
    lookup: for a swath, the row and the column of the cube that each cell shows, or -1.
    """

    size: tuple[int, int]
    georeference: Georeference | None
    lookup: tuple[Array, Array] | None = None

    @classmethod
    def of(cls, cube: Cube) -> "Grid":
        if cube.georeference is not None or cube.lookup is None:
            return cls(cube.shape[:2], cube.georeference)
        rows, columns = cube.lookup.read()
        is_shown = (rows >= 0) & (rows < cube.lines) & (columns >= 0) & (columns < cube.samples)
        lookup = np.where(is_shown, rows, -1), np.where(is_shown, columns, -1)
        return cls(rows.shape, cube.lookup.georeference, lookup)

    def pixels_at(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The cube's row and column for each of these cells; -1 for one that shows nothing."""
        is_inside = (rows >= 0) & (rows < self.size[0]) & (columns >= 0) & (columns < self.size[1])
        if self.lookup is not None:
            cells = rows * is_inside, columns * is_inside
            rows = self.lookup[0][cells]
            columns = self.lookup[1][cells]
        return np.where(is_inside, rows, -1), np.where(is_inside, columns, -1)


@dataclass(frozen=True, eq=False)
class Placed:
    """shapes: in (column, row) of the grid. One is None if it has no position, or if that cannot be
    expressed in the grid's CRS.
    """

    features: Features
    grid: Grid
    shapes: Array

    @cached_property
    def is_out_of_reach(self) -> Array:
        import shapely

        return shapely.is_missing(self.shapes) & has_position(self.features.shapes)


def has_position(shapes: Array) -> Array:
    import shapely

    return ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))


def place(features: Features, cube: Cube, warnings: list[str]) -> Placed:
    import shapely

    shapes = features.shapes.copy()
    shapes[~has_position(shapes)] = None
    if features.coordinates == "pixels":
        return Placed(features, Grid(cube.shape[:2], None), shapes)
    grid = Grid.of(cube)
    if (target := grid.georeference) is None:
        raise HsuError(
            f"{cube.name} has no map position, so what {features.path.name} holds cannot be laid "
            "on it. Give points as a table with row and column, and a mask as an image of the "
            "cube's size."
        )
    corners = shapely.get_coordinates(shapes)
    if not len(corners):
        return Placed(features, grid, shapes)
    if not (np.abs(corners) < _LARGEST_COORDINATE).all():
        raise damaged(features.path)
    crs = _crs_or_likeliest(features, corners, target, warnings)
    piece = max(
        np.ptp(corners, axis=0).max() / _PIECES_ACROSS,
        np.nansum(shapely.length(shapes)) / _MOST_PIECES,
        1e-12,
    )
    # Cutting the edges of an outline that crosses itself would drop one of its loops.
    pieces = shapely.segmentize(shapely.make_valid(shapes), piece)
    return Placed(features, grid, _transformed(pieces, crs, target))


def _transformed(shapes: Array, crs: Any, target: Georeference) -> Array:
    import shapely

    try:
        return shapely.transform(shapes, lambda points: _in_cells(points, crs, target))
    except Exception:  # PROJ's errors have no common public class
        if len(shapes) == 1:
            return shape_array([None])
    return np.concatenate([_transformed(half, crs, target) for half in np.array_split(shapes, 2)])


def _in_cells(points: Array, crs: Any, target: Georeference) -> Array:
    """Rows of (x, y) in `crs` as (column, row). None stands for the target's own CRS."""
    from rasterio.warp import transform

    x, y = points.T
    if crs is not None and target.crs is not None and len(points):
        with gdal():
            x, y = np.array(transform(crs, parse_crs(target.crs), x, y))
    if not np.isfinite([x, y]).all():
        raise ValueError
    rows, columns = target.place(x, y)
    return np.column_stack([columns, rows])


def _crs_or_likeliest(
    features: Features, corners: Array, target: Georeference, warnings: list[str]
) -> Any:
    """None for the cube's own."""
    name = features.path.name
    crs = features.crs
    could_be_degrees = bool((np.abs(corners) <= (360, 90)).all())
    if crs is not None and (could_be_degrees or not crs.is_geographic):
        if target.crs is None:
            warnings.append(f"The cube has no CRS, so it was taken to be in that of {name}.")
        return crs
    if features.position_columns and features.coordinates == "own":
        return crs  # a table says that these are degrees, so one that is not is a slip
    if could_be_degrees and target.metres_per_unit:
        warnings.append(f"{name} states no CRS, and was taken to be in WGS 84 degrees.")
        return parse_crs("EPSG:4326")
    if features.coordinates == "own":
        warnings.append(f"{name} states no CRS that fits it, and was taken to be in the cube's.")
    return None


def polygons_in(shape: Any) -> list[Any]:
    """The polygons of a shape, an array of them or a collection, however deeply they lie."""
    import shapely

    parts = shapely.get_parts(shape)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def polygons_on(grid: Grid, shape: Any) -> list[Any]:
    """Those parts of them that lie on the grid, mended where an outline crosses itself."""
    import shapely

    lines, samples = grid.size
    mended = shapely.make_valid(shape_array(polygons_in(shape)))
    # Far-off corners would overflow GDAL's integers.
    return polygons_in(shapely.clip_by_rect(mended, 0, 0, samples, lines))


def out_of_reach(name: str) -> HsuError:
    return HsuError(
        f"{name} cannot be brought into the cube's CRS. Check its own CRS, or clip it to the "
        "scene's surroundings."
    )
