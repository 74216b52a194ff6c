"""Cubes in NumPy's .npy files."""

import math

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.source import ArraySource, Source
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.arrays.pictures_and_npy import mapped
from hsu_app.io.containers.arrays.raw import RawSource
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat


def open_npy(file: CubeFile) -> Cube:
    path = file.path
    shape = file.recipe.shape
    pixel_order = file.recipe.pixel_order
    values = mapped(path)
    warnings = list[str]()
    source: Source
    if values.ndim == 2:
        image = array_layout.matrix_as_image(
            path.name, values, shape, pixel_order, array_layout.ROWS, [], warnings
        )
        source = ArraySource(np.asarray(image))
    else:
        middle = array_layout.middle_of(values.shape)
        axis = array_layout.band_axis(
            path.name, values.shape, lambda: np.array(values[middle]), shape, [], warnings
        )
        image = np.moveaxis(values, axis, 2)
        check_shape(path.name, *image.shape)
        axes = [0, 1]
        axes.insert(axis, 2)
        if values.flags.c_contiguous:
            source = RawSource(
                path.absolute(), values.offset, values.dtype, image.shape, tuple(axes)
            )
        else:

            def read(window: Window) -> Array:
                # Mapped afresh each time, so that its pages are let go.
                return np.array(np.moveaxis(mapped(path), axis, 2)[window])

            tile = (math.isqrt(len(image)), *image.shape[1:])
            source = TiledSource(read, image.shape, values.itemsize, tile, is_compressed=False)
    storage = f"NumPy, {values.dtype.name}"
    return Cube(path.stem, image.shape, source, storage, (path,), warnings=tuple(warnings))


FORMAT = CubeFormat("NumPy", open_npy, (".npy",), (b"\x93NUMPY",))
