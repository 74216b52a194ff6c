"""From a place as someone types it to a pixel."""

import math
import re

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, parse_crs

PIXEL = "Row, column"
ON_MAP = "Map x, y"
ON_GLOBE = "Latitude, longitude"
_NUMBER = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*°?\s*([NSEW]\b)?", re.IGNORECASE)


def ways_to_place(cube: Cube) -> list[str]:
    place = _georeference(cube)
    return [PIXEL] if place is None else [PIXEL, ON_MAP, ON_GLOBE][: 3 if place.crs else 2]


def locate(cube: Cube, way: str, text: str) -> tuple[int, int]:
    numbers = _NUMBER.findall(text.replace("−", "-"))
    if len(numbers) != 2:
        raise HsuError(f"Type two numbers ({way.lower()}), with a point for decimals.")
    if numbers[0][1].upper() in ("E", "W") and way == ON_GLOBE:
        numbers.reverse()
    first, second = (
        float(digits) * (-1 if side.upper() in ("S", "W") else 1) for digits, side in numbers
    )
    if way != PIXEL:
        first, second = _on_the_grid(cube, way, first, second)
    if not (0 <= first < cube.lines and 0 <= second < cube.samples):
        raise HsuError(
            f"{text.strip()} is outside the scene, which has rows 0 to {cube.lines - 1} and "
            f"columns 0 to {cube.samples - 1}. Check the order of the two numbers."
        )
    return math.floor(first), math.floor(second)


def _georeference(cube: Cube) -> Georeference | None:
    return cube.georeference or (cube.lookup.georeference if cube.lookup else None)


def _on_the_grid(cube: Cube, way: str, x: float, y: float) -> tuple[float, float]:
    """Row and column, or -1 for both."""
    place = _georeference(cube)
    assert place is not None
    if way == ON_GLOBE:
        from rasterio.warp import transform

        assert place.crs is not None
        try:
            with gdal():
                (x,), (y,) = transform(parse_crs("4326"), parse_crs(place.crs), [y], [x])
        except Exception:  # PROJ's errors have no common public class
            return -1, -1
    row, column = place.place(x, y)
    if cube.georeference is not None or cube.lookup is None:
        return row, column
    rows, columns = cube.lookup.read()
    if 0 <= row < rows.shape[0] and 0 <= column < rows.shape[1]:
        return rows[int(row), int(column)], columns[int(row), int(column)]
    return -1, -1
