"""Hapke's model on panels. `mu` holds the cosines of incidence and emergence."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import kernel
from solvers.kernels.lanes import load, maximum, minimum, sqrt, store
from solvers.kernels.products import compare_panel, multiply_panel

# Noise takes dark pixels below 0. The model goes on smoothly this far.
LOWEST_REFLECTANCE = -0.05


@kernel
def to_albedo(X: Array, mu: tuple[float, float], weights: Array, out: Array) -> None:
    """Each band's albedo times its weight. NaN stays NaN."""
    both = mu[0] + mu[1]
    product = 4 * mu[0] * mu[1]
    for p in range(len(X)):
        for i in range(X.shape[1]):
            R = minimum(1.0, maximum(LOWEST_REFLECTANCE, load(X, p, i)))
            half = R * both
            rest = 1.0 - R
            gamma = rest / (half + sqrt(half * half + (1.0 + R * product) * rest))
            store(out, p, i, (1.0 - gamma * gamma) * weights[i])


@kernel
def compare_reflectance(
    X: Array, mu: tuple[float, float], W: Array, H: Array, fit: Array, out: Array
) -> None:
    """As `products.compare`, for X in reflectance and W in albedo."""
    for p in range(len(X)):
        multiply_panel(W, H, p, fit, np.int64(0))
        for i in range(X.shape[1]):
            albedo = minimum(load(fit, 0, i), 1.0)
            gamma = sqrt(1.0 - albedo)
            store(fit, 0, i, albedo / ((1.0 + gamma * (2 * mu[0])) * (1.0 + gamma * (2 * mu[1]))))
        compare_panel(X, p, fit, out)
