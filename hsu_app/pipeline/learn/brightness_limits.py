"""Black ground and cloud are told by brightness. These are the limits at which they begin."""

import numpy as np

from hsu_app.core.arrays import Array, brightest
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.known_spectra import Known
from hsu_app.pipeline.prepare.scene import Scene

# Lit ground is seldom darker than this many standard deviations of the logarithm of brightness.
_DARK_DEVIATIONS = 3.0
# A normal distribution has this share below one standard deviation above its mean.
_ONE_DEVIATION_UP = 0.84
# However wild the light, a pixel with less brightness than this holds some black ground.
_LEAST_BLACK_BELOW = 0.25
# This share of the clear pixels is kept free of cloud. The rest may be its thinnest edge.
_CLEAR_SHARE = 0.98
# However much the ground resembles it, a pixel with more cloud than this holds some.
_MOST_CLOUD_ABOVE = 0.6


def black_below(scene: Scene, recipe: Recipe, known: Known, W: Array) -> float | None:
    """The brightness under which a pixel is too dark to be the lit materials W in poor light.

    The light's spread is measured above the median, where mixtures with black cannot widen it.
    W is in the pool's units.
    """
    if not known.is_black_ground:
        return None
    if recipe.black_below is not None:
        return recipe.black_below
    pixels = known.to_learn_from(scene).packed_small_sample
    brightness = Fit(pixels, W / scene.peak).H.sum(axis=0)
    median, bright = np.maximum(np.quantile(brightness, [0.5, _ONE_DEVIATION_UP]), 1e-9)
    limit = median * (median / bright) ** _DARK_DEVIATIONS
    return float(np.clip(limit, _LEAST_BLACK_BELOW, 1))


def cloud_above(scene: Scene, recipe: Recipe, known: Known, W: Array) -> float | None:
    """The abundance of cloud that clear pixels seem to have, beside the ground's materials W."""
    if recipe.cloud_above is not None and known.spectra.shape[1] > 1:
        return recipe.cloud_above
    if not known.has_cloud:
        return None
    cloud = known.spectra[:, [brightest(known.spectra)]]
    if brightest(np.column_stack([cloud, scene.outward(W)])) != 0:
        return None  # the maps know the cloud by its being the brightest
    with_cloud = np.column_stack([scene.inward(cloud), W]) / scene.peak
    seeming = Fit(scene.clear.packed_small_sample, with_cloud).H[0]
    return min(float(np.quantile(seeming, _CLEAR_SHARE)), _MOST_CLOUD_ABOVE)
