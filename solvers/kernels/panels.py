"""The storage of pixel matrices: panels of LANES pixels, grouped into tiles.

A tile is what one thread works on at a time, and the longest sum made in float32. The last
panel is padded with zeros.
"""

import ctypes

import numpy as np
from numba import config, prange
from numpy.typing import DTypeLike

from solvers.arrays import Array
from solvers.kernels.jit import SERIAL_PIXELS, helper, sweep
from solvers.kernels.lanes import (
    LANES,
    if_greater,
    load,
    load_run,
    maximum,
    minimum,
    single,
    store,
    store_across,
)

TILE = 512 // LANES
# Larger magnitudes are fill values, and their squares would overflow float32.
LARGEST_VALUE = 1e17


def panel_count(pixels: int) -> int:
    return -(-pixels // LANES)


def tile_count(panels: Array) -> int:
    return -(-len(panels) // TILE)


def empty_panels(count: int, rows: int, dtype: DTypeLike = np.float32) -> Array:
    """Aligned to cache lines, which NumPy does not promise."""
    raw = np.empty(count * rows * LANES + 16, dtype)
    address = ctypes.addressof(ctypes.c_char.from_buffer(raw.data))  # the quickest way to it
    return np.ndarray((count, rows, LANES), dtype, raw.data, -address % 64)


def scratch_for(panels: Array, count: int, rows: int, dtype: DTypeLike = np.float32) -> Array:
    """At least `count` spare panels for each thread that will work on `panels`.

    Threads are kept two pages apart: each core's prefetcher would otherwise keep stealing the
    other's lines.
    """
    shares = 1 if len(panels) * LANES <= SERIAL_PIXELS else config.NUMBA_NUM_THREADS
    count += -(-8192 // (rows * LANES * 4)) if shares > 1 else 0
    return empty_panels(shares * count, rows, dtype).reshape(shares, count, rows, LANES)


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
    """Always a copy."""
    return panels.transpose(1, 0, 2).copy().reshape(panels.shape[1], -1)[:, :pixels]


@helper
def tiles_of(panels: Array) -> int:
    return (len(panels) + TILE - 1) // TILE


@helper
def tile_span(panels: Array, t: int) -> tuple[int, int]:
    return t * TILE, min((t + 1) * TILE, len(panels))


@helper
def share_span(count: int, share: int, shares: int) -> tuple[int, int]:
    """One thread's run of the tiles or panels. Each share has scratch space of its own."""
    return share * count // shares, (share + 1) * count // shares


@helper
def _is_one_run(starts: Array, first: int) -> bool:
    gaps = 0
    for j in range(min(LANES, len(starts) - first)):
        gaps |= starts[first + j] - starts[first] - j
    return gaps == 0 and first + LANES <= len(starts)


@helper
def _gather_pixels(X: Array, p: int, values: Array, starts: Array, bands: Array) -> None:
    i = 0
    while i < len(bands):
        gaps = len(starts) < LANES or i + 8 > len(bands)
        for k in range(0 if gaps else 8):
            gaps |= bands[i + k] != bands[i] + k
        if gaps:
            for j in range(LANES):
                X[p, i, j] = values[np.uint64(starts[j] + bands[i])] if j < len(starts) else 0.0
        else:
            store_across(X, p, i, values, starts, bands[i])
        i += 1 if gaps else 8


@helper
def _gather(X: Array, t: int, values: Array, starts: Array, bands: Array) -> None:
    first, end = tile_span(X, t)
    runs = 0  # a bit for each panel whose pixels lie side by side in the source
    for p in range(first, end):
        if _is_one_run(starts, p * LANES):
            runs |= 1 << (p - first)
        else:
            _gather_pixels(X, p, values, starts[p * LANES : (p + 1) * LANES], bands)
    for i in range(len(bands) if runs else 0):  # band by band, to read the source in long runs
        for p in range(first, end):
            if runs >> (p - first) & 1:
                store(X, p, i, load_run(values, starts[p * LANES] + bands[i]))


@helper
def _take_census(X: Array, p: int, census: Array) -> None:
    observed = single(0.0)
    low = single(np.inf)
    high = single(-np.inf)
    for i in range(X.shape[1]):
        x = load(X, p, i)
        size = maximum(x, 0.0 - x)
        x = if_greater(LARGEST_VALUE, size, x, np.nan)
        store(X, p, i, x)
        observed += if_greater(LARGEST_VALUE, size, 1.0, 0.0)
        low = minimum(x, low)
        high = maximum(x, high)
    store(census, p, 0, observed)
    store(census, p, 1, low)
    store(census, p, 2, high)


@sweep
def pack(X: Array, census: Array, values: Array, starts: Array, bands: Array) -> None:
    """X[i, j] = values[starts[j] + bands[i]], and each pixel's count, minimum and maximum."""
    for tile in prange(tiles_of(X)):
        t = np.int64(tile)
        _gather(X, t, values, starts, bands)
        for p in range(*tile_span(X, t)):
            _take_census(X, p, census)
