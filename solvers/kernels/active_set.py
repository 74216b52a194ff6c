"""Exact nonnegative least squares for many endmembers, of which a pixel holds few.

The problem is that of `pivoting`: h ≥ 0 minimises ½ hᵀGh - bᵀh. This is Lawson and Hanson's method,
one pixel at a time, with the lanes running over the endmembers. From h = 0, the variable that would
lower the cost most enters the passive set, and any that it would drive below 0 leaves.

A variable enters or leaves by the sweep operator, a step of Gauss-Jordan that keeps G symmetric.
Sweep s is a change of rank one, and only its vector v_s and its reciprocal pivot are kept:

    G as swept so far = G - Σ_s pivots[s] v_s v_sᵀ,    less 2 on the diagonal where passive.

For a sweep of j, with g its column so far and sign ±1 as it enters or leaves, v = g ∓ e_j and the
pivot is 1 / g_j. The change of rank one then turns row j into ±g / g_j, as a sweep does, and its
diagonal entry into ±2 - 1 / g_j, where a sweep has -1 / g_j. Hence the 2.

So the work grows with the pixel's materials rather than with r³.

A vector over the endmembers is a plane of chunks x LANES values, and `c` is the index of a chunk.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, inlined, parallel_kernel
from solvers.kernels.lanes import LANES, any_negative, if_greater, largest, load, store
from solvers.kernels.panels import thread_span

# The planes of a thread's scratch space:
_Z = 0  # h for a passive variable; for any other b - Gh, how steeply the cost falls
_PASSIVE = 1  # 1 for a passive variable, else 0
_SHIFT = 2  # s, for a pixel whose matrix is G - s1ᵀ - 1sᵀ. It is 0 unless Σh = 1
_DIAGONAL = 3  # the diagonal of G as swept so far
_ENTERING = 4  # its column for the entering variable: how fast Z falls as that rises
FIRST_SWEEP = 5  # v_0, which the other sweeps' vectors follow

# LANES without a sign, so that dividing by it is a shift.
_UNSIGNED_LANES = np.uint64(LANES)
# An endmember whose swept diagonal is no more than this is a combination of the passive ones, and
# cannot enter. G's diagonal is scaled to at most 1, so it is some hundreds of float64's epsilon.
_DEPENDENT_DIAGONAL = 1e-13
# A pixel is solved once no variable would explain more than this share of its norm. A judgement:
# far below what float32 can show, and above float64's rounding.
_GAIN_TOLERANCE = 1e-11


@inlined
def _at(work: Array, plane: int, j: int) -> float:
    """Returns the entry of a plane for endmember j."""
    return work[plane, np.uint64(j) // _UNSIGNED_LANES, np.uint64(j) % _UNSIGNED_LANES]


@inlined
def _swept_column(G: Array, work: Array, pivots: Array, count: int, j: int, plane: int) -> None:
    """Sets a plane to column j of the matrix after `count` sweeps."""
    for c in range(work.shape[1]):
        column = load(G, j, c) - load(work, _SHIFT, c) - _at(work, _SHIFT, j)
        for s in range(count):
            column -= load(work, FIRST_SWEEP + s, c) * (_at(work, FIRST_SWEEP + s, j) * pivots[s])
        store(work, plane, c, column)
    work[plane, j // LANES, j % LANES] -= 2 * _at(work, _PASSIVE, j)


@inlined
def _best_entering(work: Array) -> tuple[float, int]:
    """Returns twice the most that one variable's entry would lower the cost, and that variable."""
    best_gain = 0.0
    variable = 0
    for c in range(work.shape[1]):
        z = load(work, _Z, c)
        diagonal = load(work, _DIAGONAL, c)
        z = if_greater(load(work, _PASSIVE, c), 0.0, 0.0, z)
        gain = if_greater(diagonal, _DEPENDENT_DIAGONAL, z * z / diagonal, 0.0)
        gain = if_greater(z, 0.0, gain, 0.0)
        chunk_gain, lane = largest(gain)
        if chunk_gain > best_gain:
            best_gain = chunk_gain
            variable = c * LANES + lane
    return best_gain, variable


@inlined
def _first_blocked(work: Array, step: float) -> tuple[float, int]:
    """Returns how far the entering variable can rise, up to `step`, before another reaches 0.

    The second result is that other variable, or -1 if there is none.
    """
    variable = -1
    for c in range(work.shape[1]):
        z = load(work, _Z, c)
        rate = load(work, _ENTERING, c)
        is_passive = load(work, _PASSIVE, c)
        after = if_greater(rate, 0.0, z - rate * step, 0.0)
        after = if_greater(is_passive, 0.0, after, 0.0)
        if any_negative(after):
            # The least z / rate among those that would turn negative.
            negated_step, lane = largest(if_greater(0.0, after, 0.0 - z / rate, -np.inf))
            step = max(-negated_step, 0.0)
            variable = c * LANES + lane
    return step, variable


@inlined
def _sweep(work: Array, pivots: Array, count: int, j: int, sign: float) -> None:
    """Sweeps variable j into the passive set (sign 1) or out of it (sign -1).

    Its column must be in the plane of sweep number `count`, where it becomes that sweep's vector.
    """
    plane = FIRST_SWEEP + count
    pivots[count] = 1 / _at(work, plane, j)
    work[plane, j // LANES, j % LANES] -= sign
    for c in range(work.shape[1]):
        change = load(work, plane, c)
        store(work, _DIAGONAL, c, load(work, _DIAGONAL, c) - change * change * pivots[count])
    work[_DIAGONAL, j // LANES, j % LANES] -= 2 * sign
    work[_PASSIVE, j // LANES, j % LANES] += sign


@helper
def _solve_pixel(G: Array, work: Array, pivots: Array, cost_scale: float) -> bool:
    """Solves the problem in `work`. Returns False if that takes more sweeps than `pivots` holds."""
    count = 0  # of the sweeps made
    while count < len(pivots) - 1:
        gain, j = _best_entering(work)
        if not gain > _GAIN_TOLERANCE**2 * cost_scale:
            return True

        # Raise variable j, until it is at its best or variable i reaches 0.
        _swept_column(G, work, pivots, count, j, _ENTERING)
        h_j = 0.0
        while count < len(pivots) - 1:
            step, i = _first_blocked(work, _at(work, _Z, j) / _at(work, _ENTERING, j))
            h_j += step
            for c in range(work.shape[1]):
                entering = load(work, _ENTERING, c)
                store(work, _Z, c, load(work, _Z, c) - entering * step)
                store(work, FIRST_SWEEP + count, c, entering)

            if i < 0:  # j enters
                _sweep(work, pivots, count, j, 1.0)
                work[_Z, j // LANES, j % LANES] = h_j
                count = count + 1
                break

            # i leaves, which changes the column of j.
            _swept_column(G, work, pivots, count, i, FIRST_SWEEP + count)
            _sweep(work, pivots, count, i, -1.0)
            factor = _at(work, FIRST_SWEEP + count, j) * pivots[count]
            for c in range(work.shape[1]):
                entering = load(work, _ENTERING, c)
                store(work, _ENTERING, c, entering - load(work, FIRST_SWEEP + count, c) * factor)
            work[_Z, i // LANES, i % LANES] = 0.0
            count = count + 1
    return False


@helper
def _set_up_pixel(
    Y: Array, p: int, lane: int, R: Array, diagonal: Array, sum_to_one: bool, work: Array
) -> float:
    """Puts one pixel's problem into `work`, at h = 0, and returns the scale of its cost."""
    squared_norm = 0.0
    for i in range(len(R)):
        squared_norm += np.float64(Y[p, i, lane]) ** 2

    # As in `pivoting`, the sum-to-one problem is another without it. Here (Σu - 1)² has weight 1.
    offset = squared_norm + 1.0
    for c in range(work.shape[1]):
        b = load(R, 0, c) * Y[p, 0, lane]
        unshifted = load(diagonal, 0, c)
        for i in range(1, len(R)):
            b += load(R, i, c) * Y[p, i, lane]
        store(work, _PASSIVE, c, 0.0)
        if sum_to_one:
            store(work, _SHIFT, c, b - offset / 2)
            store(work, _DIAGONAL, c, unshifted - b * 2 + offset)
            # 0 in the padding, where `unshifted` is -1, and `offset` elsewhere.
            store(work, _Z, c, if_greater(0.0, unshifted, 0.0, offset))
        else:
            store(work, _SHIFT, c, 0.0)
            store(work, _DIAGONAL, c, unshifted)
            store(work, _Z, c, b)
    if sum_to_one:
        for c in range(work.shape[1]):
            # The padding gets a diagonal of 0, so that it never enters.
            unshifted = load(diagonal, 0, c)
            store(work, _DIAGONAL, c, if_greater(0.0, unshifted, 0.0, load(work, _DIAGONAL, c)))
    return offset if sum_to_one else squared_norm


@parallel_kernel
def solve_sparse(
    Y: Array,
    R: Array,
    G: Array,
    diagonal: Array,
    sum_to_one: bool,
    all_work: Array,
    pivots: Array,
    max_sweeps: int,
    H: Array,
) -> None:
    """Sets each column of H to the h ≥ 0 that minimises ‖y - Rh‖, for that column y of Y.

    A pixel that is not solved within `max_sweeps` gets NaN.

    Y, H: in panels.
    R, G: R and G = RᵀR, with each row as a plane. R's columns have norms of at most 1.
    diagonal: that of G, as one plane that is padded with -1.
    sum_to_one: whether also Σh = 1.
    all_work: float64 scratch, FIRST_SWEEP + `max_sweeps` planes for each thread.
    pivots: scratch, a row of at least `max_sweeps` for each thread.
    """
    threads = len(all_work)
    r = H.shape[1]
    for index in prange(threads):
        thread = np.int64(index)
        work = all_work[thread]
        for p in range(*thread_span(len(Y), thread, threads)):
            for lane in range(LANES):
                cost_scale = _set_up_pixel(Y, p, lane, R, diagonal, sum_to_one, work)
                is_solved = _solve_pixel(G, work, pivots[thread, :max_sweeps], cost_scale)
                factor = 1.0 if is_solved else np.nan

                for c in range(work.shape[1]):
                    z = load(work, _Z, c) * load(work, _PASSIVE, c)
                    store(work, _Z, c, if_greater(z, 0.0, z, 0.0))
                if sum_to_one:
                    h_sum = 0.0
                    for k in range(r):
                        h_sum += _at(work, _Z, k)
                    factor /= h_sum
                for k in range(r):
                    H[p, k, lane] = _at(work, _Z, k) * factor
