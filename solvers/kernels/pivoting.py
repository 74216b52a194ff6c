"""Exact nonnegative least squares by block principal pivoting, a panel of pixels at a time.

Each lane has its own passive set, held as ones and zeros, so all lanes run the same float64
instructions. The exchange rule is that of Kim and Park (2008): swap every infeasible variable
while their number falls, and otherwise only the last one, which always terminates.
"""

import numpy as np
from numba import prange

from solvers.arrays import Array
from solvers.kernels.jit import helper, sweep
from solvers.kernels.lanes import double, if_greater, load, maximum, sqrt, store, total
from solvers.kernels.panels import share_span

# Planes of `square`, and of `column`; each share of the pixels has its own.
_GRAM, _FACTOR = range(2)
_RIGHT, _PASSIVE, _SOLUTION, _INFEASIBLE = range(4)


@helper
def _solve_passive(square: Array, column: Array) -> None:
    """Cholesky, in which a zero reciprocal pivot drops a variable that is not passive."""
    r = column.shape[1]
    for j in range(r):
        pivot = load(square, _GRAM, j * r + j)
        ridge = pivot * 1e-13 + 1e-200  # lets duplicate and zero endmembers through
        z = load(column, _RIGHT, j)
        for k in range(j):
            entry = load(square, _FACTOR, j * r + k)
            pivot -= entry * entry
            z -= entry * load(column, _SOLUTION, k)
        reciprocal = load(column, _PASSIVE, j) / sqrt(maximum(pivot, 0.0) + ridge)
        store(square, _FACTOR, j * r + j, reciprocal)
        store(column, _SOLUTION, j, z * reciprocal)
        for i in range(j + 1, r):
            entry = load(square, _GRAM, i * r + j)
            for k in range(j):
                entry -= load(square, _FACTOR, i * r + k) * load(square, _FACTOR, j * r + k)
            store(square, _FACTOR, i * r + j, entry * reciprocal)
    for j in range(r - 1, -1, -1):
        z = load(column, _SOLUTION, j)
        for i in range(j + 1, r):
            z -= load(square, _FACTOR, i * r + j) * load(column, _SOLUTION, i)
        store(column, _SOLUTION, j, z * load(square, _FACTOR, j * r + j))


@helper
def _pivot(square: Array, column: Array) -> None:
    r = column.shape[1]
    fewest = double(r + 1.0)
    tries = double(3.0)
    for k in range(r):
        store(column, _PASSIVE, k, 1.0)
    for _ in range(100 + 40 * r * r):
        _solve_passive(square, column)
        count = double(0.0)
        for k in range(r):
            right = load(column, _RIGHT, k)
            gradient = maximum(right, 0.0 - right) * 1e-11 - right  # with room for rounding
            for j in range(r):
                gradient += load(square, _GRAM, k * r + j) * load(column, _SOLUTION, j)
            slack = if_greater(load(column, _PASSIVE, k), 0.0, load(column, _SOLUTION, k), gradient)
            infeasible = if_greater(0.0, slack, 1.0, 0.0)
            store(column, _INFEASIBLE, k, infeasible)
            count += infeasible
        if total(count) == 0.0:
            return
        tries = if_greater(fewest, count, 3.0, tries - 1.0)
        fewest = if_greater(fewest, count, count, fewest)
        may_swap = double(1.0)
        for k in range(r - 1, -1, -1):
            swap = load(column, _INFEASIBLE, k) * may_swap
            passive = load(column, _PASSIVE, k)
            store(column, _PASSIVE, k, if_greater(swap, 0.0, 1.0 - passive, passive))
            may_swap = if_greater(0.0, tries, may_swap - swap, 1.0)


@helper
def _solve_panel(
    Y: Array, R: Array, grams: Array, p: int, sum_to_one: bool, square: Array, column: Array
) -> None:
    r = column.shape[1]
    for k in range(r):
        right = double(0.0)
        for i in range(len(R)):
            right += double(load(Y, p, i)) * R[i, k]
        store(column, _RIGHT, k, right)
    for k in range(r * r):
        store(square, _GRAM, k, load(grams, p if len(grams) > 1 else 0, k))
    if sum_to_one:
        # If u >= 0 minimises ‖(W - x1ᵀ)u‖² + c(Σu - 1)², then u/Σu is the constrained answer.
        offset = double(1e-200)
        for i in range(len(R)):
            offset += double(load(Y, p, i)) * double(load(Y, p, i))
        for k in range(r):
            offset += load(square, _GRAM, k * r + k) / r
        for k in range(r):
            for j in range(r):
                cross = load(column, _RIGHT, k) + load(column, _RIGHT, j)
                store(square, _GRAM, k * r + j, load(square, _GRAM, k * r + j) - cross + offset)
        for k in range(r):
            store(column, _RIGHT, k, offset)
    _pivot(square, column)


@helper
def _keep_solution(column: Array, sum_to_one: bool, H: Array, p: int) -> None:
    whole = double(0.0 if sum_to_one else 1.0)
    if sum_to_one:
        for k in range(H.shape[1]):
            whole += maximum(load(column, _SOLUTION, k), 0.0)
    for k in range(H.shape[1]):
        store(H, p, k, maximum(load(column, _SOLUTION, k), 0.0) / whole)


@sweep
def solve_nonnegative(
    Y: Array, R: Array, grams: Array, sum_to_one: bool, squares: Array, columns: Array, H: Array
) -> None:
    """min ½ hᵀGh - hᵀRᵀy for each column y. `grams` is one panel for all, or one G per pixel."""
    shares = len(squares)
    for share in prange(shares):
        q = np.int64(share)
        square = squares[q]
        column = columns[q]
        for p in range(*share_span(len(Y), q, shares)):
            _solve_panel(Y, R, grams, p, sum_to_one, square, column)
            _keep_solution(column, sum_to_one, H, p)
