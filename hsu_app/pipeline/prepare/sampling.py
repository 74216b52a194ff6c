"""Choosing pixels to learn from: rare materials stay in, and faulty pixels stay out."""

import numpy as np

from hsu_app.core.arrays import Array
from solvers.pixels import Pixels

_SUSPECTS = 64
_NEIGHBOURS = 768


def moments_of(X: Array) -> Array:
    """XXᵀ/n."""
    values = X.astype(float)
    return values @ values.T / X.shape[1]


def principal_axes(X: Array, moments: Array | None = None) -> tuple[Array, Array]:
    """The mean squares along the uncentred principal directions, largest first, and those."""
    if len(X) > X.shape[1]:
        axes, singular, _ = np.linalg.svd(X.astype(float), full_matrices=False)
        powers = singular**2 / X.shape[1]
    else:
        moments = moments_of(X) if moments is None else moments
        powers, axes = (part[..., ::-1] for part in np.linalg.eigh(moments))
    signs = np.where(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])] < 0, -1, 1)
    return np.maximum(powers, 0), axes * signs


def novelty(pool: Pixels, rng: np.random.Generator) -> Array:
    """How unusual each pixel is, within the main directions of the scene or outside them."""
    powers, axes = principal_axes(pool.take(_some(pool, 1024, rng)))
    kept = min(6, max(1, len(powers) // 2))
    scores = pool.times(axes[:, :kept].T)
    outside = pool.compare(axes[:, :kept], scores)[0]
    floor = 1e-9 * powers[0]
    inside = (1 / (kept * (powers[:kept] + floor))).astype(np.float32) @ scores**2
    return inside + outside / np.float32(powers[kept:].sum() + floor)


def _some(pool: Pixels, count: int, rng: np.random.Generator) -> Array:
    return rng.choice(pool.count, min(count, pool.count), replace=False)


def largest_magnitudes(pool: Pixels) -> Array:
    return np.maximum(pool.highest, -pool.lowest)


def spikes(pool: Pixels) -> Array:
    """Pixels with a value far beyond both the scene's range and their own other bands."""
    extreme = largest_magnitudes(pool)
    suspects = np.flatnonzero(extreme > 4 * np.quantile(extreme[:: 1 + pool.count // 8192], 0.9))
    typical = np.nanquantile(np.abs(pool.take(suspects)), 0.75, axis=0) if len(suspects) else 0
    return suspects[extreme[suspects] > 8 * typical]


def lone_pixels(pool: Pixels, ranked: Array, rng: np.random.Generator) -> Array:
    """Among the most unusual pixels, those with nothing like them in the scene.

    A real material, however rare, has a few similar pixels or mixtures that lead up to it.
    """
    if pool.count < 2 * _SUSPECTS:
        return ranked[:0]
    ordinary = _some(pool, _NEIGHBOURS, rng)
    others = pool.take(np.union1d(ranked[:_NEIGHBOURS], ordinary)).astype(float)
    probes = pool.take(np.r_[ranked[:_SUSPECTS], ordinary[:_SUSPECTS]]).astype(float)
    squared = (probes**2).sum(axis=0)[:, None] - 2 * probes.T @ others + (others**2).sum(axis=0)
    # The nearest is the probe itself, so this is the second neighbour: a pair is lone too.
    gaps = np.sqrt(np.maximum(np.partition(squared, 2, axis=1)[:, 2], 0))
    centre = np.median(probes[:, _SUSPECTS:], axis=1, keepdims=True)
    reach = np.linalg.norm(probes - centre, axis=0)
    usual_gap = np.median(gaps[_SUSPECTS:])
    usual_reach = np.quantile(reach[_SUSPECTS:], 0.9)
    lone = (gaps > reach / 3) & (gaps > 8 * usual_gap) & (reach > usual_reach)
    return ranked[:_SUSPECTS][lone[:_SUSPECTS]]


def stratified(ranked: Array, keys: Array, size: int) -> Array:
    """About `size` pixels, with every level of novelty present in its true proportion.

    A plain random sample of 2000 misses a material on 0.1 % of the pixels one time in seven.
    Each pixel's random key is fixed, so rounding in the ranking changes almost nothing.
    """
    if len(ranked) <= size:
        return np.sort(ranked)
    stride = len(ranked) / size
    chosen = []
    taken = 0
    while taken < size:
        count = min(max(1, taken), size - taken)
        level = ranked[round(taken * stride) : round((taken + count) * stride)]
        chosen.append(level[np.argpartition(keys[level], min(count, len(level)) - 1)[:count]])
        taken += count
    return np.sort(np.concatenate(chosen))
