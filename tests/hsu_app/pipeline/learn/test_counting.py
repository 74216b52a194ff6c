"""The count of materials, on scenes whose principal directions have exactly known sizes."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.stats import median_abs_deviation

from hsu_app.pipeline.learn.counting import (
    amplitudes_and_brightness_spread,
    count_large,
    count_materials,
)
from hsu_app.pipeline.learn.rank import most_materials, suggest_rank
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.learn.scenes import mixed, scene_with

FADING = [1, 0.1, 0.0066, 0.0062, 0.0041, 0.0039, 0.0026, 0.0024, *0.001 * 0.7 ** np.arange(22)]


def with_amplitudes(leading, noise=0.001, bands=40, count=400):
    """Evenly lit pixels, whose bands are uncorrelated and have these root mean squares."""
    random = np.random.default_rng(0).uniform(-1, 1, (count, bands - 1))
    rows = np.linalg.qr(np.column_stack([np.ones(count), random]))[0].T * np.sqrt(count)
    rows[0] = 1
    return np.r_[leading, np.full(bands - len(leading), noise)][:, None] * rows


@pytest.mark.parametrize(
    ("case", "rank_lowest_highest_is_exact"),
    [
        ({"leading": [1]}, (1, 1, 1, True)),
        ({"leading": [1, 0.1]}, (2, 2, 2, True)),
        # The noise's variance is taken to be 0.001² / 1.69, and ten times that is 0.00243².
        ({"leading": [1, 0.1, 0.05, 0.00246]}, (4, 4, 4, True)),
        ({"leading": [1, 0.1, 0.05, 0.0024]}, (4, 3, 5, True)),
        ({"leading": [1, 0.1, 0.05, 0.002], "count": 200}, (4, 3, 5, True)),
        ({"leading": [1, 0.1, 0.05, 0.002], "count": 199}, (3, 3, 3, False)),
        ({"leading": [1, 0.1, 0.05, 0.003], "count": 199}, (4, 4, 4, True)),
        ({"leading": [1, 0.1, 0.05, 0.00051], "noise": 1e-4}, (4, 4, 4, True)),
        ({"leading": [1, 0.1, 0.05, 0.00049], "noise": 1e-4}, (3, 3, 3, False)),
        # Noise in eight directions only, as if neighbouring bands shared it.
        ({"leading": [1, 0.1, *[0.0004] * 8], "noise": 1e-4}, (2, 2, 2, True)),
        ({"leading": [1, *[0.1] * 11, *[0.0004] * 8], "noise": 1e-4}, (12, 12, 12, True)),
        ({"leading": [1, *[0.1] * 12, *[0.0004] * 8], "noise": 1e-4}, (13, 13, 13, False)),
        # The limit is 0.004, and the plausible range that of 0.0064 and 0.0025.
        ({"leading": FADING, "bands": 30}, (5, 3, 7, False)),
        ({"leading": [1, 0.4, 0.1], "bands": 3}, (3, 3, 3, False)),
        ({"leading": [1, 0.4, 0.1, 0.1], "bands": 4}, (2, 2, 2, False)),
    ],
)
def test_the_count_is_exact_for_a_linear_mixture_and_else_by_amplitude(
    case, rank_lowest_highest_is_exact
):
    scene = scene_with(with_amplitudes(**case))
    assert astuple(count_materials(scene)) == rank_lowest_highest_is_exact


def test_the_count_by_amplitude_is_at_least_two():
    assert count_large(np.array([1, 1e-5, 1e-6]), 0.01) == 2
    assert count_large(np.array([1.0]), 0.01) == 1


@pytest.mark.parametrize(("bands", "directions"), [(7, 4), (16, 6)])
def test_amplitudes_and_the_brightness_are_those_of_the_manual(bands, directions):
    X = mixed(7, 200, noise=0.05, bands=bands)[0] * np.linspace(0.2, 1, 200)
    noise = np.linspace(0.005, 0.015, bands)
    white = X / 4 / (noise / 0.01)[:, None]
    norms = norm(white, axis=0) + 0.05 * norm(white, axis=0).mean()
    U, singular, _ = np.linalg.svd(white / np.sqrt(norms), full_matrices=False)
    p = singular**2 / 200
    q = 0.01**2 * np.mean(1 / norms) * (1 + np.sqrt(bands / 200)) ** 2
    Y = white.T @ U[:, :directions]
    brightness = Y @ np.linalg.pinv(Y) @ np.ones(200)

    amplitudes, spread = amplitudes_and_brightness_spread(scene_with(X, noise=noise))
    assert_allclose(amplitudes**2, np.r_[1, np.maximum(p[1:] - q, 0) / p[0]], 1e-3, 1e-9)
    assert spread == pytest.approx(median_abs_deviation(brightness, scale="normal"), rel=1e-3)


def test_a_suggestion_has_the_range_the_reason_and_the_errors_of_four_more_ranks():
    found = suggest_rank(scene_with(with_amplitudes(FADING, bands=30)))
    assert (found.rank, found.plausible, found.warnings) == (5, (3, 7), ())
    assert found.reason.startswith("More than 5 materials would probably only split")
    assert_allclose(found.errors, [norm(FADING[k:]) / norm(FADING) for k in range(1, 10)], 1e-4)


@pytest.mark.parametrize(
    ("leading", "count", "plausible"),
    [([1, 0.1, 0.05], 200, (3, 3)), ([1, 0.1, 0.05], 199, (2, 4)), ([1], 199, (1, 2))],
)
def test_under_200_pixels_widen_the_range_and_are_warned_of(leading, count, plausible):
    found = suggest_rank(scene_with(with_amplitudes(leading, count=count)))
    assert found.plausible == plausible
    assert found.reason == f"{len(leading)} materials and noise explain the scene."
    warning = f"199 pixels are too few to count the materials. Check that {len(leading)} is"
    assert (warning in " ".join(found.warnings)) == (count == 199)


def test_a_band_is_left_to_spare_except_in_a_colour_picture():
    assert [most_materials(bands) for bands in (2, 3, 4, 5)] == [2, 3, 3, 4]
    found = suggest_rank(scene_with(with_amplitudes([1, 0.4, 0.1], bands=3, count=100)))
    assert (found.rank, found.plausible, len(found.errors), found.errors[-1]) == (3, (2, 3), 3, 0)


def test_black_ground_and_cloud_add_one_each_to_the_rank_and_its_range():
    to_bands = np.linalg.qr(np.column_stack([np.ones(30), np.eye(30)[:, 1:]]))[0]
    ground = np.abs(to_bands @ with_amplitudes(FADING, bands=30))
    found = suggest_rank(scene_with(np.hstack([ground, np.zeros((30, 20)), np.ones((30, 20))])))
    assert (found.rank, found.plausible) == (7, (5, 9))


@pytest.mark.parametrize(
    ("degrees", "size", "share"),
    [
        ([0] * 5, 8.1, 5 / 405),
        ([0] * 5, 7.9, 0),
        ([0] * 4, 50, 0),
        ([0, 0, 0, 25, 25], 50, 5 / 405),
        ([0, 0, 0, 27, 27], 50, 0),
    ],
)
def test_five_alike_residuals_of_six_times_the_usual_are_warned_of(degrees, size, share):
    # They raise the usual residual themselves, so they need 8 times that of the 400 others.
    X, turns = with_amplitudes([1, 0.1, 0.05]), np.radians(degrees)
    odd = np.zeros((40, len(degrees)))
    odd[0] = 1
    odd[[10, 11]] = size * 0.001 * np.sqrt(37) * np.array([np.cos(turns), np.sin(turns)])
    found = suggest_rank(replace(scene_with(X), pool=Pixels.of(np.hstack([X, odd]))))
    assert (found.unexplained_share, found.plausible) == (share, (3, 4 if share else 3))
    assert ["pixels (1.2%) fits none" in each for each in found.warnings] == [True] * (share > 0)
