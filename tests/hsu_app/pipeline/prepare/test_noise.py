"""The principal directions, each band's noise, and the statistics of what is left over."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.pipeline.prepare.noise import WhitenedAxes, band_noise, band_weights
from hsu_app.pipeline.prepare.pca import moments_of, principal_axes


def pixels(bands, count):
    return np.random.default_rng(0).normal(2, 1, (bands, count)) * np.linspace(1, 3, bands)[:, None]


@pytest.mark.parametrize("shape", [(5, 30), (30, 5)])
def test_the_principal_axes_factor_the_moments_largest_first_and_with_a_fixed_sign(shape):
    X = pixels(*shape)
    powers, axes = principal_axes(X)
    assert_allclose(powers, np.linalg.svd(X, compute_uv=False) ** 2 / shape[1])
    assert_allclose(axes * powers @ axes.T, X @ X.T / shape[1])
    assert (axes.max(axis=0) > -axes.min(axis=0)).all()
    assert_allclose(principal_axes(-X)[1], axes, atol=1e-9)


def test_rounding_makes_no_power_negative():
    assert principal_axes(np.outer(np.arange(1.0, 21), np.arange(30.0)))[0].min() >= 0


@pytest.mark.parametrize(("bands", "count", "groups"), [(12, 24, 1), (25, 40, 2)])
def test_a_bands_noise_is_what_regression_on_the_others_of_its_group_leaves(bands, count, groups):
    X = pixels(bands, count)
    expected = []
    for band in range(bands):
        group = np.arange(band % groups, bands, groups)
        squares = np.linalg.lstsq(X[group[group != band]].T, X[band], rcond=None)[1][0]
        expected.append(np.sqrt(squares / (count - len(group))))
    assert_allclose(band_noise(moments_of(X), count), expected, rtol=1e-6)


@pytest.mark.parametrize(("bands", "count"), [(11, 500), (12, 23), (23, 40)])
def test_noise_is_unknown_unless_twelve_bands_have_two_pixels_each(bands, count):
    assert band_noise(moments_of(pixels(bands, count)), count) is None


def test_a_band_is_weighted_down_to_three_times_the_median_noise_unless_that_is_negligible():
    noise, moments = np.array([1, 2, 2, 2, 5.9, 8, 24]), np.diag([9.0, 16, 0, 0, 0, 0, 0])
    assert_allclose(band_weights(noise, moments), [1, 1, 1, 1, 1, 0.75, 0.25])
    # A pixel's norm is 5, so noise up to 0.0005 is negligible.
    assert_allclose(band_weights(noise / 12_000, moments), [1, 1, 1, 1, 1, 0.75, 0.25])
    assert_allclose(band_weights(noise / 24_000, moments), [1, 1, 1, 1, 1, 1, 0.5])
    assert band_weights(None, moments).tolist() == [1] * 7


@pytest.mark.parametrize("count", [3, 40])
@pytest.mark.parametrize(
    ("noise", "scales"), [(np.array([0.01, 1, 2, 4, 8]), [0.1, 0.5, 1, 2, 4]), (None, [1] * 5)]
)
def test_whitening_divides_each_band_by_its_noise_over_the_median(count, noise, scales):
    X = pixels(5, count)
    whitened = WhitenedAxes.of(X, moments_of(X), noise)
    powers = np.linalg.svd(X.T / scales, compute_uv=False) ** 2 / count
    assert_allclose(whitened.band_scales, scales)
    assert_allclose(whitened.powers, powers)
    assert_allclose(moments_of(whitened.projection(2) @ X), np.diag(powers[:2]), atol=1e-8)
    assert whitened.pixels == count


def test_the_variance_and_structure_beyond_two_directions():
    whitened = WhitenedAxes(np.ones(6), np.array([900.0, 80, 9, 3, 2, 2]), np.eye(6), 16)
    assert whitened.variance_beyond(2) == pytest.approx(4)  # 9 / (1 + √(4/16))²
    assert whitened.structure_beyond(2) == pytest.approx(4 * 4 * (1 - 2 / 16) / 16)
    assert whitened.variance_beyond(5) == pytest.approx(2 / 1.25**2)
    assert whitened.structure_beyond(5) == pytest.approx((1 - 5 / 16) / 1.25**2)


@pytest.mark.parametrize("k", [2, 4])
def test_beyond_a_noiseless_signal_there_is_only_rounding_and_no_structure(k):
    whitened = WhitenedAxes(np.ones(4), np.array([900.0, 80, 0, 0]), np.eye(4), 16)
    assert whitened.variance_beyond(k) == pytest.approx(900e-10)
    assert whitened.structure_beyond(k) == 1


@pytest.mark.parametrize(
    ("powers", "is_step"),
    [
        ([99, 9.1, 6, 5, 5, 5, 5, 4.1, 1], True),
        ([99, 9.1, 6, 5, 5, 5, 5, 4.1], True),
        ([99, 8.9, 6, 5, 5, 5, 5, 4.1], False),
        ([99, 9.1, 6, 5, 5, 5, 5, 3.9], False),
        ([99, 9.1, 6, 5, 5, 5, 5], False),
    ],
)
def test_a_step_is_a_drop_by_over_1_5_and_then_by_less_in_five_directions(powers, is_step):
    whitened = WhitenedAxes(np.ones(9), np.array(powers), np.eye(9), 16)
    assert whitened.is_step_at(2) == is_step
