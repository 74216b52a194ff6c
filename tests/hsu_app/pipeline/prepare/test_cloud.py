import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import median_abs_deviation

from hsu_app.pipeline.prepare.cloud import Cloud, find_cloud
from solvers.pixels import Pixels

GROUND_NORM = 3


def at_norm(spectra, norm):
    return GROUND_NORM * norm * spectra / np.linalg.norm(spectra, axis=0)


def ground(scatter=0.2):
    return at_norm(np.random.default_rng(0).normal(1, scatter, (20, 400)), 1)


def white(count, norm):
    return at_norm(np.ones((20, count)), norm)


def found(*groups):
    return find_cloud(Pixels.of(np.hstack(groups)))


@pytest.mark.parametrize(
    ("groups", "is_cloud"),
    [
        ([(8, 2.32)], True),
        ([(8, 2.28)], False),
        ([(7, 3)], False),
        ([(5, 3), (3, 1.82)], True),
        ([(5, 3), (3, 1.78)], False),
        ([(10, 2.4), (10, 1.9)], True),
    ],
)
def test_a_cloud_is_a_group_over_1_8_whose_brighter_half_has_2_3(groups, is_cloud):
    assert (found(ground(), *(white(*each) for each in groups)) is not None) == is_cloud


def test_a_cloud_that_raises_the_typical_norm_is_still_found():
    # With the cloud the typical norm is 1.4, and without it 1.
    assert found(ground(), 1.4 * ground()[:, :200], white(80, 2.9)) is not None


@pytest.mark.parametrize(("degrees", "is_cloud"), [(2.9, True), (3.1, False)])
def test_a_clouds_pixels_lie_within_3_degrees_of_their_median(degrees, is_cloud):
    ripple = np.tan(np.radians(degrees)) * np.resize([1, -1], (20, 1))
    bright = np.repeat(at_norm(np.hstack([1 + ripple, 1 - ripple]), 3), 10, axis=1)
    assert (found(ground(), bright) is not None) == is_cloud


@pytest.mark.parametrize(
    ("dim_bands", "ratio", "is_cloud"), [(2, 1.18, True), (3, 1.18, False), (3, 1.22, True)]
)
def test_a_cloud_is_a_fifth_brighter_than_ground_in_nine_bands_of_ten(dim_bands, ratio, is_cloud):
    bright = white(20, 3)
    bright[:dim_bands] = ratio * np.median(ground(), axis=1, keepdims=True)[:dim_bands]
    assert (found(ground(), bright) is not None) == is_cloud


@pytest.mark.parametrize("light", [0, 0.15])
def test_the_opacity_is_that_of_the_matched_filter(light):
    clear = ground() * np.random.default_rng(1).normal(1, light, 400)
    cloud = found(clear, white(10, 3), white(10, 2.2))
    s, C = white(1, 3)[:, 0], np.cov(clear, ddof=0)
    ridge = np.linalg.eigvalsh(C)[-17]
    w = np.linalg.solve(C + ridge * np.eye(20), s - clear.mean(axis=1))
    opacity = (w @ clear - np.median(w @ clear)) / (w @ s - np.median(w @ clear))
    deviation = median_abs_deviation(opacity, scale="normal")

    assert_allclose(cloud.spectrum, s, rtol=1e-6)
    assert_allclose(cloud.opacity(clear), opacity, atol=1e-5)
    assert cloud.clear_opacity == pytest.approx(max(6 * deviation, 0.05), rel=1e-3)


def test_a_spectrum_is_the_cloud_near_an_opacity_of_1_and_veiled_above_that_of_clear_ground():
    cloud = Cloud(np.array([3.0]), np.array([0.5]), offset=0.5, clear_opacity=0.2)
    spectra = 1 + 2 * np.array([[0.19, 0.21, 0.69, 0.71, 1.29, 1.31]])
    assert cloud.holds(spectra).tolist() == [0, 0, 0, 1, 1, 0]
    assert cloud.veils(spectra).tolist() == [0, 1, 1, 1, 1, 1]
