"""Refusing data that is not reflectance, where only reflectance will do."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.quality import RADIANCE_WARNING

# The quantile of all values that stands for the high ones. A judgement that passes over glints.
_HIGH_QUANTILE = 0.995
# The quantile that stands for the low ones. A judgement that passes over a few noisy bands.
_LOW_QUANTILE = 0.05
# In reflectance. High values above this are on another scale. A judgement: a little over 1.
_MAX_HIGH_VALUE = 1.2
# In reflectance. High values below this were probably scaled twice. A judgement.
_MIN_HIGH_VALUE = 0.02
# In reflectance. Low values below this are more than noise about zero. A judgement.
_MIN_LOW_VALUE = -0.05
# The scale that is suggested is at least 10 to this power, which is percent.
_MIN_SCALE_POWER = 2

# Water vapour's bands in nm, each between two clear windows. Sunlight has lost about half there.
_VAPOUR_BANDS = ((870, 940, 1035), (1045, 1130, 1240))
# In nm. The cube needs a band this near to each of the three. A judgement: from farther off, it
# would miss the dip or the window.
_MAX_BAND_DISTANCE = 15
# Radiance dips under this share of both windows. A judgement, between that half and no dip.
_MAX_DIP_SHARE = 0.65


def check_reflectance(cube: Cube, bands: Array, sample: Array) -> None:
    """Raises `HsuError` unless the `sample`, those bands x pixels, is reflectance from 0 to 1."""
    high, low = np.nanquantile(sample, (_HIGH_QUANTILE, _LOW_QUANTILE))
    if is_radiance(cube, bands, sample):
        fault = "holds radiance, by the look of it. Correct it for the atmosphere first"
    elif high > _MAX_HIGH_VALUE:
        scale = 10 ** max(_MIN_SCALE_POWER, int(np.ceil(np.log10(high / _MAX_HIGH_VALUE))))
        fault = f"has values up to {high:.4g}. If it is reflectance × {scale}, give --scale {scale}"
    elif high < _MIN_HIGH_VALUE or low < _MIN_LOW_VALUE:
        fault = f"has values from {low:.3g} to {high:.3g}. Check its scale and offset"
    else:
        return
    raise HsuError(
        f"Intimate mixing needs reflectance from 0 to 1, and {cube.name} {fault}; or use linear "
        "mixing."
    )


def is_radiance(cube: Cube, bands: Array, sample: Array) -> bool:
    """Whether the product says so, or the atmosphere's bands show in `sample`, bands x pixels."""
    return RADIANCE_WARNING in cube.warnings or _has_vapour_bands(
        cube, bands, np.nanmean(sample, axis=1)
    )


def _has_vapour_bands(cube: Cube, bands: Array, mean: Array) -> bool:
    """Whether the mean spectrum dips at each vapour band that it covers, and covers any."""
    if cube.wavelengths is None:
        return False
    dips = []
    for wavelengths in _VAPOUR_BANDS:
        distances = np.abs(cube.wavelengths[bands, None] - wavelengths)
        if distances.min(axis=0).max() < _MAX_BAND_DISTANCE:
            before, middle, after = mean[distances.argmin(axis=0)]
            dips.append(middle < _MAX_DIP_SHARE * min(before, after))
    return bool(dips) and all(dips)
