"""MESMA's search: every model of up to three spectra, for a panel of pixels at a time.

A fit follows from the library's Gram matrix G and the products b of its spectra with the pixel.
Adding spectrum k to a fitted model moves the earlier fractions along a direction that depends on G
alone, so each model costs a few operations whatever the number of bands. For a model
M with fractions a, which explains aᵀb_M of ‖x‖²:

    g = G_MM⁻¹ G_Mk,    f_k = (b_k - gᵀb_M) / (G_kk - gᵀG_Mk),    f_M = a - f_k g,

and the larger model explains f_k (b_k - gᵀb_M) more.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper, kernel
from solvers.kernels.lanes import double, if_greater, load, maximum, minimum, sqrt, store

# The rows of a result:
RMSE = 0  # of the model, or infinity if there is none
SPECTRA = 1  # its spectra, counted from 1, as the digits of a number in base N + 1
FRACTIONS = 2  # the first of three rows for their fractions, the lowest digit's first
ROWS = 5  # how many rows there are
# During a search, the row for the RMSE holds the part of ‖x‖² that the model explains.
_EXPLAINED = RMSE

# The entries of `limits`, which are those of `mesma.Rules`:
_MIN_FRACTION = 0  # of any spectrum
_MAX_FRACTION = 1  # likewise
_MIN_SHADE = 2  # which is 1 minus the sum of the fractions
_MAX_SHADE = 3  # likewise
_MAX_RMSE = 4  # in the units of X
_MIN_GAIN = 5  # in RMSE, over the best model with one spectrum fewer

# In place of a spectrum's index. A plain -1 would compile `_extend` once more.
_NONE = np.int64(-1)
# The squared sine of the angle between a spectrum and the span of the others, up to which it is
# taken to lie in that span. It is some thousands of times float64's epsilon.
_DEPENDENT_SINE_SQUARED = 1e-12


@helper
def _project(E: Array, X: Array, p: int, b: Array) -> None:
    """Sets b = E X[p], with ‖x‖² in one more row. Four sums at once hide the latency of each."""
    last = len(E) - 1
    for k in range(0, len(E), 4):
        k1 = min(k + 1, last)
        k2 = min(k + 2, last)
        k3 = min(k + 3, last)
        s0 = s1 = s2 = s3 = double(0.0)
        for i in range(E.shape[1]):
            x = double(load(X, p, i))
            s0 = s0 + x * E[k, i]
            s1 = s1 + x * E[k1, i]
            s2 = s2 + x * E[k2, i]
            s3 = s3 + x * E[k3, i]
        store(b, 0, k, s0)
        store(b, 0, k1, s1)
        store(b, 0, k2, s2)
        store(b, 0, k3, s3)

    energy = double(0.0)
    for i in range(E.shape[1]):
        energy += double(load(X, p, i)) * double(load(X, p, i))
    store(b, 0, len(E), energy)


@helper
def _extend(G: Array, b: Array, i: int, j: int, start: int, limits: Array, best: Array) -> None:
    """Tries spectra i and j, where they are not _NONE, with each spectrum k from `start` on.

    A model that meets the limits and explains more than the one in `best` replaces it.
    """
    # The inverse of the Gram matrix of i and j, with zeros for one that is absent.
    ii = ij = jj = 0.0
    if j >= 0:
        determinant = G[i, i] * G[j, j] - G[i, j] ** 2
        if determinant <= _DEPENDENT_SINE_SQUARED * G[i, i] * G[j, j]:
            return
        ii = G[j, j] / determinant
        ij = -G[i, j] / determinant
        jj = G[i, i] / determinant
    elif i >= 0:
        ii = 1.0 / G[i, i]

    # Their fractions without a further spectrum, and what they then explain.
    first = max(i, 0)
    second = max(j, 0)
    bi = load(b, 0, first)
    bj = load(b, 0, second)
    ai = bi * ii + bj * ij
    aj = bi * ij + bj * jj
    explained = ai * bi + aj * bj

    for k in range(start, len(G)):
        gi = ii * G[first, k] + ij * G[second, k]
        gj = ij * G[first, k] + jj * G[second, k]
        pivot = G[k, k] - gi * G[first, k] - gj * G[second, k]
        if pivot <= _DEPENDENT_SINE_SQUARED * G[k, k]:
            continue
        correlation = load(b, 0, k) - bi * gi - bj * gj
        fk = correlation * (1.0 / pivot)
        fi = ai - fk * gi
        fj = aj - fk * gj

        # How far the model is beyond any limit.
        low = fk
        high = fk
        shade = 1.0 - fi - fj - fk
        if i >= 0:
            low = minimum(low, fi)
            high = maximum(high, fi)
        if j >= 0:
            low = minimum(low, fj)
            high = maximum(high, fj)
        breach = maximum(limits[_MIN_FRACTION] - low, high - limits[_MAX_FRACTION])
        breach = maximum(breach, maximum(limits[_MIN_SHADE] - shade, shade - limits[_MAX_SHADE]))

        # Keep it in the lanes where it is within them, and the best so far.
        new = if_greater(breach, 0.0, -1.0, explained + fk * correlation)
        old = load(best, 0, _EXPLAINED)
        store(best, 0, _EXPLAINED, maximum(new, old))
        model = (float(i + 1) * (len(G) + 1) + (j + 1)) * (len(G) + 1) + (k + 1)
        store(best, 0, SPECTRA, if_greater(new, old, model, load(best, 0, SPECTRA)))
        store(best, 0, FRACTIONS, if_greater(new, old, fk, load(best, 0, FRACTIONS)))
        store(best, 0, FRACTIONS + 1, if_greater(new, old, fj, load(best, 0, FRACTIONS + 1)))
        store(best, 0, FRACTIONS + 2, if_greater(new, old, fi, load(best, 0, FRACTIONS + 2)))


@helper
def _search(G: Array, b: Array, class_ends: Array, size: int, limits: Array, best: Array) -> None:
    """Sets `best` to the best model of exactly `size` spectra, or to zeros if none is allowed."""
    for row in range(ROWS):
        store(best, 0, row, 0.0)
    if size == 1:
        _extend(G, b, _NONE, _NONE, np.int64(0), limits, best)
        return
    for i in range(len(G)):
        if size == 2:
            _extend(G, b, i, _NONE, class_ends[i], limits, best)
        else:
            for j in range(class_ends[i], len(G)):
                _extend(G, b, i, j, class_ends[j], limits, best)


@kernel
def search_models(
    X: Array,
    E: Array,
    G: Array,
    class_ends: Array,
    max_spectra: int,
    limits: Array,
    work: Array,
    out: Array,
) -> None:
    """Finds each pixel's model, with at most one spectrum of each class.

    X: the pixels, m x n, in panels.
    E, G: the library (N x m, sorted by class), and G = EEᵀ.
    class_ends: for each spectrum, the first one of the next class.
    limits: the six numbers from _MIN_FRACTION to _MIN_GAIN.
    work: float64 scratch, two panels of at least N + 1 rows and at least ROWS.
    out: gets the result, ROWS x n, in panels of float64.
    """
    b = work[:1]
    best = work[1:]
    for p in range(len(X)):
        _project(E, X, p, b)
        for row in range(ROWS):
            store(out, p, row, np.inf if row == RMSE else 0.0)

        smaller_rmse = double(np.inf)  # of the best model with one spectrum fewer
        for size in range(1, max_spectra + 1):
            _search(G, b, class_ends, size, limits, best)
            explained = load(best, 0, _EXPLAINED)
            rmse = sqrt(maximum(load(b, 0, len(E)) - explained, 0.0) / E.shape[1])
            rmse = if_greater(rmse, limits[_MAX_RMSE], np.inf, rmse)
            rmse = if_greater(explained, 0.0, rmse, np.inf)
            store(best, 0, RMSE, rmse)

            # It replaces the model that is kept if it gains enough, and fits better.
            offered = if_greater(rmse + limits[_MIN_GAIN], smaller_rmse, np.inf, rmse)
            kept = load(out, p, RMSE)
            for row in range(ROWS):
                store(out, p, row, if_greater(kept, offered, load(best, 0, row), load(out, p, row)))
            smaller_rmse = rmse
