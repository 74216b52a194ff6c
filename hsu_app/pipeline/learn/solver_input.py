"""A sample of a scene, posed for the solvers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.prepare.scene import Scene
from solvers.pixels import Pixels

# Directions kept beyond the rank when the sample is reduced.
_SPARE_DIRECTIONS = 8
# Steps on each factor for one product with X, which costs about as much as they do together.
_INNER_STEPS = 6


@dataclass(frozen=True, eq=False)
class Problem:
    """`X` has a peak near 1. The first `locked` columns of W are given."""

    scene: Scene
    X: Pixels
    columns: Array | slice
    locked: int

    @classmethod
    def of(cls, scene: Scene, rank: int, locked: int, *, small: bool, reduced: bool) -> "Problem":
        columns = scene.small if small else slice(None)
        X = scene.packed_small_sample if small else scene.packed_sample
        directions = rank + _SPARE_DIRECTIONS
        if reduced and 2 * directions < min(X.bands, X.count):
            X = X.reduced(np.ascontiguousarray(scene.axes[:, :directions]))
        return cls(scene, X, columns, locked)

    @property
    def options(self) -> dict[str, Any]:
        """What every solver takes. The pipeline decides when to stop."""
        return {"iterations": 10**9, "inner": _INNER_STEPS, "locked": range(self.locked)}

    @property
    def has_gaps(self) -> bool:
        return self.scene.filler is not None

    @cached_property
    def observed(self) -> Array:
        return self.scene.observed[:, self.columns]

    def absolute(self, recipe: Recipe) -> float:
        """The recipe's λ is a percentage of ‖X‖², so size and units do not change its effect."""
        return recipe.number("lam") * self.X.energy / 100

    def bounds(self, recipe: Recipe) -> tuple[Array, Array]:
        sample = self.scene.sample
        peak = self.scene.peak
        low = sample.min(axis=1)
        high = sample.max(axis=1)
        if recipe.lower is not None:
            low = self.scene.inward(np.full(len(low), recipe.lower)) / peak
            high = np.maximum(low, high)
        if recipe.upper is not None:
            high = self.scene.inward(np.full(len(high), recipe.upper)) / peak
        return np.minimum(low, high), high
