"""A sample of a scene, posed for the solvers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.prepare.scene import Scene
from solvers.pixels import Pixels

# Directions kept beyond the rank when the sample is reduced. A judgement: with fewer, a rare
# material may lie outside them, and each one more costs time.
_SPARE_DIRECTIONS = 8
# An iteration limit that no solver reaches. The pipeline decides when to stop.
_UNLIMITED_ITERATIONS = 10**9
# Steps on each factor for one product with X, which costs about as much as they do together.
_INNER_STEPS = 6


@dataclass(frozen=True, eq=False)
class Problem:
    """The pixels that a solver is run on.

    X: in the sample's units, so with a peak near 1.
    columns: those of the scene's sample that X holds.
    locked: how many of W's first columns are given.
    """

    scene: Scene
    X: Pixels
    columns: Array | slice
    locked: int

    @classmethod
    def of(cls, scene: Scene, rank: int, locked: int, *, small: bool, reduced: bool) -> "Problem":
        """Poses a scene's sample for a solver.

        small: whether to take only the small sample.
        reduced: whether to project X on its leading directions, if that at least halves it.
        """
        columns = scene.small if small else slice(None)
        X = scene.packed_small_sample if small else scene.packed_sample

        directions = rank + _SPARE_DIRECTIONS
        if reduced and 2 * directions < min(X.bands, X.count):
            X = X.reduced(np.ascontiguousarray(scene.axes[:, :directions]))
        return cls(scene, X, columns, locked)

    @property
    def solver_options(self) -> dict[str, Any]:
        """The keyword arguments that every solver takes."""
        return {
            "iterations": _UNLIMITED_ITERATIONS,
            "inner": _INNER_STEPS,
            "locked": range(self.locked),
        }

    @property
    def has_gaps(self) -> bool:
        """Whether some values of the scene were missing, and have been filled in."""
        return self.scene.filler is not None

    @cached_property
    def X_with_gaps(self) -> Array:
        """The same pixels on all their bands, with NaN where a value was missing."""
        return self.scene.sample_with_gaps[:, self.columns]

    def absolute_lambda(self, recipe: Recipe) -> float:
        """λ as the solvers take it.

        The recipe's is a percentage of ‖X‖², so size and units do not change its effect.
        """
        return recipe.number("lam") * self.X.energy / 100

    def bounds(self, recipe: Recipe) -> tuple[Array, Array]:
        """BSSMF's lower and upper bound on each band of W: the recipe's, or the sample's range."""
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
