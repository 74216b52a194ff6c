"""Tiny problems that make the kernels compile, or load from the cache, before they are needed.

Each compiles kernels of its own, so several processes can share the work.
"""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass

import numpy as np

from solvers import faces
from solvers.adgrad import AdgradAbundances
from solvers.arrays import Array
from solvers.feature_fit import PairFit
from solvers.kernels.adgrad_steps import VOLUME
from solvers.kernels.cache import cache_folder
from solvers.kernels.jit import SERIAL_PIXELS
from solvers.kernels.panels import to_panels
from solvers.kernels.stand_ins import standing_in
from solvers.least_squares import MANY_ENDMEMBERS, nnls
from solvers.models import maxvol, nmf
from solvers.pixels import Pixels
from solvers.titan import TitanEndmembers

# The endmembers of every problem here: two, in three bands.
_W = np.array([[1.0, 0.1], [0.2, 1.0], [0.5, 0.5]])


@dataclass(frozen=True)
class WarmUp:
    """A tiny problem, and a mark in the cache that says it has been compiled.

    run: solves the tiny problem.
    is_basic: whether it is for the kernels that have stand-ins. The other warm-ups call those
        kernels too, and run with the stand-ins, so that nothing is compiled twice.
    """

    run: Callable[[], object]
    is_basic: bool = False

    @property
    def is_cached(self) -> bool:
        """Whether `compile` has finished with this cache, in any process."""
        folder = cache_folder()
        return folder is not None and (folder / self._mark).exists()

    def compile(self) -> None:
        """Compiles its own kernels and no others. No other thread may be using the solvers."""
        with nullcontext() if self.is_basic else standing_in():
            self.run()
        if (folder := cache_folder()) is not None:
            with suppress(OSError):
                (folder / self._mark).touch()

    @property
    def _mark(self) -> str:
        return f"{self.run.__name__.strip('_')}.done"


def _abundances(pixels: int = 8) -> Array:
    share = np.linspace(0, 1, pixels)
    return np.stack([share, 1 - share])


def _mixtures(pixels: int = 8) -> Pixels:
    return Pixels.of(_W @ _abundances(pixels))


def _least_squares(pixels: int = 8) -> None:
    X = _mixtures(pixels)
    H = nnls(X, _W)
    X.compare(_W, H)
    X.weighted_sums(H)


def _least_squares_on_threads() -> None:
    _least_squares(SERIAL_PIXELS + 1)


def _endmember_steps() -> None:
    H = _abundances()
    TitanEndmembers(_W, 1, ()).update(H @ (_W @ H).T, H @ H.T)


def _adgrad_steps() -> None:
    AdgradAbundances(_mixtures(), to_panels(_abundances()), 1, False, VOLUME, 1.0, 1.0).update(_W)


def _faces() -> None:
    cloud = faces.Cloud(_abundances(), np.ones(8), np.ones(2), np.zeros((2, 0)))
    faces.fit(cloud, faces.Faces.through(np.eye(2), 0.1), [0.1])


def _other_methods() -> None:
    next(nmf(_mixtures(), _W))
    next(maxvol(_mixtures(), _W, lam=1.0, algorithm="admm-bregman"))


def _many_endmembers() -> None:
    nnls(_mixtures(), np.random.default_rng(0).random((len(_W), MANY_ENDMEMBERS)))


def _mineral_pairs() -> None:
    PairFit(np.eye(2), np.arange(2), min_gain=0.0).fit(np.ones((2, 1)))


# What the default method needs on one thread. The slowest come first, so that processes end at
# about one time.
FOR_THE_DEFAULT = (
    WarmUp(_least_squares, is_basic=True),
    WarmUp(_adgrad_steps),
    WarmUp(_faces),
    WarmUp(_endmember_steps),
)
# What the window needs for its first result, which maps its pixels on all cores.
FOR_THE_WINDOW = (WarmUp(_least_squares_on_threads, is_basic=True), *FOR_THE_DEFAULT)
# All that it may use at a slider's or a button's notice.
FOR_EVERYTHING = (
    *FOR_THE_WINDOW,
    WarmUp(_other_methods),
    WarmUp(_many_endmembers, is_basic=True),
    WarmUp(_mineral_pairs),
)
