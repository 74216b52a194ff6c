"""Rounding large maps before they are written.

The last digits of a float32 are noise, which DEFLATE cannot shrink and is slow to find that out.
Setting them to 0 about halves the files and the time to write them, and they are still float32.
"""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube

# Maps with more pixels than this are rounded. Smaller ones are written in about a second as they
# are, and so keep every digit.
MAX_UNROUNDED_PIXELS = 2048 * 2048
# Fractions are rounded to multiples of this. It is the largest power of 2 that keeps them right to
# 1e-4: the error is at most half of it, 6.1e-5.
FRACTION_STEP = 2**-13
# How many of a float32's 23 bits of mantissa each layer of quality keeps. Brightness multiplies the
# fractions, and stays right to 0.05 %. The RMSE and the angle are only looked at or compared with a
# threshold, and stay right to 0.4 %: they then take two bytes, which is much quicker to compress.
_QUALITY_BITS = np.array([10, 7, 7])


def is_rounded(cube: Cube) -> bool:
    """Whether this cube's maps are written rounded."""
    return cube.lines * cube.samples > MAX_UNROUNDED_PIXELS


def round_fractions(fractions: Array) -> Array:
    """Returns float32 fractions, or their deviations, as multiples of `FRACTION_STEP`."""
    steps = fractions * np.float32(1 / FRACTION_STEP)
    np.rint(steps, out=steps)
    steps *= np.float32(FRACTION_STEP)
    return steps


def round_quality(quality: Array) -> Array:
    """Returns brightness, RMSE and angle (3 x lines x samples) with `_QUALITY_BITS` of mantissa."""
    # Veltkamp's splitting: with c = x (2^s + 1), c - (c - x) is x without its last s bits.
    splitters = (2 ** (23 - _QUALITY_BITS) + 1).astype(np.float32)
    rounded = quality * splitters[:, None, None]
    rounded -= rounded - quality
    return rounded
