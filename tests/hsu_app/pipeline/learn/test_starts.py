"""The solvers' starts, and the methods that only pick pixels."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import qr

from hsu_app import Cube, Recipe
from hsu_app.core.progress import finish
from hsu_app.pipeline.learn import pure_pixels, starts
from hsu_app.pipeline.prepare.scene import prepare, scene_of
from hsu_app.pipeline.prepare.survey import survey
from solvers.hapke import Hapke
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.learn.scenes import mixed
from tests.support import match


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("known", [0, 2])
def test_extreme_pixels_are_the_pure_ones_that_are_not_known(known):
    _, W, H = mixed(4)
    W[0, 3] = -0.5
    X = Pixels.of(np.hstack([W @ H, W]))
    start = starts.extreme_pixels(X, 0.01 * W[:, :known], 4, rng())
    expected = np.maximum(W, 0) * np.where(np.arange(4) < known, 0.01, 1)
    assert_allclose(start[:, match(expected, start)[0]], expected, rtol=1e-5)


@pytest.mark.parametrize("known", [0, 1])
@pytest.mark.parametrize("is_reduced", [False, True])
def test_typical_spectra_include_a_dark_and_a_rare_material_at_the_usual_norm(known, is_reduced):
    W = mixed(4)[1]
    X = np.repeat(W * [1, 1, 0.3, 1], [150, 130, 100, 4], axis=1) + rng().normal(0, 0.01, (30, 384))
    pixels = Pixels.of(X).reduced(np.linalg.qr(W)[0]) if is_reduced else Pixels.of(X)
    start = finish(starts.typical_subset(pixels, W[:, :known], 4, rng()))
    assert match(W, start)[1] < 1.5
    assert_allclose(start[:, :known], W[:, :known])
    assert_allclose(np.linalg.norm(start[:, known:], axis=0), np.linalg.norm(X) / 384**0.5, 1e-4)


def test_a_cluster_has_the_direction_of_its_sum_and_the_norm_of_its_pixels():
    groups = [np.eye(3)[:, [k]] * 9 + rng(k).random((3, 5 + k)) for k in range(3)]
    centres, norms = starts._spherical_k_means(np.hstack(groups), 3, rng())
    for k, group in zip(centres.argmax(axis=1), groups, strict=True):
        assert_allclose(centres[:, k], group.sum(1) / np.linalg.norm(group.sum(1)), rtol=1e-5)
        assert norms[k] == pytest.approx(np.linalg.norm(group))


def test_seeds_are_drawn_where_brightness_times_distance_is_greatest():
    directions = np.repeat(np.eye(3), [50, 1, 50], axis=1)
    norms = np.repeat([1e6, 1e3, 1e-3], [50, 1, 50])
    seeds = starts._k_means_seeds(directions, norms, 3, rng())
    assert directions[:, seeds].argmax(axis=0).tolist() == [0, 1, 2]


def test_an_early_choice_that_is_a_mixture_of_later_ones_is_replaced():
    centres = np.array([[0.7, 0.7, 0.02**0.5], [1, 0, 0], [0, 1, 0]]).T
    clusters = starts._Clusters(centres, np.array([2, 3, 2.9]), np.zeros((3, 0)))
    assert (clusters.error([]), clusters.error([1])) == pytest.approx(
        (13 + 2.9**2, 4 * 0.51 + 2.9**2)
    )
    assert (clusters.best_addition([]), clusters.best_addition([0])) == (0, 1)
    assert sorted(finish(starts._choose_centres(clusters, 2))) == [1, 2]


VALUES = rng().uniform(0.1, 0.8, (20, 30, 8))


def spa(X, rank):
    """SPA's picks are the pivots of a QR decomposition."""
    return X[:, qr(X, pivoting=True, mode="r")[1][:rank]]


def picked(scene, given=None, **fields):
    given = np.zeros((len(scene.bands), 0)) if given is None else given
    return finish(pure_pixels.pick_pixels(scene, Recipe(**{"method": "spa"} | fields), 4, given))


def scene_from(values, share=1.0, **fields):
    recipe = Recipe(keep_noisy_bands=True, **fields)
    return finish(scene_of([finish(survey(Cube.from_array(values), recipe, share))], recipe))


@pytest.mark.parametrize("share", [1, 1e-6], ids=["in memory", "streamed"])
def test_every_pixel_of_the_area_is_searched_without_the_bands_weights(share):
    values = VALUES.copy()
    values[3, 3] = 5  # fill
    scene = scene_from(values, share, region=[(0, 0), (25, 0), (25, 20), (0, 20)])
    weights = np.linspace(0.1, 1, 8)[:, None]
    expected = spa(np.delete(values[:, :25].reshape(-1, 8), 78, axis=0).T, 4) * weights
    scene = replace(scene, weights=weights[:, 0])
    assert_allclose(picked(scene), expected, rtol=1e-5)
    assert_allclose(picked(scene, expected[:, :2]), expected, rtol=1e-5)


def test_intimate_mixtures_are_picked_in_albedo():
    expected = spa(Hapke(30, 0).albedo(VALUES.reshape(-1, 8).T), 4)
    assert_allclose(picked(scene_from(VALUES, mixing="intimate")), expected, rtol=1e-4)


def test_a_pixel_with_a_gap_is_filled_or_without_a_filler_passed_over():
    values = VALUES.copy()
    values[0, 0] = [np.nan, 2, 2, 2, 2, 2, 2, 3]
    scene = finish(prepare(Cube.from_array(values), Recipe()))
    assert_allclose(picked(scene)[1:, 0], values[0, 0, 1:])
    expected = spa(values.reshape(-1, 8)[1:].T, 4)
    assert_allclose(picked(replace(scene, filler=None)), expected, rtol=1e-5)


def test_cubes_are_searched_together_on_the_bands_that_they_share():
    second = VALUES[10:].copy()
    second[..., 0] = np.nan
    surveys = [finish(survey(Cube.from_array(each), Recipe())) for each in (VALUES[:10], second)]
    expected = spa(VALUES.reshape(-1, 8).T[1:], 4)
    assert_allclose(picked(finish(scene_of(surveys, Recipe()))), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("fields", "runs", "squared_lengths"),
    [
        ({"method": "randspa"}, 60, [1, *[1 / 1.5] * 4]),
        ({"method": "randspa", "nu": 2, "kappa": 4, "runs": 3}, 3, [1, 0.25]),
        ({"method": "vca", "runs": 5}, 5, [1]),
    ],
)
def test_the_random_directions_are_as_the_recipe_says(fields, runs, squared_lengths):
    Q, other = (pure_pixels._direction_source(Recipe(seed=k, **fields), 8, 4)() for k in (0, 1))
    assert_allclose((Q**2).sum(axis=1), [squared_lengths] * runs, rtol=1e-5)
    assert not np.allclose(Q, other)


def test_more_runs_fit_better():
    scene, X = scene_from(VALUES), VALUES.reshape(-1, 8).T
    one, many = (picked(scene, method="vca", runs=runs) for runs in (1, 60))
    assert np.linalg.lstsq(many, X, None)[1].sum() < np.linalg.lstsq(one, X, None)[1].sum()
