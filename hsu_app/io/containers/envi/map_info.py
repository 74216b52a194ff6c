"""ENVI's `map info`, read into a full affine transform and a CRS."""

import math
from collections.abc import Sequence
from typing import Any

from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, georeference
from hsu_app.io.containers.envi.header import Header
from hsu_app.io.containers.envi.map_crs import read_crs
from hsu_app.io.containers.envi.map_syntax import MapInfo, degrees_per, length_unit

# GDAL writes this rotation, in degrees, for an image whose southern line comes first.
SOUTH_UP_ROTATION = 180.0
# Units whose sizes differ by less than this share count as one. The two kinds of foot are 2e-6
# apart.
_SAME_UNIT_TOLERANCE = 1e-5
# A pixel is square if its sides differ by less than this share. A judgement, to allow for rounding.
_SQUARE_TOLERANCE = 1e-6


def read_map(header: Header) -> Georeference | None:
    """Where the image lies, or None if that is not known. Adds to the header's warnings."""
    text = header.text("map info")
    if not text:
        if header.text("geo points") or header.text("rpc info"):
            header.warnings.append("Tie points and RPCs are not read, so the output has no map.")
        return None

    info = MapInfo.parse(text)
    try:
        transform = _transform(info, header.warnings)
    except ValueError:
        header.warnings.append("'map info' is damaged, so the output has no map position.")
        return None

    with gdal():
        crs = read_crs(header, info, transform)
        factor = _unit_factor(info.option("units"), crs, header.warnings)
        return georeference([factor * value for value in transform], crs)


def is_sheared_by_gdal(transform: Sequence[float]) -> bool:
    """Whether GDAL would misread the `map info` of this transform: it is rotated and not square."""
    a, b, _, d, e, _ = transform
    is_square = math.isclose(math.hypot(a, d), math.hypot(b, e), rel_tol=_SQUARE_TOLERANCE)
    return b != 0 and not is_square


def _transform(info: MapInfo, warnings: list[str]) -> tuple[float, ...]:
    """The (a, b, c, d, e, f) of x = a·column + b·row + c and y = d·column + e·row + f.

    For pixels of width w and height h, rotated anticlockwise by θ,

        a = w cos θ,  b = h sin θ,  d = w sin θ,  e = −h cos θ,

    and c and f put the tie point at its x and y. Raises ValueError if the numbers are unusable.
    """
    numbers = info.tie_numbers
    column, row, x, y, width, height = numbers
    degrees = float(info.option("rotation") or 0)
    if not all(map(math.isfinite, [*numbers, degrees])) or width == 0 or height == 0:
        raise ValueError

    if abs(degrees) == SOUTH_UP_ROTATION:
        a = width
        b = 0.0
        d = 0.0
        e = height
        warnings.append("A rotation of 180° was taken to mean south-up, as GDAL writes it.")
    else:
        cos = math.cos(math.radians(degrees))
        sin = math.sin(math.radians(degrees))
        a = cos * width
        b = sin * height
        d = sin * width
        e = -cos * height
        if is_sheared_by_gdal((a, b, x, d, e, y)):
            warnings.append(
                "The pixels are rotated and not square. GDAL shears those; hsu does not."
            )

    # The tie point counts from 1 at the outer corner of the first pixel.
    column -= 1
    row -= 1
    c = x - a * column - b * row
    f = y - d * column - e * row
    return a, b, c, d, e, f


def _unit_factor(units: str, crs: Any, warnings: list[str]) -> float:
    """The factor that turns the numbers of `map info` into the CRS's own unit."""
    if not units or crs is None:
        return 1.0

    degrees = degrees_per(units)
    if crs.is_geographic and degrees is not None:
        return math.radians(degrees) / crs.units_factor[1] if degrees != 1 else 1.0

    length = length_unit(units)
    if crs.is_projected and length is not None:
        factor = length.metres / crs.linear_units_factor[1]
        # Headers say "Feet" for both kinds of foot, so there the CRS knows better.
        if length.gdal_name and math.isclose(factor, 1, rel_tol=_SAME_UNIT_TOLERANCE):
            return 1.0
        return factor

    warnings.append(
        f"'units={units[:30]}' in 'map info' is unknown or does not suit the projection, and was "
        "ignored. Check the output's position."
    )
    return 1.0
