"""A spectrum over its upper convex hull, in which only the absorptions are left."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsu_app.core.arrays import Array

# A value that is so many times the median of its five neighbours is a spike. Absorptions only dip.
_SPIKE = 1.3
# With fewer bands, a real peak such as vegetation's near infrared is a single band wide.
_LEAST_BANDS = 24


def continuum_removed(axis: Array, values: Array) -> Array:
    """1 on the hull and less in an absorption; NaN where a value is missing."""
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(axis[known], kind="stable")]
    if not len(known):
        return values
    # A lone spike, as at the edge of a water band, must not lift the hull for a long way around.
    heights = values[known]
    usual = np.median(sliding_window_view(np.pad(heights, 2, "reflect"), 5), axis=1)
    is_spike = (heights > _SPIKE * usual) & (len(known) >= _LEAST_BANDS)
    heights = np.where(is_spike, usual, heights)
    continuum = np.interp(axis, *_hull(axis[known].astype(float), heights.astype(float)))
    return np.minimum(values / np.where(continuum > 0, continuum, np.nan), 1)


def _hull(axis: Array, heights: Array) -> tuple[Array, Array]:
    """The corners of the upper hull. The axis rises, but may repeat a wavelength."""
    from spectral.algorithms.continuum import continuum_points

    places, firsts = np.unique(axis, return_index=True)
    tops = np.maximum.reduceat(heights, firsts)
    return continuum_points(tops, places) if len(places) > 2 else (places, tops)
