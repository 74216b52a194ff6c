"""Euclidean projections onto the simplex {h ≥ 0, Σh = 1}, for the columns of H and of W.

The projection of v is max(v - τ, 0), for the threshold τ at which that sums to 1. Michelot's method
finds τ without sorting, by Newton's steps from below:

    τ ← τ + (Σ max(v - τ, 0) - 1) / (the number of entries above τ).

It is exact once those entries, the support, stop becoming fewer.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, inlined, parallel_kernel
from solvers.kernels.lanes import if_greater, load, maximum, single, store, total


@inlined
def project_panel_on_simplex(V: Array, q: int, sums: Array, p: int) -> None:
    """Projects each column of V[q] onto the simplex, in place.

    sums: in panels, one row. sums[p] is 1 for a pixel, and 0 for padding, which so stays 0.
    """
    r = V.shape[1]
    target = load(sums, p, 0)
    column_sum = single(0.0)
    top = single(-np.inf)
    for k in range(r):
        column_sum += load(V, q, k)
        top = maximum(load(V, q, k), top)

    # Both are lower bounds: τ if the support were every entry, and if it were only the largest.
    threshold = maximum((column_sum - target) * (1.0 / r), top - target)
    previous_support = -1.0
    for _ in range(r):
        excess = support = single(0.0)
        for k in range(r):
            above = load(V, q, k) - threshold
            excess += maximum(above, 0.0)
            support += if_greater(above, 0.0, 1.0, 0.0)
        threshold += (excess - target) / maximum(support, 1.0)
        if total(support) == previous_support:
            break
        previous_support = total(support)

    for k in range(r):
        store(V, q, k, maximum(load(V, q, k) - threshold, 0.0) * target)


@parallel_kernel
def project_on_simplex(V: Array, sums: Array) -> None:
    """Projects every column of V, which is in panels, as `project_panel_on_simplex` does."""
    for p in prange(len(V)):
        project_panel_on_simplex(V, np.int64(p), sums, np.int64(p))


@helper
def project_row_on_simplex(A: Array, k: int) -> None:
    """Projects row k of a plain matrix onto the simplex, in place."""
    m = A.shape[1]
    threshold = -np.inf
    previous_support = -1
    while True:
        support_sum = 0.0
        support = 0
        for i in range(m):
            if A[k, i] > threshold:
                support_sum += A[k, i]
                support += 1
        # Only the first round has no earlier support to be compared with.
        if support == 0 or 0 <= previous_support <= support:
            break
        threshold = (support_sum - 1.0) / support
        previous_support = support

    for i in range(m):
        A[k, i] = max(A[k, i] - threshold, 0.0)
