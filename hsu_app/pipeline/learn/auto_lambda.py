"""`--lambda auto`: telling a highly mixed scene from a mostly pure one.

Where materials vary from place to place, what r of them leave unexplained has structure, and
the default λ with refinement is right. Where it is plain noise, the mixing model holds, and
pixels should lie outside the materials' cone by no more than that noise. Then λ is lowered
until they do.
"""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.methods import METHODS, PURE
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.descent import descend
from hsu_app.pipeline.learn.search import Found, search
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.prepare.scene import Scene

# The residual has structure if one direction holds more than this share of it.
_STRUCTURED = 0.1
# Noise alone gives 0.7 (pixels spread evenly up to a face) to 0.9 (pixels on the face).
_OVERSHOOT = 0.85
# A scene that never gets this close does not follow the model after all.
_TOLERABLE_OVERSHOOT = 1.5
_LADDER = (0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001)


def search_with_lambda(
    scene: Scene, recipe: Recipe, rank: int, known: Array
) -> Steps[tuple[Recipe, Found]]:
    """The recipe with λ and refinement decided, and what was found with it."""
    pure = recipe.changed(lam=METHODS[recipe.method].presets[PURE]["lam"])
    found = yield from within(search(scene, pure, rank, known), 0.0, 0.3)
    left = scene.powers[rank:]
    if len(left) < 2 or left[0] > max(_STRUCTURED, 3 / len(left)) * left.sum() + 1e-10:
        return pure, found
    noise = max(left[0], 1e-7 * scene.powers[0])
    overshoot = first = _overshoot(scene, found.descent.W, noise)
    if first <= _OVERSHOOT:
        return pure, found
    problem = Problem.of(scene, rank, known.shape[1], small=False, reduced=True)
    # The first descent may have merged two similar materials, which a lower λ would not undo.
    mixed = recipe.changed(lam=_LADDER[0] / 30, refine=False)
    start = yield from within(search(scene, mixed, rank, known), 0.3, 0.5)
    descent = start.descent
    looser = _overshoot(scene, descent.W, noise) > _OVERSHOOT
    ladder = [lam for lam in _LADDER if not looser or lam < mixed.number("lam") * 0.9]
    for i, lam in enumerate(ladder):
        mixed = mixed.changed(lam=lam)
        steps = descend(problem, mixed, descent.W, 800)
        span = 0.5 + 0.5 * np.array([i, i + 1]) / len(ladder)
        descent = yield from within(steps, *span, stage="Choosing λ")
        if (overshoot := _overshoot(scene, descent.W, noise)) <= _OVERSHOOT:
            break
    if overshoot > max(_TOLERABLE_OVERSHOOT, first / 3):
        return pure, found
    return mixed, Found(descent, start.spread)


def _overshoot(scene: Scene, W: Array, noise: float) -> float:
    """The RMS distance by which pixels lie beyond the cone's faces, in units of the noise."""
    normals = np.linalg.pinv(W)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    beyond = np.minimum(normals.astype(np.float32) @ scene.sample, 0)
    return float(np.sqrt((beyond**2).sum() / max(np.count_nonzero(beyond), 1) / noise))
