"""Whether to fix each pixel's brightness at 1, or to divide it out of the fractions.

Fixing it lets brightness help to tell materials apart, but turns any shade into a dark material.
"""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.decision import Light

# Standard deviations of the brightness. Real scenes with trees or buildings have 10 to 40 %.
_MAX_STEADY_SPREAD = 0.03
# A given spectrum that is within this share of its material's brightness in the scene agrees.
_SAME_BRIGHTNESS = 0.005


def judge_light(H: Array, recipe: Recipe, given: int, is_evenly_lit: bool) -> Light:
    """H is the NNLS of a sample, and its first `given` rows belong to given spectra."""
    if "fully_constrained" not in recipe.automatic:
        return Light.AS_GIVEN
    if recipe.fully_constrained:
        return Light.INTIMATE
    brightness = H.sum(axis=0, dtype=float)
    spread = float(brightness.std())
    if not is_evenly_lit and spread >= _MAX_STEADY_SPREAD:
        return Light.VARIES
    # By what share each spectrum would have to change for the sums to be 1.
    corrections = np.linalg.lstsq(H.T.astype(float), 1 - brightness, rcond=None)[0]
    if (np.abs(corrections[:given]) >= max(spread, _SAME_BRIGHTNESS)).any():
        return Light.GIVEN_SPECTRA_DIFFER
    return Light.EVEN
