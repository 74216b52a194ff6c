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


@contextmanager
def announcing_compilation(announce: Callable[[], Any]) -> Iterator[None]:
    """Calls `announce` once, if anything is compiled rather than loaded from the cache."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, started: Any) -> None:
            if not self.announced and started.data["dispatcher"].__module__.startswith("solvers"):
                self.announced = True
                announce()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def compile_kernels() -> Steps[None]:
    """Runs every kernel that the pipeline uses, so that none pauses the work later."""
    rng = np.random.default_rng(0)
    W = rng.random((4, 2))
    for i, pixels in enumerate((8, SERIAL_PIXELS + 1)):
        yield Progress("Preparing the solvers", 0.2 * i)
        X = Pixels.of(W @ rng.random((2, pixels)))
        yield Progress("Preparing the solvers", 0.2 * i + 0.1)
        H = solvers.nnls(X, W)
        X.compare(W, H)
        X.weighted_sums(H)
    small = X.subset(np.arange(8))
    for i, iterates in enumerate(
        (
            solvers.nmf(small, W),
            solvers.normalized_maxvol(small, W, lam=1.0),
            solvers.maxvol(small, W, lam=1.0, algorithm="admm-bregman"),
        )
    ):
        yield Progress("Preparing the solvers", 0.4 + 0.15 * i)
        next(iterates)
    yield Progress("Preparing the solvers", 0.9)
    solvers.nnls(small, rng.random((4, MANY_ENDMEMBERS)))
    yield Progress("Preparing the solvers", 0.95)
    cloud = faces.Cloud(rng.random((2, 8)), np.ones(8), np.ones(2), np.zeros((2, 0)))
    faces.fit(cloud, faces.Faces.through(np.eye(2), 0.1), [0.1])
    yield Progress("Preparing the solvers", 0.98)
    PairFit(np.eye(2), np.arange(2), min_gain=0.0).fit(np.ones((2, 1)))
