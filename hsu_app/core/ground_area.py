"""How much ground each pixel covers, whatever the map's projection makes of it."""

import re
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference

_KNOTS = 33
# UTM and national grids are this true, and there people expect 30 m pixels to cover 900 m².
_TRUE_ENOUGH = 0.0025
_SPHEROID = re.compile(r'(?:SPHEROID|ELLIPSOID)\["[^"]*",\s*([\d.eE+]+),\s*([\d.eE+]+)')


@dataclass(frozen=True, eq=False)
class GroundAreas:
    """In m², at the crossings of some rows and columns. Between those they vary linearly."""

    rows: Array
    columns: Array
    areas: Array

    @property
    def constant(self) -> float | None:
        return float(self.areas[0, 0]) if self.areas.size == 1 else None

    def at(self, rows: Array, columns: Array) -> Array:
        """Rows x columns."""
        return _between(_between(self.areas, self.rows, rows).T, self.columns, columns).T

    def covered(self, fractions: Array, rows: Array, columns: Array) -> Array:
        """The area of each layer of fractions, which lie at these rows and columns."""
        known = np.nan_to_num(fractions) if np.isnan(fractions[0]).any() else fractions
        if self.constant is not None:
            return known.sum((1, 2), float) * self.constant
        return np.tensordot(known, self.at(rows, columns), 2)


def ground_areas(cube: Cube) -> GroundAreas | None:
    """None if the cube has no place on the ground."""
    if cube.georeference is not None:
        return _of_grid(cube.georeference, cube.lines, cube.samples)
    if cube.lookup is None:
        return None
    # A pixel covers the cells of the map that show it.
    rows, columns = cube.lookup.read()
    if (cells := _of_grid(cube.lookup.georeference, *rows.shape)) is None:
        return None
    shown = (rows >= 0) & (rows < cube.lines) & (columns >= 0) & (columns < cube.samples)
    weights = cells.at(*map(np.arange, rows.shape))[shown]
    pixels = rows[shown].astype(np.int64) * cube.samples + columns[shown]
    areas = np.bincount(pixels, weights, cube.lines * cube.samples).reshape(cube.shape[:2])
    return GroundAreas(np.arange(cube.lines), np.arange(cube.samples), areas)


def pixel_width(cube: Cube) -> float | None:
    """In metres, from one column to the next at the scene's centre."""
    if (place := cube.georeference) is None:
        return None
    on_map = float(np.hypot(place.transform[0], place.transform[3])) * (place.metres_per_unit or 0)
    if place.crs is None or (spheroid := _SPHEROID.search(place.crs)) is None:
        return on_map or None
    rows, columns = np.full(2, cube.lines / 2), cube.samples / 2 + np.arange(2)
    left, right = _in_space(place, rows, columns, *map(float, spheroid.groups()))
    width = float(np.linalg.norm(right - left))
    return width if width > 0 else None


def scale_bar(most_pixels: float, width: float | None) -> tuple[float, str]:
    """A round length of at most that many pixels, each of that width: in pixels, and in words."""
    most = max(most_pixels * (width or 1), 1e-12 if width else 1)
    power = 10.0 ** np.floor(np.log10(most))
    length = float(power * max(step for step in (1, 2, 5) if step * power <= most * (1 + 1e-9)))
    if width is None:
        return length, f"{length:g} pixel{'s' * (length > 1)}"
    return length / width, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"


def _of_grid(place: Georeference, lines: int, samples: int) -> GroundAreas | None:
    if place.crs is None or (spheroid := _SPHEROID.search(place.crs)) is None:
        return None
    rows, columns = (np.linspace(0, count - 1, min(count, _KNOTS)) for count in (lines, samples))
    r, c = np.meshgrid(rows + 0.5, columns + 0.5, indexing="ij")
    sides = np.array([r - 0.5, r + 0.5, r, r]), np.array([c, c, c - 0.5, c + 0.5])
    top, bottom, left, right = _in_space(place, *sides, *map(float, spheroid.groups()))
    areas = np.linalg.norm(np.cross(bottom - top, right - left), axis=-1)
    if not np.isfinite(areas).all():
        return None
    a, b, _, d, e, _ = place.transform
    on_map = abs(a * e - b * d) * (place.metres_per_unit or 0) ** 2
    if np.abs(areas - on_map).max() < _TRUE_ENOUGH * on_map:
        return GroundAreas(rows[:1], columns[:1], np.array([[on_map]]))
    return GroundAreas(rows, columns, areas)


def _in_space(
    place: Georeference, rows: Array, columns: Array, radius: float, inverse_flattening: float
) -> Array:
    """Cartesian coordinates in metres, on the CRS's own ellipsoid. NaN off the map."""
    from rasterio.crs import CRS
    from rasterio.warp import transform

    flattening = 1 / inverse_flattening if inverse_flattening else 0.0
    x, y = place.position(rows.ravel(), columns.ravel())
    try:
        with gdal():
            angles = CRS.from_dict(proj="longlat", a=radius, b=radius * (1 - flattening))
            lon, lat = np.radians(transform(CRS.from_wkt(place.crs), angles, x, y))
    except Exception:  # PROJ's errors have no common public class
        return np.full((*rows.shape, 3), np.nan)
    on_map = np.abs(lat) <= np.pi / 2 + 1e-9
    lon, lat = np.where(on_map, lon, np.nan), np.where(on_map, lat, np.nan)
    eccentricity_squared = flattening * (2 - flattening)
    normal = radius / np.sqrt(1 - eccentricity_squared * np.sin(lat) ** 2)
    across, up = normal * np.cos(lat), normal * (1 - eccentricity_squared) * np.sin(lat)
    points = np.stack([across * np.cos(lon), across * np.sin(lon), up], axis=-1)
    return points.reshape(*rows.shape, 3)


def _between(values: Array, knots: Array, wanted: Array) -> Array:
    """Linear interpolation along the first axis."""
    places = np.interp(wanted, knots, np.arange(len(knots)))
    below = places.astype(int)
    above, share = np.minimum(below + 1, len(knots) - 1), (places - below)[:, None]
    return values[below] * (1 - share) + values[above] * share
