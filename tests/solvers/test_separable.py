"""The picking of pixels, against projecting the whole matrix anew for each pick."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import solvers
from solvers.pixels import Pixels
from solvers.separable import random_directions, select
from tests.support import last

X = np.random.default_rng(0).random((9, 70))
BLOCKS = np.split(X, [11, 50], axis=1)


def plain_picks(directions, known=X[:, :0]):
    """One pick for each Q."""
    picks = []
    for Q in directions:
        W = np.hstack([known, X[:, picks]])
        rest = X - W @ np.linalg.pinv(W) @ X
        picks.append(int(((Q.T @ rest) ** 2).sum(axis=0).argmax()))
    return picks


def plain_runs(r, nu, kappa=1.5, runs=30, seed=0):
    """The picks of the first run, and those of the run that fits best."""
    draw = random_directions(np.random.default_rng(seed), len(X), nu, kappa, runs)
    picks = [plain_picks(run) for run in np.stack([draw() for _ in range(r)], axis=1)]
    return picks[0], min(picks, key=lambda J: ((X - X[:, J] @ solvers.nnls(X, X[:, J])) ** 2).sum())


def assert_selections(selections, expected):
    assert [selection.indices.tolist() for selection in selections] == expected
    for selection in selections:
        assert_allclose(selection.W, X[:, selection.indices], rtol=1e-6)


def test_spa_yields_each_pixel_furthest_from_the_span_of_the_earlier():
    picks = plain_picks([np.eye(9)] * 4)
    assert_selections(list(solvers.spa(X, 4)), [picks[:1], picks[:2], picks[:3], picks])


@pytest.mark.parametrize(
    ("pick", "options", "nu"),
    [
        (solvers.randspa, {}, 4),
        (solvers.randspa, {"nu": 2, "kappa": 9, "runs": 2, "seed": 5}, 2),
        (solvers.vca, {}, 1),
        (solvers.vca, {"runs": 4, "seed": 5}, 1),
    ],
)
def test_the_first_run_is_shown_and_the_best_comes_last(pick, options, nu):
    first, best = plain_runs(3, **options | {"nu": nu})
    assert_selections(list(pick(X, 3, **options)), [first[:1], first[:2], first, best])


def test_one_run_with_all_directions_alike_is_spa():
    picks = plain_picks([np.eye(9)] * 2)
    assert_selections(list(solvers.randspa(X, 2, nu=9, kappa=1, runs=1)), [picks[:1], picks])


@pytest.mark.parametrize(("nu", "columns"), [(1, 1), (3, 3), (8, 5)])
def test_directions_are_orthogonal_new_each_time_and_of_the_given_condition(nu, columns):
    draw = random_directions(np.random.default_rng(0), 5, nu, kappa=4, runs=2)
    both = np.concatenate([draw(), draw()])
    assert both.shape == (4, 5, columns)
    assert len(set(both[:, 0, 0])) == 4
    for Q in both:
        assert_allclose(Q.T @ Q, np.diag([1] + [0.25] * (columns - 1)), atol=1e-12)


def test_picking_block_by_block_changes_nothing():
    draw = random_directions(np.random.default_rng(3), 9, 4, 1.5, 8)
    streamed = last(select(lambda: map(Pixels.of, BLOCKS), X[:, :0], 3, draw, 8))
    assert_selections([streamed], [plain_runs(3, nu=4, runs=8, seed=3)[1]])


def test_known_spectra_count_as_picked_and_each_block_is_a_pause():
    known = np.random.default_rng(1).random((9, 2))
    steps = list(select(lambda: map(Pixels.of, BLOCKS), known, 4))
    picks = plain_picks([np.eye(9)] * 2, known)
    assert [step is None for step in steps] == [True, True, True, False] * 2
    assert steps[-1].indices.tolist() == [-1, -1, *picks]
    assert_allclose(steps[-1].W, np.hstack([known, X[:, picks]]), rtol=1e-6)


def test_of_equal_pixels_in_two_blocks_the_first_is_picked():
    twice = last(select(lambda: [Pixels.of(X)] * 2, X[:, :0], 3))
    assert_array_equal(twice.indices, last(solvers.spa(X, 3)).indices)


@pytest.mark.parametrize("pick", [solvers.spa, solvers.vca])
@pytest.mark.parametrize("shape", [(3, 8), (8, 3)])
def test_the_rank_is_from_one_to_the_shorter_side(pick, shape):
    data = X[: shape[0], : shape[1]]
    for r in (1, 3):
        assert len(next(pick(data, r)).indices) == 1
    for r in (0, 4):
        with pytest.raises(ValueError, match=f"between 1 and 3, not {r}"):
            pick(data, r)


@pytest.mark.parametrize("options", [{"runs": 0}, {"kappa": 0.99}, {"nu": 0}])
def test_settings_under_one_are_refused(options):
    with pytest.raises(ValueError, match="at least 1"):
        solvers.randspa(X, 3, **options)


def test_a_gap_is_refused():
    with pytest.raises(ValueError, match="missing entries"):
        solvers.spa([[1, 2], [3, np.nan]], 1)
