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

# The rows of a result:
FIRST = 0  # i
SECOND = 1  # j, which is i again where that fits best alone
COEFFICIENTS = 2  # hᵢ, with hⱼ in the next row
EXPLAINED = 4  # the share of ‖y‖² that they explain
ROWS = 5  # how many rows there are

# t is capped at this times bᵢ − g bⱼ. That rules out a negative hᵢ without a comparison, and
# otherwise touches only pairs whose hᵢ is within rounding of 0.
STEEP = np.float32(1e6)


@helper
def _project(A: Array, Y: Array, p: int, b: Array) -> None:
    """Sets b = A Y[p], with ‖y‖² in one more row. Four sums at once hide the latency of each."""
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
    """Returns the largest t of vector i with any j from `start` up to `stop`.

    It is 0 if no such pair has positive coefficients.
    """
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
def _complete_pixel(G: Array, S: Array, b: Array, class_ends: Array, lane: int, out: Array) -> None:
    """Finds one pixel's j and its coefficients, and fills in its lane of the panel `out`.

    On entry, FIRST holds i, and SECOND says whether j is of another class than i.
    """
    i = int(out[FIRST, lane])
    is_across = out[SECOND, lane] > 0
    start = class_ends[i] if is_across else i + 1
    stop = len(G) if is_across else class_ends[i]
    bi = b[0, i, lane]
    best_t = np.float32(0)
    partner = i
    for j in range(start, stop):
        bj = b[0, j, lane]
        t = min((bj - bi * G[i, j]) * S[i, j], STEEP * (bi - bj * G[i, j]))
        if t > best_t:
            best_t = t
            partner = j

    hj = best_t * S[i, partner]
    hi = max(bi - G[i, partner] * hj, 0)
    explained = hi * bi + hj * b[0, partner, lane]

    out[SECOND, lane] = partner
    out[COEFFICIENTS, lane] = hi
    out[COEFFICIENTS + 1, lane] = hj
    out[EXPLAINED, lane] = min(explained / b[0, len(G), lane], 1) if explained > 0 else 0


@kernel
def search_pairs(
    Y: Array,
    A: Array,
    G: Array,
    S: Array,
    steep_G: Array,
    class_ends: Array,
    handicap: Array,
    b: Array,
    out: Array,
) -> None:
    """Finds the best vector or pair of vectors for each pixel.

    Y: the pixels, d x n, in panels.
    A: N x d, with a unit vector in each row, sorted by class.
    G, S, steep_G: N x N. They hold g, s and STEEP g. An s of 0 rules a pair out.
    class_ends: for each vector, the first one of the next class.
    handicap: the misfit ρ of a pair from two classes counts as handicap[0] ρ + handicap[1] ‖y‖².
    b: scratch, a panel of N + 1 rows.
    out: gets the result, ROWS x n, in panels.
    """
    for p in range(len(Y)):
        _project(A, Y, p, b)
        energy = load(b, 0, len(A))
        least_cost = single(np.inf)
        first = single(0.0)
        is_across = single(0.0)
        for i in range(len(A)):
            # The least misfit of i: alone, paired within its class, and paired across classes.
            bi = load(b, 0, i)
            unexplained = energy - bi * bi
            # Alone, a vector needs bᵢ > 0. In a pair of opposed vectors it does not.
            alone = if_greater(bi, 0.0, unexplained, energy)
            t = _largest_t(G, S, steep_G, b, i, i + 1, class_ends[i])
            within = if_greater(t, 0.0, unexplained - t * t, alone)
            t = _largest_t(G, S, steep_G, b, i, class_ends[i], len(A))
            handicapped = (unexplained - t * t) * handicap[0] + energy * handicap[1]
            across = if_greater(t, 0.0, handicapped, np.inf)

            cost = minimum(across, within)
            first = if_greater(least_cost, cost, np.float32(i), first)
            prefers_across = if_greater(within, across, 1.0, 0.0)
            is_across = if_greater(least_cost, cost, prefers_across, is_across)
            least_cost = minimum(cost, least_cost)

        store(out, p, FIRST, first)
        store(out, p, SECOND, is_across)
        for lane in range(LANES):
            _complete_pixel(G, S, b, class_ends, lane, out[p])
