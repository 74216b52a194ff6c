"""Cubes in NumPy's .npy files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.arrays import Array
from hsu_app.cube import ArraySource, Cube, Source, check_shape
from hsu_app.errors import HsuError
from hsu_app.io import layout
from hsu_app.io.envi import RawSource
from hsu_app.io.matlab import bands_by_pixels
from hsu_app.io.strips import StripCache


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


def open_npy(path: Path, shape: tuple[int, int] | None, pixel_order: str | None) -> Cube:
    values, warnings = mapped(path), list[str]()
    source: Source
    if values.ndim == 2:
        X = bands_by_pixels(path.name, values, shape, [])
        image = layout.as_image(path.name, X, shape, pixel_order, layout.ROWS, warnings)
        source = ArraySource(np.asarray(image))
    else:
        axis = layout.band_axis(path.name, values.shape, shape, [], warnings)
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
