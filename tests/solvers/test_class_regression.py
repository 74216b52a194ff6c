"""Synthetic mixtures against the distribution that they should have, and the regression's sums."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls

from solvers import class_regression
from solvers.class_regression import Mixer, Regression, Trainer


def seeded():
    return np.random.default_rng(0)


def mixer_of_axes(classes, residual=0.0):
    """Each spectrum is an axis, so a coordinate is its amount. The last axis is the residuals'."""
    eye = np.eye(len(classes) + 1, dtype="f4")
    residuals = np.outer([residual, -2 * residual], eye[-1]).astype("f4")
    return Mixer(eye, eye, eye[:-1], np.array(classes), residuals, 0.0, eye[:, :-1])


@pytest.fixture(scope="module")
def scene():
    """A library in large units, its classes, and pixels whose last two bands are noisy."""
    rng = seeded()
    E = 3000 * rng.random((12, 5))
    noise = np.r_[[20] * 10, 200, 600][:, None] * rng.normal(0.3, 1, (12, 40))
    return E, np.array([1, 0, 1, 1, 2]), E @ rng.dirichlet([1] * 5, 40).T + noise


def plain_residuals(X, E):
    ridged = np.vstack([E, 1e-3 * np.linalg.norm(E, axis=0).mean() * np.eye(E.shape[1])])
    return np.column_stack([x - E @ nnls(ridged, np.r_[x, 0 * E[0]])[0] for x in X.T])


def plain_weights(X, E):
    usual_norm = np.linalg.norm(E, axis=0).mean()
    noise = plain_residuals(X, E).std(axis=1) + 1e-6 * usual_norm
    return np.minimum(1, 2 * np.median(noise) / noise)[:, None] / usual_norm


def test_a_mixer_takes_the_librarys_axes_with_noisy_bands_damped_and_classes_alike(scene):
    E, classes, X = scene
    mixer, weights = Mixer.of(E, classes, X, seeded()), plain_weights(X, E)
    assert weights[-1] < weights[0] / 2
    units = E * weights / np.linalg.norm(E * weights, axis=0)
    axes = np.linalg.eigh(units / [3, 1, 3, 3, 1] @ units.T)[1][:, :-6:-1]

    assert_allclose(np.abs(axes.T @ (mixer.projection.T / weights)), np.eye(5), atol=1e-4)
    assert_allclose(mixer.spectra.T, mixer.projection @ E, atol=1e-6)
    assert_allclose(mixer.basis @ mixer.spectra.T, E, atol=0.01)
    assert mixer.misfit == pytest.approx(
        np.linalg.norm(plain_residuals(X, E)) / np.linalg.norm(X), rel=1e-4
    )
    assert_array_equal(mixer.library, E)
    assert_array_equal(mixer.classes, classes)


def test_every_second_residual_is_shifted_along_the_bands(scene):
    E, classes, X = scene
    mixer, weights = Mixer.of(E, classes, X, seeded()), plain_weights(X, E)
    R = plain_residuals(X, E)
    R = weights * (R - R.mean(axis=1, keepdims=True))
    candidates = np.stack([mixer.projection / weights.T @ np.roll(R, k, 0) for k in range(12)])

    distances = np.linalg.norm(candidates - mixer.residuals[:, None, :, None], axis=2)
    assert distances.min(axis=(1, 2)).max() < 1e-5
    shifts, pixels = np.divmod(distances.reshape(40, -1).argmin(axis=1), 40)
    assert sorted(pixels) == list(range(40))
    assert not shifts[1::2].any()
    assert np.count_nonzero(shifts[::2]) > 15
    assert len(set(shifts)) > 6


def test_the_same_seed_gives_the_same_mixer_of_at_most_20_directions_and_256_residuals():
    E, X = np.hsplit(seeded().random((25, 330)), [60])
    first, second = (Mixer.of(E, np.arange(60) % 3, X, seeded()) for _ in range(2))
    assert first.residuals.shape == (256, 20)
    assert_array_equal(first.residuals, second.residuals)


def test_a_library_that_repeats_itself_and_fits_exactly_has_only_its_true_directions():
    E = np.array([[4.0, 0, 2], [0, 6, 3], [0, 0, 0]])
    mixer = Mixer.of(E, np.arange(3), E, seeded())
    assert mixer.projection.shape == (2, 3)
    assert mixer.misfit < 1e-5


def test_a_spectrum_of_a_class_four_times_the_size_is_drawn_half_as_readily():
    classes, rng = np.array([1, 1, 0, 1, 1]), seeded()
    first = [class_regression._draw_spectra(classes[None], classes, rng)[0, 0] for _ in range(900)]
    assert np.mean(first) == pytest.approx(2 / 3, abs=0.05)  # 4 x 1/2 against 1
    many = np.arange(60)
    assert len(set(class_regression._draw_spectra(many[None], many, rng)[0])) == 48


def test_further_spectra_join_in_the_same_directions(scene):
    E, classes, X = scene
    mixer = Mixer.of(E, classes, X, seeded())
    more = mixer.with_spectra(X[:, :2], np.array([2, 0]))
    assert_array_equal(more.library, np.c_[E, X[:, :2]])
    assert more.classes.tolist() == [1, 0, 1, 1, 2, 2, 0]
    assert_allclose(more.spectra.T, mixer.projection @ more.library, atol=1e-6)


def test_classes_are_mixed_by_their_odds_and_their_spectra_alike():
    mixer = mixer_of_axes([1, 0, 1, 2, 1, 3])
    Y, fractions = mixer.mixtures(np.array([2.0, 12, 6, 0]), 20_000, seeded())
    assert_allclose(fractions.sum(axis=0), 1, atol=1e-6)
    assert_allclose(fractions.mean(axis=1), [0.1, 0.6, 0.3, 0], atol=0.01)
    assert_allclose(
        Y.mean(axis=1) / Y.sum(axis=0).mean(), [0.2, 0.1, 0.2, 0.3, 0.2, 0, 0], atol=0.01
    )


@pytest.fixture(scope="module")
def mixed():
    """Amounts and fractions of so many classes that two parts rarely share one by chance."""
    Y, fractions = mixer_of_axes(range(60)).mixtures(np.ones(60), 12_000, seeded())
    return Y[:-1], fractions


def test_a_mixture_has_one_to_four_parts_of_which_a_tenth_repeat_the_first(mixed):
    counts = np.count_nonzero(mixed[1], axis=0)
    p = 0.1 + 0.9 / 60  # that a further part is of the first one's class
    assert set(counts) == {1, 2, 3, 4}
    assert np.mean(counts == 1) == pytest.approx((1 + p + p**2 + p**3) / 4, abs=0.012)
    assert np.mean(counts == 4) == pytest.approx(0.9**3 * 59 * 58 * 57 / 60**3 / 4, abs=0.012)
    # Four shares that are uniform on the simplex have squares that add up to 2/5 on average.
    assert (mixed[1][:, counts == 4] ** 2).sum(axis=0).mean() == pytest.approx(0.4, abs=0.01)


def test_a_mixture_has_one_shade_and_each_part_a_brightness_of_its_own(mixed):
    amounts, fractions = mixed
    # The mean of 1 - 0.7 u^1.5, times that of a log-normal number.
    expected = (1 - 0.7 / 2.5) * np.exp(0.15**2 / 2)
    assert amounts.sum(axis=0).mean() == pytest.approx(expected, abs=0.008)

    is_part = (fractions > 0.1) & ((fractions > 0.1).sum(axis=0) == 4)
    light = (amounts.T[is_part.T] / fractions.T[is_part.T]).reshape(-1, 4)
    assert np.log(light).var(axis=1, ddof=1).mean() == pytest.approx(0.15**2, rel=0.15)


@pytest.mark.parametrize(("residual", "deviation"), [(0, 2.5e-4), (0.1, 0.1 * np.sqrt(5 / 2))])
def test_mixtures_carry_the_residuals_with_either_sign_above_a_floor_of_noise(residual, deviation):
    errors = mixer_of_axes([0, 1], residual).mixtures(np.ones(2), 8000, seeded())[0][-1]
    assert errors.std() == pytest.approx(deviation, rel=0.05)
    assert abs(errors.mean()) < 0.05 * deviation


def damped(Y):
    return Y / (np.linalg.norm(Y, axis=0) + 0.05) ** 0.8


def test_features_are_centred_and_partly_whitened_on_mixtures_of_equal_odds():
    mixer = mixer_of_axes([0, 1, 1, 2], residual=0.02)
    regression = Regression.untrained(mixer, seeded())
    Y = mixer.mixtures(np.ones(3), 4096, seeded())[0]
    Z = regression.features(Y)

    remaining = np.linalg.eigvalsh(np.cov(damped(Y))) ** (1 - 0.7)
    assert_allclose(Z.mean(axis=1), 0, atol=1e-4)
    assert_allclose(np.cov(Z), np.diag(remaining / remaining.mean()), atol=1e-4)
    assert np.linalg.norm(Z, axis=0).max() == pytest.approx(regression.reach, rel=1e-4)


def test_a_prediction_averages_the_networks_and_adds_their_disagreement():
    def answering(fractions, deviations):
        def predict(Z):
            assert_allclose(Z, features, rtol=1e-6)
            return np.c_[fractions], np.c_[deviations]

        return SimpleNamespace(predict=predict)

    Y, centre, whitening = np.c_[[0.3, -0.4]], np.c_[[0.1, 0.2]], np.array([[2, 1], [0, 3]])
    features = whitening @ (Y / 0.55**0.8 - centre)
    networks = answering([0.2, 0.8], [0.1, 0.3]), answering([0.6, 0.4], [0.2, 0.1])
    fractions, variances, remoteness = Regression(centre, whitening, 4.0, networks).predict(Y)
    assert_allclose(fractions[:, 0], [0.4, 0.6])
    assert_allclose(variances[:, 0], 1.4**2 * np.array([0.025, 0.05]) + 0.2**2 + 0.03**2)
    assert_allclose(remoteness, [np.linalg.norm(features) / 4], rtol=1e-6)


def test_training_starts_from_the_librarys_sizes_and_goes_on_from_the_scenes_cover():
    mixer = mixer_of_axes([0, 1, 1, 1, 1, 2])
    mixer = replace(mixer, projection=0.01 * mixer.projection)
    regression = Regression.untrained(mixer, seeded())
    cover = np.array([[0.8, 0.6], [0.2, 0.0], [0.0, 0.4]])
    X = 80 * np.eye(7)[:, [0, 1, 5]] @ cover
    trainer, odds = Trainer(regression, mixer, X, seeded()), []

    def mixtures(odds_now, count, rng):
        odds.append(odds_now)
        return mixer.mixtures(odds_now, 2048, rng)

    progress = list(trainer.train(SimpleNamespace(mixtures=mixtures), [120, 30]))
    assert progress == pytest.approx([40 / 150, 80 / 150, 120 / 150, 1])
    assert_allclose(odds[0], [1, 2, 1])
    assert_allclose(odds[1], cover.mean(axis=1), atol=0.06)
    assert odds[1].sum() == pytest.approx(1 + 3 * 0.01)
    found = trainer.network.predict(regression.features(0.01 * X))[0]
    assert_allclose(found, cover, atol=0.1)
