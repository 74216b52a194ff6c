"""Map grids for cubes that are still in their sensor's geometry."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.georeference import Georeference, Lookup, georeference, parse_crs
from hsu_app.io.containers.netcdf.variables import Container

_NOTE = "The pixels are in the sensor's geometry; abundances_ortho.tif has them on the map."
_MOST_CELLS_PER_PIXEL = 30


def lookup_from_table(
    container: Container, names: Sequence[str], place: Georeference | None, warnings: list[str]
) -> Lookup | None:
    """`names` are the variables that give each map cell's line and sample, as JPL writes them."""
    tables = [container.variables[name] for name in names if name in container.variables]
    if len(tables) < 2:
        return None
    rows, columns = tables
    is_sound = len(rows.shape) == 2 and rows.shape == columns.shape and rows.size > 0
    if place is None or not (is_sound and rows.is_real and columns.is_real):
        warnings.append("The file's lookup table cannot be placed, so the output has no map.")
        return None
    warnings.append(_NOTE)

    @cache
    def read() -> tuple[Array, Array]:
        return _from_zero(container.read(rows)), _from_zero(container.read(columns))

    return Lookup(place, read)


def _from_zero(table: Array) -> Array:
    """It counts from 1, with 0 outside the swath, and a minus where a neighbour stands in."""
    is_pixel = (table > -9999) & (table < 2**24)
    return np.abs(np.where(is_pixel, table, 0).astype(np.int32)) - 1


def lookup_from_positions(
    latitudes: Array, longitudes: Array, warnings: list[str]
) -> Lookup | None:
    """A grid in degrees, whose cells are about square on the ground and show the nearest pixel."""
    with np.errstate(invalid="ignore"):
        lat = latitudes.astype(float)
        lon = longitudes.astype(float)
        known = (np.abs(lat) <= 90) & (np.abs(lon) <= 360) & ((lat != 0) | (lon != 0))
    if not (known[1:] & known[:-1]).any() or not (known[:, 1:] & known[:, :-1]).any():
        warnings.append("The latitudes and longitudes are empty, so the output has no map.")
        return None
    lat[~known] = lon[~known] = np.nan
    middle = lon[known][known.sum() // 2]
    lon = middle + (lon - middle + 180) % 360 - 180  # unbroken across the date line
    shrink = math.cos(math.radians(np.nanmean(lat)))
    x = (lon - np.nanmin(lon)) * shrink
    y = np.nanmax(lat) - lat
    gaps = [np.nanmean(np.hypot(np.diff(x, axis=a), np.diff(y, axis=a))) for a in (0, 1)]
    cell = float(min(gaps))
    if not cell > 0 or np.nanmax(x) * np.nanmax(y) > _MOST_CELLS_PER_PIXEL * lat.size * cell**2:
        warnings.append("The latitudes and longitudes form no swath, so the output has no map.")
        return None
    size = round(np.nanmax(y) / cell) + 1, round(np.nanmax(x) / cell) + 1
    left = np.nanmin(lon) - cell / shrink / 2
    top = np.nanmax(lat) + cell / 2
    place = georeference((cell / shrink, 0, left, 0, -cell, top), parse_crs("EPSG:4326"))
    warnings.append(_NOTE)

    @cache
    def read() -> tuple[Array, Array]:
        from scipy.spatial import KDTree

        tree = KDTree(np.column_stack([y[known], x[known]]) / cell, balanced_tree=False)
        reach = 0.55 * math.hypot(*gaps) / cell
        nearest = tree.query(np.indices(size).transpose(1, 2, 0), distance_upper_bound=reach)[1]
        rows, columns = (
            np.append(axis, -1).astype(np.int32)[nearest] for axis in np.nonzero(known)
        )
        return rows, columns

    return Lookup(place, read)
