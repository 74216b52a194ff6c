"""A spectrum over its upper convex hull, in which only the absorptions are left."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsu_app.core.arrays import Array

# A value that is over this many times the median around it is a spike. Absorptions only dip. A
# judgement: lower, and the shoulder between two absorptions would be cut.
_SPIKE_RATIO = 1.3
# That median is of this many bands, so a spike may be two wide.
_MEDIAN_BANDS = 5
# With fewer bands, a real peak such as vegetation's near infrared is a single band wide.
_MIN_BANDS_FOR_SPIKES = 24


def continuum_removed(axis: Array, values: Array) -> Array:
    """A spectrum divided by its hull: 1 on it, less in an absorption, and NaN where it is missing.

    axis: each value's wavelength or band number, in any order.
    """
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(axis[known], kind="stable")]
    if not len(known):
        return values
    heights = _without_spikes(values[known])
    corner_axis, corner_heights = _upper_hull(axis[known].astype(float), heights.astype(float))
    continuum = np.interp(axis, corner_axis, corner_heights)
    return np.minimum(values / np.where(continuum > 0, continuum, np.nan), 1)


def _without_spikes(values: Array) -> Array:
    """Cuts down lone spikes, as at the edge of a water band, which would lift the hull far."""
    if len(values) < _MIN_BANDS_FOR_SPIKES:
        return values
    padded = np.pad(values, _MEDIAN_BANDS // 2, "reflect")
    medians = np.median(sliding_window_view(padded, _MEDIAN_BANDS), axis=1)
    return np.where(values > _SPIKE_RATIO * medians, medians, values)


def _upper_hull(axis: Array, heights: Array) -> tuple[Array, Array]:
    """The corners of the upper hull. The axis rises, but may repeat a wavelength."""
    from spectral.algorithms.continuum import continuum_points

    places, firsts = np.unique(axis, return_index=True)
    tops = np.maximum.reduceat(heights, firsts)
    if len(places) <= 2:
        return places, tops
    return continuum_points(tops, places)
