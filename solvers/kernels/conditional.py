"""The expected values of a pixel's missing bands, under a Gaussian."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper, kernel
from solvers.kernels.lanes import LANES


@helper
def _factorise(precision: Array, missing: Array, L: Array) -> None:
    """Sets L such that L Lᵀ = precision[missing][:, missing], by Cholesky's method."""
    for i in range(len(missing)):
        for j in range(i + 1):
            remainder = precision[missing[i], missing[j]]
            for k in range(j):
                remainder -= L[i, k] * L[j, k]
            L[i, j] = np.sqrt(remainder) if i == j else remainder / L[j, j]


@helper
def _substitute(L: Array, b: Array) -> None:
    """Sets b = (L Lᵀ)⁻¹ b, by forward and back substitution."""
    for i in range(len(b)):
        for k in range(i):
            b[i] -= L[i, k] * b[k]
        b[i] /= L[i, i]
    for i in range(len(b) - 1, -1, -1):
        b[i] /= L[i, i]
        for k in range(i):
            b[k] -= L[i, k] * b[i]


@kernel
def fill_gaps(X: Array, columns: Array, precision: Array) -> None:
    """Sets x_m = -P_mm⁻¹ P_mo x_o, in these columns of the centred pixels X (in panels).

    m are a pixel's NaN bands, o its others, and P the precision, which is the inverse covariance. A
    run of pixels that lack the same bands shares one factorisation.
    """
    bands = X.shape[1]
    L = np.empty((bands, bands))
    x = np.empty(bands)
    b = np.empty(bands)
    missing = np.empty(bands, np.int64)
    factorised = 0  # how many bands L is for
    for column in columns:
        p, lane = divmod(column, LANES)
        count = 0
        is_same_gap = True
        for i in range(bands):
            x[i] = X[p, i, lane]
            if np.isnan(x[i]):
                x[i] = 0.0
                is_same_gap = is_same_gap and count < factorised and missing[count] == i
                missing[count] = i
                count += 1

        if not is_same_gap or count != factorised:
            _factorise(precision, missing[:count], L)
            factorised = count

        for k in range(count):
            row = precision[missing[k]]
            product = 0.0
            for i in range(bands):
                product += row[i] * x[i]
            b[k] = -product
        _substitute(L, b[:count])
        for k in range(count):
            X[p, missing[k], lane] = b[k]
