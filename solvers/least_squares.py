"""Exact abundances for known endmembers, for all pixels at once."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array, checked_matrix
from solvers.kernels.active_set import SWEEPS, solve_sparse
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import empty_panels, scratch_for, to_matrix, to_panels
from solvers.kernels.pivoting import solve_nonnegative
from solvers.pixels import Pixels

_GRAM_ENTRIES_AT_ONCE = 2**21
MANY_ENDMEMBERS = 13  # from here on, a pixel at a time is the quicker way


def nnls(X: ArrayLike | Pixels, W: ArrayLike) -> Array:
    """H (r x n) that minimises ‖X - WH‖ with H >= 0.

    X is m x n and W is m x r. NaN in X marks a missing entry, which is left out of its
    pixel's fit; a pixel with no entry at all gets NaN.
    """
    return _solve(Pixels.of(X), W, sum_to_one=False)


def fcls(X: ArrayLike | Pixels, W: ArrayLike) -> Array:
    """Fully constrained least squares: as `nnls`, with each column of H (r x n) summing to 1.

    X is m bands x n pixels, and W is m x r.
    """
    return _solve(Pixels.of(X), W, sum_to_one=True)


def _solve(X: Pixels, endmembers: ArrayLike, sum_to_one: bool) -> Array:
    W = checked_matrix(endmembers, "W", X.bands)
    norms = np.linalg.norm(W, axis=0)
    W[:, norms < 1e-12 * norms.max()] = 0  # or its abundance could overflow
    # With W = QR, float32 rounding in QᵀX is amplified by cond(W); in WᵀX, by its square.
    Q, R = np.linalg.qr(W)
    Y = X.multiply(Q.T)
    H = (
        _sparse(Y, R, sum_to_one, X.count)
        if len(norms) >= MANY_ENDMEMBERS
        else _dense(Y, R, sum_to_one, X.count)
    )
    if not X.complete:
        H[:, X.observed == 0] = np.nan
        gappy = np.flatnonzero((X.observed > 0) & (X.observed < X.bands))
        step = max(LANES, _GRAM_ENTRIES_AT_ONCE // max(W.shape[1] ** 2, X.bands))
        for start in range(0, len(gappy), step):
            columns = gappy[start : start + step]
            H[:, columns] = _solve_with_gaps(X.take(columns), W, Q, R, sum_to_one)
    return H


def _dense(Y: Array, R: Array, sum_to_one: bool, pixels: int) -> Array:
    gram = np.repeat((R.T @ R).reshape(1, -1, 1), LANES, axis=2)
    return to_matrix(_pivot(Y, R, gram, sum_to_one), pixels)


def _sparse(Y: Array, R: Array, sum_to_one: bool, pixels: int) -> Array:
    norms = np.linalg.norm(R, axis=0)
    r = R.shape[1]
    # The sweeps need a Gram matrix near 1, and the sum allows only one scale for all.
    scales = np.where(norms > 0, norms.max() if sum_to_one else norms, norms.max() or 1.0)
    scaled = R / scales
    chunks = -(-r // LANES)
    room = 4 * r + 16

    def along_lanes(A: Array, padding: float = 0.0) -> Array:
        out = empty_panels(len(A), chunks, np.float64)
        out[...] = padding
        out.reshape(len(A), -1)[:, :r] = A
        return out

    gram = scaled.T @ scaled
    H = empty_panels(len(Y), r)
    problem = along_lanes(scaled), along_lanes(gram), along_lanes(np.diag(gram)[None], -1.0)
    works = scratch_for(Y, SWEEPS + room, chunks, np.float64)
    pivots = np.empty((len(works), room + 1024))  # apart, like the other scratch
    solve_sparse(
        Y / np.float32(scales[0]) if sum_to_one else Y, *problem, sum_to_one, works, pivots, room, H
    )
    found = to_matrix(H, pixels)
    if not sum_to_one:
        found /= scales[:, None].astype(np.float32)
    if np.isnan(found[0]).any():
        rest = np.flatnonzero(np.isnan(found[0]))
        found[:, rest] = _dense(to_panels(to_matrix(Y, pixels)[:, rest]), R, sum_to_one, len(rest))
    return found


def _solve_with_gaps(X: Array, W: Array, Q: Array, R: Array, sum_to_one: bool) -> Array:
    observed = np.isfinite(X)
    grams = weighted_grams(W, observed.astype(np.float64)).reshape(-1, X.shape[1])
    known = np.where(observed, X, 0.0)
    # A last row that R ignores brings ‖y‖ up to ‖x‖, which the sum-to-one form relies on.
    Y = Q.T @ known
    rest = np.sqrt(np.maximum((known**2).sum(axis=0) - (Y**2).sum(axis=0), 0))
    Y = np.vstack([Y, rest])
    R = np.vstack([R, np.zeros(R.shape[1])])
    return to_matrix(_pivot(to_panels(Y), R, to_panels(grams, np.float64), sum_to_one), X.shape[1])


def weighted_grams(A: Array, weights: Array) -> Array:
    """Aᵀ diag(w) A for each column w of the weights, as r x r x columns."""
    r = A.shape[1]
    return ((A[:, :, None] * A[:, None, :]).reshape(-1, r * r).T @ weights).reshape(r, r, -1)


def _pivot(Y: Array, R: Array, grams: Array, sum_to_one: bool) -> Array:
    r = R.shape[1]
    squares = scratch_for(Y, 2, r * r, np.float64)
    columns = scratch_for(Y, 4, r, np.float64)
    H = empty_panels(len(Y), r)
    solve_nonnegative(Y, np.ascontiguousarray(R), grams, sum_to_one, squares, columns, H)
    return H
