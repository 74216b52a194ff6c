import numpy as np
import pytest

from hsu_app import Cube, Recipe, unmix
from tests.support import match, smooth_spectra


def mixtures(rank, concentration, purest, decibels, seed=0):
    rng = np.random.default_rng(seed)
    W, H = smooth_spectra(rng, 100, rank), rng.dirichlet([concentration] * rank, 12_000)
    X = H[H.max(axis=1) <= purest][:4000] @ W.T
    X += rng.standard_normal(X.shape) * np.sqrt((X**2).mean()) * 10 ** (-decibels / 20)
    return Cube.from_array(X[None]), W


@pytest.mark.parametrize("rank", range(3, 9))
def test_rank_auto_counts_synthetic_materials(rank):
    assert unmix(mixtures(rank, 0.5, 1, 30)[0], Recipe(method="spa")).rank == rank


def test_lambda_auto_sees_that_no_pixel_is_pure():
    cube, W = mixtures(5, 1, 0.75, 35)
    result = unmix(cube, Recipe(rank=5, lam="auto"))
    assert (result.lam < 0.05, result.refined) == (True, False)
    assert match(W, result.W)[1] < 1.2 < match(W, unmix(cube, Recipe(rank=5)).W)[1]
