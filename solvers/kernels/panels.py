"""The storage of pixel matrices: panels of LANES pixels, grouped into tiles.

Entry (i, j) of a matrix with a column for each pixel is at `panels[j // LANES, i, j % LANES]`. The
last panel is padded with zeros. A tile is what one thread works on at a time, and the longest sum
made in float32.
"""

import ctypes
import math

import numpy as np
from numba import config, prange
from numpy.typing import DTypeLike

from solvers.arrays import Array
from solvers.kernels.jit import helper, parallel_kernel, takes_threads
from solvers.kernels.lanes import (
    CACHE_LINE_BYTES,
    LANES,
    ROWS_ACROSS,
    if_greater,
    load,
    load_run,
    maximum,
    minimum,
    single,
    store,
    store_across,
)

# Panels in a tile of 512 pixels, which in 200 bands is 400 kB. The size is a judgement: a larger
# tile leaves the cache between two uses and rounds its sums more, and a smaller one has more sums
# to add up. Changing it changes the last digits of every result.
TILE = 512 // LANES
# The distance that is kept between two threads' scratch space: two pages. Each core's prefetcher
# would otherwise keep stealing the other's lines.
THREAD_GAP_BYTES = 8192
# Larger magnitudes are fill values. Sums of their squares would overflow float32, at 3e38.
LARGEST_VALUE = 1e17

# The rows of the statistics that `pack` takes of each pixel:
OBSERVED = 0  # how many of its entries are not missing
LOWEST = 1  # the least of them, or +inf
HIGHEST = 2  # the greatest of them, or -inf
STATS_ROWS = 3  # how many rows there are


def panel_count(pixels: int) -> int:
    """Returns how many panels hold so many pixels."""
    return -(-pixels // LANES)


def tile_count(panels: Array) -> int:
    """Returns how many tiles these panels make. The last may be short."""
    return -(-len(panels) // TILE)


def empty_panels(count: int, rows: int, dtype: DTypeLike = np.float32) -> Array:
    """Allocates count x rows x LANES values, aligned to cache lines as NumPy's may not be."""
    spare = CACHE_LINE_BYTES // 4  # values, of float32 or wider
    raw = np.empty(count * rows * LANES + spare, dtype)
    address = ctypes.addressof(ctypes.c_char.from_buffer(raw.data))  # the quickest way to it
    return np.ndarray((count, rows, LANES), dtype, raw.data, -address % CACHE_LINE_BYTES)


def scratch_for(panels: Array, count: int, rows: int, dtype: DTypeLike = np.float32) -> Array:
    """Allocates at least `count` panels for each thread that will work on `panels`.

    The shape is threads x panels x rows x LANES. Kernels take their number of threads from it.
    """
    threads = config.NUMBA_NUM_THREADS if takes_threads(panels) else 1
    if threads > 1:
        panel_bytes = rows * LANES * 4  # at least
        count += math.ceil(THREAD_GAP_BYTES / panel_bytes)
    return empty_panels(threads * count, rows, dtype).reshape(threads, count, rows, LANES)


def to_panels(matrix: Array, dtype: DTypeLike = np.float32) -> Array:
    """Copies a matrix (rows x pixels) into panels."""
    rows, pixels = matrix.shape
    panels = empty_panels(panel_count(pixels), rows, dtype)
    full, rest = divmod(pixels, LANES)
    panels[:full] = matrix[:, : full * LANES].reshape(rows, full, LANES).transpose(1, 0, 2)
    if rest:
        panels[full] = 0
        panels[full, :, :rest] = matrix[:, full * LANES :]
    return panels


def copy_panels(panels: Array) -> Array:
    """Returns a copy that is aligned like the original."""
    copy = empty_panels(len(panels), panels.shape[1], panels.dtype)
    copy[...] = panels
    return copy


def to_matrix(panels: Array, pixels: int) -> Array:
    """Copies panels into a matrix (rows x pixels), without the padding."""
    return panels.transpose(1, 0, 2).copy().reshape(panels.shape[1], -1)[:, :pixels]


@helper
def tiles_of(panels: Array) -> int:
    """Returns `tile_count`, in compiled code."""
    return (len(panels) + TILE - 1) // TILE


@helper
def tile_span(panels: Array, t: int) -> tuple[int, int]:
    """Returns the first panel of tile t, and the one after its last."""
    return t * TILE, min((t + 1) * TILE, len(panels))


@helper
def thread_span(count: int, thread: int, threads: int) -> tuple[int, int]:
    """Returns the start and the end of one thread's part of `count` tiles or panels."""
    return thread * count // threads, (thread + 1) * count // threads


@helper
def _is_one_run(starts: Array, first: int) -> bool:
    """Tells whether LANES pixels, from `first` on, lie side by side in the source."""
    mismatch = 0
    for j in range(min(LANES, len(starts) - first)):
        mismatch |= starts[first + j] - starts[first] - j
    return mismatch == 0 and first + LANES <= len(starts)


@helper
def _gather_panel(X: Array, p: int, values: Array, starts: Array, bands: Array) -> None:
    """Fills panel p from pixels that lie anywhere. `starts` are those of this panel alone."""
    i = 0
    while i < len(bands):
        # Several rows can be transposed at once if the panel is full and their bands adjoin.
        one_row = len(starts) < LANES or i + ROWS_ACROSS > len(bands)
        for k in range(0 if one_row else ROWS_ACROSS):
            one_row |= bands[i + k] != bands[i] + k
        if one_row:
            for j in range(LANES):
                X[p, i, j] = values[np.uint64(starts[j] + bands[i])] if j < len(starts) else 0.0
        else:
            store_across(X, p, i, values, starts, bands[i])
        i += 1 if one_row else ROWS_ACROSS


@helper
def _gather_tile(X: Array, t: int, values: Array, starts: Array, bands: Array) -> None:
    """Fills tile t of X, as `pack` describes."""
    first, end = tile_span(X, t)
    runs = 0  # a bit for each panel whose pixels lie side by side in the source
    for p in range(first, end):
        if _is_one_run(starts, p * LANES):
            runs |= 1 << (p - first)
        else:
            _gather_panel(X, p, values, starts[p * LANES : (p + 1) * LANES], bands)

    # Those panels are filled band by band, to read the source in long runs.
    for i in range(len(bands) if runs else 0):
        for p in range(first, end):
            if (runs >> (p - first)) & 1:
                store(X, p, i, load_run(values, starts[p * LANES] + bands[i]))


@helper
def _clean_and_measure(X: Array, p: int, stats: Array) -> None:
    """Turns the infinities and fill values of panel p into NaN, and takes its statistics."""
    observed = single(0.0)
    low = single(np.inf)
    high = single(-np.inf)
    for i in range(X.shape[1]):
        x = load(X, p, i)
        magnitude = maximum(x, 0.0 - x)
        x = if_greater(LARGEST_VALUE, magnitude, x, np.nan)
        store(X, p, i, x)
        observed += if_greater(LARGEST_VALUE, magnitude, 1.0, 0.0)
        low = minimum(x, low)
        high = maximum(x, high)
    store(stats, p, OBSERVED, observed)
    store(stats, p, LOWEST, low)
    store(stats, p, HIGHEST, high)


@parallel_kernel
def pack(X: Array, stats: Array, values: Array, starts: Array, bands: Array) -> None:
    """Fills X in panels, by X[i, j] = values[starts[j] + bands[i]]. What is missing becomes NaN.

    stats: STATS_ROWS x n, in panels. It gets each pixel's count, minimum and maximum.
    values: the source, as a flat array of float32.
    starts, bands: the offset in `values` of each pixel, and of each band within a pixel.
    """
    for tile in prange(tiles_of(X)):
        t = np.int64(tile)
        _gather_tile(X, t, values, starts, bands)
        for p in range(*tile_span(X, t)):
            _clean_and_measure(X, p, stats)
