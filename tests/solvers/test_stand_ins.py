"""The kernels and their twins in NumPy check each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import solvers
from solvers.kernels.jit import SERIAL_PIXELS, on_one_thread, takes_threads
from solvers.kernels.stand_ins import is_standing_in, standing_in
from solvers.pixels import Pixels


def mixtures(r, n=301, gaps=False):
    rng = np.random.default_rng(r)
    W, H = rng.random((40, r)), rng.dirichlet([0.2] * r, n).T
    X = W @ H + rng.normal(0, 0.01, (40, n))
    if gaps:
        X[3, ::7], X[5, 2], X[:, 11] = np.nan, -1e34, np.nan
    return X, W, H


def all_products(X, W, H):
    pixels = Pixels.of(X)
    stats = pixels.observed, pixels.lowest, pixels.highest
    return pixels.panels, *stats, pixels.times(W.T), pixels.weighted_sums(H), pixels.compare(W, H)


@pytest.mark.parametrize("gaps", [False, True])
def test_products_agree(gaps):
    problem = mixtures(4, gaps=gaps)
    with standing_in():
        assert is_standing_in()
        plain = all_products(*problem)
    assert not is_standing_in()
    for found, expected in zip(plain, all_products(*problem), strict=True):
        assert_allclose(found, expected, rtol=2e-4)


@pytest.mark.parametrize("solve", [solvers.nnls, solvers.fcls])
@pytest.mark.parametrize(("r", "gaps"), [(4, False), (4, True), (14, False)])
def test_least_squares_nearly_agree(solve, r, gaps):
    X, W, _ = mixtures(r, gaps=gaps)
    with standing_in():
        plain = solve(X, W)
    assert np.nanmin(plain) == 0
    assert_allclose(plain, solve(X, W), atol=0.01)
    assert np.nanmedian(np.abs(plain - solve(X, W))) < 1e-6


def test_duplicate_and_zero_endmembers_are_solved_for():
    X, W, H = mixtures(3)
    with standing_in():
        found = solvers.nnls(X, np.column_stack([W, W[:, 0], np.zeros(40)]))
    assert_allclose(found[0] + found[3], H[0], atol=0.02)


def test_one_thread_gives_the_very_same_as_many():
    X, W, H = mixtures(4, SERIAL_PIXELS + 70)
    panels = Pixels.of(X).panels
    with on_one_thread():
        assert not takes_threads(panels)
        alone = *all_products(X, W, H), solvers.nnls(X, W)
    assert takes_threads(panels)
    for found, expected in zip(alone, (*all_products(X, W, H), solvers.nnls(X, W)), strict=True):
        assert_array_equal(found, expected)
