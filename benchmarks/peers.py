"""Other people's unmixers, with their defaults. Each gives W (bands x r) and H (r x pixels)."""

import contextlib
import io
import os
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.threads import thread_count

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


def orfeo(cube: Path, r: int) -> tuple[Array, Array]:
    """Orfeo ToolBox's VCA and its default unmixing: two processes, from file to file."""
    import rasterio

    spectra, maps = cube.with_name("otb-spectra.tif"), cube.with_name("otb-maps.tif")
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
