import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.core.progress import finish
from hsu_app.pipeline.prepare.gaps import GapFiller, learn_gap_filler


def with_gaps(X, share):
    return np.where(np.random.default_rng(1).random(X.shape) < share, np.nan, X)


def test_a_gap_gets_the_gaussians_mean_given_the_other_bands():
    rng = np.random.default_rng(0)
    mean, L = rng.normal(3, 1, (7, 1)), rng.normal(size=(7, 3))
    X = with_gaps(rng.normal(3, 2, (7, 12)), 0.2)
    C = L @ L.T + 0.3 * np.eye(7)
    expected = X.copy()
    for x in expected.T:
        gap, seen = np.isnan(x), ~np.isnan(x)
        slopes = C[gap][:, seen] @ np.linalg.inv(C[seen][:, seen])
        x[gap] = mean[gap, 0] + slopes @ (x[seen] - mean[seen, 0])

    filler = GapFiller(mean, L, 0.3)
    assert_allclose(filler.fill(X), expected, rtol=1e-5)
    assert_allclose(filler.fill(np.tile(X, 600)), np.tile(expected, 600), rtol=1e-5)
    assert np.isnan(X).any()


@pytest.mark.parametrize(("bands", "directions"), [(2, 1), (11, 5), (40, 16)])
def test_without_gaps_the_model_is_that_of_the_leading_directions(bands, directions):
    X = np.random.default_rng(0).normal(3, 2, (bands, 60))
    filler = finish(learn_gap_filler(X))
    U, singular, _ = np.linalg.svd(X - X.mean(axis=1, keepdims=True), full_matrices=False)
    L = (U * singular / np.sqrt(60))[:, :directions]
    assert_allclose(filler.mean[:, 0], X.mean(axis=1))
    assert_allclose(filler.loadings @ filler.loadings.T, L @ L.T, atol=1e-9)
    assert filler.noise == pytest.approx(np.mean(singular[directions:] ** 2) / 60)


def test_gaps_in_a_mixture_are_recovered_and_do_not_hide_its_noise():
    rng = np.random.default_rng(0)
    clean = 50 + rng.normal(size=(14, 2)) @ rng.normal(size=(2, 400))
    X = with_gaps(clean + rng.normal(0, 0.05, clean.shape), 0.3)
    filler = finish(learn_gap_filler(X))
    filled, gaps = filler.fill(X), np.isnan(X)
    assert np.abs(filled - clean)[gaps].mean() < 0.05
    assert_array_equal(filled[~gaps], X[~gaps])
    assert filler.noise == pytest.approx(0.05**2, rel=0.35)
