"""TITAN's inner steps: extrapolate, step down the gradient by 1/L, project."""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import NO, YES, helper, inlined, kernel, sweep
from solvers.kernels.lanes import load, maximum, store
from solvers.kernels.panels import share_span, tile_span
from solvers.kernels.products import correlate_tile, multiply_panel, sum_row, sum_tiles
from solvers.kernels.projections import project_panel_on_simplex, project_row_on_simplex
from solvers.kernels.small import gram_of_rows, invert_shifted, spectral_norm

_B, _BAR, _NEW = np.arange(3)  # the panels of a thread's scratch space


def new_inertia() -> Array:
    """Nesterov's α and the last Lipschitz constant. Both carry over between outer iterations."""
    return np.array([1.0, np.inf])


@kernel
def extrapolation(inertia: Array, L: float) -> float:
    """The next β."""
    alpha = inertia[0]
    previous_L = inertia[1]
    inertia[0] = (1.0 + np.sqrt(1.0 + 4.0 * alpha * alpha)) / 2.0
    inertia[1] = L
    return min((alpha - 1.0) / inertia[0], 0.9999 * np.sqrt(previous_L / L))


@kernel
def step_endmembers(
    Wt: Array,
    Wt_old: Array,
    HXt: Array,
    HHt: Array,
    lam: float,
    delta: float,
    bounds: Array,
    on_simplex: bool,
    free: Array,
    balanced: bool,
    inertia: Array,
    steps: int,
) -> None:
    """Steps on Wt = Wᵀ. If balanced, each endmember gets a step to suit its own curvature."""
    r, m = Wt.shape
    K = np.empty((r, r))
    scaled = np.empty((r, r))
    work = np.empty((r, r))
    W_bar = np.empty((r, m))
    metric = np.empty((1, r))
    L = 1.0
    for step in range(steps):
        if lam > 0.0 or step == 0:
            gram_of_rows(Wt, K)
            invert_shifted(K, delta)
            for k in range(r):
                for j in range(r):
                    K[k, j] = HHt[k, j] + lam * K[k, j]
                metric[0, k] = max(K[k, k], 1e-12) if balanced else 1.0
            for k in range(r):
                for j in range(r):
                    scaled[k, j] = K[k, j] / np.sqrt(metric[0, k] * metric[0, j])
            L = max(spectral_norm(scaled, work), 1e-30)
        beta = extrapolation(inertia, L)
        for k in range(r):
            for i in range(m):
                W_bar[k, i] = Wt[k, i] + beta * (Wt[k, i] - Wt_old[k, i])
                Wt_old[k, i] = Wt[k, i]
        for k in range(r):
            if not free[k]:
                continue
            length = 1.0 / (L * metric[0, k])
            for i in range(m):
                Wt[k, i] = W_bar[k, i] + length * HXt[k, i]
            for j in range(r):
                weight = length * K[k, j]
                for i in range(m):
                    Wt[k, i] -= weight * W_bar[j, i]
            if on_simplex:
                project_row_on_simplex(Wt, k)
            else:
                for i in range(m):
                    Wt[k, i] = min(max(Wt[k, i], bounds[0, i]), bounds[1, i])


@inlined
def _step_panel(
    H_start: Array, H: Array, H_old: Array, p: int, M: Array, betas: Array, sums: Array, work: Array
) -> None:
    """H <- [M H̄ + B], once for each β."""
    r = H.shape[1]
    last = len(betas) - 1
    for k in range(r):
        h = load(H_start, p, k)
        store(work, _BAR, k, h + (h - load(H_old, p, k)) * betas[0])
        store(H, p, k, h)
    for step in range(last + 1):
        multiply_panel(M, work, _BAR, work, _NEW)
        if len(sums):
            for k in range(r):
                store(work, _NEW, k, load(work, _NEW, k) + load(work, _B, k))
            project_panel_on_simplex(work, _NEW, sums, p)
        for k in range(r):
            h = load(work, _NEW, k)
            before = load(H, p, k)
            h = h if len(sums) else maximum(h + load(work, _B, k), 0.0)
            store(H, p, k, h)
            if step < last:
                store(work, _BAR, k, h + (h - before) * betas[step + 1])
            else:
                store(H_old, p, k, before)


@helper
def _step_tile(
    X: Array,
    A: Array,
    M: Array,
    H_start: Array,
    H: Array,
    H_old: Array,
    betas: Array,
    sums: Array,
    work: Array,
) -> None:
    for p in range(len(X)):
        multiply_panel(A, X, p, work, _B)
        _step_panel(H_start, H, H_old, p, M, betas, sums, work)


@sweep
def step_abundances(
    X: Array,
    A: Array,
    M: Array,
    H_start: Array,
    H: Array,
    H_old: Array,
    betas: Array,
    sums: Array,
    work: Array,
    HXt_parts: Array,
    HHt_parts: Array,
    HXt: Array,
    HHt: Array,
) -> None:
    """All steps on H and both products with X, in one pass while each tile is in the cache.

    A = Wᵀ/L and M = I - WᵀW/L. H is on the simplex unless `sums` is empty.
    """
    for share in prange(len(work)):
        for t in range(*share_span(len(HXt_parts), np.int64(share), len(work))):
            a, b = tile_span(X, t)
            _step_tile(
                X[a:b], A, M, H_start[a:b], H[a:b], H_old[a:b], betas, sums[a:b], work[share]
            )
            correlate_tile(H[a:b], X[a:b], HXt_parts[t], NO, YES)
            correlate_tile(H[a:b], H[a:b], HHt_parts[t], YES, NO)
    for k in prange(len(HXt)):
        sum_row(HXt_parts, HXt, np.int64(k))
    sum_tiles(HHt_parts, HHt, YES)
