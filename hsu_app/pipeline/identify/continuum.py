"""A spectrum over its upper convex hull, in which only the absorptions are left."""

import numpy as np

from hsu_app.core.arrays import Array


def continuum_removed(axis: Array, values: Array) -> Array:
    """1 on the hull and less in an absorption; NaN where a value is missing."""
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(axis[known], kind="stable")]
    hull: list[tuple[float, float]] = []
    for x, y in zip(axis[known].tolist(), values[known].tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    if not hull:
        return values
    continuum = np.interp(axis, *np.array(hull).T)
    return values / np.where(continuum > 0, continuum, np.nan)
