"""From a place as someone types it to a pixel."""

import math
import re

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, parse_crs

# The ways to give a place, by their titles.
_BY_PIXEL = "Row, column"
_ON_MAP = "Map x, y"
_ON_GLOBE = "Latitude, longitude"
# A number, and any compass point after it: "-12.5" or "48.1° N".
_COORDINATE = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*°?\s*([NSEW]\b)?", re.IGNORECASE)
# The EPSG code of latitude and longitude on WGS 84.
_WGS_84 = "4326"
# A row and a column that are outside every cube.
_NOWHERE = (-1, -1)


def ways_to_place(cube: Cube) -> list[str]:
    """The titles of the ways in which a place in this cube can be given."""
    georeference = _georeference(cube)
    if georeference is None:
        return [_BY_PIXEL]
    if not georeference.crs:
        return [_BY_PIXEL, _ON_MAP]
    return [_BY_PIXEL, _ON_MAP, _ON_GLOBE]


def locate(cube: Cube, way: str, text: str) -> tuple[int, int]:
    """The row and column of a typed place. Raises `HsuError` if it is none, or is outside.

    way: one of the `ways_to_place`.
    """
    first, second = _parse_coordinates(text, way)
    if way == _BY_PIXEL:
        row = first
        column = second
    elif way == _ON_GLOBE:
        row, column = _pixel_on_globe(cube, latitude=first, longitude=second)
    else:
        row, column = _pixel_on_map(cube, x=first, y=second)

    if not (0 <= row < cube.lines and 0 <= column < cube.samples):
        raise HsuError(
            f"{text.strip()} is outside the scene, which has rows 0 to {cube.lines - 1} and "
            f"columns 0 to {cube.samples - 1}. Check the order of the two numbers."
        )
    return math.floor(row), math.floor(column)


def _parse_coordinates(text: str, way: str) -> list[float]:
    """The two numbers, in the order of the way's title. South and west are negative."""
    matches = _COORDINATE.findall(text.replace("−", "-"))
    if len(matches) != 2:
        raise HsuError(f"Type two numbers ({way.lower()}), with a point for decimals.")
    _, first_compass_point = matches[0]
    if way == _ON_GLOBE and first_compass_point.upper() in ("E", "W"):
        matches.reverse()
    return [
        -float(digits) if point.upper() in ("S", "W") else float(digits)
        for digits, point in matches
    ]


def _georeference(cube: Cube) -> Georeference | None:
    """The cube's own grid on the map, or else that of a swath's lookup table."""
    if cube.georeference is not None:
        return cube.georeference
    return cube.lookup.georeference if cube.lookup else None


def _pixel_on_globe(cube: Cube, latitude: float, longitude: float) -> tuple[float, float]:
    """The row and column at a place in degrees, or `_NOWHERE`."""
    from rasterio.warp import transform

    georeference = _georeference(cube)
    assert georeference is not None
    assert georeference.crs is not None
    try:
        with gdal():
            map_crs = parse_crs(georeference.crs)
            (x,), (y,) = transform(parse_crs(_WGS_84), map_crs, [longitude], [latitude])
    except Exception:  # PROJ's errors have no common public class
        return _NOWHERE
    return _pixel_on_map(cube, x, y)


def _pixel_on_map(cube: Cube, x: float, y: float) -> tuple[float, float]:
    """The row and column at a place in the map's units, or `_NOWHERE`."""
    georeference = _georeference(cube)
    assert georeference is not None
    row, column = georeference.place(x, y)
    if cube.georeference is not None or cube.lookup is None:
        return row, column

    # That is a cell of the lookup table, which names the swath's pixel.
    rows, columns = cube.lookup.read()
    if 0 <= row < rows.shape[0] and 0 <= column < rows.shape[1]:
        cell = (int(row), int(column))
        return rows[cell], columns[cell]
    return _NOWHERE
