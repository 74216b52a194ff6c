"""TITAN's inner steps: extrapolate, step down the gradient by 1/L, project.

`solvers.titan` has the equations of a step and their source.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import NO, YES, helper, inlined, kernel, parallel_kernel
from solvers.kernels.lanes import load, maximum, store
from solvers.kernels.panels import thread_span, tile_span
from solvers.kernels.products import correlate_tile, multiply_panel, sum_row, sum_tiles
from solvers.kernels.projections import project_panel_on_simplex, project_row_on_simplex
from solvers.kernels.small_matrices import gram_of_rows, invert_shifted, spectral_norm

# Keeps β strictly under √(L_old / L), as TITAN's convergence needs. The value is the thesis's.
_EXTRAPOLATION_MARGIN = 0.9999
# The least curvature by which an endmember's step is scaled. It only keeps the step finite for an
# endmember that no pixel holds.
_LEAST_CURVATURE = 1e-12
# The least Lipschitz constant of W's gradient. It only keeps 1/L finite when H is 0.
_LEAST_LIPSCHITZ = 1e-30

# The entries of a block's inertia:
_ALPHA = 0  # Nesterov's α
_PREVIOUS_L = 1  # the Lipschitz constant of the last step

# The panels of a thread's scratch space. Plain integers would compile a helper once for each.
_B = np.int64(0)  # B = A X, the part of a step that does not depend on H
_H_BAR = np.int64(1)  # the extrapolated point H̄
_H_NEW = np.int64(2)  # the next H
SCRATCH_PANELS = 3  # how many panels there are


def new_inertia() -> Array:
    """Returns a block's inertia before its first step. It carries over between outer iterations."""
    return np.array([1.0, np.inf])


@kernel
def next_beta(inertia: Array, L: float) -> float:
    """Advances the inertia by a step whose Lipschitz constant is L, and returns that step's β."""
    alpha = inertia[_ALPHA]
    previous_L = inertia[_PREVIOUS_L]
    inertia[_ALPHA] = (1.0 + np.sqrt(1.0 + 4.0 * alpha * alpha)) / 2.0
    inertia[_PREVIOUS_L] = L
    return min((alpha - 1.0) / inertia[_ALPHA], _EXTRAPOLATION_MARGIN * np.sqrt(previous_L / L))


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
    is_free: Array,
    balanced: bool,
    inertia: Array,
    steps: int,
) -> None:
    """Takes so many steps on W, in place. With K = HHᵀ + λ(WᵀW + δI)⁻¹, each is

        W ← [W̄ + (XHᵀ - W̄K) D⁻¹ / L],    L = ‖D^-½ K D^-½‖.

    Wt, Wt_old: Wᵀ now and a step ago, r x m.
    HXt, HHt: HXᵀ (r x m) and HHᵀ (r x r).
    bounds: the lowest and highest value of each band, 2 x m. [·] clips to them.
    on_simplex: whether [·] projects each endmember onto the simplex instead.
    is_free: for each endmember, whether it may move.
    balanced: whether D, the `metric`, is K's diagonal, which suits each endmember's step to its own
        curvature. Otherwise D = I, as in the thesis.
    inertia: from `new_inertia`.
    """
    r, m = Wt.shape
    K = np.empty((r, r))
    scaled = np.empty((r, r))
    work = np.empty((r, r))
    W_bar = np.empty((r, m))
    metric = np.empty((1, r))
    L = 1.0
    for step in range(steps):
        # K and L. Without a penalty they do not depend on W.
        if lam > 0.0 or step == 0:
            gram_of_rows(Wt, K)
            invert_shifted(K, delta)
            for k in range(r):
                for j in range(r):
                    K[k, j] = HHt[k, j] + lam * K[k, j]
                metric[0, k] = max(K[k, k], _LEAST_CURVATURE) if balanced else 1.0
            for k in range(r):
                for j in range(r):
                    scaled[k, j] = K[k, j] / np.sqrt(metric[0, k] * metric[0, j])
            L = max(spectral_norm(scaled, work), _LEAST_LIPSCHITZ)

        # Extrapolate.
        beta = next_beta(inertia, L)
        for k in range(r):
            for i in range(m):
                W_bar[k, i] = Wt[k, i] + beta * (Wt[k, i] - Wt_old[k, i])
                Wt_old[k, i] = Wt[k, i]

        # Step and project, an endmember at a time.
        for k in range(r):
            if not is_free[k]:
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
    """Sets H = [M H̄ + B] in panel p, once for each β. B is already in `work`."""
    r = H.shape[1]
    last = len(betas) - 1
    for k in range(r):
        h = load(H_start, p, k)
        store(work, _H_BAR, k, h + (h - load(H_old, p, k)) * betas[0])
        store(H, p, k, h)

    for step in range(last + 1):
        multiply_panel(M, work, _H_BAR, work, _H_NEW)
        if len(sums):
            for k in range(r):
                store(work, _H_NEW, k, load(work, _H_NEW, k) + load(work, _B, k))
            project_panel_on_simplex(work, _H_NEW, sums, p)
        for k in range(r):
            h = load(work, _H_NEW, k)
            previous = load(H, p, k)
            h = h if len(sums) else maximum(h + load(work, _B, k), 0.0)
            store(H, p, k, h)
            if step < last:
                store(work, _H_BAR, k, h + (h - previous) * betas[step + 1])
            else:
                store(H_old, p, k, previous)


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
    """Takes all the steps of `step_abundances` in one tile."""
    for p in range(len(X)):
        multiply_panel(A, X, p, work, _B)
        _step_panel(H_start, H, H_old, p, M, betas, sums, work)


@parallel_kernel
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
    """Takes a step H ← [M H̄ + A X] for each β, and forms HXᵀ and HHᵀ of the result.

    It is all one pass over X, made while each tile is in the cache.

    X: m x n, in panels.
    A, M: Wᵀ/L (r x m) and I - WᵀW/L (r x r).
    H_start, H: H before the steps, which is only read, and after them. Both are r x n, in panels.
    H_old: H a step before `H_start`. It becomes that a step before `H`.
    sums: from `pixels.column_sums`. [·] projects onto the simplex, or onto H ≥ 0 if this is empty.
    work: scratch, SCRATCH_PANELS panels of r rows for each thread.
    HXt_parts, HHt_parts: scratch for each tile's part of the products.
    HXt, HHt: get the products, r x m and r x r.
    """
    for thread in prange(len(work)):
        for t in range(*thread_span(len(HXt_parts), np.int64(thread), len(work))):
            first, end = tile_span(X, t)
            _step_tile(
                X[first:end],
                A,
                M,
                H_start[first:end],
                H[first:end],
                H_old[first:end],
                betas,
                sums[first:end],
                work[thread],
            )
            correlate_tile(H[first:end], X[first:end], HXt_parts[t], NO, YES)
            correlate_tile(H[first:end], H[first:end], HHt_parts[t], YES, NO)

    for k in prange(len(HXt)):
        sum_row(HXt_parts, HXt, np.int64(k))
    sum_tiles(HHt_parts, HHt, YES)
