"""Starting points for the solvers. The start decides which minimum is reached.

RandSPA picks extreme pixels, which is right when no pixel is pure, but on real scenes it
favours glints and passes over dark materials. So the pixels are also clustered into typical
spectra, and other starts are the subsets of those that best explain the rest.
"""

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Progress, Steps
from solvers import nnls, randspa
from solvers.pixels import Pixels

# Each start draws its number of clusters between these, so that the starts differ. Chosen on the
# scenes that docs/benchmarks.md calls tuned on.
_FEWEST_CLUSTERS_PER_MATERIAL = 3
_MOST_CLUSTERS_PER_MATERIAL = 10
# With many materials that would be slow, so there are at most this many more than the fewest.
_MOST_SPARE_CLUSTERS = 24
# The centres are only starts, so k-means need not converge.
_K_MEANS_ROUNDS = 4


def extreme_pixels(X: Pixels, known: Array, rank: int, rng: np.random.Generator) -> Array:
    """One RandSPA run, on what the known endmembers leave unexplained."""
    rest = X
    if known.shape[1]:
        values = X.matrix()
        span = np.linalg.qr(known)[0]
        rest = Pixels.of(values - span @ (span.T @ values))
    *_, picked = randspa(rest, rank - known.shape[1], runs=1, seed=int(rng.integers(2**32)))
    return np.column_stack([known, np.maximum(X.take(picked.indices), 0)])


def typical_spectra(Z: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """k-means on the directions of Z's columns: unit centres, and the norm of each cluster."""
    sizes = np.linalg.norm(Z, axis=0)
    directions = unit_columns(Z)
    distance = np.ones(len(sizes), np.float32)
    seeds = []
    for _ in range(count):
        # Greedy k-means++, which all but ensures a centre in a rare, distinct material.
        odds = np.cumsum(sizes * distance + 1e-12, dtype=float)
        tried = np.searchsorted(odds, rng.random(3) * odds[-1])
        distances = np.clip(1 - directions[:, tried].T @ directions, 0, distance)
        best = (distances @ sizes).argmin()
        distance = distances[best]
        seeds.append(tried[best])
    centres = directions[:, seeds]
    for _ in range(_K_MEANS_ROUNDS):
        nearest = (directions.T @ centres).argmax(axis=1)
        sums = np.array([np.bincount(nearest, row, count) for row in Z], np.float32)
        centres = unit_columns(sums + 1e-9 * centres)
    return centres.astype(float), np.sqrt(np.bincount(nearest, sizes**2, count))


def typical_subset(X: Pixels, known: Array, rank: int, rng: np.random.Generator) -> Steps[Array]:
    """The typical spectra whose mixtures best explain all the others."""
    Z = X.coordinates()
    fewest = _FEWEST_CLUSTERS_PER_MATERIAL * rank
    count = int(rng.integers(fewest, _MOST_CLUSTERS_PER_MATERIAL * rank + 1))
    count = min(count, fewest + _MOST_SPARE_CLUSTERS, X.count)
    centres, weights = typical_spectra(Z, count, rng)
    clusters = Pixels.of(centres * weights)
    fixed = known if X.basis is None else X.basis.T @ known

    def residuals(chosen: list[int]) -> Array:
        W = np.column_stack([fixed, centres[:, chosen]])
        return centres * weights - (W @ nnls(clusters, W) if W.size else 0)

    def best_addition(chosen: list[int]) -> int:
        left = residuals(chosen)
        gains = (np.maximum(unit_columns(left).T @ left, 0) ** 2).sum(axis=1)
        gains[chosen] = -1
        return int(gains.argmax())

    chosen: list[int] = []
    while len(chosen) < rank - known.shape[1]:
        chosen.append(best_addition(chosen))
        yield Progress("Trying starts", 0.0)
    error = (residuals(chosen) ** 2).sum()
    for leaving in chosen[:-1]:  # an early choice may be a mixture of later ones
        rest = [k for k in chosen if k != leaving]
        trial = [*rest, best_addition(rest)]
        if trial[-1] != leaving and (new := (residuals(trial) ** 2).sum()) < error:
            chosen = trial
            error = new
        yield Progress("Trying starts", 0.0)
    picked = centres[:, chosen] * np.sqrt(X.energy / X.count)
    return np.column_stack([known, np.maximum(picked if X.basis is None else X.basis @ picked, 0)])
