from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from solvers import map_correction
from solvers.map_correction import MapCorrection, cross_validated, fit_correction
from tests.solvers.twins import finite_differences


def places(count, seed=0):
    rng = np.random.default_rng(seed)
    fractions = rng.dirichlet([1, 1, 1], count).T
    return fractions, np.random.default_rng(9).random((20, 3)) @ fractions, rng


def shaded(count, seed=0):
    """A map, spectra and the truth, where half of the places are dark and mapped wrongly."""
    truth, spectra, rng = places(count, seed)
    is_shaded = rng.random(count) < 0.5
    mapped = np.where(is_shaded, 0.6 * truth + [[0.4], [0], [0]], truth)
    return mapped, spectra * np.where(is_shaded, 0.4, 1), truth


def normalised(amounts):
    return amounts.clip(0) / amounts.clip(0).sum(axis=0)


def kernel(first, second):
    return np.exp(-cdist(first.T, second.T, "sqeuclidean") / 2)


def corrected(correction, fractions, spectra):
    return correction.apply(fractions, lambda A: A @ spectra)


def test_four_weighed_samples_turn_cross_sections_into_masses():
    def masses(sections):
        weighed = sections * np.array([[1.0], [2.5], [0.4]])  # density x grain size
        return weighed / weighed.sum(axis=0)

    sections, spectra, _ = places(4)
    correction = fit_correction(sections, spectra, masses(sections))
    assert_allclose(correction.factors / correction.factors[0], [1, 2.5, 0.4], rtol=0.01)
    sections, spectra, _ = places(100, seed=1)
    assert_allclose(corrected(correction, sections, spectra), masses(sections), atol=0.003)


def test_an_error_that_only_the_spectrum_shows_is_learned():
    correction = fit_correction(*shaded(40))
    mapped, spectra, truth = shaded(500, seed=1)
    found = corrected(correction, mapped, spectra)
    assert np.abs(found - truth).mean() < 0.35 * np.abs(mapped - truth).mean()
    assert found.min() >= 0
    assert_allclose(found.sum(axis=0), 1)
    spectra[3, 0] = np.nan
    only_factors = mapped[:, 0] * correction.factors
    assert_allclose(corrected(correction, mapped, spectra)[:, 0], only_factors / only_factors.sum())


def test_a_right_map_is_left_alone():
    truth, spectra, _ = places(30)
    correction = fit_correction(truth, spectra, truth)
    assert not correction.has_factors
    assert_allclose(corrected(correction, truth, spectra), truth, atol=1e-9)


def test_cross_validation_corrects_each_fold_by_a_fit_to_the_others(monkeypatch):
    monkeypatch.setattr(map_correction, "_FOLDS", 2)
    mapped, spectra, truth = shaded(32)
    found = cross_validated(mapped, spectra, truth)
    correction = fit_correction(mapped[:, ::2], spectra[:, ::2], truth[:, ::2])
    assert correction.has_regression
    assert_allclose(found[:, 1::2], corrected(correction, mapped[:, 1::2], spectra[:, 1::2]))


@pytest.mark.parametrize(("count", "fitted"), [(4, [3] * 4), (12, [10, 10] + [11] * 8 + [10, 10])])
def test_there_are_ten_folds_and_none_is_fitted_to_itself(count, fitted):
    def predict(is_fitted, is_held_out):
        assert_array_equal(is_fitted, ~is_held_out)
        return is_fitted.sum()

    assert map_correction._out_of_fold(predict, np.ones((1, count))).tolist() == [fitted]


def test_errors_that_are_only_noise_get_no_close_fit():
    truth, spectra, rng = places(40)
    noisy = 0.7 * truth + 0.3 * rng.dirichlet([1, 1, 1], 40).T
    exact = 0.7 * truth + 0.1
    found = corrected(fit_correction(exact, spectra, noisy), exact, spectra)
    assert np.abs(found - exact).mean() < 0.3 * np.abs(noisy - exact).mean()


@pytest.fixture
def without_factors(monkeypatch):
    """Leaves the regression alone, which is also much quicker."""
    monkeypatch.setattr(map_correction, "_fit_factors", lambda mapped, truth: np.ones(len(truth)))


def test_applying_follows_the_two_equations_for_any_number_of_pixels():
    mapped, spectra, rng = places(2100)
    k, projection = np.array([0.5, 1, 3]), rng.normal(0, 0.3, (2, 23))
    z, a = rng.normal(size=(2, 5)), rng.normal(0, 0.3, (3, 5))
    g = normalised(k[:, None] * mapped)
    expected = normalised(g + a @ kernel(z, projection @ np.vstack([g, spectra])))
    assert not expected.all()
    assert_allclose(corrected(MapCorrection(k, projection, z, a), mapped, spectra), expected)


@pytest.mark.parametrize(
    ("factors", "has_factors", "expected"),
    [([1, 1], False, [0.2, 0.8]), ([6, 1], True, [0.6, 0.4])],
)
def test_factors_alone_need_no_spectra_and_leave_an_empty_pixel(factors, has_factors, expected):
    correction = MapCorrection.of_factors(np.array(factors), bands=5)
    assert (correction.has_factors, correction.has_regression) == (has_factors, False)
    stored = correction.projection, correction.places, correction.coefficients
    assert [each.shape for each in stored] == [(0, 7), (0, 0), (2, 0)]
    assert_allclose(correction.apply(np.array([[0.2, 0], [0.8, 0]]), None).T, [expected, [0, 0]])


def test_the_factors_are_those_of_least_error_and_an_absent_class_keeps_one():
    mapped, spectra, rng = places(5)
    truth = normalised(mapped * [[1], [2.5], [0.4]] + 0.02 * rng.random((3, 5)))
    mapped, truth = (np.vstack([each, np.zeros(5)]) for each in (mapped, truth))
    factors = fit_correction(mapped, spectra, truth).factors

    def cost(logarithms):
        errors = normalised(np.exp(logarithms)[:, None] * mapped) - truth
        return (errors**2).sum() + (0.01 * logarithms) @ (0.01 * logarithms)

    assert_allclose(finite_differences(cost, np.log(factors)), 0, atol=1e-5)
    assert factors[3] == pytest.approx(1)


def test_factors_that_help_only_the_place_they_were_fitted_to_are_not_taken():
    mapped, spectra, _ = places(3)
    truth = np.c_[[0.9, 0.05, 0.05], mapped[:, 1:]]
    assert not fit_correction(mapped, spectra, truth).has_factors


@pytest.mark.usefixtures("without_factors")
@pytest.mark.parametrize(
    ("count", "gaps", "kept"), [(15, 0, 15), (15, 1, 0), (17, 2, 15), (301, 0, 300)]
)
def test_the_regression_keeps_from_15_to_300_places_with_whole_spectra(count, gaps, kept):
    mapped, spectra, truth = shaded(count)
    spectra[3, :gaps] = np.nan
    assert fit_correction(mapped, spectra, truth).coefficients.shape == (3, kept)


@pytest.mark.usefixtures("without_factors")
def test_spectra_that_are_all_alike_leave_the_fractions_to_learn_from():
    mapped, _, _ = places(30)
    spectra, truth = np.ones((4, 30)), normalised(mapped**2)
    found = corrected(fit_correction(mapped, spectra, truth), mapped, spectra)
    assert np.abs(found - truth).mean() < 0.3 * np.abs(mapped - truth).mean()


@pytest.mark.usefixtures("without_factors")
@pytest.mark.parametrize(("waves", "noise"), [(2, 0), (9, 0), (5, 0.05), (2, 0.12), (2, 0.25)])
def test_the_regression_is_the_one_that_best_predicts_each_place_from_the_others(waves, noise):
    mapped, spectra, rng = places(18)
    spectra += rng.normal(0, 0.02, spectra.shape)
    truth = normalised(mapped + 0.1 * np.sin(waves * mapped[::-1]) + noise * rng.random((3, 18)))
    errors = truth - mapped

    variances, axes = np.linalg.eigh(np.cov(spectra))
    weight = np.sqrt(np.trace(np.cov(mapped)) / variances[-8:].sum())
    z = np.vstack([mapped, weight * axes[:, -8:].T @ spectra])
    usual = np.sqrt(np.median(cdist(z.T, z.T, "sqeuclidean")))

    def changes(K, ridge, fitted):
        gram = K[fitted][:, fitted] + ridge * np.eye(fitted.sum())
        return errors[:, fitted] @ np.linalg.solve(gram, K[fitted])

    def left_out_error(choice):
        each = [changes(*choice, np.arange(18) != i)[:, i] for i in range(18)]
        return ((normalised(mapped + np.transpose(each)) - truth) ** 2).sum()

    kernels = [kernel(z / width, z / width) for width in usual * np.array([0.5, 1, 2])]
    best = min(product(kernels, [0.01, 0.1, 1, 10]), key=left_out_error)
    expected = normalised(mapped + changes(*best, np.ones(18, bool)))
    found = corrected(fit_correction(mapped, spectra, truth), mapped, spectra)
    assert_allclose(found, expected, atol=1e-6)
