"""Each method's solver is given the problem that the manual states."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Recipe
from hsu_app.core.methods import METHODS
from hsu_app.pipeline.learn.bindings import BINDINGS, picks_pixels
from hsu_app.pipeline.learn.solver_input import Problem
from tests.hsu_app.pipeline.learn.scenes import mixed, scene_with

M, N, R = 30, 80, 3
PIXELS, TRUE_W, _ = mixed(R, N, noise=0.1)
X = PIXELS / 4
LAMBDA = 0.3 * (X**2).sum() / 100


def logdet(A, delta):
    return np.linalg.slogdet(A @ A.T + delta * np.eye(R))[1]


def third_iterate(scene, recipe):
    problem = Problem.of(scene, R, 1, small=False, reduced=False)
    start = (TRUE_W + 1) / 4
    iterate = next(islice(BINDINGS[recipe.method].solver(problem, start, None, recipe), 2, None))
    assert_allclose(iterate.W[:, 0] / iterate.W[0, 0], start[:, 0] / start[0, 0], rtol=1e-5)
    return iterate


def test_every_method_is_bound_to_a_solver_or_to_picking():
    assert list(BINDINGS) == list(METHODS)
    assert list(filter(picks_pixels, [*METHODS, "mesma"])) == ["spa", "randspa", "vca"]


@pytest.mark.parametrize(
    ("fields", "penalty"),
    [
        ({}, lambda W, H: -logdet(H / np.linalg.norm(H, axis=1, keepdims=True), 0.7)),
        ({"method": "maxvol"}, lambda W, H: -logdet(H, 0.7 * N / R)),
        ({"method": "minvol"}, lambda W, H: logdet(W.T, 0.7 / M) / 2),
        ({"method": "minvol", "simplex": "h"}, lambda W, H: logdet(W.T, 0.7) / 2),
        ({"method": "minvol-completion"}, lambda W, H: logdet(W.T, 0.7 / M) / 2),
        (
            {"method": "minvol-completion", "variant": "frobenius"},
            lambda W, H: (logdet(W.T, 0.7) + R / N * (H**2).sum()) / 2,
        ),
    ],
)
def test_lambda_and_delta_are_made_absolute(fields, penalty):
    found = third_iterate(scene_with(PIXELS), Recipe(lam=0.3, delta=0.7, **fields))
    W, H = found.W, found.H.astype(float)
    expected = ((X - W @ H) ** 2).sum() / 2 + LAMBDA * penalty(W, H)
    assert found.objective == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "fields",
    [
        {"method": "maxvol", "algorithm": "admm-adgrad"},
        {"method": "minvol-completion", "self_tune": True},
    ],
)
def test_a_methods_options_reach_its_solver(fields):
    scene = scene_with(PIXELS)
    plain = third_iterate(scene, Recipe(method=fields["method"]))
    assert np.abs(third_iterate(scene, Recipe(**fields)).W - plain.W).max() > 1e-6


@pytest.mark.parametrize("has_gaps", [False, True])
def test_bssmf_keeps_both_bounds_and_fits_only_what_was_observed(has_gaps):
    seen = np.where(np.eye(M, N) * has_gaps, np.nan, X)
    scene = replace(scene_with(PIXELS), sample_with_gaps=seen, filler=has_gaps or None)
    found = third_iterate(scene, Recipe(method="bssmf", lower=3, upper=5))
    assert (found.W[:, 1:].min(), found.W[:, 1:].max()) == pytest.approx((3 / 4, 5 / 4))
    assert found.residual == pytest.approx(np.nansum((seen - found.W @ found.H) ** 2), rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "keeps_scale", "is_slow", "is_slow_with_gaps"),
    [
        ({}, False, False, False),
        ({"method": "nmf"}, False, False, False),
        ({"method": "maxvol"}, True, False, False),
        ({"method": "maxvol", "algorithm": "admm-bregman"}, True, True, True),
        ({"method": "minvol"}, False, False, False),
        ({"method": "minvol", "simplex": "h"}, True, False, False),
        ({"method": "minvol-completion"}, False, True, True),
        ({"method": "bssmf"}, True, False, True),
    ],
)
def test_only_h_on_the_simplex_keeps_the_scale_and_three_solvers_are_slow(
    fields, keeps_scale, is_slow, is_slow_with_gaps
):
    recipe = Recipe(**fields)
    binding = BINDINGS[recipe.method]
    assert binding.keeps_scale(recipe) == keeps_scale
    assert [binding.is_slow(recipe, gaps) for gaps in (False, True)] == [is_slow, is_slow_with_gaps]


@pytest.mark.parametrize(
    ("rank", "reduced", "rows"), [(3, True, 11), (6, True, 14), (7, True, 30), (3, False, 30)]
)
def test_a_sample_is_reduced_to_eight_more_directions_if_that_halves_it(rank, reduced, rows):
    scene = replace(scene_with(PIXELS), small=np.arange(0, N, 2))
    problem = Problem.of(scene, rank, 0, small=True, reduced=reduced)
    assert problem.X.coordinates().shape == (rows, N // 2)
    assert_allclose(problem.X.matrix(), X[:, ::2], atol=0.1)
    assert_allclose(problem.X_with_gaps, X[:, ::2], rtol=1e-6)


@pytest.mark.parametrize(
    ("bounds", "low", "high"),
    [
        ({}, [1, 8], [3, 12]),
        ({"lower": 4}, [4, 4], [4, 12]),
        ({"upper": 6}, [1, 6], [6, 6]),
        ({"lower": 2, "upper": 20}, [2, 2], [20, 20]),
    ],
)
def test_a_bound_that_is_left_out_is_the_bands_extreme_but_gives_way(bounds, low, high):
    scene = scene_with(np.array([[1.0, 2, 3], [12, 8, 9]]), weights=[1, 0.5])
    problem = Problem.of(scene, 2, 0, small=False, reduced=False)
    found = problem.bounds(Recipe(method="bssmf", **bounds))
    assert_allclose(found, np.array([low, high]) * [1, 0.5] / 4)
