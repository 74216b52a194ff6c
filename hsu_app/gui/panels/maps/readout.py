"""What the maps say of one pixel, in a line."""

from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display
from hsu_app.workbench.pixel_probe import Pixel, ProbedPixel

# A smaller fraction rounds to 0 %.
LEAST_FRACTION = 0.005


def said_of(cube: Cube, pixel: Pixel, values: str) -> str:
    """Its row and column, its `values` if there are any, and its place on the map."""
    row, column = pixel
    parts = [f"Row {row}, column {column}", values]
    if (place := cube.georeference) is not None:
        x, y = place.position(row + 0.5, column + 0.5)
        digits = 1 if place.metres_per_unit else 6
        parts.append(f"x {x:.{digits}f}, y {y:.{digits}f}")
    return "  ·  ".join(filter(None, parts))


def fractions_in(probed: ProbedPixel) -> str:
    names = [name[:24] for name in for_display(probed.frame.result.names)]
    shares = sorted(zip(probed.fractions, names, strict=True), reverse=True)
    named = [f"{share:.0%} {name}" for share, name in shares if share >= LEAST_FRACTION]
    return ", ".join(named) or "no fractions"
