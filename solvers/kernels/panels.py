"""The storage of pixel matrices: panels of LANES pixels, grouped into tiles.

A tile is what one thread works on at a time, and the longest sum made in float32. The last
panel is padded with zeros.
"""

import numpy as np
from numba import prange
from numpy.typing import DTypeLike

from solvers.arrays import Array
from solvers.kernels.jit import helper, sweep
from solvers.kernels.lanes import LANES, if_greater, load, maximum, minimum, single, store

TILE = 512 // LANES
# Larger magnitudes are fill values, and their squares would overflow float32.
LARGEST_VALUE = 1e17


def panel_count(pixels: int) -> int:
    return -(-pixels // LANES)


def tile_count(panels: Array) -> int:
    return -(-len(panels) // TILE)


def empty_panels(count: int, rows: int, dtype: DTypeLike = np.float32) -> Array:
    """Aligned to cache lines, which NumPy does not promise."""
    size = count * rows * LANES * np.dtype(dtype).itemsize
    raw = np.empty(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(count, rows, LANES)


def to_panels(matrix: Array, dtype: DTypeLike = np.float32) -> Array:
    rows, pixels = matrix.shape
    panels = empty_panels(panel_count(pixels), rows, dtype)
    whole, rest = divmod(pixels, LANES)
    panels[:whole] = matrix[:, : whole * LANES].reshape(rows, whole, LANES).transpose(1, 0, 2)
    if rest:
        panels[whole] = 0
        panels[whole, :, :rest] = matrix[:, whole * LANES :]
    return panels


def copy_panels(panels: Array) -> Array:
    copy = empty_panels(len(panels), panels.shape[1], panels.dtype)
    copy[...] = panels
    return copy


def to_matrix(panels: Array, pixels: int) -> Array:
    return panels.transpose(1, 0, 2).reshape(panels.shape[1], -1)[:, :pixels]


@helper
def tiles_of(panels: Array) -> int:
    return (len(panels) + TILE - 1) // TILE


@helper
def tile_end(panels: Array, t: int) -> int:
    return min((t + 1) * TILE, len(panels))


@helper
def _gather(X: Array, p: int, values: Array, starts: Array, bands: Array) -> None:
    first = p * LANES
    count = min(LANES, len(starts) - first)
    adjacent = count == LANES
    for j in range(1, count):
        adjacent &= starts[first + j] == starts[first] + j
    if adjacent:
        for i in range(len(bands)):
            run = np.uint64(starts[first] + bands[i])
            for j in range(LANES):
                X[p, i, j] = values[run + np.uint64(j)]
        return
    for j in range(LANES):
        for i in range(len(bands)):
            X[p, i, j] = values[np.uint64(starts[first + j] + bands[i])] if j < count else 0.0


@helper
def _take_census(X: Array, p: int, census: Array) -> None:
    observed, low, high = single(0.0), single(np.inf), single(-np.inf)
    for i in range(X.shape[1]):
        x = load(X, p, i)
        size = maximum(x, 0.0 - x)
        x = if_greater(LARGEST_VALUE, size, x, np.nan)
        store(X, p, i, x)
        observed += if_greater(LARGEST_VALUE, size, 1.0, 0.0)
        low, high = minimum(x, low), maximum(x, high)
    store(census, p, 0, observed)
    store(census, p, 1, low)
    store(census, p, 2, high)


@sweep
def pack(X: Array, census: Array, values: Array, starts: Array, bands: Array) -> None:
    """X[i, j] = values[starts[j] + bands[i]], and each pixel's count, minimum and maximum."""
    for p in prange(len(X)):
        _gather(X, np.int64(p), values, starts, bands)
        _take_census(X, np.int64(p), census)
