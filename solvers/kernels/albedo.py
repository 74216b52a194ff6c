"""Hapke's model on panels. `solvers.hapke` has its equations, and `mu` holds μ₀ and μ."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import kernel
from solvers.kernels.lanes import load, maximum, minimum, sqrt, store
from solvers.kernels.products import compare_panel, multiply_panel

# Noise takes dark pixels below 0, so reflectance is cut only here. The value is a judgement: nearer
# to 0 it would bias dark pixels, and at normal angles the model has no inverse below -0.25.
LOWEST_REFLECTANCE = -0.05


@kernel
def to_albedo(X: Array, mu: tuple[float, float], weights: Array, out: Array) -> None:
    """Sets `out` to the albedo of the reflectances X, times each band's weight. NaN stays NaN."""
    cosine_sum = mu[0] + mu[1]
    cosine_product = 4 * mu[0] * mu[1]
    for p in range(len(X)):
        for i in range(X.shape[1]):
            R = minimum(1.0, maximum(LOWEST_REFLECTANCE, load(X, p, i)))
            half_linear = R * cosine_sum
            one_minus_R = 1.0 - R
            gamma = one_minus_R / (
                half_linear
                + sqrt(half_linear * half_linear + (1.0 + R * cosine_product) * one_minus_R)
            )
            store(out, p, i, (1.0 - gamma * gamma) * weights[i])


@kernel
def compare_reflectance(
    X: Array, mu: tuple[float, float], W: Array, H: Array, fit: Array, out: Array
) -> None:
    """Does as `products.compare`, for X in reflectance and W in albedo. `fit` is a spare panel."""
    for p in range(len(X)):
        multiply_panel(W, H, p, fit, np.int64(0))
        for i in range(X.shape[1]):
            albedo = minimum(load(fit, 0, i), 1.0)
            gamma = sqrt(1.0 - albedo)
            divisor = (1.0 + gamma * (2 * mu[0])) * (1.0 + gamma * (2 * mu[1]))
            store(fit, 0, i, albedo / divisor)
        compare_panel(X, p, fit, out)
