"""Scenes whose truth is known, for the tests of learning."""

from types import SimpleNamespace

import numpy as np

from hsu_app import Cube, Recipe, unmix
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.pca import moments_of, principal_axes
from hsu_app.pipeline.prepare.scene import Scene
from solvers.pixels import Pixels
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


def scene_with(X, weights=1.0, noise=None):
    """A scene of exactly these pixels, bands x pixels in the cube's units, with a `peak` of 4."""
    bands, count = X.shape
    weights = np.full(bands, weights, np.float32)
    pool = (X * weights[:, None]).astype(np.float32)
    sample = pool / 4
    powers, axes = principal_axes(sample)
    return Scene(
        surveys=(SimpleNamespace(cube=Cube.from_array(X.T[None]), area=Area(count)),),
        bands=np.arange(bands),
        pool=Pixels.of(pool),
        peak=4.0,
        sample=sample,
        sample_with_gaps=sample,
        small=np.arange(count),
        moments=moments_of(sample),
        powers=powers,
        axes=axes,
        weights=weights,
        noise=noise,
        neighbours=None,
        filler=None,
        hapke=None,
        faulty_count=0,
    )


def mixed(rank=3, count=300, noise=0.01, concentration=1.0, bands=30):
    """Pixels X = WH + noise, with W and H. The spectra lie between 0.5 and 7.5."""
    rng = np.random.default_rng(0)
    W, H = 10 * smooth_spectra(rng, bands, rank), rng.dirichlet([concentration] * rank, count).T
    return W @ H + rng.normal(0, noise, (bands, count)), W, H
