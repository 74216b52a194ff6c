"""What the purest pixels say about each material: its typical spectrum, and its brightness."""

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Progress, Steps
from solvers import nnls
from solvers.pixels import Pixels

# A pixel counts as pure from the first share, and fully so from the second. A ramp rather than
# a threshold, so that the result never jumps with the data.
_PURE_SHARES = (0.67, 0.96)
NEARLY_PURE = 0.9
_FEWEST_PURE_PIXELS = 1.5
_SHARPNESS = 4.0
_MODE_STEPS = 3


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
    purity, squared = _purity(H), np.maximum(X.squared_norms, np.float32(1e-30))
    yield Progress("Refining", 1.0)
    # A pixel that the model fits badly is probably something else.
    unexplained = X.compare(W, H)[0] / squared
    weights = purity / (1 + unexplained / _mean(unexplained, purity))
    centres, norms = unit_columns(X.weighted_sums(weights)), np.sqrt(squared)
    for _ in range(_MODE_STEPS):
        yield Progress("Refining", 1.0)
        distance = np.maximum(1 - X.times(centres.T) / norms, 0)
        closeness = np.exp(np.maximum(distance * (-_SHARPNESS / _mean(distance, weights)), -40))
        centres = unit_columns(X.weighted_sums(weights * closeness))
    yield Progress("Refining", 1.0)
    return _replaced(W, centres, purity, locked)


def _purity(H: Array) -> Array:
    low, high = _PURE_SHARES
    return np.clip((shares(H) - low) / (high - low), 0, 1)


def _replaced(W: Array, centres: Array, purity: Array, locked: int) -> Array:
    """An endmember that is locked, or has too few pure pixels, stays as it is."""
    enough = purity.sum(axis=1) >= _FEWEST_PURE_PIXELS
    enough[:locked] = False
    return np.where(enough, np.maximum(centres, 0), W)


def _mean(values: Array, weights: Array) -> Array:
    mean = (values * weights).sum(axis=1) / np.maximum(weights.sum(axis=1), np.float32(1e-30))
    return mean[:, None] + np.float32(1e-6)


def at_scene_brightness(X: Pixels, W: Array) -> Array:
    """W scaled so that, on average, the abundances of each material's purest pixels sum to 1.

    With pure pixels that is their brightness. Without any it is still exact where the scene's
    fractions truly sum to 1.
    """
    W = unit_columns(W)
    H = nnls(X, W)
    share = shares(H)
    purest = np.maximum(share - 0.85 * share.max(axis=1, keepdims=True), 0)
    found = purest.sum(axis=1) > 0
    means = (purest @ H.T)[found][:, found] / purest.sum(axis=1, dtype=float)[found, None]
    brightness = np.full(len(H), np.sqrt(X.energy / X.count))
    if found.any():
        plain = means.sum(axis=1)
        inverse = np.linalg.lstsq(means, np.ones(len(means)), rcond=1e-6)[0]
        plausible = ((inverse * plain > 0.25) & (inverse * plain < 4)).all()
        brightness[found] = 1 / inverse if plausible else plain
    return W * brightness
