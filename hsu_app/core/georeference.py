"""Where a cube lies on the map."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from hsu_app.core.arrays import Array
from hsu_app.core.gdal import gdal

_SAME_PIXELS = 0.05


@dataclass(frozen=True)
class Georeference:
    """`transform` is (a, b, c, d, e, f): x = a·column + b·row + c and y = d·column + e·row + f."""

    transform: tuple[float, ...]
    crs: str | None = None  # WKT
    metres_per_unit: float | None = None  # None unless the CRS is projected

    def position(self, row: Any, column: Any) -> tuple[Any, Any]:
        """The x and y of numbers or arrays. A pixel's centre is half a row and column in."""
        a, b, c, d, e, f = self.transform
        return a * column + b * row + c, d * column + e * row + f

    def place(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The row and column at a position."""
        a, b, c, d, e, f = self.transform
        x = x - c
        y = y - f
        area = a * e - b * d
        return (a * y - d * x) / area, (e * x - b * y) / area

    def from_corner(self, row: float, column: float) -> tuple[float, ...]:
        """The transform of an image that starts there."""
        (a, b, _, d, e, _) = self.transform
        (x, y) = self.position(row, column)
        return a, b, x, d, e, y


@dataclass(frozen=True)
class Lookup:
    """A map grid for a cube in sensor geometry. `read` gives each cell's row and column, or -1."""

    georeference: Georeference
    read: Callable[[], tuple[Array, Array]]


def georeference(transform: Sequence[float], crs: Any) -> Georeference:
    coefficients = tuple(float(value) for value in transform[:6])
    if not crs:
        return Georeference(coefficients)
    metres = crs.linear_units_factor[1] if crs.is_projected else None
    return Georeference(coefficients, crs.to_wkt(), metres)


def georeference_from_gdal(numbers: Sequence[float], crs: Any) -> Georeference | None:
    """From a geotransform in GDAL's order. None if it is not one."""
    if len(numbers) != 6 or not all(map(math.isfinite, numbers)):
        return None
    x, a, b, y, d, e = numbers
    return georeference((a, b, x, d, e, y), crs) if a * e != b * d else None


def parse_crs(text: str) -> Any:
    """From WKT, an EPSG code or URN, or PROJ's words; None if it is none of those.

    Not `CRS.from_user_input`, which would fetch an address or read a file that the text names.
    """
    from rasterio.crs import CRS

    text = text.strip()
    if re.search(r"(?i)(grids|init|file) *=(?!\s*(epsg:|@null))|PARAMETERFILE\[[^\]]*://", text):
        return None
    with gdal(), suppress(ValueError, OverflowError):
        if re.fullmatch(r"(?i)[\w:./]*CRS:?84", text):
            return CRS.from_epsg(4326)
        if code := re.fullmatch(r"(?i)(?:[\w:./+=]*EPSG[:/ ]+(?:[\d.]+[:/])?)?(\d+)(?:\.0)?", text):
            return CRS.from_epsg(int(code[1]))
        return CRS.from_proj4(text) if text.startswith("+") else CRS.from_wkt(text)
    return None


def same_crs(first: str | None, second: str | None) -> bool:
    """An unknown CRS is taken to be the other."""
    if first is None or second is None or first == second:
        return True
    from rasterio.crs import CRS

    with gdal():
        one = CRS.from_wkt(first)
        other = CRS.from_wkt(second)
        return bool(one == other or (one.to_epsg() or 0) == other.to_epsg())


def crs_title(wkt: str) -> str:
    """As a map's margin has it: "WGS 84 / UTM zone 33N (EPSG:32633)"."""
    from rasterio.crs import CRS

    with gdal():
        crs = CRS.from_wkt(wkt)
        code = crs.to_epsg()
        named = (crs if code is None else CRS.from_epsg(code)).to_wkt().split('"')[1]
        if code is None:
            return str(crs.to_proj4()) if named.lower() in ("unknown", "unnamed") else str(named)
    return f"{named} (EPSG:{code})"


def same_grid(
    first: Georeference | None, second: Georeference | None, size: tuple[int, int]
) -> bool:
    """Whether two images of this size cover the same ground, as far as they say."""
    if first is None or second is None:
        return True
    a, _, _, d, _, _ = first.transform
    corners = [(0, 0), (0, size[1]), (size[0], 0)]
    gap = max(math.dist(first.position(*at), second.position(*at)) for at in corners)
    return gap < _SAME_PIXELS * math.hypot(a, d) and same_crs(first.crs, second.crs)
