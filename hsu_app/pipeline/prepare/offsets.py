"""Noticing that an export of Sentinel-2 or Landsat still carries its product's offset.

An offset adds the same amount to every band, which looks like a grey material in every pixel.
"""

from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.recipe import Recipe

SEEMS_OFFSET = "The values seem to carry an offset"


class _Product(NamedTuple):
    name: str
    most_bands: int
    darkest: tuple[float, float]  # where the darkest stored values of a scene lie
    options: str


# Real ground has some band, usually blue, below a reflectance of 0.1 somewhere. Correcting for the
# atmosphere may take it to -0.01, and in Landsat's blue to -0.03.
_PRODUCTS = (
    _Product("Sentinel-2 since 2022", 13, (900, 2000), "--offset -1000 --scale 10000"),
    _Product("Landsat Collection 2", 8, (6200, 10_900), "--offset -7273 --scale 36364"),
)
MOST_BANDS_WITH_OFFSET = max(product.most_bands for product in _PRODUCTS)
_DARKEST_SHARE = 0.001  # of the pixels, so that a few faulty ones do not count
_LEAST_BANDS = 3


def offset_warnings(cube: Cube, recipe: Recipe, sample: Array) -> list[str]:
    """`sample` is the bands in use x some pixels, as the cube reads them."""
    is_settled = recipe.offset is not None or (cube.is_offset_known and recipe.scale is None)
    if is_settled or np.any(cube.offset) or np.ndim(cube.gain) or len(sample) < _LEAST_BANDS:
        return []
    for product in _PRODUCTS:
        if len(sample) <= product.most_bands:
            darkest = np.nanquantile(sample, _DARKEST_SHARE, axis=1).min() / cube.gain
            if product.darkest[0] <= darkest <= product.darkest[1]:
                return [
                    f"{SEEMS_OFFSET}: no band is stored below about {darkest:.0f}, as in "
                    f"{product.name}. If that is so, pass {product.options}. If the ground is "
                    "really that bright, pass --offset 0."
                ]
    return []
