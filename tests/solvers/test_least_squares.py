import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from solvers import fcls, least_squares, nnls
from tests.support import smooth_spectra


def by_scipy(X, W, sum_to_one):
    weight, columns = 1e5 * sum_to_one, []
    for x in X.T:
        known = np.isfinite(x)
        A = np.vstack([W[known], np.full(W.shape[1], weight)])
        columns.append(optimize.nnls(A, np.r_[x[known], weight], maxiter=10_000)[0])
    return np.array(columns).T


@given(st.integers(1, 12), st.integers(1, 70), st.booleans(), st.booleans(), st.integers(0, 999))
def test_equals_scipy(r, n, sum_to_one, gaps, seed):
    rng = np.random.default_rng(seed)
    W = rng.random((40, r))
    X = W @ rng.normal(0.2, 0.4, (r, n)) + 0.05 * rng.standard_normal((40, n))
    X[rng.random(X.shape) < 0.2 * gaps] = np.nan
    found = (fcls if sum_to_one else nnls)(X, W)
    assert_allclose(found, by_scipy(X, W, sum_to_one), atol=1e-4)


@pytest.mark.parametrize("r", [20, 50])
@pytest.mark.parametrize("solve", [nnls, fcls])
def test_many_similar_spectra_reach_the_least_error(r, solve):
    rng = np.random.default_rng(r)
    W = smooth_spectra(rng, 120, r)
    X = W @ rng.dirichlet([0.1] * r, 64).T + 0.01 * rng.standard_normal((120, 64))
    errors = [
        np.linalg.norm(X - W @ H, axis=0) for H in (solve(X, W), by_scipy(X, W, solve is fcls))
    ]
    assert_allclose(*errors, rtol=1e-4)


def test_duplicate_and_zero_endmembers_still_fit():
    rng = np.random.default_rng(0)
    W = rng.random((10, 2))
    X, odd = W @ rng.random((2, 50)), np.column_stack([W, W[:, 0], np.zeros(10)])
    assert_allclose(odd @ nnls(X, odd), X, atol=1e-4)


def test_an_empty_pixel_gets_nan():
    assert_allclose(nnls([[np.nan, 2], [np.nan, 3]], np.eye(2)), [[np.nan, 2], [np.nan, 3]])


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match=r"^W must be 3 x r"):
        nnls(np.ones((3, 5)), np.ones((4, 2)))


@pytest.mark.parametrize("r", [13, 33, 70])
@pytest.mark.parametrize("solve", [nnls, fcls])
def test_many_endmembers_meet_the_conditions_of_optimality(r, solve):
    rng = np.random.default_rng(r)
    W = smooth_spectra(rng, 90, r) + 0.01 * rng.random((90, r))
    W[:, 3], W[:, 5], W[:, 7] = W[:, 2], 0, 1e-3 * W[:, 7]
    X = W @ rng.dirichlet([0.2] * r, 100).T + rng.normal(0, 0.01, (90, 100))
    X[:, 0], X[:, 1], X[:, 2] = 0, W[:, 0], -X[:, 2]
    H = solve(X, W).astype(float)
    gradient = W.T @ (W @ H - X)
    if solve is fcls:
        np.testing.assert_allclose(H.sum(axis=0), 1, atol=1e-5)
        gradient -= (gradient * H).sum(axis=0)
    assert H.min() >= 0
    assert gradient.min() > -1e-4
    assert np.abs(gradient * H).max() < 1e-4


@pytest.mark.parametrize("solve", [nnls, fcls])
@pytest.mark.parametrize("unit", [1e-6, 1e4])
def test_the_active_set_method_needs_no_help_in_any_unit(solve, unit, monkeypatch):
    """Pivoting takes the pixels that it gives up on, which would hide its faults."""
    monkeypatch.delattr(least_squares, "_solve_by_pivoting")
    rng = np.random.default_rng(0)
    W = rng.random((40, 13)) * rng.uniform(0.2, 3, 13)
    X = W @ rng.dirichlet([0.5] * 13, 35).T + rng.normal(0, 0.05, (40, 35))
    assert_allclose(solve(unit * X, unit * W), by_scipy(X, W, solve is fcls), atol=1e-4)


@pytest.mark.parametrize("solve", [nnls, fcls])
def test_pixels_that_it_has_no_room_for_are_solved_by_pivoting(solve, monkeypatch):
    monkeypatch.setattr(least_squares, "_SWEEPS_PER_ENDMEMBER", 0)
    monkeypatch.setattr(least_squares, "_SPARE_SWEEPS", 6)
    rng = np.random.default_rng(0)
    W = rng.random((40, 13))
    X = np.hstack([W[:, :3], W @ rng.dirichlet([0.5] * 13, 35).T])
    assert_allclose(solve(X, W), by_scipy(X, W, solve is fcls), atol=1e-4)


@pytest.mark.parametrize("solve", [nnls, fcls])
def test_gaps_are_solved_in_batches_also_far_outside_the_span(solve, monkeypatch):
    monkeypatch.setattr(least_squares, "_GRAM_ENTRIES_AT_ONCE", 1)
    rng = np.random.default_rng(0)
    W = rng.random((8, 3))
    X = W @ rng.dirichlet([1] * 3, 90).T + rng.normal(0, 1, (8, 90))
    X[rng.integers(8, size=80), np.arange(80)] = np.nan
    assert_allclose(solve(X, W), by_scipy(X, W, solve is fcls), atol=1e-4)


def test_one_observed_band_is_enough():
    assert_allclose(nnls([[6], [np.nan], [np.nan]], [[2], [5], [7]]), [[3]], rtol=1e-6)


@pytest.mark.parametrize(("share", "expected"), [(1e-11, 3e11), (1e-13, 0)])
def test_a_negligible_endmember_counts_as_zero_but_is_not_overwritten(share, expected):
    W = np.diag([50, 50 * share])
    assert_allclose(nnls([[100], [150]], W), [[2], [expected]], rtol=1e-5)
    assert W[1, 1] > 0


def test_many_endmembers_of_zeros_explain_nothing():
    assert not nnls(np.ones((20, 3)), np.zeros((20, 13))).any()
