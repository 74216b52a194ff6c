"""SPA, RandSPA and VCA: endmembers picked among the pixels.

They assume that X is separable: X = X[:, J] H with H >= 0, so that each material has a pure pixel.
Each of r picks adds to J the pixel x that maximises f(P⊥x), where P⊥ projects away from the span of
those picked so far:

    SPA        f(x) = ‖x‖²
    RandSPA    f(x) = ‖Qᵀx‖², for a new random Q (m x ν) at each pick
    VCA        the same, with ν = 1

See the thesis, "Successive Projection Algorithm" and "Randomized SPA".
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array
from solvers.kernels.products import RESIDUAL
from solvers.least_squares import nnls
from solvers.pixels import Pixels

# Gives X in blocks of pixels. It is called once for each pass, so X need not fit in memory.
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
    return _select_in_memory(_checked_pixels(X, r), r)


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
    pixels = _checked_pixels(X, r)
    if runs < 1 or kappa < 1 or (nu is not None and nu < 1):
        raise ValueError("runs, nu and kappa must be at least 1")
    draw = random_directions(np.random.default_rng(seed), pixels.bands, nu or r + 1, kappa, runs)
    return _select_in_memory(pixels, r, draw, runs)


def vca(X: ArrayLike | Pixels, r: int, *, runs: int = 30, seed: int = 0) -> Iterator[Selection]:
    """Vertex component analysis, as `randspa` with ν = 1. X is m bands x n pixels."""
    return randspa(X, r, nu=1, runs=runs, seed=seed)


def random_directions(
    rng: np.random.Generator, m: int, nu: int, kappa: float, runs: int
) -> Callable[[], Array]:
    """Returns a function that draws a new Q for each run, as runs x m x ν.

    Q's columns are orthogonal. The first has the length 1 and the others 1/√κ, as in the thesis.
    """
    nu = min(nu, m)
    lengths = np.r_[1.0, np.full(nu - 1, kappa**-0.5)]

    def draw() -> Array:
        orthonormal = np.linalg.qr(rng.standard_normal((runs, m, nu)))[0]
        return orthonormal * lengths

    return draw


def select(
    blocks: Blocks, known: Array, r: int, draw: Callable[[], Array] | None = None, runs: int = 1
) -> Iterator[Selection | None]:
    """Picks pixels until there are r, for all runs in step, with one pass over X for each pick.

    known: m x k. These columns count as already picked, with the index -1.
    draw: from `random_directions`, or None for SPA.

    Yields None after each block, so that the caller can pause, and the first run's `Selection`
    after each pick. With several runs, it ends with that of the run that fits X best.
    """
    indices = np.full((runs, r), -1)
    W = np.zeros((runs, len(known), r))
    W[:, :, : known.shape[1]] = known

    for k in range(known.shape[1], r):
        V = np.linalg.qr(W[:, :, :k])[0]
        Q = None if draw is None else draw()
        best_scores = np.full(runs, -np.inf)
        offset = 0
        for block in blocks():
            for run, scores in enumerate(_scores(block, V, Q)):
                j = int(scores.argmax())
                if scores[j] > best_scores[run]:
                    best_scores[run] = scores[j]
                    indices[run, k] = offset + j
                    W[run, :, k] = block.take(np.array([j]))[:, 0]
            offset += block.count
            yield None
        yield Selection(indices[0, : k + 1].copy(), W[0, :, : k + 1].copy())

    if runs > 1:
        errors = yield from _errors_of_runs(blocks, W)
        best_run = errors.argmin()
        yield Selection(indices[best_run], W[best_run])


def _errors_of_runs(blocks: Blocks, W: Array) -> Generator[None, None, Array]:
    """Returns min ‖X - WH‖² over H >= 0, for each run's W (runs x m x r). Yields between fits."""
    errors = np.zeros(len(W))
    for block in blocks():
        for run, endmembers in enumerate(W):
            residuals = block.compare(endmembers, nnls(block, endmembers))[RESIDUAL]
            errors[run] += residuals.sum(dtype=np.float64)
            yield None
    return errors


def _scores(X: Pixels, V: Array, Q: Array | None) -> Iterator[Array]:
    """Yields f(P⊥x) of every pixel, for each run in turn. P⊥ = I - VVᵀ.

    V is runs x m x picks, with orthonormal columns. Q is runs x m x ν, or None for SPA.
    """
    if Q is None:
        # Before the first pick, a column of zeros stands for the empty basis.
        basis = V[0] if V.shape[2] else np.zeros((X.bands, 1))
        yield X.compare(basis, X.times(basis.T))[RESIDUAL]
        return

    for projected_Q in Q - V @ (V.transpose(0, 2, 1) @ Q):
        coordinates = X.multiply(projected_Q.T)
        yield np.einsum("pkl,pkl->pl", coordinates, coordinates).ravel()[: X.count]


def _checked_pixels(X: ArrayLike | Pixels, r: int) -> Pixels:
    """Returns X as `Pixels`, or raises ValueError if r of them cannot be picked."""
    pixels = Pixels.of(X)
    max_rank = min(pixels.bands, pixels.count)
    if not 1 <= r <= max_rank:
        raise ValueError(f"r must be between 1 and {max_rank}, not {r}")
    if not pixels.complete:
        raise ValueError("X has missing entries, and a picked pixel needs all its bands")
    return pixels


def _select_in_memory(
    X: Pixels, r: int, draw: Callable[[], Array] | None = None, runs: int = 1
) -> Iterator[Selection]:
    """Runs `select` on a single block, with nothing known, and yields only its selections."""
    nothing_known = np.zeros((X.bands, 0))
    steps = select(lambda: [X], nothing_known, r, draw, runs)
    return (step for step in steps if step is not None)
