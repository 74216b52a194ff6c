"""The models for missing and weighted entries, against the printed equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import solvers
from benchmarks.printed import nonnegative, on_simplex
from solvers.weighted import WeightedFit
from tests.solvers.twins import Titan, finite_differences, logdet, norm, small_problem

X, W0, H0 = small_problem()
IS_SEEN = np.random.default_rng(1).random(X.shape) < 0.8
GAPPY = np.where(IS_SEEN, X, np.nan)
WEIGHTS = np.random.default_rng(2).uniform(0.2, 1.7, X.shape)


def plain_iteration(W, H, M, inner, lam=0.0, delta=1.0, gamma=0.0, centre=False):
    """Moves the `Titan`s W and H, and returns the residual and the objective."""

    def volume(V):
        return lam * np.linalg.inv(V.T @ V + delta * np.eye(3))

    curvature = M.max() ** 2 * H.value @ H.value.T
    L = norm(curvature + volume(W.value))
    for _ in range(inner):
        V = W.extrapolated(L)
        L = norm(curvature + volume(V))
        W.move_to(V - (M**2 * (V @ H.value - X) @ H.value.T + V @ volume(V)) / L)

    shifted = W.value - centre * W.value.mean(axis=1, keepdims=True)
    L = M.max() ** 2 * norm(shifted.T @ shifted) + gamma
    for _ in range(inner):
        V = H.extrapolated(L)
        H.move_to(V - (W.value.T @ (M**2 * (W.value @ V - X)) + gamma * V) / L)

    residual = ((M * (X - W.value @ H.value)) ** 2).sum()
    penalty = lam * logdet(W.value.T @ W.value, delta) + gamma * (H.value**2).sum()
    return residual, (residual + penalty) / 2


def assert_same(iterate, W, H, costs):
    assert_allclose(iterate.W, W.value, atol=1e-9)
    assert_allclose(iterate.H, H.value, atol=1e-9)
    assert (iterate.residual, iterate.objective) == pytest.approx(costs)


def test_the_fit_leaves_out_gaps_and_entries_of_no_weight():
    fit = WeightedFit([[1, np.nan, 3], [4, 5, np.inf]], weights=[[2, 9, 0], [1, 3, 9]])
    assert_array_equal(fit.observed, [[1, np.nan, np.nan], [4, 5, np.nan]])
    assert fit.max_squared_weight == 3**2
    assert fit.energy == (2 * 1) ** 2 + (1 * 4) ** 2 + (3 * 5) ** 2
    assert fit.residual(np.full((2, 1), 2), np.ones((1, 3))) == 2**2 + 2**2 + 9**2


def test_the_gradients_are_those_of_half_the_residual():
    fit = WeightedFit(GAPPY, WEIGHTS)
    in_W = finite_differences(lambda V: fit.residual(V, H0) / 2, W0)
    in_H = finite_differences(lambda V: fit.residual(W0, V) / 2, H0)
    assert_allclose(fit.gradient_in_W(H0)(W0), in_W, atol=1e-7)
    assert_allclose(fit.gradient_in_H(W0)(H0), in_H, atol=1e-7)


def test_data_and_weights_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match=r"bands x pixels, not \(45,\)"):
        WeightedFit(X[0])
    with pytest.raises(ValueError, match=r"^weights must be 7 x 45, not \(7, 1\)"):
        WeightedFit(X, np.ones((7, 1)))


@pytest.mark.parametrize(
    "options", [{}, {"delta": 0.6, "inner": 3}, {"gamma": 0.0}, {"gamma": 0.3, "delta": 0.6}]
)
def test_completion_takes_the_volume_at_the_extrapolated_point(options):
    if "gamma" in options:
        W, H = Titan(W0, nonnegative), Titan(H0, nonnegative)
    else:
        sums = W0.sum(axis=0)
        W, H = Titan(W0 / sums, on_simplex), Titan(H0 * sums[:, None], nonnegative)
    iterates = list(solvers.minvol_completion(GAPPY, W0, H0, lam=0.7, iterations=3, **options))
    assert [iterate.iteration for iterate in iterates] == [1, 2, 3]
    for iterate in iterates:
        settings = {"inner": 10, "delta": 0.1} | options
        assert_same(iterate, W, H, plain_iteration(W, H, 1.0 * IS_SEEN, lam=0.7, **settings))


def test_self_tuning_follows_the_root_of_the_residual_once_the_objective_settles():
    W, H, M = Titan(W0, nonnegative), Titan(H0, nonnegative), 1.0 * IS_SEEN
    first_residual = ((M * (X - W0 @ H0)) ** 2).sum()
    ratios, previous = [1.0], np.inf
    for iterate in solvers.minvol_completion(
        GAPPY, W0, H0, lam=0.7, gamma=0.3, self_tune=True, iterations=20, inner=2
    ):
        costs = plain_iteration(W, H, M, 2, lam=0.7 * ratios[-1], delta=0.1, gamma=0.3 * ratios[-1])
        assert_same(iterate, W, H, costs)
        if abs(previous - costs[1]) < 1e-3 * ((M * X) ** 2).sum():
            ratios.append(np.sqrt(costs[0] / first_residual))
        previous = costs[1]
    assert 2 < len(ratios) < 19


def test_self_tuning_survives_a_start_that_fits_exactly():
    options = {"lam": 0, "gamma": 0, "self_tune": True, "iterations": 3, "inner": 1}
    for iterate in solvers.minvol_completion(W0 @ H0, W0, H0, **options):
        assert iterate.objective == pytest.approx(0, abs=1e-12)


def test_a_pixel_that_was_never_seen_starts_at_zero():
    data = np.where(np.arange(45) == 4, np.nan, X)
    assert not next(solvers.minvol_completion(data, W0, lam=0.7, inner=1)).H[:, 4].any()


@pytest.mark.parametrize(
    "options",
    [{}, {"weights": WEIGHTS, "lower": 0.2, "upper": np.linspace(0.5, 1.1, 7), "inner": 3}],
)
def test_weighted_bssmf_takes_centred_steps_within_its_bounds(options):
    lower = options.get("lower", np.nanmin(GAPPY, axis=1))
    upper = options.get("upper", np.nanmax(GAPPY, axis=1))
    W, H = Titan(W0, lambda V: np.clip(V.T, lower, upper).T), Titan(H0, on_simplex)
    M = IS_SEEN * options.get("weights", 1.0)
    for iterate in solvers.weighted_bssmf(GAPPY, W0, H0, iterations=3, **options):
        assert_same(iterate, W, H, plain_iteration(W, H, M, options.get("inner", 10), centre=True))


@pytest.mark.parametrize("options", [{}, {"inner": 3}])
def test_polytopic_projects_the_rows_of_W_and_the_columns_of_H(options):
    ball, box = solvers.L1Ball(1.5), solvers.Box(0.1, 0.6)
    W, H = Titan(W0, lambda V: ball.project(V.T).T), Titan(H0, box.project)
    for iterate in solvers.polytopic(
        X, W0, H0, rows_of_W=ball, columns_of_H=box, iterations=3, **options
    ):
        assert_same(iterate, W, H, plain_iteration(W, H, np.ones(1), options.get("inner", 10)))


@pytest.mark.parametrize(
    ("polytope", "point", "nearest"),
    [
        (solvers.Box(), [-2, 0.3, 7e9], [0, 0.3, 7e9]),
        (solvers.Box(-1, 2), [-2, 0.3, 7], [-1, 0.3, 2]),
        (solvers.Simplex(), [0.9, -0.4, 0.5], [0.7, 0, 0.3]),
        (solvers.Simplex(), [0.1, 0.4, 0.2], [0.2, 0.5, 0.3]),
        (solvers.Simplex(), [-3, -5, -9], [1, 0, 0]),
        (solvers.L1Ball(), [0.9, 0.1, -0.5], [0.7, 0, -0.3]),
        (solvers.L1Ball(), [0.5, 0.1, -0.3], [0.5, 0.1, -0.3]),
        (solvers.L1Ball(3), [2, 0.2, -0.7], [2, 0.2, -0.7]),
        (solvers.L1Ball(3), [3, 0.2, -1], [2.5, 0, -0.5]),
    ],
)
def test_each_column_goes_to_the_nearest_point_of_a_polytope(polytope, point, nearest):
    projected = polytope.project(np.column_stack([point, nearest]))
    assert_allclose(projected.T, [nearest, nearest], atol=1e-12)
