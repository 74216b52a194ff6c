"""Exact recovery where the thesis proves it, and good behaviour everywhere else."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solvers
from tests.support import last, match

ALGORITHMS = ["adgrad2", "admm-bregman", "admm-adgrad"]


def scattered(seed=0, m=30, n=600, r=4, purity=0.85):
    """No pure pixel, but enough on the simplex's edges to identify it."""
    rng = np.random.default_rng(seed)
    W, H = rng.random((m, r)), np.zeros((r, n))
    for column in H.T:
        share = rng.uniform(1 - purity, purity)
        column[rng.choice(r, 2, replace=False)] = share, 1 - share
    return W @ H, W, H


def annealed(solve, X, lams, **options):
    W, H = last(solvers.spa(X, 4)).W, None
    for lam in lams:
        end = last(solve(X, W, H, lam=lam, iterations=400, **options))
        W, H = end.W, end.H
    return W


@pytest.mark.parametrize("pick", [solvers.spa, solvers.randspa, solvers.vca])
def test_pure_pixels_are_picked(pick):
    X, W, _ = scattered()
    X[:, [5, 77, 300, 599]] = W
    picked = last(pick(X, 4))
    assert sorted(picked.indices) == [5, 77, 300, 599]
    assert_allclose(picked.W, X[:, picked.indices], rtol=1e-6)


@pytest.mark.parametrize(
    ("solve", "options"),
    [
        (solvers.minvol, {"simplex": "W", "delta": 1e-3}),
        (solvers.minvol, {"simplex": "H"}),
        *((solvers.maxvol, {"algorithm": name}) for name in ALGORITHMS),
        (solvers.normalized_maxvol, {}),
    ],
)
def test_volume_models_recover_without_pure_pixels(solve, options):
    X, W, _ = scattered()
    assert match(W, last(solvers.spa(X, 4)).W)[1] > 3
    assert match(W, annealed(solve, X, (1, 0.1, 0.01), **options))[1] < 0.1


def test_nmf_recovers_when_both_factors_are_sparse():
    _, W, H = scattered()
    W[np.random.default_rng(1).random(W.shape) < 0.5] = 0
    assert match(W, last(solvers.nmf(W @ H, last(solvers.spa(W @ H, 4)).W)).W)[1] < 0.1


@pytest.mark.parametrize("missing", [0.0, 0.3])
def test_bssmf_recovers_when_endmembers_touch_the_bounds(missing):
    _, W, H = scattered()
    W = np.clip(3 * W - 1, 0, 1) + 2
    X, start = W @ H, last(solvers.spa(W @ H, 4)).W
    X[np.random.default_rng(2).random(X.shape) < missing] = np.nan
    solve = solvers.weighted_bssmf if missing else solvers.bssmf
    found = last(solve(X, start, lower=2, upper=3, iterations=120)).W
    assert_allclose(found[:, match(W, found)[0]], W, atol=2e-3)


def test_weights_discount_a_bad_entry():
    X, W, H = scattered()
    spoiled, weights = X.copy(), np.ones(X.shape)
    spoiled[3, ::2], weights[3, ::2] = 9, 1e-3
    end = last(
        solvers.weighted_bssmf(spoiled, W, H, weights=weights, lower=0, upper=1, iterations=30)
    )
    assert_allclose(end.W @ end.H, X, atol=1e-3)


@pytest.mark.parametrize("gamma", [None, 1e-3])
def test_completion_fills_in_and_self_tuning_helps(gamma):
    X, W, _ = scattered(n=200)
    rng = np.random.default_rng(4)
    seen, start = np.where(rng.random(X.shape) < 0.5, X, np.nan), W + 0.3 * rng.random(W.shape)
    errors = []
    for self_tune in (False, True):
        end = last(
            solvers.minvol_completion(
                seen, start, lam=0.5, gamma=gamma, self_tune=self_tune, iterations=70
            )
        )
        errors.append(np.sqrt(((end.W @ end.H - X) ** 2).mean()))
    assert errors[1] < min(1e-3, errors[0] / 2)


def _in_ball(rng, shape):
    V = rng.standard_normal(shape) * (rng.random(shape) < 0.5)
    return V / np.maximum(np.abs(V).sum(axis=0), 1e-9)


POLYTOPES = {
    "box": (solvers.Box(0, 1), lambda rng, shape: np.clip(3 * rng.random(shape) - 1, 0, 1)),
    "simplex": (solvers.Simplex(), lambda rng, shape: rng.dirichlet([0.1] * shape[0], shape[1]).T),
    "ball": (solvers.L1Ball(), _in_ball),
}


@pytest.mark.parametrize(
    ("for_W", "for_H"), [("box", "simplex"), ("simplex", "ball"), ("ball", "box")]
)
def test_polytopic_recovery(for_W, for_H):
    rng = np.random.default_rng(5)
    (rows, draw_W), (columns, draw_H) = POLYTOPES[for_W], POLYTOPES[for_H]
    W, H = draw_W(rng, (3, 80)).T, draw_H(rng, (3, 90))
    mixing = np.eye(3) + 0.25 * rng.standard_normal((3, 3))  # the same product, other factors
    start = W @ mixing, np.linalg.solve(mixing, H)
    end = last(
        solvers.polytopic(W @ H, *start, rows_of_W=rows, columns_of_H=columns, iterations=100)
    )
    assert_allclose(end.W, W, atol=2e-3)
    assert_allclose(end.H, H, atol=2e-3)


def thesis_problem():
    rng = np.random.default_rng(0)
    X = rng.random((50, 5)) @ rng.dirichlet([0.2] * 5, 500).T
    return X, rng.random((50, 5))


def test_the_three_maxvol_algorithms_agree_also_on_large_values():
    X, W = thesis_problem()
    scale = 1e4
    costs = []
    for name in ALGORITHMS:
        end = last(
            solvers.maxvol(
                X * scale, W * scale, lam=scale**2, algorithm=name, iterations=200, inner=20
            )
        )
        H = end.H.astype(float)
        fit = ((X - end.W / scale @ H) ** 2).sum() / 2
        costs.append(fit - np.linalg.slogdet(H @ H.T + np.eye(5))[1])
    assert np.ptp(costs) < 1e-6 * abs(costs[0])


@pytest.mark.parametrize("lam", [0, 1e-6, 1e3, 1e9])
@pytest.mark.parametrize("delta", [1e-6, 1e4])
def test_no_setting_breaks_a_solver(lam, delta):
    X, W = thesis_problem()
    W[:, 4] = W[:, 3]
    runs = [
        solvers.maxvol(X, W, lam=lam, delta=delta, algorithm=a, iterations=25) for a in ALGORITHMS
    ]
    runs += [solvers.minvol(X, W, lam=lam, delta=delta, simplex=s, iterations=25) for s in "WH"]
    for run in (*runs, solvers.normalized_maxvol(X, W, lam=lam, delta=delta, iterations=25)):
        end = last(run)
        assert np.isfinite(end.objective)
        assert end.W.min() >= 0
        assert end.H.min() >= 0
