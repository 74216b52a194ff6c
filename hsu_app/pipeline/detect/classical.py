"""The classical detectors. They give the `spectral` package's scores.

That package inverts the background's covariance, which fails where bands repeat one another, and
with its ACE a large cube takes over twice the time and memory. Both detectors depend only on
⟨a, b⟩ = aᵀ C⁺ b, which is the plain product of the whitened a and b.

The background has the mean μ and the covariance C. For a target t and a pixel x, d = t - μ and
y = x - μ. `targets` is bands x spectra, `centred` holds each y, and a result is spectra x pixels.
"""

import numpy as np

from hsu_app.core.arrays import Array
from solvers.background import Background
from solvers.pixels import Pixels


def ace(background: Background, targets: Array, centred: Pixels) -> Array:
    """The adaptive cosine estimator ⟨d, y⟩² / (⟨d, d⟩ ⟨y, y⟩), from 0 to 1."""
    directions = _whitened(background, targets)
    y = centred.times(background.pseudo_whitening)
    with np.errstate(divide="ignore", invalid="ignore"):
        unit_directions = directions / np.linalg.norm(directions, axis=0)
        projections = unit_directions.T.astype(np.float32) @ y
        scores = projections**2 / np.einsum("ij,ij->j", y, y)

    # A pixel at the very mean has no direction, and so no score.
    return np.minimum(np.nan_to_num(scores), 1)


def matched_filter(background: Background, targets: Array, centred: Pixels) -> Array:
    """The matched filter ⟨d, y⟩ / ⟨d, d⟩, which is 0 at μ and 1 at the target."""
    directions = _whitened(background, targets)
    with np.errstate(divide="ignore", invalid="ignore"):
        filters = (directions / (directions**2).sum(axis=0)).T @ background.pseudo_whitening
    return centred.times(filters)


def _whitened(background: Background, targets: Array) -> Array:
    """Each target's d, whitened, as a column."""
    return background.pseudo_whitening @ (targets - background.mean[:, None])
