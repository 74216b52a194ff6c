"""Map grids for cubes that are still in their sensor's geometry."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.georeference import Georeference, Lookup, georeference, parse_crs
from hsu_app.io.containers.netcdf.variables import Container

_SENSOR_GEOMETRY_WARNING = (
    "The pixels are in the sensor's geometry; abundances_ortho.tif has them on the map."
)
# The most cells that a map grid may have for each pixel. A judgement: a diagonal strip needs
# several, and scattered or faulty positions would need more than memory holds.
_MAX_CELLS_PER_PIXEL = 30
# A cell shows a pixel within this share of a pixel's diagonal. On a regular grid no place is more
# than half of one from a centre, and the rest is a judgement, for uneven spacing.
_REACH_IN_DIAGONALS = 0.55
_TABLE_FILL = -9999  # an entry of a lookup table that is this or less is fill
_TABLE_ENTRY_LIMIT = 2**24  # and so is one of this or more, as no cube has more lines
_MAX_LATITUDE = 90  # in degrees, either way
_MAX_LONGITUDE = 360  # in degrees, either way, as some files count from 0 to 360


def lookup_from_table(
    container: Container, names: Sequence[str], place: Georeference | None, warnings: list[str]
) -> Lookup | None:
    """The lookup that a file stores as JPL does, or None if it has none that can be used.

    names: the variables that give each map cell's line and sample. Either may be missing.
    place: the position of the map grid.
    """
    tables = [container.variables[name] for name in names if name in container.variables]
    if len(tables) < 2:
        return None
    rows, columns = tables
    is_sound = len(rows.shape) == 2 and rows.shape == columns.shape and rows.size > 0
    if place is None or not (is_sound and rows.is_real and columns.is_real):
        warnings.append("The file's lookup table cannot be placed, so the output has no map.")
        return None
    warnings.append(_SENSOR_GEOMETRY_WARNING)

    @cache
    def read() -> tuple[Array, Array]:
        return _from_zero(container.read(rows)), _from_zero(container.read(columns))

    return Lookup(place, read)


def _from_zero(table: Array) -> Array:
    """A stored table as indices from 0, with -1 outside the swath.

    The file counts from 1, with 0 outside the swath, and a minus where a neighbour stands in.
    """
    is_pixel = (table > _TABLE_FILL) & (table < _TABLE_ENTRY_LIMIT)
    return np.abs(np.where(is_pixel, table, 0).astype(np.int32)) - 1


def lookup_from_positions(
    latitudes: Array, longitudes: Array, warnings: list[str]
) -> Lookup | None:
    """A grid in degrees, whose cells are about square on the ground and show the nearest pixel.

    Both arguments are lines x samples. Distances are taken in the plane

        x = (lon − min lon) · cos(mean lat),  y = max lat − lat,

    where a cell's side is the mean spacing of the pixels along the finer of their two axes.
    Returns None, with a warning, if the positions form no swath.
    """
    lat, lon, is_known = _valid_positions(latitudes, longitudes)
    has_pair_down = (is_known[1:] & is_known[:-1]).any()
    has_pair_across = (is_known[:, 1:] & is_known[:, :-1]).any()
    if not (has_pair_down and has_pair_across):
        warnings.append("The latitudes and longitudes are empty, so the output has no map.")
        return None

    middle = lon[is_known][is_known.sum() // 2]
    lon = middle + (lon - middle + 180) % 360 - 180  # unbroken across the date line
    cos_latitude = math.cos(math.radians(np.nanmean(lat)))
    x = (lon - np.nanmin(lon)) * cos_latitude
    y = np.nanmax(lat) - lat

    spacings = [
        np.nanmean(np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis))) for axis in (0, 1)
    ]
    cell = float(min(spacings))
    if not cell > 0 or np.nanmax(x) * np.nanmax(y) > _MAX_CELLS_PER_PIXEL * lat.size * cell**2:
        warnings.append("The latitudes and longitudes form no swath, so the output has no map.")
        return None

    size = round(np.nanmax(y) / cell) + 1, round(np.nanmax(x) / cell) + 1
    cell_width = cell / cos_latitude  # in degrees of longitude
    left = np.nanmin(lon) - cell_width / 2
    top = np.nanmax(lat) + cell / 2
    place = georeference((cell_width, 0, left, 0, -cell, top), parse_crs("EPSG:4326"))
    warnings.append(_SENSOR_GEOMETRY_WARNING)

    @cache
    def read() -> tuple[Array, Array]:
        points = np.column_stack([y[is_known], x[is_known]]) / cell
        reach = _REACH_IN_DIAGONALS * math.hypot(*spacings) / cell
        return _nearest_pixels(points, is_known, size, reach)

    return Lookup(place, read)


def _valid_positions(latitudes: Array, longitudes: Array) -> tuple[Array, Array, Array]:
    """Copies of both with NaN for fill, which includes (0, 0), and where they are not NaN."""
    with np.errstate(invalid="ignore"):
        lat = latitudes.astype(float)
        lon = longitudes.astype(float)
        is_on_earth = (np.abs(lat) <= _MAX_LATITUDE) & (np.abs(lon) <= _MAX_LONGITUDE)
        is_known = is_on_earth & ((lat != 0) | (lon != 0))
    lat[~is_known] = np.nan
    lon[~is_known] = np.nan
    return lat, lon, is_known


def _nearest_pixels(
    points: Array, is_known: Array, size: tuple[int, int], reach: float
) -> tuple[Array, Array]:
    """For each cell of a grid, the row and column of the nearest pixel within `reach`, or -1.

    points: the (row, column) on the grid of each pixel that `is_known`.
    """
    from scipy.spatial import KDTree

    tree = KDTree(points, balanced_tree=False)
    cells = np.indices(size).transpose(1, 2, 0)
    _, nearest = tree.query(cells, distance_upper_bound=reach)
    # Where none is in reach, the tree gives the index after the last.
    rows, columns = (np.append(each, -1).astype(np.int32) for each in np.nonzero(is_known))
    return rows[nearest], columns[nearest]
