"""The distinct peaks of a map of scores, and whether the highest are more than its usual tail."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels import flooding

# In pixels. Those this close are neighbours, so that one dull pixel does not split an object.
_REACH = 2
# The share of its height above the base by which the map must dip between a peak and any higher
# one. It is the usual criterion of two lines being resolved at half their maximum.
_LEAST_DIP = 0.5
# How many peaks below a gap show what is usual. Their mean spacing is then known to a fifth.
_REFERENCE_PEAKS = 30
# With fewer than this, it is not known to a third, and no gap is judged.
_FEWEST_REFERENCE_PEAKS = 10
# How many peaks can stand out together. More are a kind of ground, and no rarity.
_MOST_STANDING_OUT = 100


def saddles_of(rows: Array, columns: Array, scores: Array) -> Array:
    """Returns the lowest score on each pixel's best way to a higher one; -inf if there is no way.

    The pixels are a map's highest, from the top down. No way leads over those that are not given.
    """
    joined_at = np.empty(len(scores), np.int64)
    by_position, runs = _neighbours(rows, columns)
    flooding.find_saddles(by_position, runs, joined_at)
    return np.where(joined_at < 0, -np.inf, scores[joined_at].astype(float))


def distinct_peaks(scores: Array, saddles: Array, base: float, threshold: float = np.inf) -> Array:
    """Returns the indices of those pixels that each top an object, highest first.

    One is a peak if it is above `base`, and every way from it to a higher pixel dips below half its
    height. So is the top of each separate patch that reaches the `threshold`.
    """
    heights = scores.astype(float) - base
    is_resolved = saddles - base < (1 - _LEAST_DIP) * heights
    tops_a_patch = (saddles < threshold) & (scores >= threshold)
    return np.flatnonzero((is_resolved | tops_a_patch) & (heights > 0))


def _neighbours(rows: Array, columns: Array) -> tuple[Array, Array]:
    """Returns `by_position` and `runs` for `flooding.find_saddles`, with a run for each line."""
    width = int(columns.max()) + _REACH + 1  # so that no run wraps round to the next line
    positions = rows.astype(np.int64) * width + columns
    by_position = np.argsort(positions)
    ordered = positions[by_position]

    runs = np.empty((len(rows), 2 * _REACH + 1, 2), np.int32)
    for j, step in enumerate(range(-_REACH, _REACH + 1)):
        centres = ordered + step * width
        runs[by_position, j, 0] = np.searchsorted(ordered, centres - _REACH)
        runs[by_position, j, 1] = np.searchsorted(ordered, centres + _REACH, "right")
    return by_position, runs


def widest_gap(peaks: Array) -> tuple[int, float] | None:
    """Returns how many peaks lie above the least likely gap, and the chance of such a gap anywhere.

    `peaks` are x₁ ≥ x₂ ≥ …. If their tail is exponential, the spacings sₖ = k (xₖ - xₖ₊₁) are
    independent and exponential with one mean (Rényi's representation). So sₖ, against the sum S of
    the m spacings after it, has the chance p = (1 + sₖ / S)⁻ᵐ. A lighter tail, as a Gaussian's,
    makes such a gap rarer still. Trying every k is paid for by multiplying p by k Σⱼ 1 / j, which
    favours a few peaks over many.

    The result is None if there are too few peaks to tell.
    """
    spacings = -np.diff(peaks) * np.arange(1, len(peaks))
    max_count = min(len(spacings) - _FEWEST_REFERENCE_PEAKS, _MOST_STANDING_OUT)
    if max_count < 1:
        return None

    counts = np.arange(1, max_count + 1)
    chances = np.array([_chance(spacings[k - 1], spacings[k:][:_REFERENCE_PEAKS]) for k in counts])
    chances *= counts * (1 / counts).sum()
    best = chances.argmin()
    return int(counts[best]), min(float(chances[best]), 1.0)


def _chance(spacing: float, later: Array) -> float:
    """Returns p, the chance of so large a spacing, given the later ones."""
    if not later.any():  # peaks that are all equal say nothing of the spread
        return 1.0
    return float((1 + spacing / later.sum()) ** -len(later))
