"""Whether to fix each pixel's brightness at 1, or to divide it out of the fractions.

Fixing it lets brightness help to tell materials apart, but turns any shade into a dark material.
"""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.decision import Light

# The light is even if the brightness has a standard deviation under this. Real scenes with trees
# or buildings have 10 to 40 %.
_MAX_EVEN_SPREAD = 0.03
# A given spectrum that is within this share of its material's brightness in the scene agrees. A
# judgement: it keeps rounding in a noiseless scene from counting as a difference.
_BRIGHTNESS_TOLERANCE = 0.005


def judge_light(H: Array, recipe: Recipe, given_count: int, lies_on_plane: bool) -> Light:
    """Decides whether the light is even enough to fix each pixel's brightness at 1.

    H: the NNLS of a sample, whose first `given_count` rows belong to given spectra.
    lies_on_plane: the scene's `Linearity.has_even_light`. Any spread is then only noise.
    """
    if "fully_constrained" not in recipe.automatic:
        return Light.AS_GIVEN
    if recipe.fully_constrained:
        return Light.INTIMATE

    brightness = H.sum(axis=0, dtype=float)
    spread = float(brightness.std())
    if not lies_on_plane and spread >= _MAX_EVEN_SPREAD:
        return Light.VARIES

    # The c that minimises ‖Hᵀ(1 + c) − 1‖ says by what share each spectrum would have to change.
    corrections = np.linalg.lstsq(H.T.astype(float), 1 - brightness, rcond=None)[0]
    if (np.abs(corrections[:given_count]) >= max(spread, _BRIGHTNESS_TOLERANCE)).any():
        return Light.GIVEN_SPECTRA_DIFFER
    return Light.EVEN
