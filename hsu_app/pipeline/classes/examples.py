"""Which of a scene's own pixels can serve as further examples of the library's classes.

The figures beside the constants are from the cases of benchmarks/fractions.py.
"""

import numpy as np

from hsu_app.core.arrays import Array, angles

# The most pixels that are taken for each class. Twice as many lower the error by under 1 %.
_MOST_EXAMPLES = 30
# They are drawn from this share, the purest, of the pixels that their class dominates. Half does
# 8 % worse.
_PUREST_SHARE = 0.25
# The fraction from which a pixel counts as pure: 1 less twice the usual deviation.
_PURE_FRACTION = 0.9
# The share of a scene's pixels that must be pure. Scenes that gain have 13 % or more. Cut down to
# their mixed pixels most have under 8 %, and taking the purest for pure can double the error.
_LEAST_PURE_SHARE = 0.1
# How many pure pixels show that a class is in the scene, and not just a few errors. A judgement.
_LEAST_PURE_PIXELS = 5
# The least fraction of its class that an example has. A library from elsewhere understates purity;
# up to this, though, an absent class is found in mixtures of the others.
_LEAST_EXAMPLE_FRACTION = 0.7
# A ratio of angles to the nearest pixel: the library's, over that of the class's purest pixels.
# It is 0.9 to 1.7 for spectra from the same image, and 1.9 to 8 for others.
_FOREIGN_ANGLE_RATIO = 1.8
# How many spectra give the median of such an angle, which bounds the work for a large library.
_MOST_COMPARED_SPECTRA = 100


def purest_pixels(
    pixels: Array, fractions: Array, spectra: Array, classes: Array, rng: np.random.Generator
) -> Array:
    """The columns of `pixels` that can be examples of the class that dominates them.

    A class without pure pixels gets none, since its purest are mixtures or errors. Nor does any
    class in a scene where pure pixels are rare. Nor does a class whose spectra are already like
    the scene's pixels: further examples would only be less pure than those.

    pixels: bands x pixels, with their estimated `fractions` as classes x pixels.
    spectra: the library, as bands x spectra, with each one's class in `classes`.
    """
    purity = fractions.max(axis=0)
    is_pure = purity >= _PURE_FRACTION
    if is_pure.sum() < _LEAST_PURE_SHARE * len(is_pure):
        return np.zeros(0, int)

    dominant = fractions.argmax(axis=0)
    pure_counts = np.bincount(dominant[is_pure])
    chosen: list[int] = []
    for k in np.flatnonzero(pure_counts >= _LEAST_PURE_PIXELS):
        dominated = np.flatnonzero(dominant == k)
        least_purity = np.quantile(purity[dominated], 1 - _PUREST_SHARE)
        purest = dominated[purity[dominated] >= least_purity]
        if _is_foreign(spectra[:, classes == k], pixels[:, purest], pixels):
            candidates = purest[purity[purest] >= _LEAST_EXAMPLE_FRACTION]
            chosen.extend(rng.permutation(candidates)[:_MOST_EXAMPLES])
    return np.array(chosen, int)


def _is_foreign(spectra: Array, purest: Array, pixels: Array) -> bool:
    """Whether a class's spectra lie further from the scene's pixels than its purest pixels do."""
    library_degrees = _angle_to_nearest(spectra, pixels)
    purest_degrees = _angle_to_nearest(purest, pixels)
    return library_degrees > _FOREIGN_ANGLE_RATIO * purest_degrees


def _angle_to_nearest(spectra: Array, pixels: Array) -> float:
    """The median angle, in degrees, from one of the spectra to its nearest pixel but one.

    The very nearest is skipped, as it may be the spectrum itself.
    """
    step = 1 + spectra.shape[1] // _MOST_COMPARED_SPECTRA
    degrees = angles(spectra[:, ::step], pixels)
    second_nearest = np.partition(degrees, 1, axis=1)[:, 1]
    return float(np.median(second_nearest))
