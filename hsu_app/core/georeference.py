"""Where a cube lies on the map."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from hsu_app.core.arrays import Array


@dataclass(frozen=True)
class Georeference:
    """`transform` is (a, b, c, d, e, f): x = a·column + b·row + c and y = d·column + e·row + f."""

    transform: tuple[float, ...]
    crs: str | None = None  # WKT
    metres_per_unit: float | None = None  # None unless the CRS is projected

    def position(self, row: float, column: float) -> tuple[float, float]:
        a, b, c, d, e, f = self.transform
        return a * column + b * row + c, d * column + e * row + f

    @property
    def pixel_area(self) -> float | None:
        """In m²."""
        a, b, _, d, e, _ = self.transform
        return abs(a * e - b * d) * self.metres_per_unit**2 if self.metres_per_unit else None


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
