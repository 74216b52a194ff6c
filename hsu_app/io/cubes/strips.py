"""Reading a tiled or chunked file by lines, without decoding each tile many times over."""

import threading
from collections.abc import Callable

import numpy as np

from hsu_app.core.arrays import Array

_LEAST_BYTES, _MOST_BYTES = 24 * 2**20, 192 * 2**20


class StripCache:
    """Keeps two whole rows of tiles, since threads may straddle the edge between them."""

    def __init__(
        self,
        read: Callable[[int, int], Array],
        shape: tuple[int, int, int],
        itemsize: int,
        tile_height: int,
    ) -> None:
        line = shape[1] * shape[2] * itemsize
        height = tile_height * max(1, _LEAST_BYTES // (line * tile_height))
        self._height = max(1, min(height, _MOST_BYTES // line))
        self._read, self._shape = read, shape
        self._strips: dict[int, Array] = {}
        self._lock = threading.Lock()

    def read(self, start: int, stop: int) -> Array:
        height = self._height
        parts = [
            self._strip(top)[max(start - top, 0) : stop - top]
            for top in range(start - start % height, stop, height)
        ]
        if len(parts) == 1:
            return parts[0]
        return np.concatenate(parts) if parts else np.empty((0, *self._shape[1:]), np.float32)

    def release(self) -> None:
        with self._lock:
            self._strips.clear()

    def _strip(self, top: int) -> Array:
        with self._lock:
            if top not in self._strips:
                if len(self._strips) == 2:
                    del self._strips[next(iter(self._strips))]
                self._strips[top] = self._read(top, min(top + self._height, self._shape[0]))
                self._strips[top].flags.writeable = False
            return self._strips[top]
