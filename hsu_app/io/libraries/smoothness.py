"""Spectra change little from one band to the next, and other numbers do not."""

import math
import warnings

import numpy as np

from hsu_app.core.arrays import Array

# For values in a random order, the mean second difference over the mean deviation is √6.
_ROUGHNESS_OF_NOISE = math.sqrt(6)
_MOST_POINTS = 3
_FULL_WEIGHT_BANDS = 12  # fewer values are often smooth by chance, and count for less


def smoothness(values: Array) -> float:
    """How much smoother than noise the columns are: from 0 points, to 3 for eight times or more."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # about columns without values, which are NaN throughout
        known = np.where(np.abs(values) < 1e30, values, np.nan)
        deviation = np.nanmean(np.abs(known - np.nanmean(known, axis=0)), axis=0)
        roughness = np.nanmedian(np.nanmean(np.abs(np.diff(known, 2, axis=0)), axis=0) / deviation)
        points = np.clip(np.log2(_ROUGHNESS_OF_NOISE / roughness), 0, _MOST_POINTS)
    return float(np.nan_to_num(points)) * min(1, (len(values) - 2) / (_FULL_WEIGHT_BANDS - 2))
