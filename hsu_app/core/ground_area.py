"""How much ground each pixel covers, whatever the map's projection makes of it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.georeference import Georeference, Lookup

if TYPE_CHECKING:
    import pyproj

# Areas are worked out on this many rows and columns, and interpolated between them. A judgement:
# a projection's scale changes smoothly.
_KNOTS = 33
# Where the ground's area is within this share of the map's, the map's is used. UTM and national
# grids are this true, and there people expect 30 m pixels to cover 900 m².
_MAX_IGNORED_DISTORTION = 0.0025
# A scale bar is one of these times a power of ten.
_ROUND_MULTIPLES = (1, 2, 5)
# It may be too long by this share, so that rounding does not rule out an exact fit.
_ROUNDING_TOLERANCE = 1e-9
# The least length in metres that it is sought under, which keeps the logarithm finite.
_MIN_BAR_METRES = 1e-12
_METRES_PER_KM = 1000  # by definition


@dataclass(frozen=True, eq=False)
class GroundAreas:
    """The ground that each of a cube's pixels covers.

    rows, columns: where it is known, rising. Between those it varies linearly.
    areas: rows x columns, in m². It is 1 x 1 if all pixels cover the same.
    """

    rows: Array
    columns: Array
    areas: Array

    @property
    def constant(self) -> float | None:
        """The area of every pixel in m², or None if it varies."""
        return float(self.areas[0, 0]) if self.areas.size == 1 else None

    def at(self, rows: Array, columns: Array) -> Array:
        """Returns the areas in m² of the pixels at these rows x these columns."""
        on_rows = _interpolate_rows(self.areas, self.rows, rows)
        return _interpolate_rows(on_rows.T, self.columns, columns).T

    def covered(self, fractions: Array, rows: Array, columns: Array) -> Array:
        """Returns each material's area in m²: the sum over the pixels of fraction x area.

        fractions: materials x rows x columns, with NaN for a pixel without data.
        rows, columns: where those pixels lie in the cube.
        """
        has_nodata = np.isnan(fractions[0]).any()
        known = np.nan_to_num(fractions) if has_nodata else fractions
        if self.constant is not None:
            return known.sum(axis=(1, 2), dtype=float) * self.constant
        return np.tensordot(known, self.at(rows, columns), axes=2)


def ground_areas(cube: Cube) -> GroundAreas | None:
    """Returns the areas of a cube's pixels, or None if it has no place on the ground."""
    if cube.georeference is not None:
        return _areas_of_grid(cube.georeference, cube.lines, cube.samples)
    if cube.lookup is not None:
        return _areas_by_lookup(cube.lookup, cube.lines, cube.samples)
    return None


def pixel_width(cube: Cube) -> float | None:
    """Returns the metres from one column to the next at the scene's centre, or None if unknown."""
    georeference = cube.georeference
    if georeference is None:
        return None
    ellipsoid = _Ellipsoid.of(georeference)
    if ellipsoid is None:
        a, _, _, d, _, _ = georeference.transform
        width_on_map = float(np.hypot(a, d)) * (georeference.metres_per_unit or 0)
        return width_on_map or None

    length, _ = ellipsoid.step(np.array(cube.lines / 2), np.array(cube.samples / 2), 0, 1)
    width = float(length)
    return width if width > 0 else None


def scale_bar(most_pixels: float, width: float | None) -> tuple[float, str]:
    """Returns the longest round length that fits: in pixels, and in words such as "2 km".

    most_pixels: how many pixels it may span.
    width: that of a pixel in metres, or None to have a round number of pixels.
    """
    longest = max(most_pixels * width, _MIN_BAR_METRES) if width else max(most_pixels, 1)
    power = 10.0 ** np.floor(np.log10(longest))
    limit = longest * (1 + _ROUNDING_TOLERANCE)
    multiple = max(each for each in _ROUND_MULTIPLES if each * power <= limit)
    length = float(power * multiple)

    if width is None:
        return length, f"{length:g} pixels" if length > 1 else f"{length:g} pixel"
    words = f"{length / _METRES_PER_KM:g} km" if length >= _METRES_PER_KM else f"{length:g} m"
    return length / width, words


def _areas_of_grid(georeference: Georeference, lines: int, samples: int) -> GroundAreas | None:
    """Takes each pixel for a parallelogram on the ellipsoid. None if some lie off the map.

    With sides of lengths h and w at the azimuths α and β, its area is h w |sin(α - β)|.
    """
    ellipsoid = _Ellipsoid.of(georeference)
    if ellipsoid is None:
        return None
    rows = np.linspace(0, lines - 1, min(lines, _KNOTS))
    columns = np.linspace(0, samples - 1, min(samples, _KNOTS))
    centre_rows, centre_columns = np.meshgrid(rows + 0.5, columns + 0.5, indexing="ij")

    height, azimuth_down = ellipsoid.step(centre_rows, centre_columns, down=1, across=0)
    width, azimuth_across = ellipsoid.step(centre_rows, centre_columns, down=0, across=1)
    areas = height * width * np.abs(np.sin(np.radians(azimuth_down - azimuth_across)))
    if not np.isfinite(areas).all():
        return None

    a, b, _, d, e, _ = georeference.transform
    area_on_map = abs(a * e - b * d) * (georeference.metres_per_unit or 0) ** 2
    if np.abs(areas - area_on_map).max() < _MAX_IGNORED_DISTORTION * area_on_map:
        return GroundAreas(rows[:1], columns[:1], np.array([[area_on_map]]))
    return GroundAreas(rows, columns, areas)


def _areas_by_lookup(lookup: Lookup, lines: int, samples: int) -> GroundAreas | None:
    """Gives each pixel of a cube in sensor geometry the area of the map's cells that show it."""
    rows, columns = lookup.read()
    map_height, map_width = rows.shape
    cells = _areas_of_grid(lookup.georeference, map_height, map_width)
    if cells is None:
        return None

    shows_a_pixel = (rows >= 0) & (rows < lines) & (columns >= 0) & (columns < samples)
    cell_areas = cells.at(np.arange(map_height), np.arange(map_width))[shows_a_pixel]
    pixels = rows[shows_a_pixel].astype(np.int64) * samples + columns[shows_a_pixel]
    areas = np.bincount(pixels, weights=cell_areas, minlength=lines * samples)
    return GroundAreas(np.arange(lines), np.arange(samples), areas.reshape(lines, samples))


@dataclass(frozen=True)
class _Ellipsoid:
    """The ellipsoid of an image's CRS, on which distances between its pixels are measured."""

    georeference: Georeference
    to_degrees: "pyproj.Transformer"
    geod: "pyproj.Geod"

    @classmethod
    def of(cls, georeference: Georeference) -> "_Ellipsoid | None":
        """Returns None if the CRS is unknown, or is not tied to an ellipsoid."""
        if georeference.crs is None:
            return None
        import pyproj

        try:
            crs = pyproj.CRS.from_wkt(georeference.crs)
            geod = crs.get_geod()
            if geod is None:
                return None
            degrees = pyproj.CRS.from_dict({"proj": "longlat", "a": geod.a, "b": geod.b})
            to_degrees = pyproj.Transformer.from_crs(crs, degrees, always_xy=True)
        except pyproj.exceptions.ProjError:
            return None
        return cls(georeference, to_degrees, geod)

    def step(self, rows: Array, columns: Array, down: int, across: int) -> tuple[Array, Array]:
        """Measures a step of some rows down and columns across, centred on each of the places.

        Returns its length in metres and its azimuth in degrees. They are NaN off the map.
        """

        def degrees_along(share: float) -> tuple[Array, Array]:
            x, y = self.georeference.position(rows + share * down, columns + share * across)
            return self.to_degrees.transform(x, y)

        start = degrees_along(-0.5)
        centre = degrees_along(0)
        end = degrees_along(0.5)
        _, _, length = self.geod.inv(*start, *end)
        azimuth, _, _ = self.geod.inv(*centre, *end)
        return np.asarray(length), np.asarray(azimuth)


def _interpolate_rows(values: Array, knots: Array, wanted: Array) -> Array:
    """Interpolates linearly between the rows of `values`, which lie at `knots`."""
    positions = np.interp(wanted, knots, np.arange(len(knots)))
    below = positions.astype(int)
    above = np.minimum(below + 1, len(knots) - 1)
    share = (positions - below)[:, None]
    return values[below] * (1 - share) + values[above] * share
