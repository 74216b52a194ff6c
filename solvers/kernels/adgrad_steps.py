"""Adgrad2's inner steps on H, for any gradient of the form K(HHᵀ) H - B.

`solvers.adgrad` has the equations of a step and their source. A step's length needs the change in
the gradient. That follows from three r x r moments of the extrapolated point H̄ and its last move
D = H̄ - H̄_old, so a step is one pass over H and stores no gradient.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import NO, YES, helper, parallel_kernel
from solvers.kernels.lanes import load, maximum, store
from solvers.kernels.panels import thread_span, tile_span
from solvers.kernels.products import correlate_tile, multiply_panel, sum_tiles
from solvers.kernels.projections import project_panel_on_simplex
from solvers.kernels.small_matrices import invert_shifted

# The penalties on H. They are numbers because numba cannot cache a kernel that takes a function.
VOLUME = 0  # -weight logdet(HHᵀ + δI), of MaxVol
NORMALIZED_VOLUME = 1  # the same for H with unit rows, of Normalized MaxVol
QUARTIC = 2  # (weight/2) ‖HHᵀ‖², of ADMM's Lagrangian

# The planes of `moments`, each r x r:
GRAM = 0  # H̄H̄ᵀ
_CROSS = 1  # DH̄ᵀ
_MOVE = 2  # DDᵀ

# The entries of `memory`:
_STEP = 0  # γ, the length of a step
_STEP_GROWTH = 1  # θ, which is γ over the γ before it
_CONVEXITY = 2  # Γ, the estimate of the least curvature
_CONVEXITY_GROWTH = 3  # Θ, which is Γ over the Γ before it

# θ and Θ at the start, so large that they do not limit the first step. The value is the thesis's.
_FIRST_GROWTH = 1e9
# ‖D‖² over ‖H̄‖² below which a move is rounding. It is the square of about three times float32's
# epsilon.
_LEAST_SQUARED_MOVE = 1e-13
# The least squared norm by which a row of H is normalized, as a share of the largest row's. It
# only keeps the gradient finite for a material that no pixel holds.
_LEAST_ROW_SHARE = 1e-12
# The same as an absolute value, for an H that is all 0.
LEAST_SQUARED_ROW_NORM = 1e-30


@helper
def penalty_curvature(penalty: int, HHt: Array, weight: float, delta: float, K: Array) -> None:
    """Sets K (r x r) such that the penalty's gradient is K H.

    With S the diagonal of the norms of H's rows, G = S⁻¹ HHᵀ S⁻¹ and P = (G + δI)⁻¹, K is

        VOLUME               -2 weight (HHᵀ + δI)⁻¹
        NORMALIZED_VOLUME    -2 weight S⁻¹ (P - Diag(P G)) S⁻¹
        QUARTIC              2 weight HHᵀ

    The second is derived in the thesis, "Solving Normalized MaxVol NMF".
    """
    r = len(K)
    if penalty == QUARTIC:
        for k in range(r):
            for j in range(r):
                K[k, j] = 2.0 * weight * HHt[k, j]
        return

    # K = G, and then P.
    normalized = penalty == NORMALIZED_VOLUME
    floor = LEAST_SQUARED_ROW_NORM
    for k in range(r):
        floor = max(floor, _LEAST_ROW_SHARE * HHt[k, k])
    for k in range(r):
        for j in range(r):
            K[k, j] = HHt[k, j]
            if normalized:
                K[k, j] /= np.sqrt(max(HHt[k, k], floor) * max(HHt[j, j], floor))
    invert_shifted(K, delta)

    for k in range(r):
        if normalized:
            K[k, k] -= 1.0 - delta * K[k, k]  # Diag(P G) = I - δ Diag(P), as P (G + δI) = I
        for j in range(r):
            K[k, j] *= -2.0 * weight
            if normalized:
                K[k, j] /= np.sqrt(max(HHt[k, k], floor) * max(HHt[j, j], floor))


@helper
def _curvature(
    K_fit: Array, penalty: int, weight: float, delta: float, gram: Array, on_simplex: bool, K: Array
) -> None:
    """Sets K to `K_fit` plus the penalty's curvature, at an H whose HHᵀ is `gram`."""
    penalty_curvature(penalty, gram, weight, delta, K)
    r = len(K)
    for j in range(r):
        column_mean = 0.0
        for k in range(r):
            K[k, j] += K_fit[k, j]
            column_mean += K[k, j] / r
        # The simplex projection ignores what a column's entries share; so must the step length.
        for k in range(r if on_simplex else 0):
            K[k, j] -= column_mean


@helper
def _gradient_change(K: Array, K_old: Array, moments: Array) -> float:
    """Returns ‖K H̄ - K_old H̄_old‖², as ‖(K - K_old) H̄ + K_old D‖², without touching a pixel."""
    r = len(K)
    change = 0.0
    for k in range(r):
        for i in range(r):
            with_H = 0.0
            with_D = 0.0
            for j in range(r):
                difference = K[k, j] - K_old[k, j]
                with_H += moments[GRAM, i, j] * difference
                with_D += (
                    2 * moments[_CROSS, i, j] * difference + moments[_MOVE, i, j] * K_old[k, j]
                )
            change += (K[k, i] - K_old[k, i]) * with_H + K_old[k, i] * with_D
    return change


def new_step_memory(L: float) -> Array:
    """Returns γ, θ, Γ and Θ for a first step of curvature L. They outlast an outer iteration."""
    return np.array([0.5 / L, _FIRST_GROWTH, L, _FIRST_GROWTH])


@helper
def _adapt_step(memory: Array, gradient_change: float, moments: Array) -> float:
    """Updates γ, θ, Γ and Θ from the gradient's squared change, and returns β."""
    gamma = memory[_STEP]
    Gamma = memory[_CONVEXITY]
    squared_norm = 0.0
    squared_move = 0.0
    for k in range(moments.shape[1]):
        squared_norm += moments[GRAM, k, k]
        squared_move += moments[_MOVE, k, k]

    # At convergence both differences are rounding noise, and their ratio means nothing.
    if squared_move > _LEAST_SQUARED_MOVE * squared_norm and gradient_change > 0.0:
        L = np.sqrt(gradient_change / squared_move)
        memory[_STEP] = min(gamma * np.sqrt(1.0 + memory[_STEP_GROWTH] / 2.0), 0.5 / L)
        memory[_CONVEXITY] = min(Gamma * np.sqrt(1.0 + memory[_CONVEXITY_GROWTH] / 2.0), 0.5 * L)
        memory[_STEP_GROWTH] = memory[_STEP] / gamma
        memory[_CONVEXITY_GROWTH] = memory[_CONVEXITY] / Gamma

    root = np.sqrt(memory[_STEP] * memory[_CONVEXITY])
    return (1.0 - root) / (1.0 + root)


@helper
def _descend_tile(
    H_old: Array,
    H: Array,
    H_bar: Array,
    B: Array,
    M: Array,
    gamma: float,
    beta: float,
    sums: Array,
    D: Array,
) -> None:
    """Sets H = [M H̄ + γB], with M = I - γK. H̄ is extrapolated anew, and D takes its move."""
    r = H.shape[1]
    for p in range(len(H)):
        multiply_panel(M, H_bar, p, D, p)  # D serves as scratch until it takes the move
        if len(sums):
            for k in range(r):
                store(D, p, k, load(D, p, k) + load(B, p, k) * gamma)
            project_panel_on_simplex(D, p, sums, p)
        for k in range(r):
            h = load(D, p, k)
            if not len(sums):
                h = maximum(h + load(B, p, k) * gamma, 0.0)
            extrapolated = h + (h - load(H_old, p, k)) * beta
            store(D, p, k, extrapolated - load(H_bar, p, k))
            store(H, p, k, h)
            store(H_bar, p, k, extrapolated)


@helper
def _descend_tiles(
    H_old: Array,
    H: Array,
    H_bar: Array,
    B: Array,
    M: Array,
    gamma: float,
    beta: float,
    sums: Array,
    work: Array,
    parts: Array,
    thread: int,
) -> None:
    """Takes a step in one thread's tiles, and leaves each tile's DH̄ᵀ and DDᵀ in `parts`."""
    for t in range(*thread_span(parts.shape[1], thread, len(work))):
        first, end = tile_span(H, t)
        D = work[thread][: end - first]
        _descend_tile(
            H_old[first:end],
            H[first:end],
            H_bar[first:end],
            B[first:end],
            M,
            gamma,
            beta,
            sums[first:end],
            D,
        )
        correlate_tile(D, H_bar[first:end], parts[0, t], NO, NO)
        correlate_tile(D, D, parts[1, t], YES, NO)


@helper
def _shift_gram(moments: Array, sign: float, out: Array) -> None:
    """Goes from the Gram matrix of H̄_old to that of H̄ (sign 1), or back (sign -1).

    H̄H̄ᵀ = H̄_old H̄_oldᵀ + DH̄ᵀ + H̄Dᵀ - DDᵀ
    """
    for k in range(len(out)):
        for j in range(len(out)):
            change = moments[_CROSS, k, j] + moments[_CROSS, j, k] - moments[_MOVE, k, j]
            out[k, j] = moments[GRAM, k, j] + sign * change


@parallel_kernel
def adgrad_steps(
    B: Array,
    K_fit: Array,
    penalty: int,
    weight: float,
    delta: float,
    sums: Array,
    H_start: Array,
    H: Array,
    H_bar: Array,
    moments: Array,
    memory: Array,
    work: Array,
    parts: Array,
    matrices: Array,
    M: Array,
    steps: int,
) -> None:
    """Takes so many steps on H, down the gradient (K_fit + the penalty's K) H - B.

    B: r x n, in panels, as are the three forms of H.
    K_fit: r x r, the part of the curvature that does not depend on H.
    penalty, weight, delta: as `penalty_curvature` takes them.
    sums: from `pixels.column_sums`. H stays on the simplex, or only nonnegative if this is empty.
    H_start, H: H before the steps, which is only read, and after them.
    H_bar, moments, memory: H̄, its moments (3 x r x r), and γ, θ, Γ and Θ. All are updated.
    work: scratch, a tile of r rows for each thread.
    parts, matrices, M: scratch, of 2 x tiles x r x r, of 3 x r x r and of r x r.
    """
    K = matrices[0]
    K_old = matrices[1]
    old_gram = matrices[2]
    on_simplex = len(sums) > 0

    # W has changed since the last step, so the old gradient is worked out again.
    _shift_gram(moments, -1.0, old_gram)
    _curvature(K_fit, penalty, weight, delta, old_gram, on_simplex, K_old)

    for step in range(steps):
        _curvature(K_fit, penalty, weight, delta, moments[GRAM], on_simplex, K)
        beta = _adapt_step(memory, _gradient_change(K, K_old, moments), moments)
        gamma = memory[_STEP]
        for k in range(len(K)):
            for j in range(len(K)):
                entry = K[k, j]
                M[k, j] = (k == j) - gamma * entry
                K_old[k, j] = entry

        H_old = H if step else H_start
        for thread in prange(len(work)):
            _descend_tiles(H_old, H, H_bar, B, M, gamma, beta, sums, work, parts, np.int64(thread))

        sum_tiles(parts[0], moments[_CROSS], NO)
        sum_tiles(parts[1], moments[_MOVE], YES)
        _shift_gram(moments, 1.0, moments[GRAM])
