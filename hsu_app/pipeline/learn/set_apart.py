"""Black ground and cloud get materials of their own, which the solvers never see.

Like refinement, that is no part of the thesis's methods, and `--no-refine` turns both off. The
maps tell the two by brightness, from limits that are worked out here too.
"""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array, brightest
from hsu_app.core.methods import AUTO, DEFAULT_METHOD
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.known_spectra import KnownEndmembers, given_endmembers
from hsu_app.pipeline.learn.rank import cloud_to_set_apart
from hsu_app.pipeline.prepare.scene import Scene

# A given spectrum may be black if its norm is under this share of the brightest other one's. A
# judgement: brighter ones have a shape to be told by.
_MAX_BLACK_NORM_SHARE = 0.1
# It is black if the brighter pixels would otherwise hold this much of it, which their brightness
# belies: its abundance then follows their misfit. A judgement.
_FLOODING_ABUNDANCE = 0.25
# That abundance is taken at this quantile, so a tenth of the brighter pixels must have it.
_FLOODING_QUANTILE = 0.9
# Ordinary ground is seldom darker than this many standard deviations of the logarithm of
# brightness: one pixel in 740, if that is normal.
_DARK_DEVIATIONS = 3.0
# A normal distribution has this share below one standard deviation above its mean.
_ONE_DEVIATION_UP = 0.84
# However wild the light, a pixel with less brightness than this holds some black ground. A
# judgement: lower, and a shore would be mapped as dim land.
_MIN_BLACK_BELOW = 0.25
# This share of the clear pixels is kept free of cloud, by judgement. The rest may be its thinnest
# edge.
_CLEAR_SHARE = 0.98
# However much the ground resembles it, a pixel with more cloud than this holds some. A judgement:
# nearer to 1, the cloud itself could go unmapped.
_MAX_CLOUD_ABOVE = 0.6

_BLACK_GROUND_NOTE = (
    "{:.1%} of the pixels are nearly black. They are the darkest material, which may be water, "
    "deep shadow or both."
)
_GIVEN_BLACK_NOTE = (
    "{} is too dark to be told by its shape, so it is mapped only in pixels that are plainly dark."
)
_CLOUD_NOTE = (
    "Some pixels are far brighter than the rest, as cloud or salt is. They are the brightest "
    "material."
)


def known_endmembers(scene: Scene, recipe: Recipe) -> KnownEndmembers:
    """The given spectra, and those of black ground and cloud if the rank has room for them."""
    known = given_endmembers(scene, recipe)
    if recipe.method != DEFAULT_METHOD or not recipe.refine:
        return known
    if known.shade is None and not recipe.shared_endmembers:
        known = _with_given_black_ground(known, scene, recipe)
    if known.shade is None:
        known = _with_black_ground(known, scene, recipe)
    # `Scene.clear_ground` lacks the black ground too, so it serves only if that has a material.
    if known.cloud is None and (known.shade is not None or scene.black_ground is None):
        known = _with_cloud(known, scene, recipe)
    return known


def _with_given_black_ground(
    known: KnownEndmembers, scene: Scene, recipe: Recipe
) -> KnownEndmembers:
    """Takes the darkest given spectrum for black ground, if it would flood the bright pixels.

    Otherwise it is fitted like any other.
    """
    if recipe.fully_constrained:
        return known
    W = known.ordinary
    norms = np.linalg.norm(W, axis=0)
    if len(norms) < 2 or norms.min() > _MAX_BLACK_NORM_SHARE * norms.max():
        return known

    darkest = int(norms.argmin())
    pixels = scene.without_black_ground.packed_small_sample
    is_bright = pixels.squared_norms >= np.median(pixels.squared_norms)
    abundances = Fit(pixels, W / scene.peak).H[darkest, is_bright]
    if np.quantile(abundances, _FLOODING_QUANTILE) < _FLOODING_ABUNDANCE:
        return known
    return replace(
        known,
        shade=darkest,
        ordinary=np.delete(W, darkest, axis=1),
        is_black_ground=True,
        notes=(*known.notes, _GIVEN_BLACK_NOTE.format(recipe.endmembers[darkest].name)),
    )


def _with_black_ground(known: KnownEndmembers, scene: Scene, recipe: Recipe) -> KnownEndmembers:
    """Adds the scene's black ground, if there is room and no given spectrum is as dark."""
    black = scene.black_ground
    if black is None or not _has_room(known, recipe) or black.holds(known.ordinary).any():
        return known
    return replace(
        known,
        spectra=np.column_stack([known.spectra, scene.outward(black.spectrum)]),
        shade=known.spectra.shape[1],
        is_black_ground=True,
        notes=(*known.notes, _BLACK_GROUND_NOTE.format(black.share)),
    )


def _with_cloud(known: KnownEndmembers, scene: Scene, recipe: Recipe) -> KnownEndmembers:
    """Adds the scene's cloud, if there is room and no given spectrum is that cloud."""
    cloud = cloud_to_set_apart(scene) if _has_room(known, recipe) else None
    if cloud is None or cloud.holds(known.ordinary).any():
        return known
    return replace(
        known,
        spectra=np.column_stack([known.spectra, scene.outward(cloud.spectrum)]),
        cloud=known.spectra.shape[1],
        notes=(*known.notes, _CLOUD_NOTE),
    )


def _has_room(known: KnownEndmembers, recipe: Recipe) -> bool:
    """Whether the rank allows one more spectrum, and still some ordinary ground."""
    has_ground = known.ordinary.shape[1] > 0
    if recipe.rank == AUTO:
        return not has_ground  # given materials are then all that there are
    needed = 1 if has_ground else 2
    return recipe.rank - known.spectra.shape[1] >= needed


def black_below(scene: Scene, recipe: Recipe, known: KnownEndmembers, W: Array) -> float | None:
    """The brightness under which a pixel is too dark to be the ordinary materials W in poor light.

    The brightness is taken to be log-normal, so the limit is b₅₀ (b₅₀ / b₈₄)³ for its percentiles
    b. The spread is measured above the median, where mixtures with black cannot widen it.

    W: in the pool's units.

    Returns None if no material is black ground.
    """
    if not known.is_black_ground:
        return None
    if recipe.black_below is not None:
        return recipe.black_below

    pixels = known.to_learn_from(scene).packed_small_sample
    brightness = Fit(pixels, W / scene.peak).H.sum(axis=0)
    median, bright = np.maximum(np.quantile(brightness, [0.5, _ONE_DEVIATION_UP]), 1e-9)
    limit = median * (median / bright) ** _DARK_DEVIATIONS
    return float(np.clip(limit, _MIN_BLACK_BELOW, 1))


def cloud_above(scene: Scene, recipe: Recipe, known: KnownEndmembers, W: Array) -> float | None:
    """The abundance of cloud that clear pixels seem to have, beside the ordinary materials W.

    W: in the pool's units.

    Returns None if no material is cloud, or if another is brighter.
    """
    if known.cloud is None:
        return None
    cloud = known.spectra[:, [known.cloud]]
    if brightest(np.column_stack([cloud, scene.outward(W)])) != 0:
        return None  # the maps know the cloud by its being the brightest
    if recipe.cloud_above is not None:
        return recipe.cloud_above

    with_cloud = np.column_stack([scene.inward(cloud), W]) / scene.peak
    apparent_abundances = Fit(scene.clear_ground.packed_small_sample, with_cloud).H[0]
    return min(float(np.quantile(apparent_abundances, _CLEAR_SHARE)), _MAX_CLOUD_ABOVE)
