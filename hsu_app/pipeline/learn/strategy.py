"""How to find the materials: the evidence is gathered first, and then read in one place."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Steps
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.decision import MANY_PURE, Obstacle, Strategy, may_decide
from hsu_app.pipeline.learn.linearity import Linearity
from hsu_app.pipeline.learn.rare import Division, divide
from hsu_app.pipeline.learn.simplex import CLEAR_SCATTER, Simplex, fit_simplex
from hsu_app.pipeline.prepare.scene import Scene

# The most noise in a fraction at which a face can still be placed. Beyond it, noise can hide that
# materials vary, unless the pixels lie on a plane. Chosen on noisier copies of the real scenes.
_MAX_SHARP_SCATTER = 0.06


@dataclass(frozen=True, eq=False)
class Evidence:
    """`simplex` is a trial fit to the common materials, which is made only if they mix linearly."""

    division: Division
    simplex: Simplex | None = None

    @property
    def linearity(self) -> Linearity:
        return self.division.linearity

    @property
    def has_sharp_faces(self) -> bool:
        if self.simplex is None or not self.simplex.is_proper:
            return False
        return self.linearity.is_evenly_lit or self.simplex.scatter <= _MAX_SHARP_SCATTER

    @property
    def pure_pixels_beat_faces(self) -> bool:
        """Few mixtures are then left to place the faces, and noise can tilt one far."""
        if self.simplex is None or self.division.rare_count:
            return False
        return self.simplex.pure_share >= MANY_PURE and self.simplex.scatter > CLEAR_SCATTER

    @property
    def obstacle(self) -> Obstacle | None:
        if not self.linearity.can_measure_noise:
            return Obstacle.TOO_SMALL
        if not self.linearity.all_rise_above_noise:
            return Obstacle.RANK_ABOVE_SIGNAL
        if self.simplex is not None and not self.has_sharp_faces:
            return Obstacle.TOO_NOISY
        return None


def gather_evidence(
    scene: Scene, recipe: Recipe, rank: int, given: Array
) -> Steps[Evidence | None]:
    """None if the recipe leaves nothing to decide. `given` holds the known endmembers."""
    if not may_decide(recipe) or rank > min(scene.sample.shape):
        return None
    division = divide(scene, rank, given)
    if not division.linearity.is_linear or given.shape[1] == rank:
        return Evidence(division)
    common_given = np.compress(~division.is_given_rare, given, axis=1)
    return Evidence(division, (yield from fit_simplex(division, common_given, recipe.seed)))


def choose(method: str, to_learn: int, evidence: Evidence | None) -> Strategy:
    """`to_learn` is the number of materials that are not given."""
    if to_learn == 0:
        return Strategy.ALL_GIVEN
    if BINDINGS[method].solver is None:
        return Strategy.PICKED_PIXELS
    if evidence is None:
        return Strategy.AS_SET
    if not evidence.has_sharp_faces:
        return Strategy.TYPICAL
    if evidence.pure_pixels_beat_faces:
        return Strategy.CRISP
    return Strategy.FACES
