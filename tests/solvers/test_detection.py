"""The kernels of the detectors, each against a plain twin."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage

from solvers import anomalies, peaks, targets
from solvers.background import Background
from solvers.pixels import Pixels


def correlated(rng, bands, count):
    return rng.standard_normal((bands, bands)) @ rng.standard_normal((bands, count)) + 5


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
        np.testing.assert_allclose(filled, x, atol=1e-3)


def test_fewer_pixels_than_bands_do_not_make_every_other_pixel_odd():
    X = np.random.default_rng(6).standard_normal((60, 140))
    background = Background.of(X[:, :40])
    unseen = background.whitening @ (X[:, 40:] - background.mean[:, None])
    assert 0.2 < unseen.var() < 2


def test_two_cosines_follow_their_equation():
    rng = np.random.default_rng(1)
    X = correlated(rng, 7, 200)
    spectra = 20 * rng.random((7, 2))
    background = Background.of(X)
    Y = X - X.mean(axis=1, keepdims=True)
    scores = targets.two_cosines(background, spectra, Pixels.of(Y))
    for d, score in zip(spectra.T - X.mean(axis=1), scores, strict=True):
        cosines = []
        for load in (0, 0.01 * (d**2).mean()):
            P = np.linalg.inv(np.cov(X, bias=True) + load * np.eye(7))
            cosines.append(d @ P @ Y / np.sqrt(d @ P @ d * ((Y * (P @ Y)).sum(axis=0) + 3)))
        np.testing.assert_allclose(score, np.mean(cosines, axis=0), atol=1e-4)


def plain_path_opening(image, length):
    """Tries every path."""
    out = np.full(image.shape, -np.inf)
    for source, best in ((image, out), (image.T, out.T)):
        lines, samples = source.shape
        for row, column in product(range(lines - length + 1), range(samples)):
            for turns in product((-1, 0, 1), repeat=length - 1):
                path = row + np.arange(length), column + np.cumsum((0, *turns))
                if 0 <= path[1].min() <= path[1].max() < samples:
                    best[path] = np.fmax(best[path], source[path].min())
    return out


@pytest.mark.parametrize(("shape", "length"), [((7, 9), 4), ((1, 6), 3), ((5, 2), 2), ((2, 2), 3)])
def test_path_opening_equals_trying_every_path(shape, length):
    rng = np.random.default_rng(2)
    image = rng.standard_normal(shape).astype("f4")
    image[rng.random(shape) < 0.15] = np.nan
    expected = plain_path_opening(image, length)
    np.testing.assert_array_equal(anomalies.path_opening(image, length), expected)


def test_a_winding_road_is_no_object_even_across_a_dead_line():
    image = np.zeros((1, 50, 50), "f4")
    rows = np.arange(50)
    for width in range(2):
        image[0, rows, width + 12 + np.round(4 * np.sin(rows / 6)).astype(int)] = 1
    image[0, 20:23, 35:38] = 1
    image[0, 40:43, 35:38] = -1
    image[0, 5::10] = np.nan
    contrast = anomalies.object_contrast(image, 12)
    assert np.nanmax(contrast[:, :25]) < 0.6 * min(contrast[21, 36], contrast[41, 36])


@pytest.mark.parametrize("samples", [1, 13, 75])
def test_patch_contrast_follows_its_equation(samples):
    rng = np.random.default_rng(3)
    Z = rng.standard_normal((9, samples, 5))
    has_data = rng.random((9, samples)) > 0.3
    has_data[4, 0] = True
    Z[~has_data] = np.nan
    pixels = Pixels.from_image(Z, np.arange(5))
    directions, distances = anomalies.directions_and_distances(pixels, has_data)
    np.testing.assert_allclose(distances, np.linalg.norm(Z, axis=2), rtol=1e-5)
    U = Z / distances[..., None]
    contrast = anomalies.patch_contrast(list(directions))
    for column in np.flatnonzero(has_data[4]):
        patch = U[3:6, max(column - 1, 0) : column + 2]
        surround = U[:, max(column - 4, 0) : column + 5]
        difference = np.nanmean(patch, axis=(0, 1)) - np.nanmean(surround, axis=(0, 1))
        expected = np.isfinite(patch[..., 0]).sum() / 9 * (difference**2).sum()
        assert contrast[column] == pytest.approx(expected, abs=1e-5)


def test_a_peak_is_the_top_of_what_is_joined_at_half_its_height():
    image = ndimage.gaussian_filter(np.random.default_rng(4).standard_normal((30, 41)), 0.8)
    order = np.argsort(-image, axis=None)
    rows, columns = np.unravel_index(order, image.shape)
    expected = []
    for k, pixel in enumerate(zip(rows, columns, strict=True)):
        is_high = image >= image[pixel] / 2
        # Grown by one, pixels touch if they were within two of each other.
        labels = ndimage.label(ndimage.binary_dilation(is_high, np.ones((2, 2))), np.ones((3, 3)))[
            0
        ]
        if 0 < image[pixel] == image[is_high & (labels == labels[pixel])].max(initial=0):
            expected.append(k)
    assert len(expected) > 5
    scores = image[rows, columns]
    saddles = peaks.saddles_of(rows, columns, scores)
    assert peaks.distinct_peaks(scores, saddles, 0.0).tolist() == expected


def test_each_separate_patch_above_a_threshold_has_a_peak():
    ridge = np.array([1.0, 0.6, 0.6, 0.6, 0.8, 0.79, 0.6, 0.6, 0.6, 0.65])
    columns = np.argsort(-ridge, kind="stable")
    saddles = peaks.saddles_of(np.zeros(10, int), columns, ridge[columns])
    for threshold, expected in ((0.9, [0]), (0.7, [0, 4]), (0.62, [0, 4, 9]), (0.5, [0])):
        found = peaks.distinct_peaks(ridge[columns], saddles, 0.0, threshold)
        assert columns[found].tolist() == expected


def test_a_gap_is_as_rare_as_its_chance_says():
    draws = -np.sort(-np.random.default_rng(5).exponential(size=(1000, 60)))
    assert 0.02 < np.mean([peaks.widest_gap(each)[1] < 0.05 for each in draws]) < 0.07
    count, chance = peaks.widest_gap(draws[0] + 10 * (np.arange(60) < 3))
    assert count == 3
    assert chance < 1e-4
    assert peaks.widest_gap(draws[0, :8]) is None
    assert peaks.widest_gap(np.ones(40))[1] == 1
