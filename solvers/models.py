"""The factorization models X ≈ WH of the thesis, for X without missing entries."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solvers.adgrad import AdgradAbundances
from solvers.admm import AdmmAbundances
from solvers.alternation import (
    AbundanceBlock,
    EndmemberBlock,
    Iterate,
    Penalty,
    alternate,
    logdet,
)
from solvers.arrays import Array, checked_matrix
from solvers.docstrings import iterative
from solvers.kernels.adgrad_steps import NORMALIZED_VOLUME, VOLUME
from solvers.kernels.panels import to_panels
from solvers.least_squares import fcls, nnls
from solvers.pixels import Pixels, correlate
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
    """½‖X - WH‖² with W, H >= 0, by TITAN."""
    pixels, W0, H0 = _start(X, W, H, on_simplex=False)
    endmembers = TitanEndmembers(W0, inner, locked)
    abundances = TitanAbundances(pixels, to_panels(H0), inner, on_simplex=False)
    return _run(pixels, endmembers, abundances, lambda W, HHt: 0.0, iterations)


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
    """½‖X - WH‖² + (λ/2) logdet(WᵀW + δI) with W, H >= 0, by TITAN.

    The columns of the factor named by `simplex` sum to 1.
    """
    check_weights(lam, delta)
    if simplex not in ("W", "H"):
        raise ValueError(f"simplex must be 'W' or 'H', not {simplex!r}")
    pixels, W0, H0 = _start(X, W, H, on_simplex=simplex == "H")
    if simplex == "W":
        W0, H0 = rescaled(W0, H0, np.abs(W0).sum(axis=0))
    endmembers = TitanEndmembers(W0, inner, locked, lam=lam, delta=delta, on_simplex=simplex == "W")
    abundances = TitanAbundances(pixels, to_panels(H0), inner, on_simplex=simplex == "H")
    return _run(
        pixels, endmembers, abundances, lambda W, HHt: lam / 2 * logdet(W.T @ W, delta), iterations
    )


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
    """½‖X - WH‖² - λ logdet(HHᵀ + δI) with W >= 0 and the columns of H on the simplex."""
    check_weights(lam, delta)
    pixels, W0, H0 = _start(X, W, H, on_simplex=True)
    abundances: AbundanceBlock
    if algorithm == "adgrad2":
        abundances = AdgradAbundances(pixels, to_panels(H0), inner, True, VOLUME, lam, delta)
    elif algorithm in ("admm-bregman", "admm-adgrad"):
        bregman = algorithm == "admm-bregman"
        abundances = AdmmAbundances(pixels, to_panels(H0), inner, lam, delta, bregman)
    else:
        raise ValueError(f"unknown algorithm {algorithm!r}")
    endmembers = TitanEndmembers(W0, inner, locked, balanced=True)
    return _run(
        pixels, endmembers, abundances, lambda W, HHt: -lam * logdet(HHt, delta), iterations
    )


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
    """½‖X - WH‖² - λ logdet(H̃H̃ᵀ + δI), where H̃ is H with unit rows and W, H >= 0, by Adgrad2."""
    check_weights(lam, delta)
    pixels, W0, H0 = _start(X, W, H, on_simplex=False)
    # The cost ignores the scale of each endmember, and equal norms condition WᵀW best.
    W0, H0 = rescaled(W0, H0, np.linalg.norm(W0, axis=0))

    def penalty(W: Array, HHt: Array) -> float:
        norms = np.sqrt(np.maximum(np.diag(HHt), 1e-30))
        return -lam * logdet(HHt / np.outer(norms, norms), delta)

    endmembers = TitanEndmembers(W0, inner, locked, balanced=True)
    abundances = AdgradAbundances(
        pixels, to_panels(H0), inner, False, NORMALIZED_VOLUME, lam, delta
    )
    return _run(pixels, endmembers, abundances, penalty, iterations)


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
    """½‖X - WH‖² with W between bounds and the columns of H on the simplex, by centred TITAN.

    A bound is one number or one for each band, and by default that band's extreme in X.
    """
    pixels, W0, H0 = _start(X, W, H, on_simplex=True)
    endmembers = TitanEndmembers(W0, inner, locked, bounds=box(pixels.matrix(), lower, upper))
    abundances = TitanAbundances(pixels, to_panels(H0), inner, on_simplex=True)
    return _run(pixels, endmembers, abundances, lambda W, HHt: 0.0, iterations)


def box(X: Array, lower: ArrayLike | None, upper: ArrayLike | None) -> tuple[Array, Array]:
    """Bounds for each band. One that comes from the data gives way to one that is given."""
    low = np.fmin.reduce(X, axis=1) if lower is None else np.broadcast_to(lower, len(X))
    high = np.fmax.reduce(X, axis=1) if upper is None else np.broadcast_to(upper, len(X))
    if lower is None:
        low = np.minimum(low, high)
    elif upper is None:
        high = np.maximum(low, high)
    if not (low <= high).all():
        raise ValueError("lower must not exceed upper, and every band needs an observed entry")
    return low, high


def check_weights(lam: float, delta: float) -> None:
    if not (0 <= lam < np.inf and 0 < delta < np.inf):
        raise ValueError(f"lam must be >= 0 and delta > 0, not {lam} and {delta}")


def rescaled(W: Array, H: Array, sizes: Array) -> tuple[Array, Array]:
    """The same product WH, with each column of W divided by its size."""
    sizes = np.where(sizes > 0, sizes, 1.0)
    return W / sizes, H * sizes[:, None]


def _start(
    X: ArrayLike | Pixels, W: ArrayLike, H: ArrayLike | None, on_simplex: bool
) -> tuple[Pixels, Array, Array]:
    pixels = Pixels.of(X)
    if not pixels.complete:
        raise ValueError("X has missing entries: use minvol_completion or weighted_bssmf")
    W0 = checked_matrix(W, "W", pixels.bands)
    if H is None:
        return pixels, W0, (fcls if on_simplex else nnls)(pixels, W0)
    return pixels, W0, checked_matrix(H, "H", W0.shape[1], pixels.count)


def _run(
    X: Pixels,
    endmembers: EndmemberBlock,
    abundances: AbundanceBlock,
    penalty: Penalty,
    iterations: int,
) -> Iterator[Iterate]:
    products = X.correlate(abundances.H), correlate(abundances.H, abundances.H)
    return alternate(
        endmembers, abundances, products, penalty, lambda: X.energy, X.count, iterations
    )
