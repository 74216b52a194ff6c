"""The best nonnegative fit by one or two of N unit vectors, for a panel of pixels at a time.

With bᵢ = aᵢᵀy, g = aᵢᵀaⱼ and s = 1/√(1 − g²), the pair (i, j) explains bᵢ² + t² of ‖y‖², where
t = s (bⱼ − g bᵢ). Its coefficients are hⱼ = s t and hᵢ = bᵢ − g hⱼ = s² (bᵢ − g bⱼ). So a pair
costs five operations whatever the number of bands.

The search over the panel keeps only the best i. Each pixel's j is then found again on its own,
which costs less than keeping track of it.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper, inlined, kernel
from solvers.kernels.lanes import LANES, Lanes, if_greater, load, maximum, minimum, single, store

# Rows of a result: the two vectors, which are the same one twice where it fits best alone; their
# coefficients; and the share of ‖y‖² that they explain.
FIRST = 0
SECOND = 1
COEFFICIENTS = 2
EXPLAINED = 4
ROWS = 5

# t is capped at this times bᵢ − g bⱼ. That rules out a negative hᵢ without a comparison, and
# otherwise touches only pairs whose hᵢ is within rounding of 0.
STEEP = np.float32(1e6)


@helper
def _project(A: Array, Y: Array, p: int, b: Array) -> None:
    """b = A Y[p], and ‖y‖² in its last row. Four sums at once hide the latency of each."""
    last = len(A) - 1
    for k in range(0, len(A), 4):
        k1 = min(k + 1, last)
        k2 = min(k + 2, last)
        k3 = min(k + 3, last)
        s0 = s1 = s2 = s3 = single(0.0)
        for i in range(A.shape[1]):
            y = load(Y, p, i)
            s0 += y * A[k, i]
            s1 += y * A[k1, i]
            s2 += y * A[k2, i]
            s3 += y * A[k3, i]
        store(b, 0, k, s0)
        store(b, 0, k1, s1)
        store(b, 0, k2, s2)
        store(b, 0, k3, s3)
    energy = single(0.0)
    for i in range(A.shape[1]):
        energy += load(Y, p, i) * load(Y, p, i)
    store(b, 0, len(A), energy)


@inlined
def _largest_t(
    G: Array, S: Array, steep_G: Array, b: Array, i: int, start: int, stop: int
) -> Lanes:
    """Of vector i with each of those; 0 if no such pair has positive coefficients."""
    bi = load(b, 0, i)
    steep_bi = bi * STEEP
    best = single(0.0)
    # Unsigned, so that no index is tested for being negative.
    for j in range(np.uint64(start), np.uint64(stop)):
        bj = load(b, 0, j)
        t = (bj - bi * G[i, j]) * S[i, j]
        best = maximum(minimum(t, steep_bi - bj * steep_G[i, j]), best)
    return best


@helper
def _solve(G: Array, S: Array, b: Array, ends: Array, lane: int, out: Array) -> None:
    """Completes one pixel's result. Its SECOND says whether j is of another class than i."""
    i = int(out[FIRST, lane])
    is_across = out[SECOND, lane] > 0
    start = ends[i] if is_across else i + 1
    stop = len(G) if is_across else ends[i]
    bi = b[0, i, lane]
    best = np.float32(0)
    partner = i
    for j in range(start, stop):
        bj = b[0, j, lane]
        t = min((bj - bi * G[i, j]) * S[i, j], STEEP * (bi - bj * G[i, j]))
        if t > best:
            best = t
            partner = j
    second = best * S[i, partner]
    first = max(bi - G[i, partner] * second, 0)
    explained = first * bi + second * b[0, partner, lane]
    out[SECOND, lane] = partner
    out[COEFFICIENTS, lane] = first
    out[COEFFICIENTS + 1, lane] = second
    out[EXPLAINED, lane] = min(explained / b[0, len(G), lane], 1) if explained > 0 else 0


@kernel
def search_pairs(
    Y: Array,
    A: Array,
    G: Array,
    S: Array,
    steep_G: Array,
    ends: Array,
    handicap: Array,
    b: Array,
    out: Array,
) -> None:
    """A has a unit vector in each row, sorted by class, and the next class begins at `ends`.

    G holds g, S holds s, and `steep_G` is STEEP G. The misfit ρ of a pair from two classes counts
    as handicap[0] ρ + handicap[1] ‖y‖².
    """
    for p in range(len(Y)):
        _project(A, Y, p, b)
        energy = load(b, 0, len(A))
        least = single(np.inf)
        first = single(0.0)
        is_across = single(0.0)
        for i in range(len(A)):
            bi = load(b, 0, i)
            left = energy - bi * bi
            # Alone, a vector needs bᵢ > 0. In a pair of opposed vectors it does not.
            alone = if_greater(bi, 0.0, left, energy)
            t = _largest_t(G, S, steep_G, b, i, i + 1, ends[i])
            within = if_greater(t, 0.0, left - t * t, alone)
            t = _largest_t(G, S, steep_G, b, i, ends[i], len(A))
            across = if_greater(t, 0.0, (left - t * t) * handicap[0] + energy * handicap[1], np.inf)

            cost = minimum(across, within)
            first = if_greater(least, cost, np.float32(i), first)
            is_across = if_greater(least, cost, if_greater(within, across, 1.0, 0.0), is_across)
            least = minimum(cost, least)
        store(out, p, FIRST, first)
        store(out, p, SECOND, is_across)
        for lane in range(LANES):
            _solve(G, S, b, ends, lane, out[p])
