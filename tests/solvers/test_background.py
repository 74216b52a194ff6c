"""A background against NumPy's covariance and its inverse."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.background import Background
from solvers.pixels import Pixels
from tests.solvers.twins import correlated

X = correlated(np.random.default_rng(0), 7, 200)
C = np.cov(X, bias=True)


def along_the_bands(variances, pixels=1000):
    count = len(variances)
    return Background(np.zeros(count), np.eye(count), np.array(variances, float), pixels)


def test_the_whitenings_are_roots_of_the_inverse_covariance():
    background = Background.of(X)
    assert background.pixels == 200
    assert_allclose(background.mean, X.mean(axis=1))
    assert_allclose(background.variances, np.linalg.eigvalsh(C)[::-1])
    compact, variances = background.compact_whitening
    assert_allclose(variances, background.variances)
    for W in (background.whitening, background.pseudo_whitening, compact):
        assert_allclose(W.T @ W, np.linalg.inv(C))


def test_a_singular_covariance_has_no_negative_variance_and_a_pseudo_inverse():
    background = Background.of(X[:, :3])
    W = background.pseudo_whitening
    assert background.variances.min() >= 0
    assert_allclose(W.T @ W, np.linalg.pinv(np.cov(X[:, :3], bias=True), 1e-9), atol=1e-9)


@pytest.mark.parametrize(
    ("pixels", "expected"),
    [(7, [9, 5, 5, 5]), (8, [9, 5, 2, 2]), (15, [9, 5, 2, 0.1]), (16, [9, 5, 2, 0.1])],
)
def test_one_direction_is_trusted_for_every_four_pixels(pixels, expected):
    assert along_the_bands([9, 5, 2, 0.1], pixels).floored_variances.tolist() == expected


@pytest.mark.parametrize("pixels", [12, 1000])
def test_variances_of_mere_rounding_are_floored_or_left_out(pixels):
    background = along_the_bands([300, 3.1e-9, 2.9e-9, 0], pixels)
    assert_allclose(background.floored_variances, [300, 3.1e-9, 3e-9, 3e-9])
    assert background.pseudo_whitening.shape == (2, 4)


@pytest.mark.parametrize("pixels", [7, 200])
def test_whitening_in_bins_is_that_of_the_weighted_sums_of_runs_of_bands(pixels):
    weights = np.linspace(0.5, 2, 7)
    runs = np.array([[1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 1, 1, 0, 0], [0, 0, 0, 0, 0, 1, 1]])
    binning = runs * weights / np.sqrt([[3], [2], [2]])
    binned = Background.of(binning @ X[:, :pixels])
    W, variances = Background.of(X[:, :pixels]).whitening_in_bins(3, weights)
    assert_allclose(variances, binned.floored_variances)
    assert_allclose(np.abs(W), np.abs(binned.whitening @ binning))


def test_the_compact_whitening_has_at_most_224_components():
    assert along_the_bands(np.ones(225)).compact_whitening[0].shape == (224, 225)


def test_only_wanted_pixels_have_their_gaps_filled():
    data = X[:, :3].copy()
    data[4, :2] = np.nan
    pixels = Pixels.of(data)
    Background.of(X).centre(pixels, np.array([False, True, True]))
    assert np.argwhere(np.isnan(pixels.matrix())).tolist() == [[4, 0]]


@pytest.mark.parametrize(("bands", "flags"), [(6, 200), (7, 199)])
def test_shapes_are_checked_before_the_kernel_runs(bands, flags):
    with pytest.raises(ValueError, match="background's bands, and a flag each"):
        Background.of(X).centre(Pixels.of(X[:bands]), np.ones(flags, bool))


def test_a_background_is_stored_under_the_names_of_its_fields():
    background = Background.of(X)
    arrays = background.arrays()
    restored = Background.from_arrays(arrays)
    for name in ("mean", "axes", "variances", "pixels"):
        assert_array_equal(arrays[name], getattr(background, name))
        assert_array_equal(getattr(restored, name), getattr(background, name))


def test_a_gap_gets_its_conditional_mean():
    rng = np.random.default_rng(0)
    X = correlated(rng, 9, 300)
    covariance = np.cov(X)
    centred = X - X.mean(axis=1, keepdims=True)
    is_missing = rng.random(X.shape) < 0.2
    is_missing[:, 40:80] = is_missing[:, [40]] | (np.arange(9) == 3)[:, None]  # one pattern
    pixels = Pixels.of(np.where(is_missing, np.nan, X))
    Background.of(X).centre(pixels, np.ones(300, bool))
    for x, gap, filled in zip(centred.T, is_missing.T, pixels.matrix().T, strict=True):
        x[gap] = covariance[gap][:, ~gap] @ np.linalg.solve(covariance[~gap][:, ~gap], x[~gap])
        assert_allclose(filled, x, atol=1e-3)


def test_fewer_pixels_than_bands_do_not_make_every_other_pixel_odd():
    X = np.random.default_rng(6).standard_normal((60, 140))
    background = Background.of(X[:, :40])
    unseen = background.whitening @ (X[:, 40:] - background.mean[:, None])
    assert 0.2 < unseen.var() < 2
