"""Bare arrays in pictures and `.npy` files."""

from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import check_layer
from hsu_app.core.errors import HsuError

PICTURE_SUFFIXES = (".png", ".bmp")


def read_picture(path: Path) -> Array:
    """Reads a PNG or BMP: lines x samples if it is grey, and otherwise lines x samples x RGBA."""
    from PIL import Image

    try:
        with Image.open(path, formats=("PNG", "BMP")) as picture:
            check_layer(path.name, picture.width * picture.height)
            is_grey = picture.mode in ("1", "L", "I", "I;16")
            return np.array(picture if is_grey else picture.convert("RGBA"))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        raise HsuError(f"{path.name} is not a readable picture. Save it again.") from error


def mapped(path: Path) -> "np.memmap[Any, Any]":
    """A read-only memory map of a `.npy` file, which must hold real numbers in 2 or 3 axes."""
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
