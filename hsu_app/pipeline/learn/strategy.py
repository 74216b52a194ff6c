"""How to find the materials: the evidence is gathered first, and then read in one place."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Steps
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.decision import MANY_PURE, Obstacle, Strategy, may_decide
from hsu_app.pipeline.learn.linearity import Linearity
from hsu_app.pipeline.learn.rare import MaterialSplit, split_materials
from hsu_app.pipeline.learn.simplex import CLEAR_SCATTER, Simplex, fit_simplex
from hsu_app.pipeline.prepare.scene import Scene

# The most noise in a fraction at which a face can still be placed. Beyond it, noise can hide that
# materials vary, unless the pixels lie on a plane. Chosen on noisier copies of the real scenes.
_MAX_SHARP_SCATTER = 0.06


@dataclass(frozen=True, eq=False)
class Evidence:
    """What was measured of a scene in order to choose a strategy.

    simplex: a trial fit to the common materials, which is made only if they mix linearly.
    """

    split: MaterialSplit
    simplex: Simplex | None = None

    @property
    def linearity(self) -> Linearity:
        """The linearity of the common materials."""
        return self.split.linearity

    @property
    def has_sharp_faces(self) -> bool:
        """Whether a simplex was fitted, and its faces can be trusted."""
        if self.simplex is None or not self.simplex.is_proper:
            return False
        return self.linearity.has_even_light or self.simplex.scatter <= _MAX_SHARP_SCATTER

    @property
    def pure_pixels_beat_faces(self) -> bool:
        """Whether the scene is both mostly pure and noisy, and has no rare material.

        Few mixtures are then left to place the faces, and noise can tilt one far.
        """
        if self.simplex is None or self.split.rare_count:
            return False
        return self.simplex.pure_share >= MANY_PURE and self.simplex.scatter > CLEAR_SCATTER

    @property
    def obstacle(self) -> Obstacle | None:
        """Why it cannot be told whether the scene is a linear mixture; None if it can."""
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
    """Measures the scene at this rank. Returns None if the recipe leaves nothing to decide.

    given: the known endmembers, in the pool's units.
    """
    if not may_decide(recipe) or rank > min(scene.sample.shape):
        return None
    split = split_materials(scene, rank, given)
    if not split.linearity.is_linear or given.shape[1] == rank:
        return Evidence(split)
    common_given = np.compress(~split.is_given_rare, given, axis=1)
    simplex = yield from fit_simplex(split, common_given, recipe.seed)
    return Evidence(split, simplex)


def choose_strategy(method: str, to_learn: int, evidence: Evidence | None) -> Strategy:
    """Reads the evidence. `to_learn` is the number of materials that are not given."""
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
