"""Scenes whose truth is known, for the tests of learning."""

import numpy as np

from hsu_app import Cube, Recipe, unmix
from tests.support import smooth_spectra


def mixtures(rank, concentration, purest, decibels, seed=0, pixels=4000):
    rng = np.random.default_rng(seed)
    W, H = smooth_spectra(rng, 100, rank), rng.dirichlet([concentration] * rank, 3 * pixels)
    H = H[H.max(axis=1) <= purest][:pixels]
    noise = rng.standard_normal((len(H), 100)) * np.sqrt((W**2).mean()) * 10 ** (-decibels / 20)
    return (H @ W.T + noise)[None], W, H


def solved(values, **fields):
    return unmix(Cube.from_array(values), Recipe(**fields))


def varied(scene):
    """Each material changes from place to place, and so does the light."""
    rng = np.random.default_rng(1)
    changes = rng.standard_normal((*scene.fractions.shape, 6)) * 0.7 ** np.arange(6)
    spectra = scene.W.T * (1 + 0.12 * changes @ (smooth_spectra(rng, len(scene.W), 6).T - 0.4))
    light = rng.uniform(0.6, 1.1, (*scene.values.shape[:2], 1))
    noise = scene.values - scene.fractions @ scene.W.T
    return light * np.einsum("ijk,ijkm->ijm", scene.fractions, spectra) + noise / 4
