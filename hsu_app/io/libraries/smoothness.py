"""Spectra change little from one band to the next, and other numbers do not."""

import math

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.libraries.fill_values import MAX_MEASURED_MAGNITUDE

# The roughness of normal noise, whose second difference has 1 + 4 + 1 times its variance.
_ROUGHNESS_OF_NOISE = math.sqrt(6)
# The most evidence that smoothness gives, which is less than a title does. A judgement.
_MAX_POINTS = 3
# Fewer bands than this are often smooth by chance, and count for less. A judgement.
_FULL_WEIGHT_BANDS = 12


def smoothness(values: Array) -> float:
    """Returns how much smoother than noise the columns of bands x spectra are, in points.

    For a column x of m bands, with the means taken over its known values:

        roughness = mean |x[i-1] - 2 x[i] + x[i+1]| / mean |x[i] - mean x|
        points = clip(log2(√6 / median roughness), 0, 3) · min(1, (m - 2) / 10)

    So noise gets 0, and what is eight times as smooth gets 3. `tables/band_axis.py` has the scale.
    """
    with np.errstate(all="ignore"):
        known = np.where(np.abs(values) < MAX_MEASURED_MAGNITUDE, values, np.nan)
        deviation = _column_means(np.abs(known - _column_means(known)))
        roughness = _column_means(np.abs(np.diff(known, 2, axis=0))) / deviation
        roughness = roughness[~np.isnan(roughness)]
        if not len(roughness):
            return 0.0
        points = np.clip(np.log2(_ROUGHNESS_OF_NOISE / np.median(roughness)), 0, _MAX_POINTS)

    weight = min(1, (len(values) - 2) / (_FULL_WEIGHT_BANDS - 2))
    return float(points) * weight


def _column_means(values: Array) -> Array:
    """Does what `np.nanmean` does, whose warnings cannot be silenced among threads."""
    return np.asarray(np.nansum(values, axis=0) / np.sum(~np.isnan(values), axis=0))
