"""Exact nonnegative least squares by block principal pivoting, a panel of pixels at a time.

For each pixel, h ≥ 0 minimises ½ hᵀGh - bᵀh, where G = WᵀW and b = Wᵀx. The passive variables are
those that are let differ from 0. Each round solves Gh = b for them alone. A variable is then
infeasible if it is passive and negative, or is not passive and has a negative gradient (Gh - b).

Each lane has its own passive set, held as ones and zeros, so all lanes run the same float64
instructions. The exchange rule is that of Kim and Park (2008): swap every infeasible variable
while their number falls, and otherwise only the last one, which always terminates.

Σh = 1 needs no other method. If u ≥ 0 minimises ‖(W - x1ᵀ)u‖² + c(Σu - 1)² for any c > 0, then
h = u / Σu is the constrained answer. That is the first problem again, with

    G ← G - b1ᵀ - 1bᵀ + (‖x‖² + c) 11ᵀ,    b ← any positive multiple of 1.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, parallel_kernel
from solvers.kernels.lanes import double, if_greater, load, maximum, sqrt, store, total
from solvers.kernels.panels import thread_span

# The planes of a thread's `matrices`, in which entry (i, j) is row i r + j:
_GRAM = 0  # G
_FACTOR = 1  # its Cholesky factor, with reciprocals on the diagonal
MATRIX_PLANES = 2  # how many planes there are

# The planes of a thread's `vectors`, each of r rows:
_RIGHT_SIDE = 0  # b
_PASSIVE = 1  # 1 for a passive variable, else 0
_SOLUTION = 2  # h
_INFEASIBLE = 3  # 1 for an infeasible variable, else 0
VECTOR_PLANES = 4  # how many planes there are

# The share of G's diagonal that is added to each pivot, which lets duplicate endmembers through.
# It is some hundreds of times float64's epsilon.
_RIDGE = 1e-13
# Stands in for 0 where a zero endmember or pixel would give 0 / 0.
_TINY = 1e-200
# The share of |b| by which a gradient may be negative through rounding. It is a hundred times the
# ridge; with less, a variable could be swapped in and out for ever.
_GRADIENT_TOLERANCE = 1e-11
# How many more rounds swap every infeasible variable after their number has stopped falling. A
# judgement that only affects speed.
_FULL_SWAP_TRIES = 3.0
# The rounds are limited to this many, in case rounding makes them cycle. A judgement.
_BASE_ROUNDS = 100
# That limit rises by this many for each of G's r² entries.
_ROUNDS_PER_ENTRY = 40


@helper
def _solve_passive(matrices: Array, vectors: Array) -> None:
    """Solves Gh = b for the passive variables, and sets the others to 0.

    It is Cholesky's method, in which a zero reciprocal pivot drops a variable that is not passive.
    """
    r = vectors.shape[1]

    # Factorise, and substitute forwards meanwhile.
    for j in range(r):
        pivot = load(matrices, _GRAM, j * r + j)
        ridge = pivot * _RIDGE + _TINY
        z = load(vectors, _RIGHT_SIDE, j)
        for k in range(j):
            entry = load(matrices, _FACTOR, j * r + k)
            pivot -= entry * entry
            z -= entry * load(vectors, _SOLUTION, k)
        reciprocal = load(vectors, _PASSIVE, j) / sqrt(maximum(pivot, 0.0) + ridge)
        store(matrices, _FACTOR, j * r + j, reciprocal)
        store(vectors, _SOLUTION, j, z * reciprocal)
        for i in range(j + 1, r):
            entry = load(matrices, _GRAM, i * r + j)
            for k in range(j):
                entry -= load(matrices, _FACTOR, i * r + k) * load(matrices, _FACTOR, j * r + k)
            store(matrices, _FACTOR, i * r + j, entry * reciprocal)

    # Substitute backwards.
    for j in range(r - 1, -1, -1):
        z = load(vectors, _SOLUTION, j)
        for i in range(j + 1, r):
            z -= load(matrices, _FACTOR, i * r + j) * load(vectors, _SOLUTION, i)
        store(vectors, _SOLUTION, j, z * load(matrices, _FACTOR, j * r + j))


@helper
def _pivot(matrices: Array, vectors: Array) -> None:
    """Swaps variables in and out of the passive set, until no lane has an infeasible one."""
    r = vectors.shape[1]
    fewest = double(r + 1.0)
    tries = double(_FULL_SWAP_TRIES)
    for k in range(r):
        store(vectors, _PASSIVE, k, 1.0)

    for _ in range(_BASE_ROUNDS + _ROUNDS_PER_ENTRY * r * r):
        _solve_passive(matrices, vectors)

        # Mark and count the infeasible variables.
        count = double(0.0)
        for k in range(r):
            right = load(vectors, _RIGHT_SIDE, k)
            gradient = maximum(right, 0.0 - right) * _GRADIENT_TOLERANCE - right
            for j in range(r):
                gradient += load(matrices, _GRAM, k * r + j) * load(vectors, _SOLUTION, j)
            is_passive = load(vectors, _PASSIVE, k)
            slack = if_greater(is_passive, 0.0, load(vectors, _SOLUTION, k), gradient)
            infeasible = if_greater(0.0, slack, 1.0, 0.0)
            store(vectors, _INFEASIBLE, k, infeasible)
            count += infeasible
        if total(count) == 0.0:
            return

        # Swap them, from the last. A lane that has run out of tries stops after one.
        tries = if_greater(fewest, count, _FULL_SWAP_TRIES, tries - 1.0)
        fewest = if_greater(fewest, count, count, fewest)
        may_swap = double(1.0)
        for k in range(r - 1, -1, -1):
            swap = load(vectors, _INFEASIBLE, k) * may_swap
            passive = load(vectors, _PASSIVE, k)
            store(vectors, _PASSIVE, k, if_greater(swap, 0.0, 1.0 - passive, passive))
            may_swap = if_greater(0.0, tries, may_swap - swap, 1.0)


@helper
def _solve_panel(
    Y: Array, R: Array, grams: Array, p: int, sum_to_one: bool, matrices: Array, vectors: Array
) -> None:
    """Sets up G and b for panel p, and leaves the solution in `vectors`."""
    r = vectors.shape[1]
    for k in range(r):
        right = double(0.0)
        for i in range(len(R)):
            right += double(load(Y, p, i)) * R[i, k]
        store(vectors, _RIGHT_SIDE, k, right)
    for k in range(r * r):
        store(matrices, _GRAM, k, load(grams, p if len(grams) > 1 else 0, k))

    if sum_to_one:
        # The offset is ‖x‖² + c, with the mean of G's diagonal for c.
        offset = double(_TINY)
        for i in range(len(R)):
            offset += double(load(Y, p, i)) * double(load(Y, p, i))
        for k in range(r):
            offset += load(matrices, _GRAM, k * r + k) / r
        for k in range(r):
            for j in range(r):
                cross = load(vectors, _RIGHT_SIDE, k) + load(vectors, _RIGHT_SIDE, j)
                entry = load(matrices, _GRAM, k * r + j)
                store(matrices, _GRAM, k * r + j, entry - cross + offset)
        for k in range(r):
            store(vectors, _RIGHT_SIDE, k, offset)
    _pivot(matrices, vectors)


@helper
def _store_solution(vectors: Array, sum_to_one: bool, H: Array, p: int) -> None:
    """Copies the solution into panel p of H, divided by its sum if that must be 1."""
    divisor = double(0.0 if sum_to_one else 1.0)
    if sum_to_one:
        for k in range(H.shape[1]):
            divisor += maximum(load(vectors, _SOLUTION, k), 0.0)
    for k in range(H.shape[1]):
        store(H, p, k, maximum(load(vectors, _SOLUTION, k), 0.0) / divisor)


@parallel_kernel
def solve_nonnegative(
    Y: Array,
    R: Array,
    grams: Array,
    sum_to_one: bool,
    all_matrices: Array,
    all_vectors: Array,
    H: Array,
) -> None:
    """Sets each column of H to the h ≥ 0 that minimises ½ hᵀGh - hᵀRᵀy, for that column y of Y.

    Y, R: the pixels (in panels) and the endmembers, in an orthonormal basis. So Rᵀy = Wᵀx.
    grams: G, flattened to r² rows. It is one panel for all pixels, or panels with a G for each.
    sum_to_one: whether also Σh = 1.
    all_matrices, all_vectors: float64 scratch, MATRIX_PLANES and VECTOR_PLANES for each thread.
    H: r x n, in panels.
    """
    threads = len(all_matrices)
    for index in prange(threads):
        thread = np.int64(index)
        matrices = all_matrices[thread]
        vectors = all_vectors[thread]
        for p in range(*thread_span(len(Y), thread, threads)):
            _solve_panel(Y, R, grams, p, sum_to_one, matrices, vectors)
            _store_solution(vectors, sum_to_one, H, p)
