"""Choosing pixels to learn from: rare materials stay in, and faulty pixels stay out."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.pca import principal_axes
from solvers.pixels import Pixels

# Novelty is measured against the principal axes of this many random pixels. A judgement: the
# leading axes need no more, and a rare material has little say in them.
_PIXELS_FOR_AXES = 1024
# How many of those axes count as the scene's main directions. A judgement: a few materials' worth.
_MAIN_DIRECTIONS = 6
# A share of the first direction's power, added to the others so that none divides by zero.
_POWER_FLOOR = 1e-9

# The scene's range of values is this quantile of its pixels' largest magnitudes. A judgement: it
# holds while under a tenth of the pixels are faulty.
_SCENE_RANGE_QUANTILE = 0.9
# That quantile is taken over at most this many evenly spaced pixels, to save time.
_PIXELS_FOR_RANGE = 8192
# A spike is over this many times the scene's range. A judgement: lower, and more merely bright
# pixels have to be examined.
_SPIKE_OVER_SCENE = 4
# A pixel's own level is this quantile of its bands, so a spike may be a quarter of them wide.
_PIXEL_LEVEL_QUANTILE = 0.75
# A spike is also over this many times that level. A judgement: lower, and a bright material with
# one strong peak would be taken for faulty.
_SPIKE_OVER_PIXEL = 8

# How many of the most novel pixels are tested for being isolated, and how many ordinary ones they
# are compared with. A judgement that bounds the work; further isolated pixels are kept.
_SUSPECTS = 64
# Their neighbours are sought among this many of the most novel pixels, and as many random ones.
# A judgement that bounds the work.
_CANDIDATE_NEIGHBOURS = 768
# A pixel is isolated if its distance from the scene's centre is under this many times the gap to
# its neighbours. A judgement: higher, and a rare material with few mixtures would be dropped.
_MAX_DISTANCE_OVER_GAP = 3
# Its gap is also over this many times an ordinary pixel's. A judgement: lower, and the thin edge
# of any scene would be dropped.
_MIN_GAP_OVER_USUAL = 8
# And it lies farther from the centre than this share of the ordinary pixels. A judgement.
_OUTLYING_QUANTILE = 0.9


def novelty(pool: Pixels, rng: np.random.Generator) -> Array:
    """How unusual each pixel is, within the main directions of the scene or outside them.

    With the k main axes U, the powers p of all the axes, and z = Uᵀx, a pixel x has the novelty

        (1/k) Σᵢ zᵢ² / pᵢ  +  ‖x − Uz‖² / (the sum of the other powers).

    Each term is about 1 for an ordinary pixel.
    """
    powers, axes = principal_axes(pool.take(_random_columns(pool, _PIXELS_FOR_AXES, rng)))
    k = min(_MAIN_DIRECTIONS, max(1, len(powers) // 2))
    scores = pool.times(axes[:, :k].T)
    squared_residuals = pool.compare(axes[:, :k], scores)[0]

    floor = _POWER_FLOOR * powers[0]
    within_axes = (1 / (k * (powers[:k] + floor))).astype(np.float32) @ scores**2
    outside_axes = squared_residuals / np.float32(powers[k:].sum() + floor)
    return within_axes + outside_axes


def _random_columns(pool: Pixels, count: int, rng: np.random.Generator) -> Array:
    return rng.choice(pool.count, min(count, pool.count), replace=False)


def largest_magnitudes(pool: Pixels) -> Array:
    """Each pixel's largest absolute value."""
    return np.maximum(pool.highest, -pool.lowest)


def spiking_pixels(pool: Pixels) -> Array:
    """The columns with a value far beyond both the scene's range and their own other bands."""
    magnitudes = largest_magnitudes(pool)
    stride = 1 + pool.count // _PIXELS_FOR_RANGE
    scene_range = np.quantile(magnitudes[::stride], _SCENE_RANGE_QUANTILE)
    suspects = np.flatnonzero(magnitudes > _SPIKE_OVER_SCENE * scene_range)
    if len(suspects) == 0:
        return suspects

    levels = np.nanquantile(np.abs(pool.take(suspects)), _PIXEL_LEVEL_QUANTILE, axis=0)
    return suspects[magnitudes[suspects] > _SPIKE_OVER_PIXEL * levels]


def isolated_pixels(pool: Pixels, ranked: Array, rng: np.random.Generator) -> Array:
    """The columns, among the most novel, that have nothing like them in the scene.

    A real material, however rare, has a few similar pixels or mixtures that lead up to it.

    ranked: the pool's columns, the most novel first.
    """
    if pool.count < 2 * _SUSPECTS:
        return ranked[:0]
    suspects = ranked[:_SUSPECTS]
    ordinary = _random_columns(pool, _CANDIDATE_NEIGHBOURS, rng)
    candidates = pool.take(np.union1d(ranked[:_CANDIDATE_NEIGHBOURS], ordinary)).astype(float)
    # The suspects come first, and then as many ordinary pixels, which show what is usual.
    probes = pool.take(np.r_[suspects, ordinary[:_SUSPECTS]]).astype(float)

    # The nearest is the probe itself, so this is the second neighbour: a pair is isolated too.
    squared_gaps = np.partition(squared_distances(probes, candidates), 2, axis=1)[:, 2]
    gaps = np.sqrt(np.maximum(squared_gaps, 0))
    centre = np.median(probes[:, _SUSPECTS:], axis=1, keepdims=True)
    distances = np.linalg.norm(probes - centre, axis=0)

    is_isolated = (
        (gaps > distances / _MAX_DISTANCE_OVER_GAP)
        & (gaps > _MIN_GAP_OVER_USUAL * np.median(gaps[_SUSPECTS:]))
        & (distances > np.quantile(distances[_SUSPECTS:], _OUTLYING_QUANTILE))
    )
    return suspects[is_isolated[:_SUSPECTS]]


def squared_distances(A: Array, B: Array) -> Array:
    """‖a − b‖², with a row for each column a of A, and a column for each column b of B."""
    return (A**2).sum(axis=0)[:, None] - 2 * A.T @ B + (B**2).sum(axis=0)


def stratified(ranked: Array, keys: Array, size: int) -> Array:
    """About `size` columns, sorted, with every level of novelty present in its true proportion.

    A plain random sample of 2000 misses a material on 0.1 % of the pixels one time in seven. Here
    the ranking is cut into strata that double in size, and give 1, 1, 2, 4, … pixels.

    ranked: the columns to draw from, the most novel first.
    keys: a random number for each column of the pool. A stratum gives those with the lowest, so
        rounding in the ranking changes almost nothing.
    """
    if len(ranked) <= size:
        return np.sort(ranked)
    stride = len(ranked) / size
    chosen = []
    taken = 0
    while taken < size:
        count = min(max(1, taken), size - taken)
        stratum = ranked[round(taken * stride) : round((taken + count) * stride)]
        lowest_keys = np.argpartition(keys[stratum], min(count, len(stratum)) - 1)[:count]
        chosen.append(stratum[lowest_keys])
        taken += count
    return np.sort(np.concatenate(chosen))
