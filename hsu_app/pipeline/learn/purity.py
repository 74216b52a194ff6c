"""What the purest pixels say about each material: its typical spectrum, and its brightness."""

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Progress, Steps
from solvers import nnls
from solvers.pixels import Pixels

# The share of one material from which a pixel is called nearly pure.
NEARLY_PURE = 0.9
# For refinement, a pixel begins to count as pure at this share,
_BARELY_PURE = 0.67
# and counts in full from this one. A ramp, so that the result never jumps with the data. Both were
# chosen on Samson, Jasper and Urban.
_FULLY_PURE = 0.96
# A material is refined only on more pixels than one, which may be a glint.
_FEWEST_PURE_PIXELS = 1.5
# In mean shift, a pixel at the group's mean distance has the weight exp(-_SHARPNESS).
_SHARPNESS = 4.0
_MODE_STEPS = 3
# No material has more than this times the brightest pixel's norm, or it would vanish from the maps.
_MOST_BRIGHTNESS = 2.0


def shares(H: Array) -> Array:
    return H / np.maximum(H.sum(axis=0), np.float32(1e-30))


def nearly_pure(H: Array) -> float:
    """The share of the pixels that are nine tenths one material."""
    return float((shares(H).max(axis=0) > NEARLY_PURE).mean())


def averaged(X: Pixels, W: Array, locked: int) -> Array:
    """Each endmember as the mean of its pure pixels, with unit norm."""
    W = unit_columns(W)
    purity = _purity(nnls(X, W))
    return _replaced(W, unit_columns(X.weighted_sums(purity)), purity, locked)


def refined(X: Pixels, W: Array, locked: int) -> Steps[Array]:
    """Each endmember as the commonest spectrum among its pure pixels, with unit norm.

    Their mean is drawn off by the mixed and shaded ones among them, so a few mean-shift steps
    in spectral angle follow it.
    """
    W = unit_columns(W)
    H = nnls(X, W)
    purity = _purity(H)
    squared = np.maximum(X.squared_norms, np.float32(1e-30))
    yield Progress("Refining", 1.0)
    # A pixel that the model fits badly is probably something else.
    unexplained = X.compare(W, H)[0] / squared
    weights = purity / (1 + unexplained / _mean(unexplained, purity))
    centres = unit_columns(X.weighted_sums(weights))
    norms = np.sqrt(squared)
    for _ in range(_MODE_STEPS):
        yield Progress("Refining", 1.0)
        distance = np.maximum(1 - X.times(centres.T) / norms, 0)
        closeness = np.exp(np.maximum(distance * (-_SHARPNESS / _mean(distance, weights)), -40))
        centres = unit_columns(X.weighted_sums(weights * closeness))
    yield Progress("Refining", 1.0)
    return _replaced(W, centres, purity, locked)


def _purity(H: Array) -> Array:
    return np.clip((shares(H) - _BARELY_PURE) / (_FULLY_PURE - _BARELY_PURE), 0, 1)


def _replaced(W: Array, centres: Array, purity: Array, locked: int) -> Array:
    """An endmember that is locked, or has too few pure pixels, stays as it is."""
    enough = purity.sum(axis=1) >= _FEWEST_PURE_PIXELS
    enough[:locked] = False
    return np.where(enough, np.maximum(centres, 0), W)


def _mean(values: Array, weights: Array) -> Array:
    mean = (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), np.float32(1e-30))
    return mean[:, None] + np.float32(1e-6)


def at_scene_brightness(X: Pixels, W: Array) -> Array:
    """W with its columns divided by the d that minimises ‖Hᵀd - 1‖, where H is the NNLS of X.

    So the pixels' brightness is as near to 1 as it can be. That is exact under even light, with
    or without pure pixels. A dark pixel has a small h, and so cannot dim a material.
    """
    W = unit_columns(W)
    H = nnls(X, W).astype(float)
    usual_norm = np.sqrt(X.energy / X.count)
    # A hundredth of a usual pixel for each material settles those that no pixel holds.
    H = np.hstack([H, usual_norm * np.eye(len(H))])
    weights = np.r_[np.ones(X.count), np.full(len(H), 0.01)]
    d = np.linalg.solve((H * weights) @ H.T, H @ weights)
    brightest = _MOST_BRIGHTNESS * np.sqrt(X.squared_norms.max())
    return W / np.maximum(d, 1 / brightest)
