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
    """A product that stores reflectance with an offset.

    darkest: the range in which the darkest stored values of a scene lie.
    options: those that undo the offset and the scale.
    """

    name: str
    max_bands: int
    darkest: tuple[float, float]
    options: str


# Real ground has some band, usually blue, below a reflectance of 0.1 somewhere. Correcting for the
# atmosphere may take it to -0.01, and in Landsat's blue to -0.03.
_PRODUCTS = (
    _Product("Sentinel-2 since 2022", 13, (900, 2000), "--offset -1000 --scale 10000"),
    _Product("Landsat Collection 2", 8, (6200, 10_900), "--offset -7273 --scale 36364"),
)
# A cube with more bands than this is none of them.
MAX_BANDS_WITH_OFFSET = max(product.max_bands for product in _PRODUCTS)
# The darkest pixels are this share of all. A judgement, so that a few faulty ones do not count.
_DARKEST_SHARE = 0.001
# No offset is suspected on fewer bands than this. A judgement: they may all be bright ones.
_MIN_BANDS = 3
# A median above this is stored in counts, and not in reflectance or percent.
_MIN_MEDIAN_OF_COUNTS = 100
# A given offset is in doubt if the darkest pixels are stored below this share of it. For
# Sentinel-2 that is a reflectance of -0.025, beyond what the correction leaves.
_MIN_STORED_SHARE = 0.75


def offset_warnings(cube: Cube, recipe: Recipe, sample: Array) -> list[str]:
    """A warning if the values seem to carry an offset, or if the recipe's seems wrong.

    sample: the bands in use x some pixels, as the cube reads them.

    Raises `HsuError` if the recipe's offset is plainly in the wrong unit.
    """
    if np.ndim(cube.gain):  # these products have one gain for all bands
        return []
    if recipe.offset is not None:
        stored = sample / cube.gain - recipe.offset
        return _given_offset_warnings(recipe.offset, cube, stored)
    is_settled = cube.is_offset_known and recipe.scale is None
    if is_settled or np.any(cube.offset) or len(sample) < _MIN_BANDS:
        return []
    return _missing_offset_warnings(cube, sample)


def _missing_offset_warnings(cube: Cube, sample: Array) -> list[str]:
    for product in _PRODUCTS:
        if len(sample) > product.max_bands:
            continue
        darkest = np.nanquantile(sample, _DARKEST_SHARE, axis=1).min() / cube.gain
        low, high = product.darkest
        if low <= darkest <= high:
            return [
                f"{_SEEMS_OFFSET}: no band of {cube.name} is stored below about {darkest:.0f}, "
                f"as in {product.name}. If that is so, pass {product.options} for the cubes "
                "that have it. If the ground is really that bright, pass --offset 0."
            ]
    return []


def _given_offset_warnings(offset: float, cube: Cube, stored: Array) -> list[str]:
    if 0 < abs(offset) < 1 and np.nanmedian(stored) > _MIN_MEDIAN_OF_COUNTS:
        examples = "; ".join(f"{product.name} has {product.options}" for product in _PRODUCTS)
        raise HsuError(
            f"The offset {offset:g} looks like a reflectance, but it is added to the stored values "
            f"of {cube.name}, before they are scaled. {examples}."
        )

    is_clearly_negative = stored < -offset * _MIN_STORED_SHARE
    share = np.mean(is_clearly_negative, axis=1).max()
    if offset >= 0 or share < _DARKEST_SHARE:
        return []
    return [
        f"{_SEEMS_OVERDONE} for {cube.name}: it makes {share:.1%} of a band clearly negative. If "
        "only some cubes have an offset, unmix those apart, with the others' --recipe."
    ]


def doubts_the_offset(notes: Iterable[str]) -> bool:
    """Whether a warning of `offset_warnings` is among a result's notes."""
    return any(_SEEMS_OFFSET in note or _SEEMS_OVERDONE in note for note in notes)
