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
_LEAST_CONTRAST = 2.0
# A group has at least this share of the pixels, and enough of them to have a median.
_LEAST_SHARE = 0.005
_FEWEST_PIXELS = 8
# A spectrum has a direction of its own if it lies this far from that of every lit pixel. Corrected
# satellite water has 0.01 and Moffett's 0.02; Samson's and Jasper's, which have a shape, have 0.09.
_LEAST_SEPARATION = 0.04
# The lit pixels that are nearest to it in direction are this share of all.
_NEAREST_SHARE = 0.01
# From this norm a spectrum is grey and not black, as the darkest patch of a colour chart is.
_LEAST_GREY = 0.1
# Enough pixels for a median, for the nearest 1 %, and for the leading directions.
_MOST_PIXELS = 800


@dataclass(frozen=True, eq=False)
class BlackGround:
    """In the units of the pixels that it was found in.

    spectrum: the group's median, or 0 where that is less, as for any endmember.
    ceiling: the norm under which a pixel is black.
    share: of the pixels, that are black.
    """

    spectrum: Array
    ceiling: float
    share: float

    def holds(self, spectra: Array) -> Array:
        """For each column, whether it is black or lies on the shore."""
        return np.linalg.norm(spectra, axis=0) < _SHORE_WIDTH * self.ceiling


def find_black_ground(pixels: Pixels) -> BlackGround | None:
    """The darkest group that stands apart from the other pixels, if it has no direction."""
    norms = np.sqrt(pixels.squared_norms)
    typical = typical_norm(norms)
    for ceiling in typical * np.array(_CEILINGS):
        is_dark = norms < ceiling
        is_lit = norms >= _SHORE_WIDTH * ceiling
        if not _stands_apart(is_dark, is_lit):
            continue
        spectrum = np.median(some_pixels(pixels, is_dark), axis=1)
        if _has_a_direction(spectrum, some_pixels(pixels, is_lit), typical):
            return None
        return BlackGround(np.maximum(spectrum, 0), float(ceiling), float(is_dark.mean()))
    return None


def typical_norm(norms: Array) -> float:
    """Their median, with each weighted by itself, so that even a scene of mostly sea has land's."""
    ordered = np.sort(norms)
    sums = np.cumsum(ordered, dtype=float)
    return float(ordered[np.searchsorted(sums, sums[-1] / 2)])


def is_a_group(is_member: Array) -> bool:
    return bool(is_member.sum() >= max(_FEWEST_PIXELS, _LEAST_SHARE * len(is_member)))


def _stands_apart(is_dark: Array, is_lit: Array) -> bool:
    is_shore = ~is_dark & ~is_lit
    has_contrast = is_dark.sum() > _LEAST_CONTRAST * is_shore.sum()
    return bool(has_contrast) and is_a_group(is_dark) and is_a_group(is_lit)


def _has_a_direction(spectrum: Array, lit: Array, typical: float) -> bool:
    """Whether the solvers can be left to find this dark spectrum among the lit pixels."""
    norm = np.linalg.norm(spectrum) / typical
    degrees = np.quantile(angles(spectrum[:, None], lit), _NEAREST_SHARE)
    separation = norm * np.sin(np.radians(min(degrees, 90)))
    return bool(separation >= _LEAST_SEPARATION or norm >= _LEAST_GREY)


def some_pixels(pixels: Pixels, is_wanted: Array) -> Array:
    columns = np.flatnonzero(is_wanted)
    return pixels.take(columns[:: 1 + len(columns) // _MOST_PIXELS]).astype(float)
