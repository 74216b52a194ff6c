"""How much ground each pixel covers, whatever the map's projection makes of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.georeference import Georeference

if TYPE_CHECKING:
    import pyproj

_KNOTS = 33
# UTM and national grids are this true, and there people expect 30 m pixels to cover 900 m².
_TRUE_ENOUGH = 0.0025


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
    if (ellipsoid := _Ellipsoid.of(place)) is None:
        return on_map or None
    width = float(ellipsoid.step(np.array(cube.lines / 2), np.array(cube.samples / 2), 0, 1)[0])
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
    if (ellipsoid := _Ellipsoid.of(place)) is None:
        return None
    rows, columns = (np.linspace(0, count - 1, min(count, _KNOTS)) for count in (lines, samples))
    centres = np.meshgrid(rows + 0.5, columns + 0.5, indexing="ij")
    height, down = ellipsoid.step(*centres, 1, 0)
    width, across = ellipsoid.step(*centres, 0, 1)
    areas = height * width * np.abs(np.sin(np.radians(down - across)))
    if not np.isfinite(areas).all():
        return None
    a, b, _, d, e, _ = place.transform
    on_map = abs(a * e - b * d) * (place.metres_per_unit or 0) ** 2
    if np.abs(areas - on_map).max() < _TRUE_ENOUGH * on_map:
        return GroundAreas(rows[:1], columns[:1], np.array([[on_map]]))
    return GroundAreas(rows, columns, areas)


@dataclass(frozen=True)
class _Ellipsoid:
    """A map's own, with the way to it from the map's pixels."""

    place: Georeference
    to_degrees: "pyproj.Transformer"
    geod: "pyproj.Geod"

    @classmethod
    def of(cls, place: Georeference) -> "_Ellipsoid | None":
        if place.crs is None:
            return None
        import pyproj

        try:
            crs = pyproj.CRS.from_wkt(place.crs)
            if (geod := crs.get_geod()) is None:
                return None
            degrees = pyproj.CRS.from_dict({"proj": "longlat", "a": geod.a, "b": geod.b})
            return cls(place, pyproj.Transformer.from_crs(crs, degrees, always_xy=True), geod)
        except pyproj.exceptions.ProjError:
            return None

    def step(self, rows: Array, columns: Array, down: int, across: int) -> tuple[Array, Array]:
        """The length in metres and the azimuth in degrees of a step that is centred on each place.

        They are NaN off the map.
        """
        start, centre, end = (
            self.to_degrees.transform(*self.place.position(rows + k * down, columns + k * across))
            for k in (-0.5, 0, 0.5)
        )
        length = self.geod.inv(*start, *end)[2]
        azimuth = self.geod.inv(*centre, *end)[0]
        return np.asarray(length), np.asarray(azimuth)


def _between(values: Array, knots: Array, wanted: Array) -> Array:
    """Linear interpolation along the first axis."""
    places = np.interp(wanted, knots, np.arange(len(knots)))
    below = places.astype(int)
    above = np.minimum(below + 1, len(knots) - 1)
    share = (places - below)[:, None]
    return values[below] * (1 - share) + values[above] * share
