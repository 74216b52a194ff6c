"""Algebra on r x r matrices. A LAPACK call costs more than the work at this size."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper

# How many of A, A², A⁴, … `spectral_norm` looks at. The ninth is A²⁵⁶, whose trace overstates the
# norm by a factor of r^(1/256) at most: 1 % for r = 12.
_NORM_ROUNDS = 9
# It stops sooner if one eigenvalue makes up all but about this share of the trace, since further
# rounds would then change the norm by less than that.
_NORM_TOLERANCE = 1e-9
# Keeps the logarithm of a zero matrix's trace finite. It is near the least normal float64.
_LEAST_TRACE = 1e-300


@helper
def invert_shifted(A: Array, shift: float) -> None:
    """Sets A = (A + shift I)⁻¹ by Gauss-Jordan. A is positive semidefinite, so no pivoting."""
    r = len(A)
    for k in range(r):
        A[k, k] += shift
    for k in range(r):
        # No exact pivot is below the shift, but a rounded one may be.
        _eliminate(A, k, max(A[k, k], shift))


@helper
def invert(A: Array, swaps: Array) -> float:
    """Sets A = A⁻¹ by Gauss-Jordan with pivoting, and returns log |det A| of the original.

    `swaps` is scratch for r integers.
    """
    r = len(A)
    log_determinant = 0.0
    for k in range(r):
        swaps[k] = k
        for i in range(k, r):
            if abs(A[i, k]) > abs(A[swaps[k], k]):
                swaps[k] = i
        for j in range(r):
            A[k, j], A[swaps[k], j] = A[swaps[k], j], A[k, j]
        log_determinant += np.log(abs(A[k, k]))
        _eliminate(A, k, A[k, k])

    # Swapping rows of a matrix swaps columns of its inverse.
    for k in range(r - 1, -1, -1):
        for i in range(r):
            A[i, k], A[i, swaps[k]] = A[i, swaps[k]], A[i, k]
    return log_determinant


@helper
def _eliminate(A: Array, k: int, pivot: float) -> None:
    """Takes step k of Gauss-Jordan in place: column k is cleared, and holds the inverse's."""
    A[k, k] = 1.0
    reciprocal = 1.0 / pivot
    for j in range(len(A)):
        A[k, j] *= reciprocal
    for i in range(len(A)):
        if i != k:
            factor = A[i, k]
            A[i, k] = 0.0
            for j in range(len(A)):
                A[i, j] -= factor * A[k, j]


@helper
def gram_of_rows(A: Array, out: Array) -> None:
    """Sets out = A Aᵀ."""
    for k in range(len(A)):
        for j in range(k + 1):
            product = 0.0
            for i in range(A.shape[1]):
                product += A[k, i] * A[j, i]
            out[k, j] = out[j, k] = product


@helper
def spectral_norm(A: Array, work: Array) -> float:
    """Returns ‖A‖ from above, as trace(A²⁵⁶)^(1/256), for positive semidefinite A.

    A is squared in place again and again, and so destroyed. Each time it is first scaled to a trace
    of 1, so that nothing overflows. `work` is scratch, r x r.
    """
    log_norm = 0.0
    power = 1.0
    for _ in range(_NORM_ROUNDS):
        trace = _LEAST_TRACE
        for k in range(len(A)):
            trace += A[k, k]
        log_norm += np.log(trace) / power
        if power > 1.0 and trace > 1.0 - _NORM_TOLERANCE:
            break
        for k in range(len(A)):
            for j in range(len(A)):
                work[k, j] = A[k, j] / trace
        gram_of_rows(work, A)
        power *= 2.0
    return np.exp(log_norm)
