"""The part of a cube that materials are learned from: a mask, a drawn region, or both."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.digests import digest_of_arrays
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.io.masks.reading import read_mask


@dataclass(frozen=True, eq=False)
class Area:
    """The pixels that are inside both the mask and the polygon, where there is either.

    samples: the cube's width in pixels.
    mask: lines x samples, True inside.
    polygon: its corners as (x, y), in pixels from the cube's top left corner.
    warnings: from reading the mask.
    mask_digest: of the mask's file, as it was read.
    """

    samples: int
    mask: Array | None = None
    polygon: tuple[tuple[float, float], ...] = ()
    warnings: tuple[str, ...] = ()
    mask_digest: str | None = None

    @classmethod
    def of(cls, cube: Cube, recipe: Recipe) -> "Area":
        """The area of a recipe's `mask` and `region`. It reads the mask's file."""
        if recipe.mask is None:
            return cls(cube.samples, None, recipe.region)
        warnings: list[str] = []
        digest = dependency_digest(Path(recipe.mask))
        mask = read_mask(recipe.mask, cube, warnings, recipe.mask_values)
        return cls(cube.samples, mask, recipe.region, tuple(warnings), digest)

    @property
    def is_everything(self) -> bool:
        """Whether there is neither a mask nor a polygon."""
        return self.mask is None and not self.polygon

    @cached_property
    def key(self) -> tuple[object, ...]:
        """A value that is equal for areas that are made of the same pixels and corners."""
        mask_key = None if self.mask is None else digest_of_arrays(self.mask)
        return mask_key, self.polygon

    def inside(self, rows: Array) -> Array:
        """Whether each pixel of these lines is in the area, as rows x samples."""
        in_mask = np.ones((len(rows), self.samples), bool) if self.mask is None else self.mask[rows]
        if not self.polygon:
            return in_mask
        return in_mask & self._in_polygon(rows)

    def _in_polygon(self, rows: Array) -> Array:
        """A pixel's centre is inside if an odd number of edges lie to its right."""
        y = rows[:, None] + 0.5
        x = np.arange(self.samples) + 0.5
        is_odd = np.zeros((len(rows), self.samples), bool)
        previous_corners = np.roll(self.polygon, 1, axis=0)
        for (x0, y0), (x1, y1) in zip(self.polygon, previous_corners, strict=True):
            if y0 != y1:
                crosses_row = (y0 > y) != (y1 > y)
                crossing_x = x0 + (y - y0) * (x1 - x0) / (y1 - y0)
                is_odd ^= crosses_row & (x < crossing_x)
        return is_odd
