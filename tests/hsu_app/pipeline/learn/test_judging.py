"""The cost of a start and the refinement, against the manual's equations pixel by pixel."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from hsu_app.core.progress import finish
from hsu_app.pipeline.learn import purity
from hsu_app.pipeline.learn.judging import Fit
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.learn.scenes import mixed


def fitted(X, W):
    H = np.column_stack([nnls(W, x)[0] for x in X.T])
    return H, norm(X - W @ H, axis=0) ** 2


def shaded(count, light=0.3, noise=0.05):
    X, W, _ = mixed(count=count, noise=noise, concentration=0.3, bands=12)
    return X * np.random.default_rng(1).uniform(1 - light, 1 + light, count), W * [1, 2, 0.5]


@pytest.mark.parametrize(
    ("count", "light", "oddities"), [(200, 0.3, 0), (200, 0, 0), (2500, 0.3, 1)]
)
def test_the_cost_is_that_of_the_manual(count, light, oddities):
    X, W = shaded(count, light, noise=0.02)
    X[3, :2] += [1.0, 0.6]
    H, squares = fitted(X, W)
    e = squares / (norm(X, axis=0) + 0.05 * norm(X, axis=0).mean())
    if oddities:
        e[e.argmax()] = 0.999 * np.sort(e)[-2]
    P = 1 + 15 * np.maximum(e - 40 * e.mean(), 0).sum() / e.sum()
    s = np.sqrt(np.linalg.lstsq(H.T, np.ones(count), rcond=None)[1][0] / count)
    unit_H = H / norm(H, axis=1, keepdims=True)
    volume = np.linalg.det(unit_H @ unit_H.T + 0.5 * np.eye(3))

    fit = Fit(Pixels.of(X), W)
    assert P > 1.2
    assert fit.misfit == pytest.approx(squares.sum() / (X**2).sum(), rel=1e-3)
    assert fit.brightness_spread == pytest.approx(s, rel=1e-2)
    assert fit.outlier_penalty == pytest.approx(P, rel=1e-3)
    assert fit.cost == pytest.approx(np.log(e.mean() * P * max(s, 0.01) / volume**3), abs=2e-3)


def test_the_missing_material_is_the_worst_pixel_for_its_norm_without_negatives():
    X = np.array([[9, 0, 0], [90, 3, -1], [0.5, 2, 0]]).T
    fit = Fit(Pixels.of(X), np.eye(3)[:, :1])
    assert fit.worst_fitted().tolist() == [90, 3, 0]
    assert fit.missing_material().tolist() == [0.5, 2, 0]


def test_nearly_pure_is_over_nine_tenths_whatever_the_brightness():
    H = np.array([[9.1, 0.9], [0.11, 0.89], [0.009, 0.091], [0, 0], [5, 5]]).T
    assert purity.nearly_pure(H) == 0.4


@pytest.mark.parametrize("locked", [0, 1])
def test_refinement_is_three_steps_of_mean_shift_among_the_pure_pixels(locked):
    X, W = shaded(150, noise=0.2)
    unit_W = W / norm(W, axis=0)
    H, squares = fitted(X, unit_W)
    u = squares / norm(X, axis=0) ** 2
    means, modes = unit_W.copy(), unit_W.copy()
    for k in range(locked, 3):
        ramp = np.clip((H[k] / H.sum(axis=0) - 0.67) / 0.29, 0, 1)
        a = ramp / (1 + u / np.average(u, weights=ramp))
        c = X @ a
        for _ in range(3):
            d = 1 - c @ X / norm(c) / norm(X, axis=0)
            c = X @ (a * np.exp(-4 * d / np.average(d, weights=a)))
        means[:, k], modes[:, k] = X @ ramp / norm(X @ ramp), c / norm(c)

    assert_allclose(purity.pure_means(Pixels.of(X), W, locked), means, atol=1e-5)
    assert_allclose(finish(purity.refined(Pixels.of(X), W, locked)), modes, atol=5e-5)


@pytest.mark.parametrize(("fraction", "is_moved"), [(0.81, False), (0.82, True)])
def test_a_material_needs_one_and_a_half_pure_pixels_to_move(fraction, is_moved):
    # Purity is a half at the fraction 0.815. No pixel is pure in the second material.
    X = np.array([[1, 0, -0.1], [fraction, 1 - fraction, 0], [0.5, 0.5, 0]]).T
    W = np.eye(3)[:, :2]
    found = purity.pure_means(Pixels.of(X), 3 * W, 0)
    assert (found != W).any(axis=0).tolist() == [is_moved, False]
    assert found.min() == 0


def test_spectra_get_the_brightness_at_which_mixtures_sum_to_1_and_an_absent_one_the_usual():
    X, W, _ = mixed(noise=0)
    X, W = np.vstack([X, np.zeros(300)]), np.vstack([W, np.zeros(3)])
    absent = np.eye(31)[:, [30]]
    found = purity.at_scene_brightness(Pixels.of(X), np.hstack([W * [3, 0.1, 7], absent]))
    assert_allclose(found, np.hstack([W, absent * norm(X) / np.sqrt(300)]), rtol=1e-3)


def test_no_spectrum_gets_over_twice_the_norm_of_the_brightest_pixel():
    X = np.repeat([[4.0, 3.99], [0, 1]], 50, axis=1)  # the second would have the norm 400
    found = purity.at_scene_brightness(Pixels.of(X), np.eye(2))
    assert found[1, 1] == pytest.approx(2 * np.hypot(3.99, 1))
