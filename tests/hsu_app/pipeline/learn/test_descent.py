"""When a descent stops and which one wins, with solvers whose every step is known."""

from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Recipe
from hsu_app.core.progress import finish
from hsu_app.pipeline.learn import search
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.descent import Descent, descend, replace_collapsed
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.purity import pure_means
from hsu_app.pipeline.learn.solver_input import Problem
from tests.hsu_app.pipeline.learn.scenes import mixed, scene_with
from tests.support import match

PIXELS, TRUE_W, _ = mixed(count=100, concentration=0.3)
START = TRUE_W / 4


def posed(pixels=PIXELS, locked=0):
    return Problem.of(scene_with(pixels), 3, locked, small=False, reduced=False)


@pytest.fixture
def script(monkeypatch):
    """Makes a method's solver give `path(W, iteration)`, with the objective `cost(W)`."""

    def install(method, path, cost=lambda W: 6.0, H=None):
        H = np.ones((3, 100)) if H is None else H

        def solver(problem, W, _, recipe):
            for k in count(1):
                yield SimpleNamespace(iteration=k, W=path(W, k), H=H, objective=cost(W))

        monkeypatch.setitem(BINDINGS, method, replace(BINDINGS[method], solver=solver))

    return install


def growing(move):
    """The second endmember grows by this share in every ten iterations."""
    return lambda W, k: W * [1, (1 + move) ** (k / 10), 1]


@pytest.mark.parametrize(
    ("method", "move", "iterations", "converged"),
    [
        ("maxvol", 0.9e-5, [1, 10], True),
        ("maxvol", 1.1e-5, [1, 10, 20, 25], True),
        ("maxvol", 0.9e-4, [1, 10, 20, 25], True),
        ("maxvol", 1.1e-4, [1, 10, 20, 25], False),
        ("nmf", 0.5, [1, 10], True),  # its scale is arbitrary
    ],
)
def test_a_descent_stops_once_it_hardly_moves(script, method, move, iterations, converged):
    script(method, growing(move))
    descent = finish(descend(posed(), Recipe(method=method), START, 25))
    objective = 6 / ((PIXELS / 4) ** 2).sum()
    assert_allclose(descent.curve, [(k, objective) for k in iterations], rtol=1e-5)
    assert_allclose(descent.W, growing(move)(START, iterations[-1]))
    assert (descent.converged, descent.objective) == (converged, descent.curve[-1][1])


def swinging(turn):
    """The endmembers swing between two places, ten iterations apart."""
    return lambda W, k: W + turn * (k // 10 % 2) * W * np.resize([1, -1], (len(W), 1))


@pytest.mark.parametrize(
    ("turn", "refine", "converged"),
    [(0.019, True, True), (0.021, True, False), (0.01, False, False)],
)
def test_a_move_of_2_percent_is_converged_only_before_refinement(script, turn, refine, converged):
    script("normalized-maxvol", swinging(turn))
    assert finish(descend(posed(), Recipe(refine=refine), START, 10)).converged == converged


def test_an_endmember_that_carries_nothing_becomes_the_worst_pixel_unless_it_is_locked(script):
    shares = np.array([0.9e-9, 1.1e-9, 0.9e-9]) * ((PIXELS / 4) ** 2).sum()
    H = np.outer(np.sqrt(shares / 100) / np.linalg.norm(START, axis=0), np.ones(100))
    script("nmf", lambda W, k: W, H=H)
    descent = finish(descend(posed(), Recipe(method="nmf"), START, 10))
    assert descent.collapsed.tolist() == [0, 2]

    pixels = PIXELS.copy()
    pixels[5, 17] = 20
    expected = np.column_stack([START[:, :2], pixels[:, 17] / 4])
    assert_allclose(replace_collapsed(posed(pixels, locked=2), descent), expected, rtol=1e-6)
    assert_allclose(descent.W, TRUE_W / 4)


def searched(recipe):
    return finish(search.search(scene_with(PIXELS), recipe, 3, START[:, :0]))


@pytest.mark.parametrize(
    ("fields", "limit"),
    [({}, 100), ({"refine": False}, 800), ({"method": "minvol-completion"}, 200)],
)
def test_the_last_descent_has_the_iteration_limit_of_the_manual(script, fields, limit):
    recipe = Recipe(**fields)
    script(recipe.method, swinging(0.01))
    assert searched(recipe).descent.curve[-1][0] == limit


def test_without_refinement_the_start_with_the_lowest_objective_wins_and_seeds_differ(script):
    def starts_and_winner(seed):
        seen = []

        def cost(W):
            seen.append(W.sum())
            return W.sum()

        script("nmf", lambda W, k: W, cost)
        winner = searched(Recipe(method="nmf", seed=seed)).descent.W.sum()
        return set(seen), winner

    starts, winner = starts_and_winner(0)
    assert len(starts) >= 4
    assert winner == min(starts)
    assert starts != starts_and_winner(1)[0]


def test_before_refinement_a_descent_is_scored_by_the_cost_of_its_pure_pixels():
    problem, descent = posed(locked=1), Descent(START + 0.1, [], True, ((1, 7.0),))
    means = pure_means(problem.X, descent.W, 1)
    scored = search._scored(problem, Recipe(), descent)
    assert_allclose(scored.W, means)
    assert scored.score == Fit(problem.X, means).cost
    assert search._scored(problem, Recipe(refine=False), descent).score == 7


def turned(*degrees):
    """Unit spectra at these angles in the plane of two bands."""
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


@pytest.mark.parametrize(
    ("others", "refine", "kept"),
    [
        ([(0.09, 1.1)], True, [0, 1]),
        ([(0.11, 1.1)], True, [0]),
        ([(0.01, 0.9), (0.02, 5), (0.03, 9)], True, [0, 2]),
        ([(0.049, 5)], False, [0, 1]),  # a tenth of the misfit, which is sin²45°
        ([(0.051, 5)], False, [0]),
    ],
)
def test_a_second_finalist_scores_nearly_as_well_and_lies_a_degree_away(others, refine, kept):
    ranked = [
        search._Candidate(k, turned(10, 30 + turn), 2 + excess)
        for k, (excess, turn) in enumerate([(0, 0), *others])
    ]
    finalists = search._finalists(posed(turned(75, 75)), Recipe(refine=refine), ranked)
    assert [each.descent for each in finalists] == kept


def test_a_materials_spread_is_its_median_angle_to_its_partners():
    others = [turned(11, 64), turned(52, 13), turned(17, 65)]
    assert_allclose(search.spread_among(turned(10, 60), others), [3, 5])


@pytest.mark.parametrize(("locked", "targets", "repairs"), [(1, 2, 1), (4, 2, 0), (1, 0, 0)])
def test_a_glaring_pixel_takes_the_place_of_the_most_dispensable_material(locked, targets, repairs):
    pixels, target = mixed(concentration=0.3)[0], np.resize([1.0, 7], 30)
    pixels[:, :targets] = target[:, None]
    W = np.column_stack([START[:, :2], START[:, 0] + START[:, 1], START[:, 2]])
    best = search._Candidate(None, W, 0)
    repaired = finish(search._repair(posed(pixels, locked), Recipe(), best))
    assert len(repaired) == repairs
    for each in repaired:
        order, degrees = match(np.column_stack([TRUE_W, target]), each.W)
        assert (order.tolist(), degrees < 3) == ([0, 1, 3, 2], True)
