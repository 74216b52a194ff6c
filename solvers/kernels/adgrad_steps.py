"""Adgrad2's inner steps on H, for any gradient of the form K(HHᵀ) H - B.

A step's length needs the change in the gradient. That follows from three r x r moments of the
extrapolated point H̄ and its last move D, so a step is one pass over H and stores no gradient.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import NO, YES, helper, kernel, sweep
from solvers.kernels.lanes import load, maximum, store
from solvers.kernels.panels import share_span, tile_span
from solvers.kernels.products import correlate_tile, multiply_panel, sum_tiles
from solvers.kernels.projections import project_panel_on_simplex
from solvers.kernels.small import invert_shifted

# The penalty on H. Constants, because numba cannot cache a kernel that takes a function.
VOLUME, NORMALIZED_VOLUME, QUARTIC = range(3)
_GRAM, _CROSS, _MOVE = range(3)  # H̄H̄ᵀ, DH̄ᵀ and DDᵀ


@kernel
def penalty_curvature(penalty: int, HHt: Array, weight: float, delta: float, K: Array) -> None:
    """K such that the penalty's gradient is K H."""
    r = len(K)
    if penalty == QUARTIC:  # (weight/2) ‖HHᵀ‖²
        for k in range(r):
            for j in range(r):
                K[k, j] = 2.0 * weight * HHt[k, j]
        return
    # -weight logdet(S⁻¹ HHᵀ S⁻¹ + δI), where S holds the rows' norms, or is I for plain MaxVol.
    normalized = penalty == NORMALIZED_VOLUME
    floor = 1e-30
    for k in range(r):
        floor = max(floor, 1e-12 * HHt[k, k])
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
    penalty_curvature(penalty, gram, weight, delta, K)
    r = len(K)
    for j in range(r):
        shared = 0.0
        for k in range(r):
            K[k, j] += K_fit[k, j]
            shared += K[k, j] / r
        # The simplex projection ignores what a column's entries share; so must the step length.
        for k in range(r if on_simplex else 0):
            K[k, j] -= shared


@helper
def _gradient_change(K: Array, K_old: Array, moments: Array) -> float:
    """‖K H̄ - K_old H̄_old‖², which is ‖(K - K_old) H̄ + K_old D‖², without touching a pixel."""
    r = len(K)
    change = 0.0
    for k in range(r):
        for i in range(r):
            with_H = 0.0
            with_D = 0.0
            for j in range(r):
                difference = K[k, j] - K_old[k, j]
                with_H += moments[_GRAM, i, j] * difference
                with_D += (
                    2 * moments[_CROSS, i, j] * difference + moments[_MOVE, i, j] * K_old[k, j]
                )
            change += (K[k, i] - K_old[k, i]) * with_H + K_old[k, i] * with_D
    return change


def new_step_memory(L: float) -> Array:
    """γ, θ, Γ and Θ, carried between outer iterations."""
    return np.array([0.5 / L, 1e9, L, 1e9])


@helper
def _adapt(memory: Array, gradient_change: float, moments: Array) -> float:
    """Updates γ and Γ from the local Lipschitz estimate, and returns the extrapolation."""
    gamma = memory[0]
    Gamma = memory[2]
    size = 0.0
    moved = 0.0
    for k in range(moments.shape[1]):
        size += moments[_GRAM, k, k]
        moved += moments[_MOVE, k, k]
    # At convergence both differences are rounding noise, and their ratio means nothing.
    if moved > 1e-13 * size and gradient_change > 0.0:
        L = np.sqrt(gradient_change / moved)
        memory[0] = min(gamma * np.sqrt(1.0 + memory[1] / 2.0), 0.5 / L)
        memory[2] = min(Gamma * np.sqrt(1.0 + memory[3] / 2.0), 0.5 * L)
        memory[1], memory[3] = memory[0] / gamma, memory[2] / Gamma
    root = np.sqrt(memory[0] * memory[2])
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
    """H <- [M H̄ + γB] with M = I - γK. H̄ is extrapolated anew, and D takes its move."""
    r = H.shape[1]
    for p in range(len(H)):
        multiply_panel(M, H_bar, p, D, p)
        if len(sums):
            for k in range(r):
                store(D, p, k, load(D, p, k) + load(B, p, k) * gamma)
            project_panel_on_simplex(D, p, sums, p)
        for k in range(r):
            h = load(D, p, k) if len(sums) else maximum(load(D, p, k) + load(B, p, k) * gamma, 0.0)
            extrapolated = h + (h - load(H_old, p, k)) * beta
            store(D, p, k, extrapolated - load(H_bar, p, k))
            store(H, p, k, h)
            store(H_bar, p, k, extrapolated)


@helper
def _descend_share(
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
    share: int,
) -> None:
    for t in range(*share_span(parts.shape[1], share, len(work))):
        a, b = tile_span(H, t)
        D = work[share][: b - a]
        _descend_tile(H_old[a:b], H[a:b], H_bar[a:b], B[a:b], M, gamma, beta, sums[a:b], D)
        correlate_tile(D, H_bar[a:b], parts[0, t], NO, NO)
        correlate_tile(D, D, parts[1, t], YES, NO)


@helper
def _shift_gram(moments: Array, sign: float, out: Array) -> None:
    """From the Gram matrix of H̄_old to that of H̄ (sign 1), or back (sign -1)."""
    for k in range(len(out)):
        for j in range(len(out)):
            step = moments[_CROSS, k, j] + moments[_CROSS, j, k] - moments[_MOVE, k, j]
            out[k, j] = moments[_GRAM, k, j] + sign * step


@sweep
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
    squares: Array,
    M: Array,
    steps: int,
) -> None:
    """H is on the simplex unless `sums` is empty. The arguments after `memory` are scratch."""
    K = squares[0]
    K_old = squares[1]
    old_gram = squares[2]
    on_simplex = len(sums) > 0
    # W has changed since the last step, so the old gradient is worked out again.
    _shift_gram(moments, -1.0, old_gram)
    _curvature(K_fit, penalty, weight, delta, old_gram, on_simplex, K_old)
    for step in range(steps):
        _curvature(K_fit, penalty, weight, delta, moments[_GRAM], on_simplex, K)
        beta = _adapt(memory, _gradient_change(K, K_old, moments), moments)
        gamma = memory[0]
        for k in range(len(K)):
            for j in range(len(K)):
                M[k, j], K_old[k, j] = (k == j) - gamma * K[k, j], K[k, j]
        H_old = H if step else H_start
        for share in prange(len(work)):
            _descend_share(H_old, H, H_bar, B, M, gamma, beta, sums, work, parts, np.int64(share))
        sum_tiles(parts[0], moments[_CROSS], NO)
        sum_tiles(parts[1], moments[_MOVE], YES)
        _shift_gram(moments, 1.0, moments[_GRAM])
