"""The deviations against closed forms and simulations, and their coherence."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers import fcls, nnls
from solvers.pixels import Pixels
from solvers.uncertainty import FractionErrors, group_variances, odds_range, shared_variances
from tests.support import smooth_spectra

BANDS = 60
NOISE = 0.01


def each(r):
    return [[k] for k in range(r)]


def fitted(X, W, sum_to_one=True):
    """The errors, and the fractions, brightness and RMSE that they apply to."""

    def solve(values):
        return (fcls if sum_to_one else nnls)(Pixels.of(values), W)

    H = solve(X)
    R = X - W @ H
    errors = FractionErrors.of(X, W, R, sum_to_one, solve, np.random.default_rng(1))
    brightness = H.sum(axis=0)
    return errors, (H / brightness, brightness, np.sqrt((R**2).mean(axis=0)))


def deviations(errors, pixels, groups):
    return np.sqrt(group_variances(pixels[0], errors.transfers(*pixels), groups))


def noisy(W, F, seed=0):
    return W @ F + np.random.default_rng(seed).normal(0, NOISE, (len(W), F.shape[1]))


def spectra(r):
    return smooth_spectra(np.random.default_rng(0), BANDS, r)


def with_twins():
    """The last two are alike."""
    W = spectra(4)
    W[:, 3] = 0.8 * W[:, 2] + 0.2 * W[:, 3]
    return W


def test_two_materials_have_the_deviation_of_least_squares():
    W = spectra(2)
    errors, pixels = fitted(noisy(W, np.full((2, 3000), 0.5)), W)
    expected = NOISE / np.linalg.norm(W[:, 0] - W[:, 1])
    assert_allclose(deviations(errors, pixels, each(2)), expected, rtol=0.06)


@pytest.mark.parametrize("sum_to_one", [True, False])
def test_deviations_are_those_of_a_simulation(sum_to_one):
    """The gains are fitted to single materials, so a merge is rougher."""
    W = with_twins()
    errors, pixels = fitted(noisy(W, np.full((4, 3000), 0.25)), W, sum_to_one)
    for groups, tolerance in ((each(4), 0.15), ([[2, 3], [0], [1]], 0.4)):
        simulated = [pixels[0][group].sum(axis=0).std() for group in groups]
        assert_allclose(deviations(errors, pixels, groups).mean(axis=1), simulated, rtol=tolerance)


def test_a_pixel_half_as_bright_is_twice_as_uncertain():
    W = spectra(3)
    light = np.repeat([1, 0.5], 1500)
    errors, pixels = fitted(noisy(W, light * np.full((3, 1), 1 / 3)), W, sum_to_one=False)
    bright, dim = np.split(deviations(errors, pixels, each(3)), 2, axis=1)
    assert_allclose(dim.mean(axis=1), 2 * bright.mean(axis=1), rtol=0.03)


def test_with_free_brightness_a_dark_material_is_surer_where_it_dominates():
    W = spectra(2) * [0.3, 1]
    dark = np.repeat([0.2, 0.8], 1500)
    errors, pixels = fitted(noisy(W, np.array([dark, 1 - dark])), W, sum_to_one=False)
    simulated = pixels[0][0].reshape(2, -1).std(axis=1)
    assert simulated[0] > 1.5 * simulated[1]
    found = deviations(errors, pixels, each(2))[0].reshape(2, -1).mean(axis=1)
    assert_allclose(found, simulated, rtol=0.1)


def test_variability_that_is_as_large_within_the_span_as_outside_is_measured():
    W = spectra(2)
    contrast = W[:, 0] - W[:, 1]
    axes = np.linalg.qr(np.column_stack([W, np.sin(np.arange(BANDS))]))[0]
    outside = axes[:, 2] * np.linalg.norm(contrast)
    unseen, seen = np.random.default_rng(2).choice([-0.08, 0.08], (2, 3000))
    X = noisy(W, np.full((2, 3000), 0.5)) + np.outer(contrast, unseen) + np.outer(outside, seen)
    errors, pixels = fitted(X, W)
    assert_allclose(deviations(errors, pixels, each(2)).mean(), pixels[0][0].std(), rtol=0.05)


def test_reordered_errors_are_those_of_the_reordered_endmembers():
    W = with_twins()
    rng = np.random.default_rng(3)
    F = rng.dirichlet([0.3] * 4, 1000).T
    X = noisy(W, F) + np.outer(np.sin(np.arange(BANDS)), 0.02 * F[0] * rng.normal(size=1000))
    errors, (F, *quality) = fitted(X, W)
    order = [2, 0, 3, 1]
    found = deviations(errors.reordered(order), (F[order], *quality), each(4))
    assert_allclose(found, deviations(errors, (F, *quality), each(4))[order], rtol=1e-4)
    assert_allclose(errors.reordered(order).bias, errors.bias[order])


@pytest.mark.parametrize("unit", [1e-9, 1e4])
def test_the_cubes_unit_does_not_matter(unit):
    W = spectra(3)
    X = noisy(W, np.random.default_rng(4).dirichlet([1] * 3, 500).T)
    found = deviations(*fitted(unit * X, unit * W), each(3))
    assert_allclose(found, deviations(*fitted(X, W), each(3)), rtol=0.02)


def test_classes_keep_variances_that_are_coherent_already():
    F = np.full((3, 1), 1 / 3)
    variances = np.full((3, 1), 0.01)
    assert_allclose(group_variances(F, shared_variances(F, variances), each(3)), 0.01, rtol=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_any_deviations_suit_fractions_that_sum_to_one(seed):
    rng = np.random.default_rng(seed)
    r = int(rng.integers(2, 9))
    F = rng.dirichlet([rng.choice([0.05, 1])] * r, 200).T
    if seed % 2:
        stated = 10 ** rng.uniform(-5, 0, F.shape)
        transfers = shared_variances(F, stated)
    else:
        W = spectra(r) * 10 ** rng.uniform(-2, 0, r)
        W[:, -1] = W[:, 0] if seed % 3 == 0 else W[:, -1]
        errors, pixels = fitted(noisy(W, F) + 0.03, W, sum_to_one=seed % 4 == 0)
        F = pixels[0]
        transfers = errors.transfers(*pixels)
    labels = rng.permutation(r) % rng.integers(2, r + 1)
    for groups in (each(r), [np.flatnonzero(labels == label) for label in np.unique(labels)]):
        sigma = np.sqrt(group_variances(F, transfers, groups))
        f = np.array([F[group].sum(axis=0) for group in groups])
        assert (2 * sigma <= sigma.sum(axis=0) + 1e-6).all()
        assert (sigma <= np.maximum(f, 1 - f) + 1e-3).all()
        # No material can gain more than the largest one leaves, or loses.
        largest = f.argmax(axis=0), np.arange(f.shape[1])
        assert (sigma <= 1 - f[largest] + sigma[largest] + 1e-3).all()


def test_a_range_of_odds():
    low, high = odds_range(np.array([0, 1e-6, 0.5, 1]), np.log(3))
    assert_allclose(low, [0, 1e-6 / 3, 0.25, 1], rtol=1e-5)
    assert_allclose(high, [0, 3e-6, 0.75, 1], rtol=1e-5)
