"""The detectors of a known spectrum, each against its equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import median_abs_deviation

from solvers import targets
from solvers.background import Background
from solvers.pixels import Pixels
from tests.solvers.twins import correlated


def test_two_cosines_follow_their_equation():
    rng = np.random.default_rng(1)
    X = correlated(rng, 7, 200)
    spectra = 20 * rng.random((7, 2))
    background = Background.of(X)
    Y = X - X.mean(axis=1, keepdims=True)
    scores = targets.two_cosines(background, spectra, Pixels.of(Y))
    for d, score in zip(spectra.T - X.mean(axis=1), scores, strict=True):
        cosines = []
        for load in (0, 0.01 * (d**2).mean()):
            P = np.linalg.inv(np.cov(X, bias=True) + load * np.eye(7))
            cosines.append(d @ P @ Y / np.sqrt(d @ P @ d * ((Y * (P @ Y)).sum(axis=0) + 3)))
        assert_allclose(score, np.mean(cosines, axis=0), atol=1e-4)


def test_the_cotangent_keeps_the_sign_and_stays_finite():
    found = targets.cotangent(np.array([-0.6, 0, 0.8, 1, 1.001]))
    assert_allclose(found[:3], [-3 / 4, 0, 4 / 3])
    assert 1000 < found[3] <= found[4] < 10_000


def test_matched_filters_follow_their_equation():
    rng = np.random.default_rng(1)
    X, spectra = correlated(rng, 7, 200), 20 * rng.random((7, 2))
    filters = targets.matched_filters(Background.of(X), spectra)
    for d, found in zip(spectra.T - X.mean(axis=1), filters, strict=True):
        w = np.linalg.solve(np.cov(X), d)
        assert_allclose(found, w / (w @ d))


def planted(count, every, brightness):
    """A background, the target, and the same with the target in some pixels by varying shares."""
    rng = np.random.default_rng(2)
    X, target = correlated(rng, 5, count), 5 + brightness * rng.random(5)
    shares = rng.random(count) * (np.arange(count) % every == 0)
    return X + shares * (target[:, None] - X), target, shares


def plain_fill_filter(X, target):
    kept = X
    for _ in range(4):
        mean = kept.mean(axis=1)
        d = target - mean
        w = np.linalg.solve(np.cov(kept, bias=True) + 0.03**2 * np.mean(d**2) * np.eye(len(d)), d)
        w /= w @ d
        fills = (X.T - mean) @ w
        outlying = np.median(fills) + 3 * median_abs_deviation(fills, scale="normal")
        kept = X[:, (fills <= outlying) & (fills <= 0.5)]
    return w, mean


@pytest.mark.parametrize(
    ("count", "every", "brightness", "stride"),
    [(600, 3, 30, 1), (600, 3, 2, 1), (8191, 5, 30, 1), (8200, 5, 30, 2)],
    ids=["plain", "faint", "most pixels", "too many"],
)
def test_the_fills_filter_is_fitted_again_without_the_pixels_it_finds(
    count, every, brightness, stride
):
    X, target, _ = planted(count, every, brightness)
    assert_allclose(targets.fill_filter(X, target), plain_fill_filter(X[:, ::stride], target))


def test_the_fill_is_the_planted_share_though_the_target_is_common():
    X, target, shares = planted(900, 4, 60)
    w, mean = targets.fill_filter(X, target)
    assert_allclose((X.T - mean) @ w, shares, atol=0.1)
