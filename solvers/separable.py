"""SPA, RandSPA and VCA: endmembers picked among the pixels (thesis, chapter on RandSPA)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array
from solvers.least_squares import nnls
from solvers.pixels import Pixels

# Called once for each pass, so X never has to be in memory as a whole.
Blocks = Callable[[], Iterable[Pixels]]


@dataclass(frozen=True)
class Selection:
    """The columns of X picked so far, counted from 0, and W = X[:, indices] (m x picks)."""

    indices: Array
    W: Array


def spa(X: ArrayLike | Pixels, r: int) -> Iterator[Selection]:
    """The successive projection algorithm: picks r of the pixels in X (m bands x n pixels).

    Yields a `Selection` after each pick.
    """
    pixels = _checked(X, r)
    return _without_pauses(select(lambda: [pixels], np.zeros((pixels.bands, 0)), r))


def randspa(
    X: ArrayLike | Pixels,
    r: int,
    *,
    nu: int | None = None,
    kappa: float = 1.5,
    runs: int = 30,
    seed: int = 0,
) -> Iterator[Selection]:
    """SPA on QᵀX, with a new random Q (m x ν, QQᵀ of condition κ) for each pick.

    X is m bands x n pixels, and ν is r + 1 unless given. Yields the first run's `Selection`
    after each of the r picks, and at last that of the run with the lowest NNLS error.
    """
    pixels = _checked(X, r)
    if runs < 1 or kappa < 1 or (nu is not None and nu < 1):
        raise ValueError("runs, nu and kappa must be at least 1")
    draw = random_directions(np.random.default_rng(seed), pixels.bands, nu or r + 1, kappa, runs)
    return _without_pauses(select(lambda: [pixels], np.zeros((pixels.bands, 0)), r, draw, runs))


def vca(X: ArrayLike | Pixels, r: int, *, runs: int = 30, seed: int = 0) -> Iterator[Selection]:
    """Vertex component analysis, as `randspa` with ν = 1. X is m bands x n pixels."""
    return randspa(X, r, nu=1, runs=runs, seed=seed)


def random_directions(
    rng: np.random.Generator, m: int, nu: int, kappa: float, runs: int
) -> Callable[[], Array]:
    """A source of matrices Q, runs x m x ν."""
    nu = min(nu, m)
    lengths = np.r_[1.0, np.full(nu - 1, kappa**-0.5)]
    return lambda: np.linalg.qr(rng.standard_normal((runs, m, nu)))[0] * lengths


def select(
    blocks: Blocks, known: Array, r: int, draw: Callable[[], Array] | None = None, runs: int = 1
) -> Iterator[Selection | None]:
    """All runs in step, one pass over X for each pick. Yields None after each block.

    The columns of `known` count as already picked, with index -1.
    """
    indices = np.full((runs, r), -1)
    W = np.zeros((runs, len(known), r))
    W[:, :, : known.shape[1]] = known
    for k in range(known.shape[1], r):
        V = np.linalg.qr(W[:, :, :k])[0]
        Q = None if draw is None else draw()
        best = np.full(runs, -np.inf)
        offset = 0
        for block in blocks():
            for run, scores in enumerate(_scores(block, V, Q)):
                j = int(scores.argmax())
                if scores[j] > best[run]:
                    best[run] = scores[j]
                    indices[run, k] = offset + j
                    W[run, :, k] = block.take(np.array([j]))[:, 0]
            offset += block.count
            yield None
        yield Selection(indices[0, : k + 1].copy(), W[0, :, : k + 1].copy())
    if runs > 1:
        errors = np.zeros(runs)
        for block in blocks():
            for run in range(runs):
                errors[run] += block.compare(W[run], nnls(block, W[run]))[0].sum(dtype=np.float64)
                yield None
        yield Selection(indices[errors.argmin()], W[errors.argmin()])


def _scores(X: Pixels, V: Array, Q: Array | None) -> Iterator[Array]:
    """For each run, f(P⊥x) of every pixel, where P⊥ = I - VVᵀ."""
    if Q is None:
        basis = V[0] if V.shape[2] else np.zeros((X.bands, 1))
        yield X.compare(basis, X.times(basis.T))[0]
        return
    for projected in Q - V @ (V.transpose(0, 2, 1) @ Q):
        image = X.multiply(projected.T)
        yield np.einsum("pkl,pkl->pl", image, image).ravel()[: X.count]


def _checked(X: ArrayLike | Pixels, r: int) -> Pixels:
    pixels = Pixels.of(X)
    if not 1 <= r <= min(pixels.bands, pixels.count):
        raise ValueError(f"r must be between 1 and {min(pixels.bands, pixels.count)}, not {r}")
    if not pixels.complete:
        raise ValueError("X has missing entries, and a picked pixel needs all its bands")
    return pixels


def _without_pauses(steps: Iterator[Selection | None]) -> Iterator[Selection]:
    return (step for step in steps if step is not None)
