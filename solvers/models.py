"""The factorization models X ≈ WH of the thesis, for X without missing entries.

Each checks its arguments, pairs a block for W with one for H, and has `alternate` run them.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.adgrad import AdgradAbundances
from solvers.admm import AdmmAbundances
from solvers.alternation import AbundanceBlock, Iterate, alternate, logdet
from solvers.arrays import Array, checked_matrix
from solvers.docstrings import iterative
from solvers.kernels.adgrad_steps import LEAST_SQUARED_ROW_NORM, NORMALIZED_VOLUME, VOLUME
from solvers.kernels.panels import to_panels
from solvers.least_squares import fcls, nnls
from solvers.pixels import Pixels
from solvers.titan import TitanAbundances, TitanEndmembers


@iterative
def nmf(
    X: ArrayLike | Pixels,
    W: ArrayLike,
    H: ArrayLike | None = None,
    *,
    iterations: int = 500,
    inner: int = 10,
    locked: Sequence[int] = (),
) -> Iterator[Iterate]:
    """Nonnegative matrix factorization: minimises ½‖X - WH‖² with W, H >= 0, by TITAN."""
    pixels, W0, H0 = _checked_start(X, W, H, on_simplex=False)
    endmembers = TitanEndmembers(W0, inner, locked)
    abundances = TitanAbundances(pixels, to_panels(H0), inner, on_simplex=False)
    return alternate(pixels, endmembers, abundances, _no_penalty, iterations)


@iterative
def minvol(
    X: ArrayLike | Pixels,
    W: ArrayLike,
    H: ArrayLike | None = None,
    *,
    lam: float,
    delta: float = 0.1,
    simplex: Literal["W", "H"] = "W",
    iterations: int = 500,
    inner: int = 10,
    locked: Sequence[int] = (),
) -> Iterator[Iterate]:
    """Minimum-volume NMF: minimises ½‖X - WH‖² + (λ/2) logdet(WᵀW + δI) with W, H >= 0.

    The columns of the factor named by `simplex` sum to 1. See the thesis, "Solving MinVol NMF with
    TITAN".
    """
    check_penalty(lam, delta)
    if simplex not in ("W", "H"):
        raise ValueError(f"simplex must be 'W' or 'H', not {simplex!r}")

    pixels, W0, H0 = _checked_start(X, W, H, on_simplex=simplex == "H")
    if simplex == "W":
        W0, H0 = rescaled(W0, H0, np.abs(W0).sum(axis=0))

    def penalty(W: Array, HHt: Array) -> float:
        return lam / 2 * logdet(W.T @ W, delta)

    endmembers = TitanEndmembers(W0, inner, locked, lam=lam, delta=delta, on_simplex=simplex == "W")
    abundances = TitanAbundances(pixels, to_panels(H0), inner, on_simplex=simplex == "H")
    return alternate(pixels, endmembers, abundances, penalty, iterations)


@iterative
def maxvol(
    X: ArrayLike | Pixels,
    W: ArrayLike,
    H: ArrayLike | None = None,
    *,
    lam: float,
    delta: float = 1.0,
    algorithm: Literal["adgrad2", "admm-bregman", "admm-adgrad"] = "adgrad2",
    iterations: int = 500,
    inner: int = 10,
    locked: Sequence[int] = (),
) -> Iterator[Iterate]:
    """Maximum-volume NMF: minimises ½‖X - WH‖² - λ logdet(HHᵀ + δI).

    W >= 0, and the columns of H are on the simplex. W takes TITAN's steps. By `algorithm`, H takes
    Adgrad2's, or goes through ADMM with Bregman steps or with Adgrad2's. See the thesis, "Solving
    MaxVol NMF".
    """
    check_penalty(lam, delta)
    pixels, W0, H0 = _checked_start(X, W, H, on_simplex=True)

    def penalty(W: Array, HHt: Array) -> float:
        return -lam * logdet(HHt, delta)

    abundances: AbundanceBlock
    if algorithm == "adgrad2":
        abundances = AdgradAbundances(
            pixels, to_panels(H0), inner, on_simplex=True, penalty=VOLUME, weight=lam, delta=delta
        )
    elif algorithm in ("admm-bregman", "admm-adgrad"):
        bregman = algorithm == "admm-bregman"
        abundances = AdmmAbundances(pixels, to_panels(H0), inner, lam, delta, bregman)
    else:
        raise ValueError(f"unknown algorithm {algorithm!r}")
    endmembers = TitanEndmembers(W0, inner, locked, balanced=True)
    return alternate(pixels, endmembers, abundances, penalty, iterations)


@iterative
def normalized_maxvol(
    X: ArrayLike | Pixels,
    W: ArrayLike,
    H: ArrayLike | None = None,
    *,
    lam: float,
    delta: float = 0.5,
    iterations: int = 500,
    inner: int = 10,
    locked: Sequence[int] = (),
) -> Iterator[Iterate]:
    """Normalized MaxVol NMF: minimises ½‖X - WH‖² - λ logdet(H̃H̃ᵀ + δI) with W, H >= 0.

    H̃ is H with each row divided by its norm. W takes TITAN's steps, and H takes Adgrad2's. See the
    thesis, "Solving Normalized MaxVol NMF".
    """
    check_penalty(lam, delta)
    pixels, W0, H0 = _checked_start(X, W, H, on_simplex=False)
    # The cost ignores the scale of each endmember, and equal norms condition WᵀW best.
    W0, H0 = rescaled(W0, H0, np.linalg.norm(W0, axis=0))

    def penalty(W: Array, HHt: Array) -> float:
        norms = np.sqrt(np.maximum(np.diag(HHt), LEAST_SQUARED_ROW_NORM))
        return -lam * logdet(HHt / np.outer(norms, norms), delta)

    endmembers = TitanEndmembers(W0, inner, locked, balanced=True)
    abundances = AdgradAbundances(
        pixels,
        to_panels(H0),
        inner,
        on_simplex=False,
        penalty=NORMALIZED_VOLUME,
        weight=lam,
        delta=delta,
    )
    return alternate(pixels, endmembers, abundances, penalty, iterations)


@iterative
def bssmf(
    X: ArrayLike | Pixels,
    W: ArrayLike,
    H: ArrayLike | None = None,
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    iterations: int = 500,
    inner: int = 10,
    locked: Sequence[int] = (),
) -> Iterator[Iterate]:
    """Bounded simplex-structured matrix factorization: minimises ½‖X - WH‖², by centred TITAN.

    W is between `lower` and `upper`, and the columns of H are on the simplex. A bound is one number
    or one for each band, and by default that band's extreme in X. See the thesis, "Inertial
    block-coordinate descent algorithm for BSSMF".
    """
    pixels, W0, H0 = _checked_start(X, W, H, on_simplex=True)
    bounds = band_bounds(pixels.matrix(), lower, upper)
    endmembers = TitanEndmembers(W0, inner, locked, bounds=bounds)
    abundances = TitanAbundances(pixels, to_panels(H0), inner, on_simplex=True)
    return alternate(pixels, endmembers, abundances, _no_penalty, iterations)


def band_bounds(X: Array, lower: ArrayLike | None, upper: ArrayLike | None) -> tuple[Array, Array]:
    """Returns the lowest and the highest value that W may have in each band.

    A bound that is None is that band's extreme in X, and gives way to one that is given.
    """
    low = np.fmin.reduce(X, axis=1) if lower is None else np.broadcast_to(lower, len(X))
    high = np.fmax.reduce(X, axis=1) if upper is None else np.broadcast_to(upper, len(X))
    if lower is None:
        low = np.minimum(low, high)
    elif upper is None:
        high = np.maximum(low, high)
    if not (low <= high).all():
        raise ValueError("lower must not exceed upper, and every band needs an observed entry")
    return low, high


def check_penalty(lam: float, delta: float) -> None:
    """Raises ValueError unless λ >= 0 and δ > 0, and both are finite."""
    if not (0 <= lam < np.inf and 0 < delta < np.inf):
        raise ValueError(f"lam must be >= 0 and delta > 0, not {lam} and {delta}")


def rescaled(W: Array, H: Array, sizes: Array) -> tuple[Array, Array]:
    """Returns factors of the same product WH, with each column of W divided by its size."""
    sizes = np.where(sizes > 0, sizes, 1.0)
    return W / sizes, H * sizes[:, None]


def _checked_start(
    X: ArrayLike | Pixels, W: ArrayLike, H: ArrayLike | None, on_simplex: bool
) -> tuple[Pixels, Array, Array]:
    """Returns X, W and H, checked against each other. An H of None becomes the exact fit."""
    pixels = Pixels.of(X)
    if not pixels.complete:
        raise ValueError("X has missing entries: use minvol_completion or weighted_bssmf")
    W0 = checked_matrix(W, "W", pixels.bands)
    if H is None:
        solve = fcls if on_simplex else nnls
        return pixels, W0, solve(pixels, W0)
    return pixels, W0, checked_matrix(H, "H", W0.shape[1], pixels.count)


def _no_penalty(W: Array, HHt: Array) -> float:
    return 0.0
