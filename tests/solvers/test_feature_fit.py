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


@pytest.mark.parametrize(("min_gain", "rows"), [(0.0, 4), (0.3, 20), (0.8, 4)])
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
    with pytest.raises(ValueError, match="must be columns"):
        PairFit(np.ones((2, 0)), np.zeros(0, int), 0.0)
    with pytest.raises(ValueError, match=r"2 x n, not \(2,\)"):
        PairFit(np.eye(2), np.arange(2), 0.0).fit(np.ones(2))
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


def test_the_variation_filter_follows_its_equation_for_classes_of_any_size():
    rng = np.random.default_rng(1)
    A, classes = rng.random((4, 8)) * rng.uniform(1, 9, 8), np.array([0, 0, 0, 0, 0, 1, 3, 3])
    V = np.zeros((4, 4))
    for members in (A[:, :5], A[:, 6:]):
        unit = members / np.linalg.norm(members, axis=0)
        others = np.linalg.eigh(unit @ unit.T)[1][:, :-1]
        across = others @ others.T @ unit
        V += across @ across.T / (unit.shape[1] - 1)
    T = variation_filter(A, classes, 2.5)
    assert_allclose(T, T.T)
    assert_allclose(np.linalg.inv(T @ T), np.eye(4) + 2.5 * V / np.linalg.eigvalsh(V).mean())


def test_samples_that_are_all_but_equal_damp_nothing():
    A = np.array([[1, 1], [1e-6, -1e-6]])
    assert_allclose(variation_filter(A, np.zeros(2, int), 1.0), np.eye(2), atol=1e-6)


@pytest.mark.parametrize(
    ("variances", "exponent"),
    [([3] * 6, 2 / 4), ([2] * 4 + [1] * 4, 2 / (144 / 20 - 2)), ([5, 1], 2)],
)
def test_damped_directions_count_for_less_in_the_chance_fit(variances, exponent):
    F = np.sqrt(variances)[:, None] * np.eye(len(variances), 10)
    assert chance_fit(F, 0.2) == pytest.approx(1 - 0.2**exponent)


@pytest.mark.parametrize(("sine_squared", "columns"), [(0.9e-3, 1), (1.1e-3, 2)])
def test_features_that_float32_cannot_tell_apart_are_not_paired(sine_squared, columns):
    A = np.array([[1, np.sqrt(1 - sine_squared)], [0, np.sqrt(sine_squared)]])
    pairs = PairFit(A, np.zeros(2, int), 0.0).fit(A @ [[3], [2]])
    assert np.count_nonzero(pairs.coefficients) == columns
    assert pairs.coefficients.sum() == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(("share", "columns"), [(0.9e-3, [1, 1]), (1.1e-3, [0, 1])])
def test_a_second_class_must_explain_a_thousandth(share, columns):
    pairs = PairFit(np.eye(2), np.arange(2), 0.0).fit(np.sqrt([[share], [1 - share]]))
    assert sorted(pairs.columns[:, 0]) == columns


def test_no_pixels_give_empty_results_of_the_usual_kind():
    pairs = PairFit(np.eye(3), np.arange(3), 0.0).fit(np.zeros((3, 0)))
    assert pairs.columns.shape == pairs.coefficients.shape == (2, 0)
    assert pairs.columns.dtype == int
