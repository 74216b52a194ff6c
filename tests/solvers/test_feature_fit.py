from itertools import combinations_with_replacement

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from solvers.feature_fit import PairFit, chance_fit, continuum_filter, variation_filter

NM = np.arange(2000.0, 2400, 10)


def units(rng, rows, columns):
    A = rng.standard_normal((rows, columns))
    return A / np.linalg.norm(A, axis=0)


def plain_fit(A, classes, min_gain, y):
    """Every pair by NNLS: the coefficient of each column, and the share that is explained."""
    best = (np.inf, None, None)
    for i, j in combinations_with_replacement(range(A.shape[1]), 2):
        columns = sorted({i, j})
        h, norm = nnls(A[:, columns], y)
        cost = norm**2
        if classes[i] != classes[j]:
            cost = cost / (1 - min_gain) + 1e-3 * (y @ y)
        if cost < best[0]:
            whole = np.zeros(A.shape[1])
            whole[columns] = h
            best = (cost, whole, 1 - norm**2 / (y @ y))
    return best[1:]


def spread_out(pairs, count):
    H = np.zeros((count, pairs.columns.shape[1]))
    for columns, coefficients in zip(pairs.columns, pairs.coefficients, strict=True):
        H[columns, np.arange(H.shape[1])] += coefficients
    return H


@pytest.mark.parametrize("min_gain", [0.0, 0.3, 0.8])
@pytest.mark.parametrize("rows", [4, 20])
def test_the_kernel_finds_what_trying_every_pair_finds(min_gain, rows):
    rng = np.random.default_rng(rows)
    A = units(rng, rows, 9)
    classes = np.array([0, 0, 0, 1, 2, 2, 3, 5, 5])
    Y = A @ (rng.random((9, 75)) ** 4) + 0.1 * rng.standard_normal((rows, 75))
    pairs = PairFit(A, classes, min_gain).fit(Y)
    H, explained = zip(*(plain_fit(A, classes, min_gain, y) for y in Y.T), strict=True)
    assert_allclose(spread_out(pairs, 9).T, H, atol=1e-3)
    assert_allclose(pairs.explained, explained, atol=1e-4)


def test_exact_fits_gain_no_second_class_and_opposites_get_nothing():
    A = np.abs(units(np.random.default_rng(0), 12, 6))
    A[:, 5] = A[:, 4]
    search = PairFit(A, np.array([0, 1, 2, 3, 4, 4]), 0.3)
    assert_allclose(spread_out(search.fit(3 * A[:, :4]), 6), 3 * np.eye(6, 4), atol=1e-5)
    assert search.fit(A[:, 4:]).explained == pytest.approx(1)
    nothing = search.fit(np.column_stack([-A[:, 0], np.zeros(12)]))
    assert not nothing.coefficients.any()
    assert not nothing.explained.any()
    assert search.fit(np.zeros((12, 0))).explained.shape == (0,)


def test_shapes_are_checked_before_the_kernel_runs():
    with pytest.raises(ValueError, match="sorted"):
        PairFit(np.eye(2), np.array([1, 0]), 0.0)
    with pytest.raises(ValueError, match="a class for each"):
        PairFit(np.eye(2), np.array([0]), 0.0)
    with pytest.raises(ValueError, match="2 x n"):
        PairFit(np.eye(2), np.arange(2), 0.0).fit(np.ones((3, 1)))


def test_the_filter_whitens_noise_and_continuum():
    weights = np.linspace(0.3, 1, len(NM))
    F = continuum_filter(NM, weights, bend=2.0, bend_nm=150.0)
    covariance = np.diag(weights**-2) + 4 * np.exp(-((NM[:, None] - NM) ** 2) / (2 * 150**2))
    assert_allclose(F @ covariance @ F.T, np.eye(len(NM) - 2), atol=1e-9)
    assert_allclose(F @ (3 + NM / 100), 0, atol=1e-9)


def test_only_what_varies_within_a_class_is_damped():
    A = np.array([[1, 0.2, 0], [1, -0.2, 0], [0, 0, 1]]).T
    assert_allclose(variation_filter(A, np.array([0, 0, 1]), 1.0), np.diag([1, 0.5, 1]), atol=1e-9)
    assert_allclose(variation_filter(A, np.arange(3), 1.0), np.eye(3))


def test_noise_reaches_the_chance_fit_as_often_as_stated():
    noise = np.random.default_rng(0).standard_normal((12, 100_000))
    explained = (noise[:2] ** 2).sum(axis=0) / (noise**2).sum(axis=0)
    assert np.mean(explained > chance_fit(np.eye(12), 0.01)) == pytest.approx(0.01, rel=0.1)
