"""Filling polygons on a grid. Their coordinates are (column, row) of its cells."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hsu_app.core.arrays import Array


class CellWindow(NamedTuple):
    """A rectangle of cells, up to but not including `bottom` and `right`."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def around(cls, polygons: Sequence[Any]) -> "CellWindow":
        """The smallest window that holds the polygons."""
        import shapely

        left, top, right, bottom = shapely.total_bounds(polygons)
        return cls(math.floor(top), math.ceil(bottom), math.floor(left), math.ceil(right))

    @property
    def size(self) -> tuple[int, int]:
        """Its lines and samples."""
        return self.bottom - self.top, self.right - self.left


def fill_polygons(polygons: Sequence[Any], window: CellWindow, fineness: int = 1) -> Array:
    """True for each cell of the window whose centre lies in a polygon.

    fineness: each cell is first divided into so many along each side.
    """
    from rasterio import Affine
    from rasterio.features import rasterize

    lines, samples = window.size
    size = lines * fineness, samples * fineness
    if not polygons:
        return np.zeros(size, bool)
    transform = Affine(1 / fineness, 0, window.left, 0, 1 / fineness, window.top)
    return rasterize(polygons, size, transform=transform, dtype="uint8").view(bool)
