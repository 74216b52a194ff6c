"""Other people's unmixers, with their defaults. Each gives W (bands x r) and H (r x pixels)."""

import contextlib
import io
import os
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.threads import thread_count
from solvers import fcls

_EDAA_DIRECTIONS = 32
OTB_MISSING = None if shutil.which("otbcli_VertexComponentAnalysis") else "otb-bin is not installed"


def scikit_nmf(X: Array, r: int, seed: int = 0) -> tuple[Array, Array]:
    from sklearn.decomposition import NMF

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it seldom converges within its default 200 iterations
        model = NMF(r, random_state=seed)
        H = model.fit_transform(np.maximum(X.T, 0))
    return model.components_.T, H.T


def smacc(X: Array, r: int) -> tuple[Array, Array]:
    """With spectral's own unmixing, which is unconstrained; negatives are clipped for scoring."""
    import spectral

    with contextlib.redirect_stdout(io.StringIO()):
        W = spectral.smacc(X.T, min_endmembers=r, max_residual_norm=float("inf"))[0][:r]
    return W.T, np.maximum(spectral.unmix(X.T[None], W)[0].T, 0)


def edaa(
    X: Array, r: int, seed: int = 0, runs: int = 20, pixels: int = 3000
) -> tuple[Array, Array]:
    """Entropic descent archetypal analysis (Zouaoui et al., IEEE Trans. Image Process. 32, 2023).

    Written from its description, and run on a sample: the paper makes 50 runs on all pixels.
    """
    rng = np.random.default_rng(seed)
    unit = unit_columns(X).astype(np.float32)
    Y = np.ascontiguousarray(unit[:, rng.permutation(X.shape[1])[:pixels]])
    # The descent needs only Y's inner products, which the leading directions hold.
    Z = np.linalg.svd(Y, full_matrices=False)[0][:, :_EDAA_DIRECTIONS].T @ Y
    found = []
    for _ in range(runs):
        log_A = np.zeros((r, Y.shape[1]), np.float32)
        log_B = 0.1 * rng.random((Y.shape[1], r), np.float32).T.copy()
        A = _softmax(log_A, 0)
        B = _softmax(log_B, 1)
        step_A = float(2.0 ** rng.integers(-3, 4) / np.linalg.norm(Z @ B.T, 2) ** 2)
        step_B = step_A * (r / Y.shape[1]) ** 0.5
        for _ in range(100):
            E = B @ Z.T
            gram = E @ E.T
            products = E @ Z
            for _ in range(5):
                log_A -= step_A * (gram @ A - products)
                A = _softmax(log_A, 0)
            gram = A @ A.T
            products = A @ Z.T
            for _ in range(5):
                log_B -= step_B * (gram @ (B @ Z.T) - products) @ Z
                B = _softmax(log_B, 1)
        E = Y @ B.T
        found.append((np.abs(Y - E @ A).sum(), (np.corrcoef(E.T) - np.eye(r)).max(), E))
    best = min(error for error, *_ in found)
    W = min((run for run in found if run[0] <= 1.05 * best), key=lambda run: run[1])[2]
    return W.astype(float), fcls(unit, W)


def _softmax(logits: Array, axis: int) -> Array:
    """With a floor, since subnormal numbers are slow."""
    weights = np.exp(np.maximum(logits - logits.max(axis=axis, keepdims=True), -30))
    return weights / weights.sum(axis=axis, keepdims=True)


def orfeo(cube: Path, r: int) -> tuple[Array, Array]:
    """Orfeo ToolBox's VCA and its default unmixing: two processes, from file to file."""
    import rasterio

    spectra = cube.with_name("otb-spectra.tif")
    maps = cube.with_name("otb-maps.tif")
    for command in (
        ["otbcli_VertexComponentAnalysis", "-in", cube, "-ne", r, "-outendm", spectra, "-rand", 0],
        ["otbcli_HyperspectralUnmixing", "-in", cube, "-ie", spectra, "-out", maps],
    ):
        threads = {"ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS": str(thread_count())}
        subprocess.run(
            list(map(str, command)), check=True, capture_output=True, env=os.environ | threads
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(spectra) as first, rasterio.open(maps) as second:
            return first.read().reshape(first.count, r), np.maximum(second.read().reshape(r, -1), 0)
