"""The most basic kernels in plain NumPy, for a first estimate while the real ones are compiled.

They are many times slower, round differently, and the least squares are only nearly exact. So no
result that is kept may come from them. Each takes the arguments of the kernel of its name.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from solvers.arrays import Array
from solvers.kernels import active_set, panels, pivoting, products
from solvers.kernels.jit import parallel_kernel
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import to_matrix, to_panels

# What is added to the diagonal of a Gram matrix, as a share of its mean, so that duplicate or zero
# endmembers can be solved for. It is far below float32's rounding.
_RIDGE = 1e-10


@contextmanager
def standing_in() -> Iterator[None]:
    """Meanwhile, on every thread, these functions run in place of their kernels."""
    stand_ins: dict[parallel_kernel, Callable[..., None]] = {
        panels.pack: pack,
        products.multiply: multiply,
        products.correlate: correlate,
        products.compare: compare,
        pivoting.solve_nonnegative: solve_nonnegative,
        active_set.solve_sparse: solve_sparse,
    }
    for kernel, function in stand_ins.items():
        kernel.stand_in = function
    try:
        yield
    finally:
        for kernel in stand_ins:
            kernel.stand_in = None


def is_standing_in() -> bool:
    """Returns whether the solvers are using these functions at the moment."""
    return panels.pack.stand_in is not None


def pack(X: Array, stats: Array, values: Array, starts: Array, bands: Array) -> None:
    """Sets X[i, j] = values[starts[j] + bands[i]], and each pixel's count, minimum and maximum."""
    padded = np.zeros(len(X) * LANES, starts.dtype)
    padded[: len(starts)] = starts
    by_panel = padded.reshape(-1, LANES)
    for i, band in enumerate(bands):
        X[:, i] = values[by_panel + band]
    X[-1, :, len(starts) - (len(X) - 1) * LANES :] = 0

    is_observed = np.abs(X) < panels.LARGEST_VALUE
    X[~is_observed] = np.nan
    stats[:, panels.OBSERVED] = is_observed.sum(axis=1)
    stats[:, panels.LOWEST] = np.fmin.reduce(X, axis=1, initial=np.inf)
    stats[:, panels.HIGHEST] = np.fmax.reduce(X, axis=1, initial=-np.inf)


def multiply(X: Array, A: Array, out: Array) -> None:
    """Sets out = A X."""
    with np.errstate(invalid="ignore", over="ignore"):
        np.matmul(A, X, out=out)


def correlate(X: Array, H: Array, parts: Array, out: Array) -> None:
    """Sets out = H Xᵀ."""
    with np.errstate(invalid="ignore", over="ignore"):
        out[...] = (H @ X.transpose(0, 2, 1)).sum(axis=0, dtype=float)


def compare(X: Array, W: Array, H: Array, work: Array, out: Array) -> None:
    """Sets `out` to ‖x - Wh‖², ‖x‖² and ‖Wh‖² of each pixel, over its observed bands."""
    is_missing = np.isnan(X)
    with np.errstate(invalid="ignore", over="ignore"):
        measured = np.where(is_missing, np.float32(0), X)
        fitted = np.where(is_missing, np.float32(0), W @ H)
        vectors = {
            products.RESIDUAL: measured - fitted,
            products.MEASURED: measured,
            products.FITTED: fitted,
        }
        for row, vector in vectors.items():
            out[:, row] = np.einsum("pij,pij->pj", vector, vector)


def solve_nonnegative(
    Y: Array,
    R: Array,
    grams: Array,
    sum_to_one: bool,
    all_matrices: Array,
    all_vectors: Array,
    H: Array,
) -> None:
    """Sets each column of H to nearly the h ≥ 0 that minimises ½ hᵀGh - hᵀRᵀy.

    It drops the negative abundances and fits the others again, until none is left. Unlike the
    kernel it never takes one back, which now and then leaves a small abundance at 0.
    """
    r = R.shape[1]
    pixels = len(Y) * LANES
    y = np.nan_to_num(to_matrix(Y, pixels).T.astype(float))
    right = y @ R
    G = to_matrix(grams, pixels if len(grams) > 1 else 1).T.reshape(-1, r, r)
    if sum_to_one:
        # If u ≥ 0 minimises ‖(W - x1ᵀ)u‖² + c(Σu - 1)², then u / Σu is the constrained answer.
        c = (y**2).sum(axis=1) + np.trace(G, axis1=1, axis2=2) / r
        G = G - right[:, :, None] - right[:, None, :] + c[:, None, None]
        right = np.repeat(c[:, None], r, axis=1)
    ridge = _RIDGE * np.trace(G, axis1=1, axis2=2).mean() / r + np.finfo(float).tiny
    G = np.broadcast_to(G + ridge * np.eye(r), (pixels, r, r))

    h = np.zeros((pixels, r))
    is_kept = np.ones((pixels, r), bool)
    unsolved = np.arange(pixels)
    while len(unsolved):
        kept = is_kept[unsolved]
        system = np.where(kept[:, :, None] & kept[:, None, :], G[unsolved], np.eye(r))
        h[unsolved] = np.linalg.solve(system, (right[unsolved] * kept)[..., None])[..., 0]
        unsolved = unsolved[(h[unsolved] < 0).any(axis=1)]
        is_kept[unsolved, h[unsolved].argmin(axis=1)] = False

    if sum_to_one:
        with np.errstate(invalid="ignore"):  # a pixel with no data gets NaN
            h /= h.sum(axis=1, keepdims=True)
    H[...] = to_panels(h.T)


def solve_sparse(*arguments: Array) -> None:
    """Gives up on every pixel, as the kernel may on some, so that `solve_nonnegative` does them."""
    H = arguments[-1]
    H[...] = np.nan
