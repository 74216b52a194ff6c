"""Thinning dense clumps, so that one common mixture does not outvote the rest of a scene."""

import numpy as np

from hsu_app.core.arrays import Array

DIRECTIONS = 10
_RADIUS = 6.0  # in standard deviations of the noise
_PROBES = 512
_MOST_CLUMPS = 24
_FEWEST = 20  # pixels left of a clump


def thinning_weights(Z: Array, noise: Array | float, least_share: float) -> Array:
    """1 for each column of Z, or less in a clump of that share. Z is along principal directions."""
    Z, count = Z[:DIRECTIONS], Z.shape[1]
    Z = ((Z - Z.mean(axis=1, keepdims=True)) / noise).astype(float)
    probes = Z[:, np.linspace(0, count - 1, min(count, _PROBES)).astype(int)]
    distances = _squared_distances(probes, probes)
    weights = np.ones(count)
    is_near = distances < _RADIUS**2
    # A crowded part of an even spread is no clump: that has few pixels just beyond it.
    is_near[(distances < (1.5 * _RADIUS) ** 2).sum(axis=1) > 1.5 * is_near.sum(axis=1)] = False
    for _ in range(_MOST_CLUMPS):
        members = is_near[is_near.sum(axis=1).argmax()].copy()
        if members.mean() < least_share:
            break
        centre = probes[:, members].mean(axis=1, keepdims=True)
        inside = _squared_distances(centre, Z)[0] < _RADIUS**2
        kept = max(least_share / 2 * (count - inside.sum()), _FEWEST)
        weights[inside] = np.minimum(weights[inside], kept / max(inside.sum(), kept))
        is_near[:, members] = False
    return weights


def _squared_distances(A: Array, B: Array) -> Array:
    return (A**2).sum(axis=0)[:, None] - 2 * A.T @ B + (B**2).sum(axis=0)
