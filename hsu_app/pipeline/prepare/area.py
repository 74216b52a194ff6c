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
    samples: int
    mask: Array | None = None
    polygon: tuple[tuple[float, float], ...] = ()
    warnings: tuple[str, ...] = ()
    mask_digest: str | None = None  # of its file, as it was read

    @classmethod
    def of(cls, cube: Cube, recipe: Recipe) -> "Area":
        warnings: list[str] = []
        if recipe.mask is None:
            return cls(cube.samples, None, recipe.region)
        digest = dependency_digest(Path(recipe.mask))
        mask = read_mask(recipe.mask, cube, warnings, recipe.mask_values)
        return cls(cube.samples, mask, recipe.region, tuple(warnings), digest)

    @property
    def is_everything(self) -> bool:
        return self.mask is None and not self.polygon

    @cached_property
    def key(self) -> tuple[object, ...]:
        """Equal for areas that are made of the same pixels and corners."""
        return None if self.mask is None else digest_of_arrays(self.mask), self.polygon

    def inside(self, rows: Array) -> Array:
        """rows x samples."""
        inside = np.ones((len(rows), self.samples), bool) if self.mask is None else self.mask[rows]
        if not self.polygon:
            return inside
        # A pixel's centre is inside if an odd number of edges lie to its right.
        y = rows[:, None] + 0.5
        x = np.arange(self.samples) + 0.5
        odd = np.zeros(inside.shape, bool)
        for (x0, y0), (x1, y1) in zip(self.polygon, np.roll(self.polygon, 1, axis=0), strict=True):
            if y0 != y1:
                odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        return inside & odd
