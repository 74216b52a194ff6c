"""Euclidean projections onto the feasible sets of H and W."""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, inlined, sweep
from solvers.kernels.lanes import if_greater, load, maximum, single, store, total


@inlined
def project_panel_on_simplex(V: Array, q: int, sums: Array, p: int) -> None:
    """Each column of V[q] onto {h >= 0, Σh = sums[p]}; the sum is 0 for padding.

    Michelot's method: Newton steps on the threshold, exact once the support stops shrinking.
    """
    r = V.shape[1]
    wanted = load(sums, p, 0)
    whole = single(0.0)
    top = single(-np.inf)
    for k in range(r):
        whole += load(V, q, k)
        top = maximum(load(V, q, k), top)
    threshold = maximum((whole - wanted) * (1.0 / r), top - wanted)
    previous = -1.0
    for _ in range(r):
        excess = support = single(0.0)
        for k in range(r):
            above = load(V, q, k) - threshold
            excess += maximum(above, 0.0)
            support += if_greater(above, 0.0, 1.0, 0.0)
        threshold += (excess - wanted) / maximum(support, 1.0)
        if total(support) == previous:
            break
        previous = total(support)
    for k in range(r):
        store(V, q, k, maximum(load(V, q, k) - threshold, 0.0) * wanted)


@sweep
def project_on_simplex(V: Array, sums: Array) -> None:
    for p in prange(len(V)):
        project_panel_on_simplex(V, np.int64(p), sums, np.int64(p))


@helper
def project_row_on_simplex(A: Array, k: int) -> None:
    """Michelot's method again, along one long row."""
    m = A.shape[1]
    threshold = -np.inf
    previous = -1
    while True:
        kept = 0.0
        support = 0
        for i in range(m):
            if A[k, i] > threshold:
                kept += A[k, i]
                support += 1
        if support == 0 or 0 <= previous <= support:
            break
        threshold = (kept - 1.0) / support
        previous = support
    for i in range(m):
        A[k, i] = max(A[k, i] - threshold, 0.0)
