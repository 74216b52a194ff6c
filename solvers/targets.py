"""Detectors of a known spectrum t, in a background of mean μ and covariance C.

With d = t - μ, y = x - μ and ⟨a, b⟩ = aᵀ C⁻¹ b:

    matched filter    ⟨d, y⟩ / ⟨d, d⟩
    two cosines       ½ (cos(C) + cos(C + σ² I)),  cos(C) = ⟨d, y⟩ / √(⟨d, d⟩ (⟨y, y⟩ + κ))

The first cosine takes the spectrum as exact, and finds the faintest traces of it. The second lets
each band of the spectrum be wrong by σ, and finds objects that only resemble it.

All are worked out from z = W y, where W whitens the background. As C and C + σ² I have the same
axes, one product with W serves both cosines of every spectrum.
"""

import numpy as np

from solvers.arrays import Array
from solvers.background import Background, mean_and_covariance
from solvers.pixels import Pixels

# σ of the second cosine, as a share of the root mean square of d. Chosen on the ABU scenes, whose
# mean AUC stays within 0.005 from 0.03 to 0.3. Less favours faint traces.
_SCORE_MISMATCH = 0.1
# σ of the fill's filter, in the same unit. Of minerals planted at 25 %, the fill is then off by
# 0.01, and at 0.1 by 0.03. Less makes it lower where the target differs from the spectrum.
_FILL_MISMATCH = 0.03
# κ, in squared standard deviations. A pixel close to μ points anywhere, which with few bands is
# often at the target. On the ABU scenes cut to 4 or 8 bands, 3 to 10 do best.
_COSINE_KAPPA = 3.0
# In robust standard deviations above the median. A pixel whose fill passes this is not background.
_OUTLYING_FILL = 3.0
# Nor is a pixel whose fill passes this, since it is mostly target, however common the target is.
_MOST_BACKGROUND_FILL = 0.5
# How often those pixels are left out. A target on a third of a scene is gone by then.
_FILL_ROUNDS = 3
# How many pixels the fill's filter is fitted to at most: tens for each band of most sensors.
_MOST_FILL_PIXELS = 8192
# The standard deviation of a Gaussian over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826


def two_cosines(background: Background, targets: Array, centred: Pixels) -> Array:
    """Returns the mean of the exact and the tolerant cosine, from -1 to 1.

    `targets` is bands x spectra, `centred` holds x - μ, and the result is spectra x pixels.
    """
    count = targets.shape[1]
    differences = targets - background.mean[:, None]
    whitening, variances = background.compact_whitening
    mismatch = _SCORE_MISMATCH**2 * (differences**2).mean(axis=0)  # σ² of each spectrum

    # Along each axis, 1 / (λ + σ²) over 1 / λ. The first rows are those of the exact cosines.
    tolerant = variances / (variances + mismatch[:, None])
    weights = np.vstack([np.ones_like(tolerant), tolerant])
    directions = np.tile((whitening @ differences).T, (2, 1))

    along, squared_norms = _weighted_products(centred, whitening, directions, weights)
    cosines = along / np.sqrt(squared_norms + np.float32(_COSINE_KAPPA))
    return (cosines[:count] + cosines[count:]) / 2


def cotangent(cosines: Array) -> Array:
    """Returns the part along the target over the part across it, to spread out cosines near 1."""
    return cosines / np.sqrt(np.maximum(1 - cosines**2, np.finfo(np.float32).eps))


def matched_filters(background: Background, targets: Array) -> Array:
    """Returns the rows C⁻¹ d / ⟨d, d⟩ (spectra x bands), for `targets` of bands x spectra.

    A row's product with x - μ is 0 at μ and 1 at t.
    """
    whitening = background.pseudo_whitening
    directions = (whitening @ (targets - background.mean[:, None])).T
    return directions @ whitening / (directions**2).sum(axis=1, keepdims=True)


def fill_filter(X: Array, target: Array) -> tuple[Array, Array]:
    """Returns a filter w and a mean m, such that wᵀ(x - m) is the share of x that the target fills.

    It is the matched filter of C + σ² I, where m and C are those of the pixels in X (bands x
    pixels) that hold no target. Left in, they would shift the zero, and teach the filter to cancel
    whatever differs from the given spectrum in the least.
    """
    stride = 1 + X.shape[1] // _MOST_FILL_PIXELS
    X = X[:, ::stride]

    weights, mean = _tolerant_filter(X, target)
    for _ in range(_FILL_ROUNDS):
        fills = weights @ X - weights @ mean
        median = np.median(fills)
        deviation = _SIGMA_PER_MAD * np.median(np.abs(fills - median))
        limit = min(median + _OUTLYING_FILL * deviation, _MOST_BACKGROUND_FILL)
        weights, mean = _tolerant_filter(X[:, fills <= limit], target)
    return weights, mean


def _tolerant_filter(X: Array, target: Array) -> tuple[Array, Array]:
    """Returns the matched filter of C + σ² I, and the mean, for the background X."""
    mean, covariance = mean_and_covariance(X)
    difference = target - mean
    mismatch = _FILL_MISMATCH**2 * (difference**2).mean()
    weights = np.linalg.solve(covariance + mismatch * np.eye(len(mean)), difference)
    return weights / (weights @ difference), mean


def _weighted_products(
    centred: Pixels, whitening: Array, directions: Array, weights: Array
) -> tuple[Array, Array]:
    """Returns Σ g d z / √(Σ g d²) and Σ g z², each as rows x pixels.

    d is a row of the directions, g that row of the weights, and z a whitened pixel.
    """
    whitened = Pixels(centred.multiply(whitening), centred.count, centred.column_stats)
    lengths = np.sqrt((weights * directions**2).sum(axis=1, keepdims=True))
    along = whitened.times(weights * directions / lengths)
    np.square(whitened.panels, out=whitened.panels)
    return along, whitened.times(weights)
