"""Exact nonnegative least squares for many endmembers, of which a pixel holds few.

This is Lawson and Hanson's method, one pixel at a time, with the lanes running over the endmembers.
A variable enters or leaves by a sweep of the Gram matrix. Each sweep is a change of rank one, and
only those are kept, so the work grows with the pixel's materials rather than with r³.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, inlined, sweep
from solvers.kernels.lanes import LANES, any_negative, if_greater, largest, load, store
from solvers.kernels.panels import share_span

# Planes of the scratch space. Z holds the solution where PASSIVE is 1, and elsewhere how steeply
# the cost falls. The sweeps follow them.
_Z, _PASSIVE, _SHIFT, _DIAGONAL, _ENTERING, SWEEPS = range(6)
_WIDTH = np.uint64(LANES)
_DEPENDENT = 1e-13
_FLAT = 1e-11


@inlined
def _at(work: Array, plane: int, j: int) -> float:
    return work[plane, np.uint64(j) // _WIDTH, np.uint64(j) % _WIDTH]


@inlined
def _column(G: Array, work: Array, pivots: Array, count: int, j: int, plane: int) -> None:
    """Column j of the matrix as swept so far."""
    for c in range(work.shape[1]):
        column = load(G, j, c) - load(work, _SHIFT, c) - _at(work, _SHIFT, j)
        for s in range(count):
            column -= load(work, SWEEPS + s, c) * (_at(work, SWEEPS + s, j) * pivots[s])
        store(work, plane, c, column)
    work[plane, j // LANES, j % LANES] -= 2 * _at(work, _PASSIVE, j)


@inlined
def _steepest(work: Array) -> tuple[float, int]:
    """The variable whose entry would lower the cost most."""
    best = 0.0
    place = 0
    for c in range(work.shape[1]):
        z = load(work, _Z, c)
        room = load(work, _DIAGONAL, c)
        z = if_greater(load(work, _PASSIVE, c), 0.0, 0.0, z)
        gain = if_greater(z, 0.0, if_greater(room, _DEPENDENT, z * z / room, 0.0), 0.0)
        value, lane = largest(gain)
        if value > best:
            best = value
            place = c * LANES + lane
    return best, place


@inlined
def _first_blocked(work: Array, step: float) -> tuple[float, int]:
    """How far the entering variable can rise before another reaches 0, and which; or -1."""
    place = -1
    for c in range(work.shape[1]):
        z = load(work, _Z, c)
        rate = load(work, _ENTERING, c)
        after = if_greater(
            load(work, _PASSIVE, c), 0.0, if_greater(rate, 0.0, z - rate * step, 0.0), 0.0
        )
        if any_negative(after):
            value, lane = largest(if_greater(0.0, after, 0.0 - z / rate, -np.inf))
            step = max(-value, 0.0)
            place = c * LANES + lane
    return step, place


@inlined
def _sweep(work: Array, pivots: Array, count: int, j: int, sign: float) -> None:
    """On the column in the next free plane, which becomes the change of rank one."""
    plane = SWEEPS + count
    pivots[count] = 1 / _at(work, plane, j)
    work[plane, j // LANES, j % LANES] -= sign
    for c in range(work.shape[1]):
        change = load(work, plane, c)
        store(work, _DIAGONAL, c, load(work, _DIAGONAL, c) - change * change * pivots[count])
    work[_DIAGONAL, j // LANES, j % LANES] -= 2 * sign
    work[_PASSIVE, j // LANES, j % LANES] += sign


@helper
def _solve_pixel(G: Array, work: Array, pivots: Array, size: float) -> bool:
    """False if it takes more sweeps than there is room for."""
    count = 0
    while count < len(pivots) - 1:
        gain, j = _steepest(work)
        if not gain > _FLAT**2 * size:
            return True
        _column(G, work, pivots, count, j, _ENTERING)
        value = 0.0
        while count < len(pivots) - 1:
            step, i = _first_blocked(work, _at(work, _Z, j) / _at(work, _ENTERING, j))
            value += step
            for c in range(work.shape[1]):
                entering = load(work, _ENTERING, c)
                store(work, _Z, c, load(work, _Z, c) - entering * step)
                store(work, SWEEPS + count, c, entering)
            if i < 0:
                _sweep(work, pivots, count, j, 1.0)
                work[_Z, j // LANES, j % LANES] = value
                count = count + 1
                break
            _column(G, work, pivots, count, i, SWEEPS + count)
            _sweep(work, pivots, count, i, -1.0)
            part = _at(work, SWEEPS + count, j) * pivots[count]
            for c in range(work.shape[1]):
                store(
                    work,
                    _ENTERING,
                    c,
                    load(work, _ENTERING, c) - load(work, SWEEPS + count, c) * part,
                )
            work[_Z, i // LANES, i % LANES] = 0.0
            count = count + 1
    return False


@helper
def _pose(
    Y: Array, p: int, lane: int, R: Array, diagonal: Array, sum_to_one: bool, work: Array
) -> float:
    """Sets up one pixel's problem, and returns the size of its cost."""
    size = 0.0
    for i in range(len(R)):
        size += np.float64(Y[p, i, lane]) ** 2
    # As in `pivoting`, the sum-to-one problem is another without that constraint.
    offset = size + 1.0
    for c in range(work.shape[1]):
        right = load(R, 0, c) * Y[p, 0, lane]
        own = load(diagonal, 0, c)
        for i in range(1, len(R)):
            right += load(R, i, c) * Y[p, i, lane]
        store(work, _PASSIVE, c, 0.0)
        if sum_to_one:
            store(work, _SHIFT, c, right - offset / 2)
            store(work, _DIAGONAL, c, own - right * 2 + offset)
            store(work, _Z, c, if_greater(0.0, own, 0.0, offset))
        else:
            store(work, _SHIFT, c, 0.0)
            store(work, _DIAGONAL, c, own)
            store(work, _Z, c, right)
    if sum_to_one:
        for c in range(work.shape[1]):
            store(
                work,
                _DIAGONAL,
                c,
                if_greater(0.0, load(diagonal, 0, c), 0.0, load(work, _DIAGONAL, c)),
            )
    return offset if sum_to_one else size


@sweep
def solve_sparse(
    Y: Array,
    R: Array,
    G: Array,
    diagonal: Array,
    sum_to_one: bool,
    works: Array,
    pivots: Array,
    room: int,
    H: Array,
) -> None:
    """Each row of R, of G = RᵀR and G's diagonal lies along the lanes, the last padded with -1.

    A pixel that could not be solved gets NaN.
    """
    shares = len(works)
    r = H.shape[1]
    for share in prange(shares):
        q = np.int64(share)
        work = works[q]
        for p in range(*share_span(len(Y), q, shares)):
            for lane in range(LANES):
                size = _pose(Y, p, lane, R, diagonal, sum_to_one, work)
                whole = 1.0 if _solve_pixel(G, work, pivots[q, :room], size) else np.nan
                for c in range(work.shape[1]):
                    z = load(work, _Z, c) * load(work, _PASSIVE, c)
                    store(work, _Z, c, if_greater(z, 0.0, z, 0.0))
                if sum_to_one:
                    held = 0.0
                    for k in range(r):
                        held += _at(work, _Z, k)
                    whole /= held
                for k in range(r):
                    H[p, k, lane] = _at(work, _Z, k) * whole
