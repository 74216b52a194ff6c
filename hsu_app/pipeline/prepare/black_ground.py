"""Black water and deep shadow: pixels that are nothing but noise about zero, and have no direction.

The solvers go by direction, so they would share such pixels out among the other materials at
random, and dim those. The pixels are therefore found by their darkness, and kept out of the search.

Norms here are shares of the scene's typical norm. The limits were chosen on the scenes that
docs/benchmarks.md calls tuned on, and on those without ground truth.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles
from solvers.pixels import Pixels

# The norms under which a group of black pixels is sought, from the darkest up.
_CEILINGS = (0.04, 0.06, 0.09, 0.13, 0.18, 0.25)
# From the ceiling to this many times it lies the shore, or the shadow's edge.
_SHORE_WIDTH = 2.0
# A group stands apart if it has this many times as many pixels as its shore. The dark tail of one
# material has fewer than its shore.
_MIN_PIXELS_OVER_SHORE = 2.0
# A group has at least this share of the pixels. A smaller one is not worth a material.
_MIN_GROUP_SHARE = 0.005
# It also has at least this many pixels, which is enough to have a median.
_MIN_GROUP_PIXELS = 8
# A spectrum has a direction of its own if it lies this far from that of every brighter pixel.
# Corrected satellite water has 0.01 and Moffett's 0.02; Samson's and Jasper's, which have a shape,
# have 0.09.
_MIN_SEPARATION = 0.04
# The brighter pixels that are nearest to it in direction are this share of all.
_NEAREST_SHARE = 0.01
# From this norm a spectrum is grey and not black, as the darkest patch of a colour chart is.
_MIN_GREY_NORM = 0.1
# Enough pixels for a median, for the nearest 1 %, and for the leading directions.
_MAX_PIXELS = 800


@dataclass(frozen=True, eq=False)
class BlackGround:
    """A group of black pixels, in the units of the pixels that it was found in.

    spectrum: the group's median, or 0 where that is less, as for any endmember.
    ceiling: the norm under which a pixel is black.
    share: of the pixels, that are black.
    """

    spectrum: Array
    ceiling: float
    share: float

    def holds(self, spectra: Array) -> Array:
        """Whether each column is black or lies on the shore."""
        return np.linalg.norm(spectra, axis=0) < _SHORE_WIDTH * self.ceiling


def find_black_ground(pixels: Pixels) -> BlackGround | None:
    """The darkest group that stands apart from the other pixels, if it has no direction."""
    norms = np.sqrt(pixels.squared_norms)
    typical = typical_norm(norms)
    for ceiling in typical * np.array(_CEILINGS):
        is_dark = norms < ceiling
        is_brighter = norms >= _SHORE_WIDTH * ceiling
        if not _stands_apart(is_dark, is_brighter):
            continue
        spectrum = np.median(some_pixels(pixels, is_dark), axis=1)
        if _has_a_direction(spectrum, some_pixels(pixels, is_brighter), typical):
            return None
        return BlackGround(np.maximum(spectrum, 0), float(ceiling), float(is_dark.mean()))
    return None


def typical_norm(norms: Array) -> float:
    """The median of the norms, each weighted by itself, so that even mostly sea has land's."""
    ordered = np.sort(norms)
    sums = np.cumsum(ordered, dtype=float)
    return float(ordered[np.searchsorted(sums, sums[-1] / 2)])


def is_a_group(is_member: Array) -> bool:
    """Whether enough pixels are marked to stand for a material."""
    return bool(is_member.sum() >= max(_MIN_GROUP_PIXELS, _MIN_GROUP_SHARE * len(is_member)))


def _stands_apart(is_dark: Array, is_brighter: Array) -> bool:
    """Whether both kinds of pixel are groups, with few pixels on the shore between them."""
    is_shore = ~is_dark & ~is_brighter
    has_contrast = is_dark.sum() > _MIN_PIXELS_OVER_SHORE * is_shore.sum()
    return bool(has_contrast) and is_a_group(is_dark) and is_a_group(is_brighter)


def _has_a_direction(spectrum: Array, brighter: Array, typical: float) -> bool:
    """Whether the solvers can be left to find this dark spectrum among the brighter pixels.

    Its separation is ‖s‖ sin θ, its distance from the line through a pixel at the angle θ.
    """
    norm = np.linalg.norm(spectrum) / typical
    degrees = np.quantile(angles(spectrum[:, None], brighter), _NEAREST_SHARE)
    separation = norm * np.sin(np.radians(min(degrees, 90)))
    return bool(separation >= _MIN_SEPARATION or norm >= _MIN_GREY_NORM)


def some_pixels(pixels: Pixels, is_wanted: Array) -> Array:
    """Evenly spaced pixels among the wanted ones, as bands x pixels in float64."""
    columns = np.flatnonzero(is_wanted)
    stride = 1 + len(columns) // _MAX_PIXELS
    return pixels.take(columns[::stride]).astype(float)
