"""MESMA's search: every model of up to three spectra, for a panel of pixels at a time.

A fit follows from the library's Gram matrix G and the products b of its spectra with the pixel.
Adding spectrum k to a fitted model moves the earlier fractions along a direction that depends on G
alone, so each model costs a few operations whatever the number of bands.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper, kernel
from solvers.kernels.lanes import double, if_greater, load, maximum, minimum, sqrt, store

# Rows of a result: the energy that the model explains; its spectra, counted from 1, as the digits
# of a number in base N + 1; and their three fractions, the lowest digit's first.
EXPLAINED = 0
SPECTRA = 1
FRACTIONS = 2
ROWS = 5
_NONE = np.int64(-1)
_DEPENDENT = 1e-12


@helper
def _project(E: Array, X: Array, p: int, b: Array) -> None:
    """b = E X[p], and ‖x‖² in its last row."""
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
        store(b, 0, k, s0), store(b, 0, k1, s1), store(b, 0, k2, s2), store(b, 0, k3, s3)
    energy = double(0.0)
    for i in range(E.shape[1]):
        energy += double(load(X, p, i)) * double(load(X, p, i))
    store(b, 0, len(E), energy)


@helper
def _extend(G: Array, b: Array, i: int, j: int, start: int, limits: Array, best: Array) -> None:
    """Tries spectra i and j, where they are not _NONE, with each from `start` on."""
    ii = ij = jj = 0.0  # the inverse of their Gram matrix
    if j >= 0:
        determinant = G[i, i] * G[j, j] - G[i, j] ** 2
        if determinant <= _DEPENDENT * G[i, i] * G[j, j]:
            return
        ii = G[j, j] / determinant
        ij = -G[i, j] / determinant
        jj = G[i, i] / determinant
    elif i >= 0:
        ii = 1.0 / G[i, i]
    first = max(i, 0)
    second = max(j, 0)
    bi = load(b, 0, first)
    bj = load(b, 0, second)
    ai = bi * ii + bj * ij
    aj = bi * ij + bj * jj
    before = ai * bi + aj * bj
    for k in range(start, len(G)):
        gi = ii * G[first, k] + ij * G[second, k]
        gj = ij * G[first, k] + jj * G[second, k]
        rest = G[k, k] - gi * G[first, k] - gj * G[second, k]
        if rest <= _DEPENDENT * G[k, k]:
            continue
        gain = load(b, 0, k) - bi * gi - bj * gj
        fk = gain * (1.0 / rest)
        fi = ai - fk * gi
        fj = aj - fk * gj
        low = fk
        high = fk
        shade = 1.0 - fi - fj - fk
        if i >= 0:
            low = minimum(low, fi)
            high = maximum(high, fi)
        if j >= 0:
            low = minimum(low, fj)
            high = maximum(high, fj)
        breach = maximum(limits[0] - low, high - limits[1])
        breach = maximum(breach, maximum(limits[2] - shade, shade - limits[3]))
        now = if_greater(breach, 0.0, -1.0, before + fk * gain)
        held = load(best, 0, EXPLAINED)
        store(best, 0, EXPLAINED, maximum(now, held))
        model = (float(i + 1) * (len(G) + 1) + (j + 1)) * (len(G) + 1) + (k + 1)
        store(best, 0, SPECTRA, if_greater(now, held, model, load(best, 0, SPECTRA)))
        store(best, 0, FRACTIONS, if_greater(now, held, fk, load(best, 0, FRACTIONS)))
        store(best, 0, FRACTIONS + 1, if_greater(now, held, fj, load(best, 0, FRACTIONS + 1)))
        store(best, 0, FRACTIONS + 2, if_greater(now, held, fi, load(best, 0, FRACTIONS + 2)))


@helper
def _search(G: Array, b: Array, ends: Array, size: int, limits: Array, best: Array) -> None:
    for row in range(ROWS):
        store(best, 0, row, 0.0)
    if size == 1:
        _extend(G, b, _NONE, _NONE, np.int64(0), limits, best)
        return
    for i in range(len(G)):
        if size == 2:
            _extend(G, b, i, _NONE, ends[i], limits, best)
        else:
            for j in range(ends[i], len(G)):
                _extend(G, b, i, j, ends[j], limits, best)


@kernel
def search_models(
    X: Array, E: Array, G: Array, ends: Array, sizes: int, limits: Array, work: Array, out: Array
) -> None:
    """E has a spectrum in each row, sorted by class, and the next class begins at `ends`.

    `limits` are those of a fraction and of shade, the highest RMSE, and the gain in RMSE that a
    larger model needs. The first row of `out` becomes the RMSE, or infinity for no model.
    """
    b = work[:1]
    best = work[1:]
    for p in range(len(X)):
        _project(E, X, p, b)
        for row in range(ROWS):
            store(out, p, row, np.inf if row == EXPLAINED else 0.0)
        smaller = double(np.inf)
        for size in range(1, sizes + 1):
            _search(G, b, ends, size, limits, best)
            explained = load(best, 0, EXPLAINED)
            rmse = sqrt(maximum(load(b, 0, len(E)) - explained, 0.0) / E.shape[1])
            rmse = if_greater(explained, 0.0, if_greater(rmse, limits[4], np.inf, rmse), np.inf)
            store(best, 0, EXPLAINED, rmse)
            worth = if_greater(rmse + limits[5], smaller, np.inf, rmse)
            held = load(out, p, EXPLAINED)
            for row in range(ROWS):
                store(out, p, row, if_greater(held, worth, load(best, 0, row), load(out, p, row)))
            smaller = rmse
