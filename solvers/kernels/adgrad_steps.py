"""Adgrad2's inner steps on H, for any gradient of the form K(HHᵀ) H - B."""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, kernel, sweep
from solvers.kernels.lanes import load, maximum, single, store, total
from solvers.kernels.panels import TILE, tile_end, tiles_of
from solvers.kernels.products import correlate_tile, multiply_panel, sum_tiles
from solvers.kernels.projections import project_panel_on_simplex
from solvers.kernels.small import invert_shifted

# The penalty on H. Constants, because numba cannot cache a kernel that takes a function.
VOLUME, NORMALIZED_VOLUME, QUARTIC = range(3)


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
def _combine(K_fit: Array, K_penalty: Array, on_simplex: bool, K: Array) -> None:
    # The simplex projection ignores what a column's entries share; so must the step length.
    r = len(K)
    for j in range(r):
        shared = 0.0
        if on_simplex:
            for k in range(r):
                shared += (K_fit[k, j] + K_penalty[k, j]) / r
        for k in range(r):
            K[k, j] = K_fit[k, j] + K_penalty[k, j] - shared


@helper
def _differentiate_tile(K: Array, H_bar: Array, B: Array, G: Array, work: Array, t: int) -> float:
    """G <- K H̄ - B. Returns its squared change."""
    change = single(0.0)
    for p in range(t * TILE, tile_end(B, t)):
        multiply_panel(K, H_bar, p, work, t)
        for k in range(len(K)):
            g = load(work, t, k) - load(B, p, k)
            difference = g - load(G, p, k)
            change += difference * difference
            store(G, p, k, g)
    return total(change)


@helper
def _descend_tile(
    H: Array,
    H_bar: Array,
    H_next: Array,
    G: Array,
    gamma: float,
    beta: float,
    sums: Array,
    work: Array,
    t: int,
) -> float:
    """H <- [H̄ - γG], extrapolated into H_next. Returns ‖H_next - H̄‖²."""
    r = H.shape[1]
    moved = single(0.0)
    for p in range(t * TILE, tile_end(H, t)):
        if len(sums):
            for k in range(r):
                store(work, t, k, load(H_bar, p, k) - load(G, p, k) * gamma)
            project_panel_on_simplex(work, t, sums, p)
        for k in range(r):
            start = load(H_bar, p, k)
            h = load(work, t, k) if len(sums) else maximum(start - load(G, p, k) * gamma, 0.0)
            extrapolated = h + (h - load(H, p, k)) * beta
            moved += (extrapolated - start) * (extrapolated - start)
            store(H, p, k, h)
            store(H_next, p, k, extrapolated)
    return total(moved)


def new_step_memory(L: float) -> Array:
    """γ, θ, Γ, Θ and ‖H̄ - H̄_old‖², carried between outer iterations."""
    return np.array([0.5 / L, 1e9, L, 1e9, 0.0])


@helper
def _adapt(memory: Array, gradient_change: float, HHt: Array) -> float:
    """Updates γ and Γ from the local Lipschitz estimate, and returns the extrapolation."""
    gamma, Gamma, moved = memory[0], memory[2], memory[4]
    size = 0.0
    for k in range(len(HHt)):
        size += HHt[k, k]
    # At convergence both differences are rounding noise, and their ratio means nothing.
    if moved > 1e-13 * size and gradient_change > 0.0:
        L = np.sqrt(gradient_change / moved)
        memory[0] = min(gamma * np.sqrt(1.0 + memory[1] / 2.0), 0.5 / L)
        memory[2] = min(Gamma * np.sqrt(1.0 + memory[3] / 2.0), 0.5 * L)
        memory[1], memory[3] = memory[0] / gamma, memory[2] / Gamma
    root = np.sqrt(memory[0] * memory[2])
    return (1.0 - root) / (1.0 + root)


@helper
def _add_up(parts: Array) -> float:
    whole = 0.0
    for t in range(len(parts)):
        whole += parts[t]
    return whole


@sweep
def adgrad_steps(
    B: Array,
    K_fit: Array,
    penalty: int,
    weight: float,
    delta: float,
    sums: Array,
    H: Array,
    extrapolated: Array,
    grams: Array,
    current: int,
    memory: Array,
    G: Array,
    work: Array,
    gram_parts: Array,
    norm_parts: Array,
    K_penalty: Array,
    K: Array,
    steps: int,
) -> int:
    """`extrapolated[current]` is H̄, the other H̄_old; `grams` go with them. Returns `current`."""
    tiles = tiles_of(B)
    # Step -1 only renews the old gradient: W has changed since it was computed.
    for step in range(-1, steps):
        at = 1 - current if step < 0 else current
        H_bar, H_next = extrapolated[at], extrapolated[1 - at]
        penalty_curvature(penalty, grams[at], weight, delta, K_penalty)
        _combine(K_fit, K_penalty, len(sums) > 0, K)
        for tile in prange(tiles):
            norm_parts[tile] = _differentiate_tile(K, H_bar, B, G, work, np.int64(tile))
        if step < 0:
            continue
        beta = _adapt(memory, _add_up(norm_parts), grams[at])
        gamma = memory[0]
        for tile in prange(tiles):
            t = np.int64(tile)
            norm_parts[t] = _descend_tile(H, H_bar, H_next, G, gamma, beta, sums, work, t)
            correlate_tile(H_next, H_next, t, gram_parts, np.bool_(True))
        current = 1 - current
        memory[4] = _add_up(norm_parts)
        sum_tiles(gram_parts, grams[current], np.bool_(True))
    return current
