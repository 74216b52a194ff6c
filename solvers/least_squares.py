"""Exact abundances for known endmembers, for all pixels at once.

With W = QR, a pixel x has the coordinates y = Qᵀx, and ‖x - Wh‖ is least where ‖y - Rh‖ is. That
smaller problem goes to `kernels.pivoting`, or for many endmembers to `kernels.active_set`. A pixel
with missing entries has a Gram matrix of its own, and always goes to the first.
"""

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array, checked_matrix
from solvers.kernels.active_set import FIRST_SWEEP, solve_sparse
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import (
    THREAD_GAP_BYTES,
    empty_panels,
    panel_count,
    scratch_for,
    to_matrix,
    to_panels,
)
from solvers.kernels.pivoting import MATRIX_PLANES, VECTOR_PLANES, solve_nonnegative
from solvers.pixels import Pixels

# From this many endmembers on, the active-set method is the quicker. Pivoting factors the whole
# Gram matrix for every pixel, at a cost of r³, though a pixel holds few materials.
MANY_ENDMEMBERS = 13
# Pixels with gaps are solved in batches whose Gram matrices, or spectra, have at most this many
# entries. That bounds each of a batch's arrays at 16 MB.
_GRAM_ENTRIES_AT_ONCE = 2**21
# An endmember under this share of the largest norm counts as 0, or its abundance could overflow.
_NEGLIGIBLE_NORM = 1e-12
# The active-set method has room for this many sweeps for each endmember. A judgement that affects
# speed alone, since a pixel that needs more is solved by pivoting.
_SWEEPS_PER_ENDMEMBER = 4
# It has room for this many besides.
_SPARE_SWEEPS = 16


def nnls(X: ArrayLike | Pixels, W: ArrayLike) -> Array:
    """Nonnegative least squares: returns the H (r x n) that minimises ‖X - WH‖ with H >= 0.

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
    W[:, norms < _NEGLIGIBLE_NORM * norms.max()] = 0

    # With W = QR, float32 rounding in QᵀX is amplified by cond(W); in WᵀX, by its square.
    Q, R = np.linalg.qr(W)
    Y = X.multiply(Q.T)
    r = W.shape[1]
    solve = _solve_by_active_set if r >= MANY_ENDMEMBERS else _solve_by_pivoting
    H = solve(Y, R, sum_to_one, X.count)

    if not X.complete:
        H[:, X.observed == 0] = np.nan
        with_gaps = np.flatnonzero((X.observed > 0) & (X.observed < X.bands))
        batch = max(LANES, _GRAM_ENTRIES_AT_ONCE // max(r**2, X.bands))
        for start in range(0, len(with_gaps), batch):
            columns = with_gaps[start : start + batch]
            H[:, columns] = _solve_with_gaps(X.take(columns), W, Q, R, sum_to_one)
    return H


def _solve_by_pivoting(Y: Array, R: Array, sum_to_one: bool, pixels: int) -> Array:
    """Returns H (r x pixels) for Y in panels, where all pixels share the Gram matrix RᵀR."""
    gram = np.repeat((R.T @ R).reshape(1, -1, 1), LANES, axis=2)
    return to_matrix(_pivot(Y, R, gram, sum_to_one), pixels)


def _solve_by_active_set(Y: Array, R: Array, sum_to_one: bool, pixels: int) -> Array:
    """Returns H (r x pixels) for Y in panels, a pixel at a time."""
    # The kernel needs a Gram matrix near 1, and the sum allows only one scale for all.
    norms = np.linalg.norm(R, axis=0)
    largest = norms.max() or 1.0
    if sum_to_one:
        scaled = _run_active_set(Y / np.float32(largest), R / largest, sum_to_one)
        H = to_matrix(scaled, pixels)
    else:
        scales = np.where(norms > 0, norms, largest)
        scaled = _run_active_set(Y, R / scales, sum_to_one)
        H = to_matrix(scaled, pixels)
        H /= scales[:, None].astype(np.float32)

    unsolved = np.flatnonzero(np.isnan(H[0]))
    if len(unsolved):
        Y_unsolved = to_panels(to_matrix(Y, pixels)[:, unsolved])
        H[:, unsolved] = _solve_by_pivoting(Y_unsolved, R, sum_to_one, len(unsolved))
    return H


def _run_active_set(Y: Array, R: Array, sum_to_one: bool) -> Array:
    """Runs the active-set kernel, and returns H in panels, with NaN for an unsolved pixel."""
    r = R.shape[1]
    gram = R.T @ R
    diagonal = _along_lanes(np.diag(gram)[None], padding=-1.0)

    max_sweeps = _SWEEPS_PER_ENDMEMBER * r + _SPARE_SWEEPS
    work = scratch_for(Y, FIRST_SWEEP + max_sweeps, panel_count(r), np.float64)
    pivots = np.empty((len(work), max_sweeps + THREAD_GAP_BYTES // work.itemsize))

    H = empty_panels(len(Y), r)
    solve_sparse(
        Y, _along_lanes(R), _along_lanes(gram), diagonal, sum_to_one, work, pivots, max_sweeps, H
    )
    return H


def _along_lanes(A: Array, padding: float = 0.0) -> Array:
    """Lays out each row of A (k x r) as a plane of `kernels.active_set`: k x chunks x LANES."""
    r = A.shape[1]
    planes = empty_panels(len(A), panel_count(r), np.float64)
    planes[...] = padding
    planes.reshape(len(A), -1)[:, :r] = A
    return planes


def _solve_with_gaps(X: Array, W: Array, Q: Array, R: Array, sum_to_one: bool) -> Array:
    """Returns H for a plain matrix X with NaN. A pixel's Gram matrix is over its observed bands."""
    pixels = X.shape[1]
    is_observed = np.isfinite(X)
    grams = weighted_grams(W, is_observed.astype(np.float64)).reshape(-1, pixels)
    zero_filled = np.where(is_observed, X, 0.0)
    Y = Q.T @ zero_filled

    # A last row that R ignores brings ‖y‖ up to ‖x‖, which the sum-to-one form relies on.
    outside_span = (zero_filled**2).sum(axis=0) - (Y**2).sum(axis=0)
    Y = np.vstack([Y, np.sqrt(np.maximum(outside_span, 0))])
    R = np.vstack([R, np.zeros(R.shape[1])])

    H = _pivot(to_panels(Y), R, to_panels(grams, np.float64), sum_to_one)
    return to_matrix(H, pixels)


def weighted_grams(A: Array, weights: Array) -> Array:
    """Returns Aᵀ diag(w) A for each column w of the weights (m x n), as r x r x n. A is m x r."""
    r = A.shape[1]
    outer_products = (A[:, :, None] * A[:, None, :]).reshape(-1, r * r)  # one for each row of A
    return (outer_products.T @ weights).reshape(r, r, -1)


def _pivot(Y: Array, R: Array, grams: Array, sum_to_one: bool) -> Array:
    """Runs the pivoting kernel, and returns H in panels."""
    r = R.shape[1]
    matrices = scratch_for(Y, MATRIX_PLANES, r * r, np.float64)
    vectors = scratch_for(Y, VECTOR_PLANES, r, np.float64)
    H = empty_panels(len(Y), r)
    solve_nonnegative(Y, np.ascontiguousarray(R), grams, sum_to_one, matrices, vectors, H)
    return H
