"""Matrix products in which one side has a column per pixel."""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import NO, YES, helper, inlined, parallel_kernel
from solvers.kernels.lanes import if_greater, load, prefetch, single, store, total
from solvers.kernels.panels import thread_span, tile_span, tiles_of

# The rows of a comparison of a pixel x with its fit y, over its observed bands:
RESIDUAL = 0  # ‖x - y‖²
MEASURED = 1  # ‖x‖²
FITTED = 2  # ‖y‖²
COMPARISON_ROWS = 3  # how many rows there are

# `correlate_tile` prefetches while it is within this many rows of H. That is two blocks of three,
# each of which asks for one row of the next tile while it reads two of this one.
_PREFETCHING_ROWS = 6


@inlined
def multiply_panel(A: Array, X: Array, p: int, out: Array, q: int) -> None:
    """Sets out[q] = A X[p], for a plain matrix A and X in panels.

    Each load of X serves six rows of A, or three when few are left.
    """
    k = 0
    last = len(A) - 1
    while last - k >= 3:  # four rows or more are left
        # Past the end, the last row is repeated.
        k4 = min(k + 4, last)
        k5 = min(k + 5, last)
        s0 = s1 = s2 = s3 = s4 = s5 = single(0.0)
        for i in range(A.shape[1]):
            x = load(X, p, i)
            s0 = s0 + x * A[k, i]
            s1 = s1 + x * A[k + 1, i]
            s2 = s2 + x * A[k + 2, i]
            s3 = s3 + x * A[k + 3, i]
            s4 = s4 + x * A[k4, i]
            s5 = s5 + x * A[k5, i]
        store(out, q, k, s0)
        store(out, q, k + 1, s1)
        store(out, q, k + 2, s2)
        store(out, q, k + 3, s3)
        store(out, q, k4, s4)
        store(out, q, k5, s5)
        k += 6

    if k <= last:
        k1 = min(k + 1, last)
        s0 = s1 = s2 = single(0.0)
        for i in range(A.shape[1]):
            x = load(X, p, i)
            s0 = s0 + x * A[k, i]
            s1 = s1 + x * A[k1, i]
            s2 = s2 + x * A[last, i]
        store(out, q, k, s0)
        store(out, q, k1, s1)
        store(out, q, last, s2)


@helper
def correlate_tile(H: Array, X: Array, out: Array, symmetric: bool, look_ahead: bool) -> None:
    """Sets out = H Xᵀ (r x m), for one tile of H (r rows) and of X (m rows), in blocks of 3 x 2.

    symmetric: whether H is X. Only the lower triangle is then sure to be set.
    look_ahead: whether to fetch X's next tile from memory meanwhile.
    """
    r = H.shape[1]
    m = X.shape[1]
    ahead = len(X) * m  # the next row to prefetch, counted from the start of this tile
    for i0 in range(0, m, 2):
        i1 = min(i0 + 1, m - 1)
        for k0 in range(i0 if symmetric else 0, r, 3):
            k1 = min(k0 + 1, r - 1)
            k2 = min(k0 + 2, r - 1)
            s00 = s01 = s10 = s11 = s20 = s21 = single(0.0)
            for p in range(len(H)):
                if look_ahead and k0 < _PREFETCHING_ROWS:
                    prefetch(X, 0, ahead)
                    ahead += 1
                x0 = load(X, p, i0)
                x1 = load(X, p, i1)
                h0 = load(H, p, k0)
                h1 = load(H, p, k1)
                h2 = load(H, p, k2)
                s00 = s00 + h0 * x0
                s10 = s10 + h1 * x0
                s20 = s20 + h2 * x0
                s01 = s01 + h0 * x1
                s11 = s11 + h1 * x1
                s21 = s21 + h2 * x1
            out[k0, i0] = total(s00)
            out[k0, i1] = total(s01)
            out[k1, i0] = total(s10)
            out[k1, i1] = total(s11)
            out[k2, i0] = total(s20)
            out[k2, i1] = total(s21)


@inlined
def sum_row(parts: Array, out: Array, k: int) -> None:
    """Sets row k of `out` to the sum of that row over `parts`, in the order of the tiles."""
    for i in range(out.shape[1]):
        out[k, i] = 0.0
    for t in range(len(parts)):
        for i in range(out.shape[1]):
            out[k, i] += parts[t, k, i]


@helper
def sum_tiles(parts: Array, out: Array, symmetric: bool) -> None:
    """Adds up in float64 what `correlate_tile` left in `parts` (tiles x r x m).

    If `symmetric`, the lower triangle is mirrored into the upper one.
    """
    for k in range(len(out)):
        sum_row(parts, out, k)
        for i in range(k if symmetric else 0):
            out[i, k] = out[k, i]


@parallel_kernel
def multiply(X: Array, A: Array, out: Array) -> None:
    """Sets out = A X, for X and `out` in panels."""
    for p in prange(len(X)):
        multiply_panel(A, X, np.int64(p), out, np.int64(p))


@parallel_kernel
def correlate(X: Array, H: Array, parts: Array, out: Array) -> None:
    """Sets out = H Xᵀ (r x m), for H and X in panels. `parts` is scratch, tiles x r x m."""
    for t in prange(tiles_of(X)):
        first, end = tile_span(X, np.int64(t))
        correlate_tile(H[first:end], X[first:end], parts[t], NO, YES)
    sum_tiles(parts, out, NO)


@helper
def compare_panel(X: Array, p: int, fit: Array, out: Array) -> None:
    """Compares X[p] with the single panel `fit`, and sets the COMPARISON_ROWS of out[p]."""
    residual = measured = fitted = single(0.0)
    for i in range(X.shape[1]):
        prefetch(X, p + 1, i)
        x = load(X, p, i)
        # Where x is NaN, both count as 0.
        y = if_greater(np.inf, x, load(fit, 0, i), 0.0)
        x = if_greater(np.inf, x, x, 0.0)
        residual += (x - y) * (x - y)
        measured += x * x
        fitted += y * y
    store(out, p, RESIDUAL, residual)
    store(out, p, MEASURED, measured)
    store(out, p, FITTED, fitted)


@parallel_kernel
def compare(X: Array, W: Array, H: Array, work: Array, out: Array) -> None:
    """Sets `out` to ‖x - Wh‖², ‖x‖² and ‖Wh‖² of each pixel, over its observed bands.

    X, H and `out` are in panels. `work` has a panel of m rows for each thread.
    """
    threads = len(work)
    for index in prange(threads):
        thread = np.int64(index)
        for p in range(*thread_span(len(X), thread, threads)):
            multiply_panel(W, H, p, work[thread], np.int64(0))
            compare_panel(X, p, work[thread], out)
