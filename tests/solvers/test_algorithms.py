"""Each model's first iterations against the printed equations, and what all models promise."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import solvers
from benchmarks.printed import Adaptive, nonnegative, on_simplex, volume_gradient
from solvers.alternation import Iterate
from solvers.models import band_bounds, check_penalty, rescaled
from solvers.pixels import Pixels
from tests.solvers.twins import Titan, logdet, norm, small_problem
from tests.support import last

X, W0, H0 = small_problem()


def assert_same(iterate, W, H, penalty=0.0):
    residual = ((X - W @ H) ** 2).sum()
    assert_allclose(iterate.W, W, atol=2e-4)
    assert_allclose(iterate.H, H, atol=5e-4)
    assert iterate.residual == pytest.approx(residual, abs=2e-3)
    assert iterate.objective == pytest.approx(residual / 2 + penalty, abs=2e-3)


def three(solve, *arguments, **options):
    """All three are made before any is looked at, so a later one must not spoil an earlier."""
    iterates = list(solve(X, W0, H0, *arguments, iterations=3, **options))
    assert [iterate.iteration for iterate in iterates] == [1, 2, 3]
    return iterates


def centred_columns(G):
    return G - G.mean(axis=0)


@pytest.mark.parametrize("options", [{}, {"inner": 1}, {"inner": 3}])
def test_nmf_takes_titans_steps(options):
    inner = options.get("inner", 10)
    W, H = Titan(W0, nonnegative), Titan(H0, nonnegative)
    for iterate in three(solvers.nmf, **options):
        W.steps_as_W(X, H.value, inner)
        H.steps_as_H(X, W.value, inner)
        assert_same(iterate, W.value, H.value)


@pytest.mark.parametrize(
    "options", [{}, {"simplex": "H"}, {"simplex": "W", "delta": 0.6, "inner": 3}]
)
def test_minvol_takes_titans_steps_on_the_tangent_of_the_volume(options):
    inner, delta = options.get("inner", 10), options.get("delta", 0.1)
    if options.get("simplex") == "H":
        W, H = Titan(W0, nonnegative), Titan(H0, on_simplex)
    else:
        sums = W0.sum(axis=0)
        W, H = Titan(W0 / sums, on_simplex), Titan(H0 * sums[:, None], nonnegative)
    for iterate in three(solvers.minvol, lam=0.7, **options):
        W.steps_as_W(X, H.value, inner, 0.7, delta)
        H.steps_as_H(X, W.value, inner)
        assert_same(iterate, W.value, H.value, 0.35 * logdet(W.value.T @ W.value, delta))


@pytest.mark.parametrize(
    "options", [{}, {"lower": 0.2, "upper": np.linspace(0.5, 1.1, 7), "inner": 3}]
)
def test_bssmf_takes_centred_steps_within_its_bounds(options):
    inner = options.get("inner", 10)
    lower, upper = options.get("lower", X.min(axis=1)), options.get("upper", X.max(axis=1))
    W, H = Titan(W0, lambda V: np.clip(V.T, lower, upper).T), Titan(H0, on_simplex)
    for iterate in three(solvers.bssmf, **options):
        W.steps_as_W(X, H.value, inner)
        H.steps_as_H(X, W.value, inner)
        assert_same(iterate, W.value, H.value)


@pytest.mark.parametrize("options", [{}, {"delta": 3.0, "inner": 3}])
def test_maxvol_takes_balanced_steps_on_W_and_adgrads_on_H(options):
    inner, delta = options.get("inner", 10), options.get("delta", 1.0)
    W, H = Titan(W0, nonnegative), None

    def gradient(V):
        fit = W.value.T @ (W.value @ V - X)
        return centred_columns(fit - 0.7 * volume_gradient(V, delta, normalized=False))

    for iterate in three(solvers.maxvol, lam=0.7, **options):
        W.steps_as_W(X, H.value if H else H0, inner, balanced=True)
        H = H or Adaptive(H0, norm(W.value.T @ W.value))
        H.steps(gradient, on_simplex, inner)
        assert_same(iterate, W.value, H.value, -0.7 * logdet(H.value @ H.value.T, delta))


@pytest.mark.parametrize("options", [{}, {"delta": 2.0, "inner": 3}])
def test_normalized_maxvol_starts_from_endmembers_of_one_length(options):
    inner, delta = options.get("inner", 10), options.get("delta", 0.5)
    lengths = np.linalg.norm(W0, axis=0)
    W, H, start = Titan(W0 / lengths, nonnegative), None, H0 * lengths[:, None]

    def gradient(V):
        return W.value.T @ (W.value @ V - X) - 0.7 * volume_gradient(V, delta, normalized=True)

    for iterate in three(solvers.normalized_maxvol, lam=0.7, **options):
        W.steps_as_W(X, H.value if H else start, inner, balanced=True)
        H = H or Adaptive(start, norm(W.value.T @ W.value))
        H.steps(gradient, nonnegative, inner)
        unit = H.value / np.linalg.norm(H.value, axis=1, keepdims=True)
        assert_same(iterate, W.value, H.value, -0.7 * logdet(unit @ unit.T, delta))


def bregman_step(H, gradient, alpha, sigma):
    """Minimises (α/4)‖H‖⁴ + (σ/2)‖H‖² - ⟨Q, H⟩ on the simplex, where ‖H‖² is from 0 to n."""
    Q = (alpha * (H**2).sum() + sigma) * H - gradient

    def gap(s):
        return alpha * (on_simplex(Q / s) ** 2).sum() + sigma - s

    return on_simplex(Q / brentq(gap, sigma, sigma + alpha * H.shape[1]))


@pytest.mark.parametrize("algorithm", ["admm-bregman", "admm-adgrad"])
def test_admm_updates_H_then_Y_then_the_multiplier(algorithm):
    lam, delta, n, eye = 0.7, 1.6, 45, np.eye(3)
    rho = 0.05 * (X**2).sum() / n**2 + lam / (n / 6 + delta) ** 2
    W, H, adgrad = Titan(W0, nonnegative), H0, None
    Y = H @ H.T
    Lambda = lam * np.linalg.inv(Y + delta * eye)

    def gradient(V):
        return centred_columns((K - 2 * rho * Y + 2 * rho * V @ V.T) @ V - W.value.T @ X)

    for iterate in three(solvers.maxvol, lam=lam, delta=delta, algorithm=algorithm, inner=3):
        W.steps_as_W(X, H, 3, balanced=True)
        K = W.value.T @ W.value - 2 * Lambda
        if algorithm == "admm-bregman":
            sigma = 2 * rho * norm(Y) + norm(centred_columns(centred_columns(K).T))
            for _ in range(3):
                H = bregman_step(H, gradient(H), 6 * rho, sigma)
        else:
            adgrad = adgrad or Adaptive(H, norm(K - 2 * rho * Y))
            adgrad.steps(gradient, on_simplex, 3)
            H = adgrad.value
        d, P = np.linalg.eigh(H @ H.T + delta * eye - Lambda / rho)
        Y = P @ np.diag((np.sqrt(d**2 + 4 * lam / rho) + d) / 2) @ P.T - delta * eye
        Lambda = Lambda + rho * (Y - H @ H.T)
        assert_same(iterate, W.value, H, -lam * logdet(H @ H.T, delta))


# Each model, and the fit that gives its first H.
COMPLETE = {
    "nmf": (solvers.nmf, solvers.nnls),
    "minvol": (partial(solvers.minvol, lam=0.7), solvers.nnls),
    "minvol-H": (partial(solvers.minvol, lam=0.7, simplex="H"), solvers.fcls),
    "maxvol": (partial(solvers.maxvol, lam=0.7), solvers.fcls),
    "admm": (partial(solvers.maxvol, lam=0.7, algorithm="admm-bregman"), solvers.fcls),
    "normalized": (partial(solvers.normalized_maxvol, lam=0.7), solvers.nnls),
    "bssmf": (partial(solvers.bssmf, lower=0, upper=3), solvers.fcls),
}
MODELS = COMPLETE | {
    "completion": (partial(solvers.minvol_completion, lam=0.7), solvers.nnls),
    "weighted": (solvers.weighted_bssmf, solvers.fcls),
}


@pytest.mark.parametrize("model", MODELS)
def test_without_an_H_a_model_starts_from_the_exact_fit(model):
    solve, exact_fit = MODELS[model]
    given = next(solve(X, W0, exact_fit(X, W0), inner=1))
    assert_allclose(next(solve(X, W0, inner=1)).W, given.W, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_only_locked_columns_keep_their_direction_and_the_start_is_not_changed(model):
    W, H = W0.copy(), H0.copy()
    end = last(MODELS[model][0](X, W, H, locked=[0, 2], iterations=2, inner=2))
    turned = np.abs(end.W / end.W.sum(axis=0) - W0 / W0.sum(axis=0)).max(axis=0)
    assert (turned > 1e-12).tolist() == [False, True, False]
    assert_array_equal(W, W0)
    assert_array_equal(H, H0)


@pytest.mark.parametrize("model", COMPLETE)
def test_pixels_in_a_basis_stand_for_their_projection(model):
    solve = partial(COMPLETE[model][0], W=W0, H=H0, iterations=2, inner=2)
    U = np.linalg.svd(X)[0][:, :4]
    reduced, projected = last(solve(Pixels.of(X).reduced(U))), last(solve(U @ U.T @ X))
    assert_allclose(reduced.W, projected.W, atol=1e-4)
    assert reduced.objective == pytest.approx(projected.objective, abs=1e-3)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("W", "H", "message"),
    [
        (W0[:6], H0, r"^W must be 7 x r, not \(6, 3\)"),
        (W0[:, 0], H0, r"^W must be 7 x r, not \(7,\)"),
        (W0, H0[:2], r"^H must be 3 x 45, not \(2, 45\)"),
        (W0, H0[:, 1:], r"^H must be 3 x 45, not \(3, 44\)"),
        (W0[:, :0], H0, "^W must hold finite numbers"),
        (W0, H0 * [[1], [np.inf], [1]], "^H must hold finite numbers"),
    ],
    ids=["bands", "vector", "rank", "pixels", "empty", "infinite"],
)
def test_a_wrong_start_is_refused_before_the_first_iteration(model, W, H, message):
    with pytest.raises(ValueError, match=message):
        MODELS[model][0](X, W, H)


@pytest.mark.parametrize(
    ("solve", "options", "message"),
    [
        (solvers.minvol, {"lam": -2}, "not -2 and 0.1"),
        (solvers.maxvol, {"lam": 2, "delta": 0}, "not 2 and 0"),
        (solvers.normalized_maxvol, {"lam": np.inf}, "not inf and 0.5"),
        (solvers.minvol_completion, {"lam": 2, "delta": np.inf}, "not 2 and inf"),
        (solvers.minvol_completion, {"lam": 2, "gamma": -1}, "gamma must be >= 0, not -1"),
        (solvers.minvol_completion, {"lam": 2, "gamma": np.inf}, "gamma must be >= 0, not inf"),
        (solvers.minvol, {"lam": 2, "simplex": "w"}, "'W' or 'H', not 'w'"),
        (solvers.maxvol, {"lam": 2, "algorithm": "admm"}, "unknown algorithm 'admm'"),
        (solvers.nmf, {"inner": 0}, "inner must be at least 1, not 0"),
    ],
)
def test_a_wrong_setting_is_refused_by_its_name(solve, options, message):
    with pytest.raises(ValueError, match=message):
        solve(X, W0, H0, **options)


def test_the_weight_may_be_zero_and_delta_tiny():
    check_penalty(0, 1e-300)


def test_missing_entries_are_not_taken_silently():
    with pytest.raises(ValueError, match="missing entries: use minvol_completion"):
        solvers.nmf(np.where(X.max() == X, np.nan, X), W0)


@pytest.mark.parametrize(
    ("lower", "upper", "low", "high"),
    [
        (None, None, [2, 5], [4, 9]),
        (4.5, None, [4.5, 4.5], [4.5, 9]),
        (None, 3, [2, 3], [3, 3]),
        ([1, 6], [7, 6], [1, 6], [7, 6]),
    ],
)
def test_a_bound_from_the_data_gives_way_to_one_that_is_given(lower, upper, low, high):
    data = np.array([[4, np.nan, 2], [5, 9, 7]])
    assert_array_equal(band_bounds(data, lower, upper), [low, high])


@pytest.mark.parametrize(("lower", "upper"), [([1, 3], 2), (None, None)])
def test_crossed_bounds_and_an_empty_band_are_refused(lower, upper):
    with pytest.raises(ValueError, match=r"must not exceed upper.*observed entry"):
        band_bounds(np.array([[1, 2], [np.nan, np.nan]]), lower, upper)


def test_rescaling_keeps_the_product_and_leaves_a_column_of_no_size():
    W, H = rescaled(W0, H0, np.array([0.5, 0, 4]))
    assert_allclose(W, W0 * [2, 1, 0.25])
    assert_allclose(W @ H, W0 @ H0)


def test_a_residual_that_rounds_below_zero_is_zero():
    iterate = Iterate(1, W0, lambda: H0, residual=lambda: -1e-7, penalty=lambda: 3.0)
    assert (iterate.residual, iterate.objective) == (0, 3)


def test_factors_that_have_collapsed_to_zero_stay_finite():
    end = last(solvers.nmf(-np.abs(X), 0 * W0, 0 * H0, iterations=2))
    assert not end.W.any()
    assert not end.H.any()


def test_help_explains_just_the_arguments_that_a_solver_takes():
    def explained(solve):
        return [line.split(":")[0] for line in solve.__doc__.split("\n\n")[-2].splitlines()]

    assert explained(solvers.polytopic) == ["X", "W", "H", "iterations", "inner"]
    assert explained(solvers.minvol)[3:] == ["lam", "delta", "iterations", "inner", "locked"]
    assert solvers.minvol.__doc__.startswith("Minimum-volume NMF")
    assert "Yields an `Iterate`" in solvers.minvol.__doc__


def test_every_public_name_can_be_imported():
    assert all(callable(getattr(solvers, name)) for name in solvers.__all__)
