"""Pixels in a flat binary file."""

import math
import os
from dataclasses import dataclass
from io import RawIOBase
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.source import Source


@dataclass(frozen=True)
class RawSource(Source):
    """Read, not mapped: the pages of a memory map would stay resident."""

    path: Path
    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, int, int]
    axes: tuple[int, ...]
    scratch: object = None  # what keeps `path` in being, if it is a temporary file

    def read(self, start: int, stop: int) -> Array:
        wanted = (stop - start, *self.shape[1:])
        block = np.empty([wanted[axis] for axis in self.axes], self.dtype)
        before = self.axes.index(0)
        planes = math.prod(block.shape[:before])
        line = math.prod(block.shape[before + 1 :]) * self.dtype.itemsize
        size, raw = (stop - start) * line, memoryview(block.reshape(-1).view(np.uint8))  # type: ignore[arg-type]
        with open(self.path, "rb", buffering=0) as file:
            for plane in range(planes):
                target = raw[plane * size : (plane + 1) * size]
                position = self.offset + (plane * self.shape[0] + start) * line
                while len(target):
                    if not (count := _read_at(file, target, position)):
                        raise HsuError(f"{self.path.name} ended early. Copy it, and open it again.")
                    target = target[count:]
                    position = position + count
        return block.transpose(np.argsort(self.axes))

    def read_columns(self, start: int, stop: int, columns: slice) -> Array:
        """A part of each line lies scattered over the file, which is mapped for just this copy."""
        left, right, _ = columns.indices(self.shape[1])
        if right - left == self.shape[1]:
            return super().read_columns(start, stop, columns)
        stored = tuple(self.shape[axis] for axis in self.axes)
        try:
            whole = np.memmap(self.path, self.dtype, "r", self.offset, stored)
        except (OSError, ValueError):  # it is cut short, or on a disk that cannot be mapped
            return super().read_columns(start, stop, columns)
        return np.array(whole.transpose(np.argsort(self.axes))[start:stop, columns], order="K")


def _read_at(file: RawIOBase, target: memoryview, position: int) -> int | None:
    if hasattr(os, "preadv"):  # one system call instead of two, and BSQ makes very many
        return os.preadv(file.fileno(), [target], position)
    file.seek(position)
    return file.readinto(target)
