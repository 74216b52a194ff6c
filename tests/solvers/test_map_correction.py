import numpy as np
from numpy.testing import assert_allclose

from solvers.map_correction import cross_validated, fit_correction


def places(count, seed=0):
    rng = np.random.default_rng(seed)
    fractions = rng.dirichlet([1, 1, 1], count).T
    return fractions, np.random.default_rng(9).random((20, 3)) @ fractions, rng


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
    def scene(count, seed):
        truth, spectra, rng = places(count, seed)
        is_shaded = rng.random(count) < 0.5
        mapped = np.where(is_shaded, 0.6 * truth + [[0.4], [0], [0]], truth)
        return mapped, spectra * np.where(is_shaded, 0.4, 1), truth

    correction = fit_correction(*scene(40, 0))
    mapped, spectra, truth = scene(500, 1)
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
    assert_allclose(corrected(correction, truth, spectra), truth, atol=1e-9)


def test_cross_validation_does_not_know_a_places_own_truth():
    mapped, spectra, rng = places(20)
    truth = rng.dirichlet([1, 1, 1], 20).T
    other = truth.copy()
    other[:, 7] = [1, 0, 0]
    first, second = (cross_validated(mapped, spectra, each) for each in (truth, other))
    assert_allclose(first[:, 7], second[:, 7])
    assert not np.allclose(first, second)


def test_errors_that_are_only_noise_get_no_close_fit():
    truth, spectra, rng = places(40)
    noisy = 0.7 * truth + 0.3 * rng.dirichlet([1, 1, 1], 40).T
    exact = 0.7 * truth + 0.1
    found = corrected(fit_correction(exact, spectra, noisy), exact, spectra)
    assert np.abs(found - exact).mean() < 0.3 * np.abs(noisy - exact).mean()
