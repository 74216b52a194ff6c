"""Thinning dense clumps, so that one common mixture does not outvote the rest of a scene.

A clump is a set of pixels that differ only by noise.
"""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.sampling import squared_distances

# Clumps are sought in this many principal directions. A judgement: each one more adds noise to
# the distances, and with fewer, unlike pixels coincide.
DIRECTIONS = 10
# A clump's radius, in standard deviations of the noise. Noise in ten directions puts two copies of
# one spectrum about √20 = 4.5 apart, so this takes in most of them.
_RADIUS = 6.0
# A clump has an edge: a ball of this many times its radius holds under this many times its pixels.
# An even spread in two directions or more holds the square of that, or more.
_EDGE_FACTOR = 1.5
# Clumps are sought among this many evenly spaced pixels. A judgement: the work is their square,
# and a clump of 2 % still has ten of them.
_PROBES = 512
# At most this many clumps are thinned. A judgement that bounds the work.
_MAX_CLUMPS = 24
# A clump keeps the weight of at least this many pixels. A judgement: it must not vanish from a
# scene that holds little else.
_MIN_KEPT_PIXELS = 20


def thinning_weights(Z: Array, noise: Array | float, min_share: float) -> Array:
    """A weight for each pixel: 1, or less in a clump.

    A clump is left with the weight of `min_share` / 2 times the pixels outside it.

    Z: principal directions x pixels, the leading direction first.
    noise: its standard deviation, as one number or a column with one for each direction used.
    min_share: of the pixels, from which a clump is thinned.
    """
    count = Z.shape[1]
    Z = Z[:DIRECTIONS]
    Z = ((Z - Z.mean(axis=1, keepdims=True)) / noise).astype(float)
    probes = Z[:, np.linspace(0, count - 1, min(count, _PROBES)).astype(int)]
    is_in_clump = _clumps_around(probes)

    weights = np.ones(count)
    for _ in range(_MAX_CLUMPS):
        largest = is_in_clump.sum(axis=1).argmax()
        members = is_in_clump[largest].copy()
        if members.mean() < min_share:
            break
        centre = probes[:, members].mean(axis=1, keepdims=True)
        is_inside = squared_distances(centre, Z)[0] < _RADIUS**2
        size = is_inside.sum()
        kept = max(min_share / 2 * (count - size), _MIN_KEPT_PIXELS)
        weights[is_inside] = np.minimum(weights[is_inside], kept / max(size, kept))
        is_in_clump[:, members] = False
    return weights


def _clumps_around(probes: Array) -> Array:
    """Row i marks the probes in a clump around probe i. It marks none if there is no clump."""
    distances = squared_distances(probes, probes)
    is_near = distances < _RADIUS**2
    # A crowded part of an even spread is no clump, which has few pixels just beyond it.
    in_wider_ball = (distances < (_EDGE_FACTOR * _RADIUS) ** 2).sum(axis=1)
    has_no_edge = in_wider_ball > _EDGE_FACTOR * is_near.sum(axis=1)
    is_near[has_no_edge] = False
    return is_near
