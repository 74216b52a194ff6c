"""Each step towards a fraction's deviation, against its equation."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers import fcls, nnls, uncertainty
from solvers.uncertainty import FractionErrors, group_variances, shared_variances

F = np.random.default_rng(0).dirichlet([1] * 4, 5).T
PAIRS = list(combinations(range(4), 2))


def of_each_pair(transfers):
    return np.vstack([transfers(j) for j in range(3)])


def test_a_group_adds_up_the_transfers_that_leave_it():
    v = 1e-5 * np.array([[0, 1, 2, 4], [0, 0, 8, 16], [0, 0, 0, 32]])
    even = np.array([[0.25, np.nan]] * 4)

    def found(groups):
        variances = group_variances(even, lambda j: v[j, j + 1 :, None], groups)
        assert np.isnan(variances[:, 1]).all()
        return 1e5 * variances[:, 0]

    assert_allclose(found([[0], [1], [2], [3]]), [7, 25, 42, 52], atol=0.01)
    assert_allclose(found([[3, 1], [0, 2]]), [1 + 4 + 8 + 32] * 2, atol=0.01)
    assert_allclose(found([[2], [0, 1]]), [42, 2 + 4 + 8 + 16], atol=0.01)
    assert_allclose(found([[0, 1, 2, 3]]), [0])


def test_a_transfer_is_limited_by_what_its_pair_holds_and_is_never_quite_zero():
    fractions = np.array([[0.1], [0.2], [0.7]])
    huge = group_variances(fractions, lambda j: 9, [[0], [1], [2]])
    # Only the first pair is under p = 2/3, where p² / 4 meets p / 6.
    first, second, third = 0.3**2 / 4, 0.8 / 6, 0.9 / 6
    assert_allclose(huge[:, 0], [first + second, first + third, second + third], atol=1e-7)
    assert_allclose(group_variances(fractions, lambda j: 0, [[0], [1], [2]]), 2 * 1e-4**2)


def test_a_pair_of_classes_takes_the_larger_of_its_two_shares():
    s = np.random.default_rng(1).uniform(0.001, 0.05, F.shape)

    def share(j, k):
        weights = {other: (F[j] + F[other]) * s[other] for other in range(4) if other != j}
        return s[j] * weights[k] / sum(weights.values())

    expected = [np.maximum(share(j, k), share(k, j)) for j, k in PAIRS]
    assert_allclose(of_each_pair(shared_variances(F, s)), expected)
    assert not of_each_pair(shared_variances(F, 0 * s)).any()


@pytest.mark.parametrize("sum_to_one", [True, False])
@pytest.mark.parametrize(
    ("is_learned", "flags", "of_noise", "of_variability"),
    [
        (False, {}, 1, 1),
        (True, {}, 1.25, 1),
        (True, {"with_noise": False}, 0, 1),
        (False, {"with_variability": False}, 1, 0),
    ],
)
def test_transfers_follow_their_equation(sum_to_one, is_learned, flags, of_noise, of_variability):
    W = np.random.default_rng(2).random((6, 4))
    N, gains, usual = 0.01, np.array([0.5, 1.2, 2, 3]), np.array([1, 4, 0, 2]) * 1e-3
    errors = FractionErrors(50.0, W.T @ W / 6, 6, sum_to_one, N, gains, usual, np.zeros(4))
    errors = replace(errors, is_learned=True) if is_learned else errors
    brightness = np.array([0.4, 0.8, 1, 1.3, 2])
    rmse = 50 * np.sqrt(N * np.array([0, 1.9, 2.1, 3, 7]))
    V = (N * np.array([0, 0, 0.1, 1, 5]) + usual @ F) / 2  # a residual counts beyond 2 N
    mixtures = W @ F / np.linalg.norm(W @ F, axis=0)

    expected = []
    for j, k in PAIRS:
        contrast = W[:, [j]] - W[:, [k]]
        if not sum_to_one:
            contrast = contrast - mixtures * (contrast.T @ mixtures)
        energy = of_noise * gains[j] * gains[k] * N / 6 + of_variability * (F[j] + F[k]) * V
        expected.append(energy / (brightness**2 * (contrast**2).mean(axis=0)))
    assert_allclose(of_each_pair(errors.transfers(F, brightness, rmse, **flags)), expected)


@pytest.mark.parametrize("fit", [fcls, nnls])
def test_a_scene_gives_its_noise_variability_and_bias_and_two_deviations_hold_95_percent(fit):
    rng = np.random.default_rng(3)
    W = 40 * rng.random((16, 4)) * [1, 0.7, 0.4, 0.9]
    truth = rng.dirichlet([2, 1, 0.3, 1], 1500).T
    noise = np.linspace(0.1, 0.3, 16)[:, None] * rng.standard_normal((16, 1500))
    X = W @ truth + noise + np.outer(rng.standard_normal(16), truth[0] * rng.normal(size=1500))
    solved = []

    def solve(values):
        solved.append((values, fit(values, W).astype(float)))
        return solved[-1][1]

    R = X - W @ fit(X, W)
    errors = FractionErrors.of(X, W, R, fit is fcls, solve, rng)
    (_, H), (simulated, H_again) = solved
    fractions = H / H.sum(axis=0)
    moved = H_again / H_again.sum(axis=0) - fractions

    scale = np.linalg.norm(W, axis=0).max() / np.sqrt(16)
    band_variances, variability = uncertainty._noise_and_variability(R, 4)
    assert (errors.bands, errors.sum_to_one, errors.is_learned) == (16, fit is fcls, False)
    assert errors.scale == pytest.approx(scale)
    assert_allclose(errors.gram, W.T @ W / 16 / scale**2)
    assert errors.noise_energy == pytest.approx(band_variances.mean() / scale**2)
    usual = [np.average(variability, weights=f**2) for f in fractions]
    assert_allclose(errors.usual_variability * scale**2, usual, rtol=1e-6)
    assert_allclose((simulated - W @ H).var(axis=1), band_variances, rtol=0.15)
    assert_allclose(errors.bias, moved.mean(axis=1))

    transfers = errors.transfers(fractions, H.sum(axis=0), 0 * H[0], with_variability=False)
    deviations = np.sqrt(group_variances(fractions, transfers, [[0], [1], [2], [3]]))
    assert_allclose((np.abs(moved) <= 2 * deviations).mean(axis=1), 0.9545, atol=0.01)


@pytest.mark.parametrize(("size", "gain"), [(0.0, 2**-10), (1.0, 2**10)])
def test_a_gain_at_most_doubles_or_halves_in_each_of_ten_rounds(size, gain):
    errors = FractionErrors(1.0, np.eye(4), 6, True, 1e-12, np.ones(4), np.zeros(4), np.zeros(4))
    assert_allclose(errors._with_gains(F, np.ones(5), np.full(F.shape, size)).gains, gain)


def test_endmembers_of_zeros_leave_the_fractions_as_unsure_as_can_be():
    X, W = np.zeros((5, 8)), np.zeros((5, 2))
    errors = FractionErrors.of(X, W, X, False, lambda Y: nnls(Y, W), np.random.default_rng(0))
    halves = np.full((2, 1), 0.5)
    transfers = errors.transfers(halves, np.zeros(1), np.zeros(1))
    assert_allclose(group_variances(halves, transfers, [[0], [1]]), 0.25, rtol=1e-6)


@pytest.mark.parametrize("shape", [(20, 90), (60, 25)])
def test_variability_is_the_residuals_part_along_the_directions_that_stand_out(shape):
    (m, n), rng = shape, np.random.default_rng(4)
    R = rng.standard_normal(shape) + 2 * rng.standard_normal((m, 2)) @ rng.standard_normal((2, n))
    R *= rng.uniform(0.1, 3, (m, 1))
    size = np.sqrt((R**2).mean(axis=1, keepdims=True))
    U, s, Vt = np.linalg.svd(R / size, full_matrices=False)
    count = uncertainty._count_structured(s**2 / n, m - 3, n)
    structure = size * (U[:, :count] * s[:count] @ Vt[:count])
    assert count >= 2

    band_variances, variability = uncertainty._noise_and_variability(R, 3)
    assert_allclose(band_variances, ((R - structure) ** 2).mean(axis=1) * m / (m - 3 - count))
    assert_allclose(variability, (structure**2).mean(axis=0))


def test_with_no_band_to_spare_all_residuals_are_noise():
    band_variances, variability = uncertainty._noise_and_variability(np.array([[1, -1], [3, 3]]), 2)
    assert_allclose(band_variances, [2, 18])
    assert not variability.any()


@pytest.mark.parametrize(
    ("eigenvalues", "n", "count"),
    [
        # Ten directions and 40 samples put the edge at 1.2 x 1.5² = 2.7 times the mean.
        ([2.69] + [7.31 / 9] * 9, 40, 0),
        ([2.71] + [7.29 / 9] * 9, 40, 1),
        ([500, 2.69] + [6.31 / 8] * 8, 40, 1),
        ([500, 2.71] + [6.29 / 8] * 8, 40, 2),
        # At most eight, and one direction and one sample are left for the noise.
        (0.01 ** np.arange(12), 10**6, 8),
        (0.01 ** np.arange(4), 10**6, 3),
        ([1e6, 1e4, 1e2, 1] + [0] * 36, 4, 3),
    ],
)
def test_directions_stand_out_beyond_the_edge_of_white_noise(eigenvalues, n, count):
    assert uncertainty._count_structured(np.array(eigenvalues), len(eigenvalues), n) == count
