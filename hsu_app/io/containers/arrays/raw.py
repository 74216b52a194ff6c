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
    """Pixels that are read by lines and not mapped, as a memory map's pages would stay resident.

    offset: the bytes before the first value.
    shape: lines x samples x bands.
    axes: the file's axes, slowest first, as positions in `shape`.
    scratch: what keeps `path` in being, if it is a temporary file.
    """

    path: Path
    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, int, int]
    axes: tuple[int, ...]
    scratch: object = None

    def read(self, start: int, stop: int) -> Array:
        """The stored values of these lines, as lines x samples x bands."""
        block_shape = (stop - start, *self.shape[1:])
        block = np.empty([block_shape[axis] for axis in self.axes], self.dtype)
        block_bytes = memoryview(block.reshape(-1).view(np.uint8))  # type: ignore[arg-type]

        # The lines lie together within a plane. BSQ has a plane for each band, and the others one.
        line_axis = self.axes.index(0)
        planes = math.prod(block.shape[:line_axis])
        line_bytes = math.prod(block.shape[line_axis + 1 :]) * self.dtype.itemsize
        plane_bytes = (stop - start) * line_bytes
        with open(self.path, "rb", buffering=0) as file:
            for plane in range(planes):
                target = block_bytes[plane * plane_bytes : (plane + 1) * plane_bytes]
                position = self.offset + (plane * self.shape[0] + start) * line_bytes
                self._fill(target, file, position)
        return block.transpose(np.argsort(self.axes))

    def read_columns(self, start: int, stop: int, columns: slice) -> Array:
        """Reads a part of each line. Those lie scattered, so the file is mapped for the copy."""
        left, right, _ = columns.indices(self.shape[1])
        if right - left == self.shape[1]:
            return super().read_columns(start, stop, columns)
        stored_shape = tuple(self.shape[axis] for axis in self.axes)
        try:
            whole = np.memmap(self.path, self.dtype, "r", self.offset, stored_shape)
        except (OSError, ValueError):  # it is cut short, or on a disk that cannot be mapped
            return super().read_columns(start, stop, columns)
        return np.array(whole.transpose(np.argsort(self.axes))[start:stop, columns], order="K")

    def _fill(self, target: memoryview, file: RawIOBase, position: int) -> None:
        """Reads until `target` is full, as one call may give less than was asked for."""
        while len(target):
            count = _read_at(file, target, position)
            if not count:
                raise HsuError(f"{self.path.name} ended early. Copy it, and open it again.")
            target = target[count:]
            position += count


def _read_at(file: RawIOBase, target: memoryview, position: int) -> int | None:
    if hasattr(os, "preadv"):  # one system call instead of two, and BSQ makes very many
        return os.preadv(file.fileno(), [target], position)
    file.seek(position)
    return file.readinto(target)
