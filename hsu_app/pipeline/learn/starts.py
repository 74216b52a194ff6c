"""Starting points for the solvers. The start decides which minimum is reached.

RandSPA picks extreme pixels, which is right when no pixel is pure, but on real scenes it
favours glints and passes over dark materials. So the pixels are also clustered into typical
spectra, and other starts are the subsets of those that best explain the rest.

A start is bands x rank, in the units of X, and begins with the `known` endmembers.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Progress, Steps
from solvers import nnls, randspa
from solvers.pixels import Pixels

# The stage in which there is no single estimate to show.
TRYING_STARTS = "Trying starts"

# Each start draws its number of clusters, so that the starts differ. This is the fewest for each
# material, chosen on the scenes that docs/benchmarks.md calls tuned on.
_MIN_CLUSTERS_PER_MATERIAL = 3
# This is the most, chosen on the same scenes.
_MAX_CLUSTERS_PER_MATERIAL = 10
# With many materials that would be slow, so there are at most this many more than the fewest.
_MAX_SPARE_CLUSTERS = 24
# Each seed of k-means is the best of this many draws. A judgement: each costs a pass over the
# pixels.
_DRAWS_PER_SEED = 3
# The centres are only starts, so k-means need not converge.
_K_MEANS_ROUNDS = 4


def extreme_pixels(X: Pixels, known: Array, rank: int, rng: np.random.Generator) -> Array:
    """A start from one RandSPA run, on what the known endmembers leave unexplained."""
    unexplained = X
    if known.shape[1]:
        values = X.matrix()
        basis = np.linalg.qr(known)[0]
        unexplained = Pixels.of(values - basis @ (basis.T @ values))
    seed = int(rng.integers(2**32))
    *_, picked = randspa(unexplained, rank - known.shape[1], runs=1, seed=seed)
    return np.column_stack([known, np.maximum(X.take(picked.indices), 0)])


def typical_subset(X: Pixels, known: Array, rank: int, rng: np.random.Generator) -> Steps[Array]:
    """A start from the typical spectra whose mixtures best explain all the others."""
    min_count = _MIN_CLUSTERS_PER_MATERIAL * rank
    count = int(rng.integers(min_count, _MAX_CLUSTERS_PER_MATERIAL * rank + 1))
    count = min(count, min_count + _MAX_SPARE_CLUSTERS, X.count)

    # If X is reduced to a basis, the work is done in its coordinates.
    centres, cluster_norms = _spherical_k_means(X.coordinates(), count, rng)
    known_coordinates = known if X.basis is None else X.basis.T @ known
    clusters = _Clusters(centres, cluster_norms, known_coordinates)
    chosen = yield from _choose_centres(clusters, rank - known.shape[1])

    usual_norm = np.sqrt(X.energy / X.count)
    spectra = centres[:, chosen] * usual_norm
    if X.basis is not None:
        spectra = X.basis @ spectra
    return np.column_stack([known, np.maximum(spectra, 0)])


def _spherical_k_means(Z: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Clusters the directions of Z's columns.

    Returns the centres as unit columns, and the Frobenius norm of each cluster's pixels.
    """
    norms = np.linalg.norm(Z, axis=0)
    directions = unit_columns(Z)
    centres = directions[:, _k_means_seeds(directions, norms, count, rng)]
    for _ in range(_K_MEANS_ROUNDS):
        nearest = (directions.T @ centres).argmax(axis=1)
        sums = np.array([np.bincount(nearest, row, count) for row in Z], np.float32)
        centres = unit_columns(sums + 1e-9 * centres)  # an empty cluster keeps its centre
    return centres.astype(float), np.sqrt(np.bincount(nearest, norms**2, count))


def _k_means_seeds(
    directions: Array, norms: Array, count: int, rng: np.random.Generator
) -> list[int]:
    """Columns by greedy k-means++, which all but ensures a centre in a rare, distinct material.

    A pixel is drawn with the odds of its norm times its distance, 1 − cos, from the nearest seed.
    Of a few draws, the one that most lowers the sum of those odds is kept.
    """
    distances = np.ones(len(norms), np.float32)
    seeds = []
    for _ in range(count):
        cumulative_odds = np.cumsum(norms * distances + 1e-12, dtype=float)
        draws = np.searchsorted(cumulative_odds, rng.random(_DRAWS_PER_SEED) * cumulative_odds[-1])
        distances_after = np.clip(1 - directions[:, draws].T @ directions, 0, distances)
        best = (distances_after @ norms).argmin()
        distances = distances_after[best]
        seeds.append(draws[best])
    return seeds


@dataclass(eq=False)
class _Clusters:
    """Stands in for the pixels: C = `centres` times `norms`, with a column for each cluster."""

    centres: Array
    norms: Array
    known: Array

    def __post_init__(self) -> None:
        self._C = self.centres * self.norms
        self._packed = Pixels.of(self._C)

    def residuals(self, chosen: list[int]) -> Array:
        """R = C − WH for the best H ≥ 0, where W is the known spectra and the chosen centres."""
        W = np.column_stack([self.known, self.centres[:, chosen]])
        if W.size == 0:
            return self._C
        return self._C - W @ nnls(self._packed, W)

    def error(self, chosen: list[int]) -> float:
        """‖R‖²."""
        return (self.residuals(chosen) ** 2).sum()

    def best_addition(self, chosen: list[int]) -> int:
        """The centre j whose residual would take most from all: Σₖ max(rⱼᵀrₖ / ‖rⱼ‖, 0)²."""
        R = self.residuals(chosen)
        gains = (np.maximum(unit_columns(R).T @ R, 0) ** 2).sum(axis=1)
        gains[chosen] = -1
        return int(gains.argmax())


def _choose_centres(clusters: _Clusters, count: int) -> Steps[list[int]]:
    """Adds the best centre `count` times, and then tries to better each earlier choice."""
    chosen: list[int] = []
    while len(chosen) < count:
        chosen.append(clusters.best_addition(chosen))
        yield Progress(TRYING_STARTS, 0.0)

    error = clusters.error(chosen)
    for leaving in chosen[:-1]:  # an early choice may be a mixture of later ones
        others = [k for k in chosen if k != leaving]
        entering = clusters.best_addition(others)
        if entering != leaving:
            trial = [*others, entering]
            trial_error = clusters.error(trial)
            if trial_error < error:
                chosen = trial
                error = trial_error
        yield Progress(TRYING_STARTS, 0.0)
    return chosen
