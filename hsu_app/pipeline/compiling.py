"""The first run compiles the kernels, which takes long enough that the user must be told."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import event

import solvers
from hsu_app.core.progress import Progress, Steps
from solvers import faces
from solvers.feature_fit import PairFit
from solvers.kernels.jit import SERIAL_PIXELS
from solvers.least_squares import MANY_ENDMEMBERS
from solvers.pixels import Pixels

COMPILING = "Compiling the solvers for this computer. This happens once, and takes under a minute."
_STAGE = "Preparing the solvers"
# The bands of the made-up problems. Any number compiles the same kernels.
_BANDS = 4
# Their pixels, where they are to run serially.
_FEW_PIXELS = 8


class _CompileListener(event.Listener):
    """Calls `announce` when numba first starts to compile one of the solvers' kernels."""

    def __init__(self, announce: Callable[[], Any]) -> None:
        self._announce = announce
        self._has_announced = False

    def on_start(self, started: Any) -> None:
        if self._has_announced:
            return
        if started.data["dispatcher"].__module__.startswith("solvers"):
            self._has_announced = True
            self._announce()

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def announcing_compilation(announce: Callable[[], Any]) -> Iterator[None]:
    """Calls `announce` once, if anything is compiled rather than loaded from the cache."""
    with event.install_listener("numba:compile", _CompileListener(announce)):
        yield


def compile_kernels() -> Steps[None]:
    """Runs every kernel that the pipeline uses, so that none pauses the work later."""
    rng = np.random.default_rng(0)
    W = rng.random((_BANDS, 2))

    # Products and NNLS, serially and then on threads.
    for i, pixels in enumerate((_FEW_PIXELS, SERIAL_PIXELS + 1)):
        yield Progress(_STAGE, 0.2 * i)
        X = Pixels.of(W @ rng.random((2, pixels)))
        yield Progress(_STAGE, 0.2 * i + 0.1)
        H = solvers.nnls(X, W)
        X.compare(W, H)
        X.weighted_sums(H)

    # One iteration of each kind of step.
    small = X.subset(np.arange(_FEW_PIXELS))
    runs = (
        solvers.nmf(small, W),
        solvers.normalized_maxvol(small, W, lam=1.0),
        solvers.maxvol(small, W, lam=1.0, algorithm="admm-bregman"),
    )
    for i, iterates in enumerate(runs):
        yield Progress(_STAGE, 0.4 + 0.15 * i)
        next(iterates)

    # NNLS has another kernel for many endmembers.
    yield Progress(_STAGE, 0.9)
    solvers.nnls(small, rng.random((_BANDS, MANY_ENDMEMBERS)))

    yield Progress(_STAGE, 0.95)
    Y = rng.random((2, _FEW_PIXELS))
    cloud = faces.Cloud(Y, np.ones(_FEW_PIXELS), np.ones(2), np.zeros((2, 0)))
    faces.fit(cloud, faces.Faces.through(np.eye(2), 0.1), [0.1])

    yield Progress(_STAGE, 0.98)
    PairFit(np.eye(2), np.arange(2), min_gain=0.0).fit(np.ones((2, 1)))
