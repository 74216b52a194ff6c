"""Spectra change little from one band to the next, and other numbers do not."""

import math

import numpy as np

from hsu_app.core.arrays import Array

# For values in a random order, the mean second difference over the mean deviation is √6.
_ROUGHNESS_OF_NOISE = math.sqrt(6)
_MOST_POINTS = 3
_FULL_WEIGHT_BANDS = 12  # fewer values are often smooth by chance, and count for less


def smoothness(values: Array) -> float:
    """How much smoother than noise the columns are: from 0 points, to 3 for eight times or more."""
    with np.errstate(all="ignore"):
        known = np.where(np.abs(values) < 1e30, values, np.nan)
        deviation = _column_means(np.abs(known - _column_means(known)))
        roughness = _column_means(np.abs(np.diff(known, 2, axis=0))) / deviation
        if not len(roughness := roughness[~np.isnan(roughness)]):
            return 0.0
        points = np.clip(np.log2(_ROUGHNESS_OF_NOISE / np.median(roughness)), 0, _MOST_POINTS)
    return float(points) * min(1, (len(values) - 2) / (_FULL_WEIGHT_BANDS - 2))


def _column_means(values: Array) -> Array:
    """As `np.nanmean`, whose warning about an empty column cannot be silenced among threads."""
    return np.asarray(np.nansum(values, axis=0) / np.sum(~np.isnan(values), axis=0))
