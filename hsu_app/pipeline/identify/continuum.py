"""A spectrum over its upper convex hull, in which only the absorptions are left."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsu_app.core.arrays import Array

_SPIKE, _LEAST_BANDS = 1.3, 24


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
    hull: list[tuple[float, float]] = []
    for x, y in zip(axis[known].tolist(), heights.tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    continuum = np.interp(axis, *np.array(hull).T)
    return np.minimum(values / np.where(continuum > 0, continuum, np.nan), 1)
