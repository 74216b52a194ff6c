"""L-BFGS on the likelihood of pixels' distances from the faces of a simplex.

`solvers.faces` has the likelihood and its letters. The noise is taken to be logistic. That is near
enough to normal, costs one exponential, and has straight tails, so that an odd pixel pulls no
harder for lying further out.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import NO, allocating_helper, helper, inlined, kernel
from solvers.kernels.lanes import (
    Lanes,
    if_greater,
    load,
    maximum,
    minimum,
    single,
    split_float,
    store,
    total,
)
from solvers.kernels.panels import tile_span, tiles_of
from solvers.kernels.products import correlate_tile, multiply_panel
from solvers.kernels.small_matrices import invert

# The slope at which the logistic function best resembles a standard normal's distribution.
_LOGISTIC_SLOPE = 1.75
# The |u| beyond which e^-|u| is held constant. There it is float32's epsilon, and `_exp` ends.
_MAX_EXPONENT = 16.0
# In fractions: what the noise's deviation levels off at. The likelihood holds for a noise well
# below a simplex's width, and is unbounded beyond. The value is a judgement.
_MAX_SCATTER = 0.2

# How many past steps L-BFGS remembers. A judgement within the usual range; more cost more a step.
_HISTORY = 8
# The norm of B's first move, before any curvature is known. A judgement, for entries of order 1.
_FIRST_STEP = 0.02
# The largest norm of any move. A judgement: a longer one could turn the simplex inside out.
_MAX_STEP = 0.5
# The share of the fall that the slope promises which a step must achieve. It is the customary
# value of Armijo's condition.
_SUFFICIENT_DECREASE = 1e-4
# What a step that fails that condition is multiplied by. A judgement.
_BACKTRACKING = 0.3
# How many lengths are tried. The last is 0.0002 of the first.
_LINE_SEARCH_TRIES = 8
# A step whose curvature sᵀy is no more than this is not remembered, since L-BFGS divides by it.
_LEAST_CURVATURE = 1e-14
# The descent ends when a step gains less than this for each face, in mean log-likelihood. It is
# about float32's epsilon, in which the cost is summed.
_TOLERANCE = 1e-7
# Keeps a division finite where the gradient is 0.
_TINY = 1e-30

# The planes of `matrices` in `face_cost`:
_SCALED_B = 0  # B with each row k times a_k, so that it gives u
_PRODUCT = 1  # a tile's weighted sum of (∂ log p / ∂u) yᵀ

# The columns of `sums`, each a weighted sum over the pixels for one face:
_LOG_LIKELIHOOD = 0  # of log p
_BY_LOG_SCATTER = 1  # of ∂ log p / ∂ log σ
_ON_FACE = 2  # of the probability that the pixel is on the face


@inlined
def _exp(x: Lanes) -> Lanes:
    """Returns eˣ for x from -_MAX_EXPONENT to 0, as the 16th power of Taylor's series at x / 16."""
    x = x * (1 / 16)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    y = y * y
    y = y * y
    y = y * y
    return y * y


@inlined
def _log(x: Lanes) -> Lanes:
    """Returns ln x for positive float32.

    With x = 2ᵉ m and z = (m - √2) / (m + √2), it is (e + ½) ln 2 + 2 artanh z. As |z| < 0.18, three
    terms of the series of artanh are within 2e-6.
    """
    exponent, mantissa = split_float(x)
    z = (mantissa - 2**0.5) / (mantissa + 2**0.5)
    square = z * z
    return (exponent + 0.5) * np.log(2.0) + z * (2 + square * (2 / 3 + square * (2 / 5)))


@helper
def _add_face_terms(
    U: Array, weights: Array, k: int, even: float, peak: float, sums: Array
) -> None:
    """Adds a tile's terms for face k to `sums`, where p = S(u) (even + peak (1 - S(u))).

    Row k of U holds each pixel's u, and gets its weight times ∂ log p / ∂u.
    """
    log_likelihood = by_log_steepness = on_face = single(0.0)
    for p in range(len(U)):
        u = load(U, p, k)
        weight = load(weights, p, 0)
        tail = _exp(maximum(minimum(u, 0.0 - u), -_MAX_EXPONENT))  # e^-|u|
        inside = if_greater(u, 0.0, 1.0, tail) / (1 + tail)  # S(u)
        layer = (1 - inside) * peak
        posterior = layer / (layer + even)  # the probability of being on the face
        slope = (1 - inside - posterior * inside) * weight

        log_likelihood += (_log((layer + even) / (1 + tail)) + minimum(u, 0.0)) * weight
        by_log_steepness += slope * u + posterior * weight
        on_face += posterior * weight
        store(U, p, k, slope)
    sums[k, _LOG_LIKELIHOOD] += total(log_likelihood)
    sums[k, _BY_LOG_SCATTER] -= total(by_log_steepness)
    sums[k, _ON_FACE] += total(on_face)


@allocating_helper
def face_cost(
    Y: Array,
    weights: Array,
    noise: Array,
    B: Array,
    on_face: Array,
    work: Array,
    gradient: Array,
    on_face_weights: Array,
) -> float:
    """Returns the cost -log |det B| - Σ weight Σ_k log p_k, and sets its `gradient` in B (r x r).

    Y, weights: the pixels (r x n) and their weights (1 x n, with a sum of 1), in panels.
    noise: the variance of each of the r coordinates.
    B: r x r. Row k of BY holds the fractions of material k.
    on_face: π, the share of the pixels that truly has none of each material.
    work: scratch, a tile of r rows.
    on_face_weights: gets the weight that the likelihood puts on each face, a new estimate of π.
    """
    r = len(B)
    matrices = np.empty((2, r, r), np.float32)
    sums = np.empty((r, 3))
    steepness = np.empty(r)
    log_scatter_factor = np.empty(r)
    inverse = np.empty((r, r))

    # The steepness a of each face, where σ² is the noise's variance times `damping`, and the factor
    # for which ∂ log σ_k / ∂B_ki = factor_k B_ki noise_i.
    present = 0.0  # materials in a pixel, on average
    for k in range(r):
        present += 1 - on_face[k]
        sums[k, _LOG_LIKELIHOOD] = sums[k, _BY_LOG_SCATTER] = sums[k, _ON_FACE] = 0.0
        variance = 0.0
        for i in range(r):
            variance += B[k, i] * B[k, i] * noise[i]
        damping = 1 / (1 + variance / (_MAX_SCATTER * _MAX_SCATTER))
        steepness[k] = _LOGISTIC_SLOPE / np.sqrt(variance * damping)
        log_scatter_factor[k] = damping / variance
        for i in range(r):
            matrices[_SCALED_B, k, i] = B[k, i] * steepness[k]
            gradient[k, i] = 0.0
            inverse[k, i] = B[k, i]

    # The sums over the pixels, and the gradient at a fixed steepness.
    for t in range(tiles_of(Y)):
        first, end = tile_span(Y, t)
        U = work[: end - first]
        for p in range(end - first):
            multiply_panel(matrices[_SCALED_B], Y, first + p, U, p)
        for k in range(r):
            # Even mixtures of d + 1 materials lie d times as densely at a face as on average.
            peak = on_face[k] * steepness[k] / max(present - (1 - on_face[k]), 1.0)
            _add_face_terms(U, weights[first:end], k, 1 - on_face[k], peak, sums)
        correlate_tile(U, Y[first:end], matrices[_PRODUCT], NO, NO)
        for k in range(r):
            for i in range(r):
                gradient[k, i] -= matrices[_PRODUCT, k, i] * steepness[k]

    # The determinant, and the gradient through it and through the steepness.
    cost = -invert(inverse, np.empty(r, np.int64))
    for k in range(r):
        cost = cost - sums[k, _LOG_LIKELIHOOD]
        on_face_weights[k] = sums[k, _ON_FACE]
        for i in range(r):
            gradient[k, i] -= (
                sums[k, _BY_LOG_SCATTER] * log_scatter_factor[k] * B[k, i] * noise[i]
                + inverse[i, k]
            )
    return cost


@helper
def _dot(A: Array, B: Array) -> float:
    """Returns the inner product of two r x r matrices."""
    product = 0.0
    for k in range(len(A)):
        for i in range(len(A)):
            product += A[k, i] * B[k, i]
    return product


@helper
def _add_scaled(out: Array, A: Array, factor: float, B: Array) -> None:
    """Sets out = A + factor B, for r x r matrices. `out` may be A or B. A factor of 0 copies."""
    for k in range(len(A)):
        for i in range(len(A)):
            out[k, i] = A[k, i] + factor * B[k, i]


@helper
def _constrain(gradient: Array, known: Array) -> None:
    """Projects a gradient in place, so that a step along it keeps what is fixed.

    That is the sum of B's rows, and B times each of the orthonormal rows of `known`.
    """
    r = len(gradient)
    for i in range(r):
        mean = 0.0
        for k in range(r):
            mean += gradient[k, i] / r
        for k in range(r):
            gradient[k, i] -= mean

    for j in range(len(known)):
        for k in range(r):
            along = 0.0
            for i in range(r):
                along += gradient[k, i] * known[j, i]
            for i in range(r):
                gradient[k, i] -= along * known[j, i]


@kernel
def descend_faces(
    Y: Array,
    weights: Array,
    noise: Array,
    known: Array,
    B: Array,
    on_face: Array,
    iterations: int,
    work: Array,
    on_face_weights: Array,
) -> float:
    """Moves B in place by at most so many steps of L-BFGS, and returns its `face_cost`.

    The rows of Y should be uncorrelated and of unit size. `known` is k x r: its orthonormal rows
    span the corners that stay. The other arguments are those of `face_cost`, which is all that this
    does with no iterations.
    """
    r = len(B)
    moves = np.empty((_HISTORY, r, r))  # s: the last steps of B, in a ring
    changes = np.empty((_HISTORY, r, r))  # y: what each did to the gradient
    gradient = np.empty((r, r))
    trial_gradient = np.empty((r, r))
    ascent = np.empty((r, r))
    trial = np.empty((r, r))
    curvatures = np.empty(_HISTORY)  # sᵀy
    alphas = np.empty(_HISTORY)

    cost = trial_cost = face_cost(Y, weights, noise, B, on_face, work, gradient, on_face_weights)
    _constrain(gradient, known)
    remembered = 0
    scale = _FIRST_STEP / np.sqrt(_dot(gradient, gradient) + _TINY)
    for _ in range(iterations):
        # The two-loop recursion: ascent = the estimated inverse Hessian times the gradient.
        _add_scaled(ascent, gradient, 0.0, gradient)
        for age in range(min(remembered, _HISTORY)):
            j = (remembered - 1 - age) % _HISTORY
            alphas[j] = _dot(moves[j], ascent) / curvatures[j]
            _add_scaled(ascent, ascent, -alphas[j], changes[j])
        _add_scaled(ascent, ascent, scale - 1, ascent)
        for age in range(min(remembered, _HISTORY) - 1, -1, -1):
            j = (remembered - 1 - age) % _HISTORY
            correction = alphas[j] - _dot(changes[j], ascent) / curvatures[j]
            _add_scaled(ascent, ascent, correction, moves[j])

        # A backtracking line search.
        slope = _dot(ascent, gradient)
        length = min(1.0, _MAX_STEP / np.sqrt(_dot(ascent, ascent) + _TINY))
        for _ in range(_LINE_SEARCH_TRIES):
            _add_scaled(trial, B, -length, ascent)
            trial_cost = face_cost(
                Y, weights, noise, trial, on_face, work, trial_gradient, on_face_weights
            )
            if trial_cost <= cost - _SUFFICIENT_DECREASE * length * slope:
                break
            length *= _BACKTRACKING
        if not trial_cost < cost:  # also if it is NaN
            break

        # Remember the step. Meanwhile `gradient` holds the change of the gradient.
        _constrain(trial_gradient, known)
        _add_scaled(gradient, trial_gradient, -1.0, gradient)
        curvature = -length * _dot(ascent, gradient)
        if curvature > _LEAST_CURVATURE:
            j = remembered % _HISTORY
            remembered = remembered + 1
            _add_scaled(moves[j], trial, -1.0, B)
            _add_scaled(changes[j], gradient, 0.0, gradient)
            curvatures[j] = curvature
            scale = curvature / _dot(gradient, gradient)

        # Take it.
        _add_scaled(B, trial, 0.0, trial)
        _add_scaled(gradient, trial_gradient, 0.0, trial_gradient)
        gain = cost - trial_cost
        cost = trial_cost
        if gain < _TOLERANCE * r:
            break
    return cost
