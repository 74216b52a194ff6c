"""Cubes in NumPy's .npy files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.source import ArraySource, Source
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.arrays.pictures_and_npy import mapped
from hsu_app.io.containers.arrays.raw import RawSource
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat


def _open_npy(file: CubeFile) -> Cube:
    """Opens a 3-D array with its bands along any axis, or a matrix of spectra."""
    path = file.path
    size = file.recipe.shape
    values = mapped(path)
    warnings: list[str] = []

    source: Source
    if values.ndim == 2:
        image = array_layout.matrix_as_image(
            path.name, values, size, file.recipe.pixel_order, array_layout.ROWS, [], warnings
        )
        source = ArraySource(np.asarray(image))
    else:
        middle = array_layout.middle_of(values.shape)
        band_axis = array_layout.band_axis(
            path.name, values.shape, lambda: np.array(values[middle]), size, [], warnings
        )
        image = np.moveaxis(values, band_axis, 2)
        check_shape(path.name, *image.shape)
        source = _streamed_source(path, values, band_axis)

    storage = f"NumPy, {values.dtype.name}"
    return Cube(path.stem, image.shape, source, storage, files=(path,), warnings=tuple(warnings))


def _streamed_source(path: Path, values: "np.memmap[Any, Any]", band_axis: int) -> Source:
    """A source that reads a 3-D array piece by piece, where a lasting map would stay in memory."""
    lines, samples, bands = np.moveaxis(values, band_axis, 2).shape
    shape = (lines, samples, bands)
    if values.flags.c_contiguous:
        stored_axes = [0, 1]  # the cube's axes, in the file's order
        stored_axes.insert(band_axis, 2)
        return RawSource(path.absolute(), values.offset, values.dtype, shape, tuple(stored_axes))

    def decode(window: Window) -> Array:
        # Mapped afresh each time, so that its pages are let go.
        return np.array(np.moveaxis(mapped(path), band_axis, 2)[window])

    # In Fortran's order a line is spread over the file. The root balances the number of passes
    # over the file against the memory of one.
    tile = (math.isqrt(lines), samples, bands)
    return TiledSource(decode, shape, values.itemsize, tile, is_compressed=False)


FORMAT = CubeFormat("NumPy", _open_npy, suffixes=(".npy",), signatures=(b"\x93NUMPY",))
