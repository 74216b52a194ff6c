"""What the purest pixels say about each material: its typical spectrum, and its brightness.

X is bands x pixels, W bands x materials, and H materials x pixels. The first `locked` columns of W
keep their direction. A pixel's *purity* in a material rises from 0 to 1 with its fraction of it:
a ramp, so that the result never jumps with the data.
"""

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Progress, Steps
from solvers import nnls
from solvers.pixels import Pixels

# The fraction of one material from which a pixel is called nearly pure. It is a definition.
NEARLY_PURE = 0.9
# The fraction at which purity leaves 0. Chosen on Samson, Jasper and Urban.
_PURITY_RAMP_START = 0.67
# The fraction at which it reaches 1. Chosen on the same scenes.
_PURITY_RAMP_END = 0.96
# The sum of purities that a material needs to be refined: more than one pixel, which may be a
# glint.
_MIN_PURE_PIXELS = 1.5
# In mean shift, a pixel at the group's mean distance has the weight exp(-_KERNEL_SHARPNESS). A
# judgement: higher follows a chance cluster, and lower stays at the mean.
_KERNEL_SHARPNESS = 4.0
# The exponent goes no lower, so that the weights stay far above float32's smallest number.
_MIN_EXPONENT = -40
# Steps of mean shift. A judgement: each costs two passes over the pixels.
_MEAN_SHIFT_STEPS = 3
# No material has more than this times the brightest pixel's norm, or it would vanish from the maps.
_MAX_NORM_OVER_BRIGHTEST = 2.0
# In scaling, each material gets an imaginary pure pixel of the usual norm, with this weight. It
# settles the materials that no pixel holds, and is too light to sway the others.
_PRIOR_WEIGHT = 0.01
# Keeps a division by an empty sum finite.
_TINY = np.float32(1e-30)


def nearly_pure(H: Array) -> float:
    """The share of the pixels that are nine tenths one material."""
    return float((_fractions(H).max(axis=0) > NEARLY_PURE).mean())


def pure_means(X: Pixels, W: Array, locked: int) -> Array:
    """Each endmember as the mean of the pixels, weighted by their purity, with unit norm."""
    W = unit_columns(W)
    purity = _purity(nnls(X, W))
    return _replace_endmembers(W, unit_columns(X.weighted_sums(purity)), purity, locked)


def refined(X: Pixels, W: Array, locked: int) -> Steps[Array]:
    """Each endmember as the commonest spectrum among its pure pixels, with unit norm.

    Their mean is drawn off by the mixed and shaded ones among them, so a few steps of mean shift
    in spectral angle follow it. For each material, the centre c starts as Σ a x and becomes

        Σ a exp(−4 d / d̄) x,    with d = 1 − cos(x, c) and a = purity / (1 + u / ū).

    Here u = ‖x − Wh‖² / ‖x‖², since a pixel that the model fits badly is probably something else.
    The mean ū is weighted by purity, and d̄ by a.
    """
    W = unit_columns(W)
    H = nnls(X, W)
    purity = _purity(H)
    squared_norms = np.maximum(X.squared_norms, _TINY)
    yield Progress("Refining", 1.0)

    unexplained = X.compare(W, H)[0] / squared_norms
    weights = purity / (1 + unexplained / _weighted_means(unexplained, purity))
    centres = unit_columns(X.weighted_sums(weights))

    norms = np.sqrt(squared_norms)
    for _ in range(_MEAN_SHIFT_STEPS):
        yield Progress("Refining", 1.0)
        distances = np.maximum(1 - X.times(centres.T) / norms, 0)
        exponents = distances * (-_KERNEL_SHARPNESS / _weighted_means(distances, weights))
        kernel = np.exp(np.maximum(exponents, _MIN_EXPONENT))
        centres = unit_columns(X.weighted_sums(weights * kernel))

    yield Progress("Refining", 1.0)
    return _replace_endmembers(W, centres, purity, locked)


def at_scene_brightness(X: Pixels, W: Array) -> Array:
    """W with its columns divided by the d that minimises ‖Hᵀd − 1‖, where H is the NNLS of X.

    So the pixels' brightness is as near to 1 as it can be. That is exact under even light, with
    or without pure pixels. A dark pixel has a small h, and so cannot dim a material.
    """
    W = unit_columns(W)
    H = nnls(X, W).astype(float)
    rank = len(H)

    usual_norm = np.sqrt(X.energy / X.count)
    H = np.hstack([H, usual_norm * np.eye(rank)])
    weights = np.r_[np.ones(X.count), np.full(rank, _PRIOR_WEIGHT)]
    d = np.linalg.solve((H * weights) @ H.T, H @ weights)

    max_norm = _MAX_NORM_OVER_BRIGHTEST * np.sqrt(X.squared_norms.max())
    return W / np.maximum(d, 1 / max_norm)


def _fractions(H: Array) -> Array:
    return H / np.maximum(H.sum(axis=0), _TINY)


def _purity(H: Array) -> Array:
    ramp = (_fractions(H) - _PURITY_RAMP_START) / (_PURITY_RAMP_END - _PURITY_RAMP_START)
    return np.clip(ramp, 0, 1)


def _replace_endmembers(W: Array, centres: Array, purity: Array, locked: int) -> Array:
    """The centres, except that an endmember stays if it is locked or has too few pure pixels."""
    is_replaced = purity.sum(axis=1) >= _MIN_PURE_PIXELS
    is_replaced[:locked] = False
    return np.where(is_replaced, np.maximum(centres, 0), W)


def _weighted_means(values: Array, weights: Array) -> Array:
    """The mean of the values by each row of weights, as a column that can be divided by."""
    means = (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), _TINY)
    return means[:, None] + np.float32(1e-6)
