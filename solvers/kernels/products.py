"""Matrix products in which one side has a column per pixel."""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, sweep
from solvers.kernels.lanes import if_greater, load, single, store, total
from solvers.kernels.panels import TILE, tile_end, tiles_of


@helper
def multiply_panel(A: Array, X: Array, p: int, out: Array, q: int) -> None:
    """out[q] = A X[p], three rows at a time so that each load of X serves three sums."""
    last = len(A) - 1
    for k0 in range(0, len(A), 3):
        k1, k2 = min(k0 + 1, last), min(k0 + 2, last)
        s0 = s1 = s2 = single(0.0)
        for i in range(A.shape[1]):
            x = load(X, p, i)
            s0 += x * A[k0, i]
            s1 += x * A[k1, i]
            s2 += x * A[k2, i]
        store(out, q, k0, s0)
        store(out, q, k1, s1)
        store(out, q, k2, s2)


@helper
def correlate_tile(H: Array, X: Array, t: int, out: Array, symmetric: bool) -> None:
    """out[t] = H Xᵀ over tile t, in blocks of 3 x 2. If symmetric, only the lower triangle."""
    r, m = H.shape[1], X.shape[1]
    end = tile_end(H, t)
    for i0 in range(0, m, 2):
        i1 = min(i0 + 1, m - 1)
        for k0 in range(i0 if symmetric else 0, r, 3):
            k1, k2 = min(k0 + 1, r - 1), min(k0 + 2, r - 1)
            s00 = s01 = s10 = s11 = s20 = s21 = single(0.0)
            for p in range(t * TILE, end):
                x0, x1 = load(X, p, i0), load(X, p, i1)
                h0, h1, h2 = load(H, p, k0), load(H, p, k1), load(H, p, k2)
                s00 += h0 * x0
                s01 += h0 * x1
                s10 += h1 * x0
                s11 += h1 * x1
                s20 += h2 * x0
                s21 += h2 * x1
            out[t, k0, i0], out[t, k0, i1] = total(s00), total(s01)
            out[t, k1, i0], out[t, k1, i1] = total(s10), total(s11)
            out[t, k2, i0], out[t, k2, i1] = total(s20), total(s21)


@helper
def sum_tiles(parts: Array, out: Array, symmetric: bool) -> None:
    """Adds up in float64 what `correlate_tile` left."""
    r, m = out.shape
    for k in range(r):
        for i in range(m):
            out[k, i] = 0.0
    for t in range(len(parts)):
        for k in range(r):
            for i in range(k + 1 if symmetric else m):
                out[k, i] += parts[t, k, i]
    if symmetric:
        for k in range(r):
            for i in range(k):
                out[i, k] = out[k, i]


@sweep
def multiply(X: Array, A: Array, out: Array) -> None:
    """out = A X."""
    for p in prange(len(X)):
        multiply_panel(A, X, np.int64(p), out, np.int64(p))


@sweep
def correlate(X: Array, H: Array, parts: Array, out: Array) -> None:
    """out = H Xᵀ."""
    for t in prange(tiles_of(X)):
        correlate_tile(H, X, np.int64(t), parts, np.bool_(False))
    sum_tiles(parts, out, np.bool_(False))


@helper
def _compare_panel(X: Array, p: int, fit: Array, q: int, out: Array) -> None:
    residual = measured = fitted = single(0.0)
    for i in range(X.shape[1]):
        x = load(X, p, i)
        y = if_greater(np.inf, x, load(fit, q, i), 0.0)
        x = if_greater(np.inf, x, x, 0.0)
        residual += (x - y) * (x - y)
        measured += x * x
        fitted += y * y
    store(out, p, 0, residual)
    store(out, p, 1, measured)
    store(out, p, 2, fitted)


@sweep
def compare(X: Array, W: Array, H: Array, work: Array, out: Array) -> None:
    """‖x - Wh‖², ‖x‖² and ‖Wh‖² of each pixel, over its observed bands."""
    shares = len(work)
    for share in prange(shares):
        q = np.int64(share)
        for p in range(q * len(X) // shares, (q + 1) * len(X) // shares):
            multiply_panel(W, H, p, work, q)
            _compare_panel(X, p, work, q, out)
