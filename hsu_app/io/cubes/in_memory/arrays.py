"""Bare arrays, which say nothing of their axes."""

from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.errors import AmbiguousFile, HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.core.source import ArraySource, detached
from hsu_app.io.containers.arrays import layout as array_layout

# What messages call it, in the place of a file's name.
_LABEL = "The array"


def cube_with_bands_last(values: Any, name: str) -> Cube:
    """Makes a cube of an array that the caller says is lines x samples x bands."""
    array = _as_real_array(values, allowed_ndim=(3,))
    check_shape(name, *array.shape)  # before any copy is made
    return Cube(name, array.shape, ArraySource(_snapshot(values, array)))


def band_axis_warnings(values: Any) -> list[str]:
    """A warning if another axis than the last clearly behaves as bands do; else none."""
    array = np.asarray(values)
    try:
        axis = _find_band_axis(array, size=None, band_counts=[], warnings=[])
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
    """Makes a cube of a 2-D or 3-D array, whose axes are found as those of a `.npy` file are.

    The recipe's shape or number of wavelengths decides, and failing those the values.
    """
    array = _snapshot(values, _as_real_array(values, allowed_ndim=(2, 3)))
    centres = recipe.wavelengths
    # Two numbers are the ends of a range, which says nothing of the number of bands.
    counts = [len(centres)] if isinstance(centres, tuple) and len(centres) > 2 else []

    warnings: list[str] = []
    if array.ndim == 2:
        image = array_layout.matrix_as_image(
            _LABEL, array, recipe.shape, recipe.pixel_order, array_layout.ROWS, counts, warnings
        )
    else:
        band_axis = _find_band_axis(array, recipe.shape, counts, warnings)
        image = np.moveaxis(array, band_axis, 2)
    return Cube(name, image.shape, ArraySource(image), warnings=tuple(warnings))


def _find_band_axis(
    array: Array, size: tuple[int, int] | None, band_counts: list[int], warnings: list[str]
) -> int:
    def read_middle() -> Array:
        return np.array(array[array_layout.middle_of(array.shape)])

    return array_layout.band_axis(
        _LABEL, array.shape, read_middle, size, band_counts, warnings, is_customary=True
    )


def _as_real_array(values: Any, allowed_ndim: tuple[int, ...]) -> Array:
    """Converts to an array. Raises unless that has real numbers and an allowed number of axes."""
    try:
        array = np.asarray(values)
    except ValueError:  # lists of unequal lengths
        array = np.empty(0, object)
    if array.ndim not in allowed_ndim or array.dtype.kind not in "uif":
        raise HsuError(
            f"A cube is a real array of lines x samples x bands, not {array.dtype} of shape "
            f"{array.shape}. Reshape it first."
        )
    if array.size == 0:
        raise HsuError(
            f"The array is empty ({array_layout.format_shape(array.shape)}). Pass another."
        )
    return array


def _snapshot(values: Any, array: Array) -> Array:
    """An array that later writes to `values` do not change, with NaN for masked entries.

    array: `values` as a plain array.
    """
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return detached(array)
