"""The classical detectors, as the `spectral` package computes them.

That package inverts the background's covariance, which fails where bands repeat one another. So it
is given pixels that are already whitened, without the directions of no variance. That changes no
score: both detectors depend only on ⟨a, b⟩ = aᵀ C⁺ b.

The background has the mean μ and the covariance C. For a target t and a pixel x, d = t - μ and
y = x - μ. `targets` is bands x spectra, `centred` holds each y, and a result is spectra x pixels.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from solvers.background import Background
from solvers.pixels import Pixels


def ace(background: Background, targets: Array, centred: Pixels) -> Array:
    """The adaptive cosine estimator ⟨d, y⟩² / (⟨d, d⟩ ⟨y, y⟩), from 0 to 1."""
    import spectral

    # A pixel at the very mean has no direction, and so no score.
    return np.nan_to_num(_scores(spectral.ace, background, targets, centred))


def matched_filter(background: Background, targets: Array, centred: Pixels) -> Array:
    """The matched filter ⟨d, y⟩ / ⟨d, d⟩, which is 0 at μ and 1 at the target."""
    import spectral

    return _scores(spectral.matched_filter, background, targets, centred)


def _scores(
    detector: Callable[..., Any], background: Background, targets: Array, centred: Pixels
) -> Array:
    import spectral

    whitening = background.pseudo_whitening
    directions = (whitening @ (targets - background.mean[:, None])).T
    image = centred.times(whitening).T[None]
    white_statistics = spectral.GaussianStats(np.zeros(len(whitening)), np.eye(len(whitening)))
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = [
            np.ravel(detector(image, direction, white_statistics)) for direction in directions
        ]
    return np.array(scores, np.float32)
