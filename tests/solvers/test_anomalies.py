"""The measures of odd pixels, each against a plain twin."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from solvers import anomalies
from solvers.pixels import Pixels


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
    assert_allclose(distances, np.linalg.norm(Z, axis=2), rtol=1e-5)
    U = Z / distances[..., None]
    contrast = anomalies.patch_contrast(list(directions))
    for column in np.flatnonzero(has_data[4]):
        patch = U[3:6, max(column - 1, 0) : column + 2]
        surround = U[:, max(column - 4, 0) : column + 5]
        difference = np.nanmean(patch, axis=(0, 1)) - np.nanmean(surround, axis=(0, 1))
        expected = np.isfinite(patch[..., 0]).sum() / 9 * (difference**2).sum()
        assert contrast[column] == pytest.approx(expected, abs=1e-5)


def around(image, weights):
    """The weighted mean of the 3 x 3 pixels that have data."""
    kernel = np.outer(weights, weights)
    sums = ndimage.correlate(np.nan_to_num(image), kernel, mode="constant")
    with np.errstate(invalid="ignore"):
        return sums / ndimage.correlate(1.0 * np.isfinite(image), kernel, mode="constant")


def test_object_contrast_follows_its_description():
    rng = np.random.default_rng(4)
    components = rng.standard_normal((2, 11, 14)).astype("f4")
    has_data = rng.random((11, 14)) > 0.1
    has_data[3:7, 5:10] = False
    components[:, ~has_data] = np.nan

    squares = 0
    for component in components:
        framed = np.pad(component, 1, constant_values=np.nan)
        bridged = np.where(np.isnan(framed), around(framed, [1, 1, 1]), framed)
        opening, closing = (sign * anomalies.path_opening(sign * bridged, 4) for sign in (1, -1))
        squares += (closing - opening)[1:-1, 1:-1] ** 2
    smoothed = around(np.where(has_data, np.sqrt(squares), np.nan), [1, 4, 1])
    share = ndimage.uniform_filter(1.0 * has_data, 9, mode="constant")
    assert_allclose(anomalies.object_contrast(components, 4), smoothed * share, atol=1e-5)


def test_an_island_that_no_path_fits_in_has_no_contrast():
    assert not anomalies.object_contrast(np.arange(6, dtype="f4").reshape(1, 2, 3), 8).any()


@pytest.mark.parametrize(("length", "reach"), [(2, 4), (4, 5), (6, 7)])
def test_a_strip_with_the_reach_around_it_gives_the_same_as_the_whole(length, reach):
    assert anomalies.object_reach(length) == reach
    image = np.random.default_rng(5).standard_normal((1, 25, 12)).astype("f4")
    strip = anomalies.object_contrast(image[:, 12 - reach : 13 + reach], length)
    assert_allclose(strip[reach], anomalies.object_contrast(image, length)[12], rtol=1e-6)


def test_shapes_are_checked_before_the_kernels_run():
    with pytest.raises(ValueError, match="needs a flag"):
        anomalies.directions_and_distances(Pixels.of(np.ones((2, 7))), np.ones((2, 3), bool))
    line = np.ones((3, 5), "f4")
    for lines in ([line] * 8, [line] * 10, [line] * 8 + [line[:2]]):
        with pytest.raises(ValueError, match="9 lines of one shape"):
            anomalies.patch_contrast(lines)
