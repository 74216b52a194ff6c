"""Cubes in NumPy's .npy files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import ArraySource, Cube, Source, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.io.containers import array_layout
from hsu_app.io.containers.array_layout import bands_by_pixels
from hsu_app.io.containers.raw import RawSource
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.strips import StripCache


def mapped(path: Path) -> "np.memmap[Any, Any]":
    try:
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    except (PermissionError, MemoryError):
        raise
    except Exception as error:  # NumPy lets its tokenizer's errors through
        raise HsuError(
            f"{path.name} is truncated, damaged, or holds Python objects. "
            "Save a plain array of numbers with numpy.save."
        ) from error
    if values.dtype.kind not in "uifb" or values.ndim not in (2, 3) or values.size == 0:
        raise HsuError(
            f"{path.name} holds {values.dtype.name} of shape {values.shape}. "
            "Save real numbers as lines x samples x bands."
        )
    return values


def open_npy(file: CubeFile) -> Cube:
    path, shape, pixel_order = file.path, file.recipe.shape, file.recipe.pixel_order
    values, warnings = mapped(path), list[str]()
    source: Source
    if values.ndim == 2:
        X = bands_by_pixels(path.name, values, shape, [])
        image = array_layout.as_image(path.name, X, shape, pixel_order, array_layout.ROWS, warnings)
        source = ArraySource(np.asarray(image))
    else:
        axis = array_layout.band_axis(path.name, values.shape, shape, [], warnings)
        image = np.moveaxis(values, axis, 2)
        check_shape(path.name, *image.shape)
        axes = [0, 1]
        axes.insert(axis, 2)
        if values.flags.c_contiguous:
            source = RawSource(
                path.absolute(), values.offset, values.dtype, image.shape, tuple(axes)
            )
        else:

            def read(start: int, stop: int) -> Array:
                # Mapped afresh each time, so that its pages are let go.
                return np.array(np.moveaxis(mapped(path), axis, 2)[start:stop])

            source = StripCache(read, image.shape, values.itemsize, math.isqrt(len(image)))
    storage = f"NumPy, {values.dtype.name}"
    return Cube(path.stem, image.shape, source, storage, (path,), warnings=tuple(warnings))


FORMAT = CubeFormat("NumPy", open_npy, (".npy",), (b"\x93NUMPY",))
