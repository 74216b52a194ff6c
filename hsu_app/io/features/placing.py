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
# this many across the whole layer. A judgement: fewer would cut the corners of long edges.
_PIECES_ACROSS = 200
# The pieces are longer if there would be more than so many in all. A judgement, to bound the time.
_MAX_PIECES = 1e6
_MIN_PIECE_LENGTH = 1e-12  # shapely needs a length above 0, even for a single point
# No place on Earth has a larger coordinate, in any unit.
_LARGEST_COORDINATE = 1e12
# The largest longitude and latitude, either way. Some files count longitudes from 0 to 360.
_LARGEST_DEGREES = (360, 90)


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
        """The grid of a cube. Its georeference is None if the cube has no map position."""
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
            cells = rows * is_inside, columns * is_inside  # (0, 0) stands in for those outside
            rows = self.lookup[0][cells]
            columns = self.lookup[1][cells]
        return np.where(is_inside, rows, -1), np.where(is_inside, columns, -1)


@dataclass(frozen=True, eq=False)
class Placed:
    """Features laid on a grid.

    shapes: in (column, row) of the grid. One is None if it has no position, or if that cannot be
        expressed in the grid's CRS.
    """

    features: Features
    grid: Grid
    shapes: Array

    @cached_property
    def is_out_of_reach(self) -> Array:
        """For each feature, whether it has a position that the grid's CRS cannot express."""
        import shapely

        return shapely.is_missing(self.shapes) & has_position(self.features.shapes)


def has_position(shapes: Array) -> Array:
    """For each shape, whether it is neither None nor empty."""
    import shapely

    return ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))


def place(features: Features, cube: Cube, warnings: list[str]) -> Placed:
    """Lays features on a cube's grid. Any assumption about their CRS is added to `warnings`."""
    import shapely

    shapes = features.shapes.copy()
    shapes[~has_position(shapes)] = None
    if features.coordinates == "pixels":
        return Placed(features, Grid(cube.shape[:2], None), shapes)

    grid = Grid.of(cube)
    target = grid.georeference
    if target is None:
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
    return Placed(features, grid, _transformed(_with_short_edges(shapes, corners), crs, target))


def _with_short_edges(shapes: Array, corners: Array) -> Array:
    """The shapes with their edges cut into pieces. `corners` are all their (x, y)."""
    import shapely

    piece_length = max(
        np.ptp(corners, axis=0).max() / _PIECES_ACROSS,
        np.nansum(shapely.length(shapes)) / _MAX_PIECES,
        _MIN_PIECE_LENGTH,
    )
    # Cutting the edges of an outline that crosses itself would drop one of its loops.
    return shapely.segmentize(shapely.make_valid(shapes), piece_length)


def _transformed(shapes: Array, crs: Any, target: Georeference) -> Array:
    """The shapes in the target's (column, row), with None for each that cannot be brought there.

    One failure spoils a whole call, so the shapes are halved until those at fault are found.
    """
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
    """The features' CRS if it fits their coordinates, or else a guess. None is the cube's."""
    name = features.path.name
    crs = features.crs
    could_be_degrees = bool((np.abs(corners) <= _LARGEST_DEGREES).all())
    if crs is not None and (could_be_degrees or not crs.is_geographic):
        if target.crs is None:
            warnings.append(f"The cube has no CRS, so it was taken to be in that of {name}.")
        return crs
    if features.position_columns and features.coordinates == "file":
        return crs  # a table says that these are degrees, so one that is not is a slip
    if could_be_degrees and target.metres_per_unit:
        warnings.append(f"{name} states no CRS, and was taken to be in WGS 84 degrees.")
        return parse_crs("EPSG:4326")
    if features.coordinates == "file":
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
    """The parts of a shape's polygons that lie on the grid, mended where an outline crosses."""
    import shapely

    lines, samples = grid.size
    mended = shapely.make_valid(shape_array(polygons_in(shape)))
    # Far-off corners would overflow GDAL's integers.
    return polygons_in(shapely.clip_by_rect(mended, 0, 0, samples, lines))


def out_of_reach(name: str) -> HsuError:
    """The error to raise for something that the cube's CRS cannot express."""
    return HsuError(
        f"{name} cannot be brought into the cube's CRS. Check its own CRS, or clip it to the "
        "scene's surroundings."
    )
