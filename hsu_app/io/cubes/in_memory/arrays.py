"""Bare arrays, which say nothing of their axes."""

from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.errors import AmbiguousFile, HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.core.source import ArraySource, detached
from hsu_app.io.containers.arrays import layout as array_layout

_CALLED = "The array"


def cube_with_bands_last(values: Any, name: str) -> Cube:
    """The caller has said where the bands are, so values that disagree only earn a warning."""
    array = _real(values, (3,))
    check_shape(name, *array.shape)  # before any copy is made
    return Cube(name, array.shape, ArraySource(_own(values, array)))


def doubts_on_the_last_axis(values: Any) -> list[str]:
    array = np.asarray(values)
    try:
        axis = _band_axis(array, None, [], [])
    except AmbiguousFile:
        return []
    if axis == 2:
        return []
    return [
        f"The array was taken for lines x samples x bands, but its axis {axis}, of length "
        f"{array.shape[axis]}, behaves as bands do. If those are the bands, pass "
        f"np.moveaxis(values, {axis}, -1)."
    ]


def cube_of_array(values: Any, name: str, recipe: Recipe) -> Cube:
    """It is judged as the array in a .npy file is: by the recipe, and else by its values."""
    array = _own(values, _real(values, (2, 3)))
    given = recipe.wavelengths
    counts = [len(given)] if isinstance(given, tuple) and len(given) > 2 else []
    warnings: list[str] = []
    if array.ndim == 2:
        image = array_layout.matrix_as_image(
            _CALLED, array, recipe.shape, recipe.pixel_order, array_layout.ROWS, counts, warnings
        )
    else:
        image = np.moveaxis(array, _band_axis(array, recipe.shape, counts, warnings), 2)
    return Cube(name, image.shape, ArraySource(image), warnings=tuple(warnings))


def _band_axis(
    array: Array, size: tuple[int, int] | None, counts: list[int], warnings: list[str]
) -> int:
    def sample() -> Array:
        return np.array(array[array_layout.middle_of(array.shape)])

    return array_layout.band_axis(
        _CALLED, array.shape, sample, size, counts, warnings, is_customary=True
    )


def _real(values: Any, dimensions: tuple[int, ...]) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:  # lists of unequal lengths
        array = np.empty(0, object)
    if array.ndim not in dimensions or array.dtype.kind not in "uif":
        raise HsuError(
            f"A cube is a real array of lines x samples x bands, not {array.dtype} of shape "
            f"{array.shape}. Reshape it first."
        )
    if array.size == 0:
        raise HsuError(f"The array is empty ({array_layout.by(array.shape)}). Pass another.")
    return array


def _own(values: Any, array: Array) -> Array:
    """One that later writes to `values` do not change."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return detached(array)
