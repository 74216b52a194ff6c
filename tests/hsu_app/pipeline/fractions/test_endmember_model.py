"""Shade, black ground, cloud and powders, by the equations of docs/mathematics.md."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from hsu_app.pipeline.fractions.endmember_model import EndmemberModel
from solvers.hapke import Hapke
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.small_results import W

WITH_SHADE = np.insert(W, 1, 0, axis=1)


def abundances(model, x):
    return model.abundances(Pixels.of(np.array(x, float)[:, None]))[:, 0]


def test_brightness_is_divided_out_unless_it_is_fixed():
    spectra = 2 * np.eye(3, 2)
    pixels = Pixels.of(np.array([[1.0], [0.2], [0.3]]))
    free = EndmemberModel(spectra, sum_to_one=False)
    assert_allclose(free.estimate(pixels).fractions[:, 0], [5 / 6, 1 / 6], rtol=1e-5)
    assert_allclose(free.estimate(pixels).brightness, 0.6, rtol=1e-5)
    assert_allclose(free.fitted(pixels)[:, 0], [1, 0.2, 0], atol=1e-5)
    # What 0.5 and 0.1 lack of 1 is shared equally.
    fixed = EndmemberModel(spectra, sum_to_one=True)
    assert_allclose(fixed.estimate(pixels).fractions[:, 0], [0.7, 0.3], rtol=1e-5)


@pytest.mark.parametrize(
    ("begins", "light", "weight"),
    [
        (1, 1.2, 0),
        (1, 0.99, 1),
        (0.5, 0.51, 0),
        (0.5, 0.41, 0.3),  # the ramp is 0.6 x 0.5 wide
        (0.5, 0.19, 1),
        (0.8, 0.75, 0.25),  # and here 1 - 0.8
    ],
)
def test_shade_comes_in_gradually_below_its_brightness(begins, light, weight):
    model = EndmemberModel(WITH_SHADE, sum_to_one=False, shade=1, shade_below=begins)
    lit = light * np.array([0.5, 0, 0.2, 0.3])
    shade = weight * (1 - light) * np.array([0, 1, 0, 0])
    assert_allclose(abundances(model, WITH_SHADE @ lit), lit + shade, atol=1e-4)


@pytest.mark.parametrize(
    ("limit", "cloud", "weight"),
    [
        (0.2, 0.19, 0),
        (0.2, 0.25, 0.25),  # the ramp is as wide as the limit
        (0.2, 0.41, 1),
        (0.6, 0.75, 0.75),  # or half of the way to 1
        (0.0, 0.01, 1),
    ],
)
def test_cloud_comes_in_gradually_above_its_limit(limit, cloud, weight):
    spectra = W * [1, 3, 1]
    with_cloud = np.array([0.2, cloud, 0.1])
    x = spectra @ with_cloud
    clear = np.insert(nnls(spectra[:, ::2], x)[0], 1, 0)
    found = abundances(EndmemberModel(spectra, sum_to_one=False, cloud_above=limit), x)
    assert_allclose(found, clear + weight * (with_cloud - clear), atol=1e-3)


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [3, 1, 0, 2], [0, 3, 2, 1]])
def test_shade_stays_shade_on_either_side_of_the_cloud(order):
    spectra = (WITH_SHADE * [1, 1, 1, 3])[:, order]
    truth = np.array([0.5, 0.3, 0.2, 0])[order]
    model = EndmemberModel(spectra, False, shade=order.index(1), cloud_above=0.3)
    assert_allclose(abundances(model, spectra @ truth), truth, atol=1e-4)


def test_powders_are_fitted_in_albedo_with_bands_weighted_by_the_slope():
    hapke = Hapke(40, 10)
    albedos = hapke.albedo(W)
    x = hapke.reflectance(albedos @ [0.5, 0.2, 0.3]) + np.array([2, -1, 0, 2, -2, 1]) / 100
    slopes = hapke.slope(albedos.mean(axis=1))
    h = nnls(slopes[:, None] * albedos, slopes * hapke.albedo(x))[0]
    fit = hapke.reflectance(albedos @ h)

    model = EndmemberModel(W, sum_to_one=False, hapke=hapke)
    pixels = Pixels.of(x[:, None])
    estimate = model.estimate(pixels)
    assert_allclose(estimate.fractions[:, 0], h / h.sum(), atol=1e-4)
    assert_allclose(model.fitted(pixels)[:, 0], fit, atol=1e-4)
    assert_allclose(estimate.comparison[:, 0], np.square([x - fit, x, fit]).sum(axis=1), rtol=2e-3)


@pytest.mark.parametrize(
    ("model", "is_fixed"),
    [
        (EndmemberModel(W, sum_to_one=False), False),
        (EndmemberModel(W, sum_to_one=True), True),
        (EndmemberModel(WITH_SHADE, sum_to_one=False, shade=1), True),
    ],
)
def test_the_errors_know_the_noise_and_whether_brightness_is_fixed(model, is_fixed):
    rng = np.random.default_rng(0)
    sample = W @ rng.dirichlet([5, 5, 5], 400).T + rng.normal(0, 0.002, (6, 400))
    errors = model.errors(sample, rng)
    assert errors.sum_to_one == is_fixed
    assert errors.scale * np.sqrt(errors.noise_energy) == pytest.approx(0.002, rel=0.35)
