"""Where a cube lies on the map."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hsu_app.core.arrays import Array
from hsu_app.core.gdal import gdal

# Two grids are the same if their corners are closer than this share of a pixel. A judgement,
# which allows for coordinates that a header has rounded.
_MAX_CORNER_GAP_PIXELS = 0.05
# An affine transform of the plane has this many coefficients.
_COEFFICIENT_COUNT = 6
# The EPSG code of longitude and latitude on WGS 84.
_WGS84_EPSG = 4326

# What would have PROJ read a file or fetch an address: "+nadgrids=x.gsb", but not "+init=epsg:".
_NAMES_A_FILE = re.compile(r"(?i)(grids|init|file) *=(?!\s*(epsg:|@null))|PARAMETERFILE\[[^\]]*://")
# Matches "CRS:84" and "urn:ogc:def:crs:OGC:1.3:CRS84".
_CRS84 = re.compile(r"(?i)[\w:./]*CRS:?84")
# Takes the code from "32633", "EPSG:32633" and "urn:ogc:def:crs:EPSG::32633".
_EPSG_CODE = re.compile(r"(?i)(?:[\w:./+=]*EPSG[:/ ]+(?:[\d.]+[:/])?)?(\d+)(?:\.0)?")


@dataclass(frozen=True)
class Georeference:
    """Where an image's pixels lie on a map.

    transform: (a, b, c, d, e, f), where x = a·column + b·row + c and y = d·column + e·row + f.
        Row 0 and column 0 are the outer corner of the first pixel.
    crs: the map's coordinate reference system as WKT, or None if it is unknown.
    metres_per_unit: of x and y. It is None unless the CRS is projected.
    """

    transform: tuple[float, ...]
    crs: str | None = None
    metres_per_unit: float | None = None

    def position(self, row: Any, column: Any) -> tuple[Any, Any]:
        """Returns x and y, for numbers or arrays. A pixel's centre is half a row and column in."""
        a, b, c, d, e, f = self.transform
        return a * column + b * row + c, d * column + e * row + f

    def place(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Returns the row and column at x and y, with their fractions. It undoes `position`."""
        a, b, c, d, e, f = self.transform
        x = x - c
        y = y - f
        determinant = a * e - b * d
        row = (a * y - d * x) / determinant
        column = (e * x - b * y) / determinant
        return row, column

    def from_corner(self, row: float, column: float) -> tuple[float, ...]:
        """Returns the transform of an image that starts at this row and column."""
        a, b, _, d, e, _ = self.transform
        x, y = self.position(row, column)
        return a, b, x, d, e, y


@dataclass(frozen=True)
class Lookup:
    """A map grid for a cube in sensor geometry.

    georeference: that of the grid.
    read: returns two arrays of the grid's size: the cube's row and its column for each cell, or -1.
    """

    georeference: Georeference
    read: Callable[[], tuple[Array, Array]]


def georeference(transform: Sequence[float], crs: Any) -> Georeference:
    """Makes one from an affine transform in rasterio's order, and rasterio's CRS or None."""
    coefficients = tuple(float(value) for value in transform[:_COEFFICIENT_COUNT])
    if not crs:
        return Georeference(coefficients)
    metres = crs.linear_units_factor[1] if crs.is_projected else None
    return Georeference(coefficients, crs.to_wkt(), metres)


def georeference_from_gdal(numbers: Sequence[float], crs: Any) -> Georeference | None:
    """Makes one from a geotransform in GDAL's order. Returns None if the numbers are not one."""
    if len(numbers) != _COEFFICIENT_COUNT or not all(map(math.isfinite, numbers)):
        return None
    x, a, b, y, d, e = numbers
    is_invertible = a * e != b * d
    return georeference((a, b, x, d, e, y), crs) if is_invertible else None


def parse_crs(text: str) -> Any:
    """Returns rasterio's CRS for WKT, an EPSG code or URN, or PROJ's words; else None.

    It avoids `CRS.from_user_input`, which would fetch an address or read a file that a text names.
    """
    from rasterio.crs import CRS

    text = text.strip()
    if _NAMES_A_FILE.search(text):
        return None
    with gdal(), suppress(ValueError, OverflowError):
        if _CRS84.fullmatch(text):
            return CRS.from_epsg(_WGS84_EPSG)
        if code := _EPSG_CODE.fullmatch(text):
            return CRS.from_epsg(int(code[1]))
        return CRS.from_proj4(text) if text.startswith("+") else CRS.from_wkt(text)
    return None


def same_crs(first: str | None, second: str | None) -> bool:
    """Whether two texts of WKT mean one CRS. An unknown CRS is taken to be the other."""
    if first is None or second is None or first == second:
        return True
    from rasterio.crs import CRS

    with gdal():
        one = CRS.from_wkt(first)
        other = CRS.from_wkt(second)
        if one == other:
            return True
        code = one.to_epsg()
        return bool(code and code == other.to_epsg())


def crs_title(wkt: str) -> str:
    """Names a CRS as a map's margin does: "WGS 84 / UTM zone 33N (EPSG:32633)"."""
    from rasterio.crs import CRS

    with gdal():
        crs = CRS.from_wkt(wkt)
        code = crs.to_epsg()
        if code is not None:
            return f"{_crs_name(CRS.from_epsg(code))} (EPSG:{code})"
        name = _crs_name(crs)
        return str(crs.to_proj4()) if name.lower() in ("unknown", "unnamed") else name


def _crs_name(crs: Any) -> str:
    """Returns a CRS's own name, which is the first quoted text of its WKT."""
    return str(crs.to_wkt().split('"')[1])


def same_grid(
    first: Georeference | None, second: Georeference | None, size: tuple[int, int]
) -> bool:
    """Whether two images of (lines, samples) cover the same ground, as far as they say."""
    if first is None or second is None:
        return True
    lines, samples = size
    corners = [(0, 0), (0, samples), (lines, 0)]
    gap = max(math.dist(first.position(*corner), second.position(*corner)) for corner in corners)

    a, _, _, d, _, _ = first.transform
    pixel_width = math.hypot(a, d)
    return gap < _MAX_CORNER_GAP_PIXELS * pixel_width and same_crs(first.crs, second.crs)
