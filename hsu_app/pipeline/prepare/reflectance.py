"""Refusing data that is not reflectance, where only reflectance will do."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.quality import RADIANCE

_HIGHEST = 1.2
_DIMMEST = 0.02
_LOWEST = -0.05
# Water vapour's bands in nm, each between two clear windows. Sunlight has lost about half there.
_VAPOUR = ((870, 940, 1035), (1045, 1130, 1240))
_DEEPEST_DIP = 0.65


def check_reflectance(cube: Cube, bands: Array, sample: Array) -> None:
    """`sample` is those bands x pixels."""
    high, low = np.nanquantile(sample, (0.995, 0.05))
    if is_radiance(cube, bands, sample):
        fault = "holds radiance, by the look of it. Correct it for the atmosphere first"
    elif high > _HIGHEST:
        scale = 10 ** max(2, int(np.ceil(np.log10(high / _HIGHEST))))
        fault = f"has values up to {high:.4g}. If it is reflectance × {scale}, give --scale {scale}"
    elif high < _DIMMEST or low < _LOWEST:
        fault = f"has values from {low:.3g} to {high:.3g}. Check its scale and offset"
    else:
        return
    raise HsuError(
        f"Intimate mixing needs reflectance from 0 to 1, and {cube.name} {fault}; or use linear "
        "mixing."
    )


def is_radiance(cube: Cube, bands: Array, sample: Array) -> bool:
    """Whether the product says so, or the atmosphere's bands show in `sample`, bands x pixels."""
    return RADIANCE in cube.warnings or _has_vapour_bands(cube, bands, np.nanmean(sample, axis=1))


def _has_vapour_bands(cube: Cube, bands: Array, mean: Array) -> bool:
    if cube.wavelengths is None:
        return False
    dips = []
    for wanted in _VAPOUR:
        distances = np.abs(cube.wavelengths[bands, None] - wanted)
        if distances.min(axis=0).max() < 15:
            before, middle, after = mean[distances.argmin(axis=0)]
            dips.append(middle < _DEEPEST_DIP * min(before, after))
    return bool(dips) and all(dips)
