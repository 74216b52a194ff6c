"""Noticing that an export of Sentinel-2 or Landsat still carries its product's offset.

An offset adds the same amount to every band, which looks like a grey material in every pixel.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe

_SEEMS_OFFSET = "The values seem to carry an offset"
_SEEMS_OVERDONE = "The offset that was given seems wrong"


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
_LEAST_COUNT = 100  # a median above this is stored in counts, and not in reflectance or percent
# A given offset is in doubt if the darkest pixels are stored below this share of it.
_LEAST_STORED_SHARE = 0.75


def offset_warnings(cube: Cube, recipe: Recipe, sample: Array) -> list[str]:
    """`sample` is the bands in use x some pixels, as the cube reads them."""
    if np.ndim(cube.gain):
        return []
    if recipe.offset is not None:
        return _doubts_about(recipe.offset, cube, sample / cube.gain - recipe.offset)
    is_settled = cube.is_offset_known and recipe.scale is None
    if is_settled or np.any(cube.offset) or len(sample) < _LEAST_BANDS:
        return []
    for product in _PRODUCTS:
        if len(sample) <= product.most_bands:
            darkest = np.nanquantile(sample, _DARKEST_SHARE, axis=1).min() / cube.gain
            if product.darkest[0] <= darkest <= product.darkest[1]:
                return [
                    f"{_SEEMS_OFFSET}: no band of {cube.name} is stored below about {darkest:.0f}, "
                    f"as in {product.name}. If that is so, pass {product.options} for the cubes "
                    "that have it. If the ground is really that bright, pass --offset 0."
                ]
    return []


def _doubts_about(offset: float, cube: Cube, stored: Array) -> list[str]:
    if 0 < abs(offset) < 1 and np.nanmedian(stored) > _LEAST_COUNT:
        ways = "; ".join(f"{product.name} has {product.options}" for product in _PRODUCTS)
        raise HsuError(
            f"The offset {offset:g} looks like a reflectance, but it is added to the stored values "
            f"of {cube.name}, before they are scaled. {ways}."
        )
    share = np.mean(stored < -offset * _LEAST_STORED_SHARE, axis=1).max()
    if offset >= 0 or share < _DARKEST_SHARE:
        return []
    return [
        f"{_SEEMS_OVERDONE} for {cube.name}: it makes {share:.1%} of a band clearly negative. If "
        "only some cubes have an offset, unmix those apart, with the others' --recipe."
    ]


def doubts_the_offset(notes: Iterable[str]) -> bool:
    return any(_SEEMS_OFFSET in note or _SEEMS_OVERDONE in note for note in notes)
