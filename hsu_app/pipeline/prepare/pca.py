"""Uncentred principal component analysis. X is bands x pixels (m x n) throughout.

No mean is subtracted, so a linear mixture of r materials has r directions, whatever the light.
"""

import numpy as np

from hsu_app.core.arrays import Array


def moments_of(X: Array) -> Array:
    """The second moments XXᵀ/n, in float64."""
    values = X.astype(float)
    return values @ values.T / X.shape[1]


def principal_axes(X: Array, moments: Array | None = None) -> tuple[Array, Array]:
    """The eigenvalues p and eigenvectors U of XXᵀ/n = U diag(p) Uᵀ, largest first.

    moments: XXᵀ/n, if it is at hand. It is not used where X has more bands than pixels.

    Returns the powers p, which are the mean squares along the axes, and the axes U,
    m x min(m, n).
    """
    bands, pixels = X.shape
    if bands > pixels:
        axes, singular_values, _ = np.linalg.svd(X.astype(float), full_matrices=False)
        powers = singular_values**2 / pixels
    else:
        powers, axes = np.linalg.eigh(moments_of(X) if moments is None else moments)
        powers = powers[::-1]
        axes = axes[:, ::-1]

    # An eigenvector's sign is arbitrary, so its largest entry is made positive.
    largest_entries = axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])]
    signs = np.where(largest_entries < 0, -1, 1)
    return np.maximum(powers, 0), axes * signs
