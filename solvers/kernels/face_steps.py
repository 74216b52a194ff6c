"""L-BFGS on the likelihood of pixels' distances from the faces of a simplex.

The noise is taken to be logistic. That is near enough to normal, costs one exponential, and has
straight tails, so that an odd pixel pulls no harder for lying further out.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import NO, helper, inlined, kernel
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
from solvers.kernels.small import invert

_LOGISTIC = 1.75  # the slope that best resembles a standard normal
_FAR = 16.0
# The likelihood holds for a noise well below a simplex's width, and is unbounded beyond.
_MOST_SCATTER = 0.2
_MEMORY = 8
_FIRST_STEP = 0.02
_TOLERANCE = 1e-7
_SCALED, _PRODUCT = range(2)


@inlined
def _exp(x: Lanes) -> Lanes:
    """For x from -_FAR to 0."""
    x = x * (1 / 16)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
    y = y * y
    y = y * y
    y = y * y
    return y * y


@inlined
def _log(x: Lanes) -> Lanes:
    exponent, mantissa = split_float(x)
    z = (mantissa - 2**0.5) / (mantissa + 2**0.5)
    square = z * z
    return (exponent + 0.5) * np.log(2.0) + z * (2 + square * (2 / 3 + square * (2 / 5)))


@helper
def _face_terms(U: Array, weights: Array, k: int, even: float, peak: float, sums: Array) -> None:
    """Row k of U holds distances from face k over the noise's scale, and gets the gradient."""
    likelihood = by_scale = on_face = single(0.0)
    for p in range(len(U)):
        u = load(U, p, k)
        weight = load(weights, p, 0)
        tail = _exp(maximum(minimum(u, 0.0 - u), -_FAR))
        inside = if_greater(u, 0.0, 1.0, tail) / (1 + tail)
        layer = (1 - inside) * peak
        share = layer / (layer + even)
        slope = (1 - inside - share * inside) * weight
        likelihood += (_log((layer + even) / (1 + tail)) + minimum(u, 0.0)) * weight
        by_scale += slope * u + share * weight
        on_face += share * weight
        store(U, p, k, slope)
    sums[k, 0] += total(likelihood)
    sums[k, 1] -= total(by_scale)
    sums[k, 2] += total(on_face)


@kernel
def face_cost(
    Y: Array,
    weights: Array,
    noise: Array,
    B: Array,
    on_face: Array,
    work: Array,
    gradient: Array,
    found: Array,
) -> float:
    """The negative log-likelihood. `found` gets the weight that it puts on each face.

    Row k of BY holds the fractions of k. A share `on_face[k]` of the pixels truly has none of k,
    and the rest lie evenly inside. `work` is a tile of panels.
    """
    r = len(B)
    squares = np.empty((2, r, r), np.float32)
    sums = np.zeros((r, 3))
    steepness = np.empty(r)
    by_variance = np.empty(r)
    inverse = np.empty((r, r))
    present = 0.0  # materials in a pixel, on average
    for k in range(r):
        present += 1 - on_face[k]
        variance = 0.0
        for i in range(r):
            variance += B[k, i] ** 2 * noise[i]
        damping = 1 / (1 + variance / _MOST_SCATTER**2)
        steepness[k] = _LOGISTIC / np.sqrt(variance * damping)
        by_variance[k] = damping / variance
        for i in range(r):
            squares[_SCALED, k, i] = B[k, i] * steepness[k]
            gradient[k, i] = 0.0
            inverse[k, i] = B[k, i]
    for t in range(tiles_of(Y)):
        a, b = tile_span(Y, t)
        U = work[: b - a]
        for p in range(b - a):
            multiply_panel(squares[_SCALED], Y, a + p, U, p)
        for k in range(r):
            # Even mixtures of d + 1 materials lie d times as densely at a face as on average.
            peak = on_face[k] * steepness[k] / max(present - (1 - on_face[k]), 1.0)
            _face_terms(U, weights[a:b], k, 1 - on_face[k], peak, sums)
        correlate_tile(U, Y[a:b], squares[_PRODUCT], NO, NO)
        for k in range(r):
            for i in range(r):
                gradient[k, i] -= squares[_PRODUCT, k, i] * steepness[k]
    cost = -invert(inverse, np.empty(r, np.int64))
    for k in range(r):
        cost = cost - sums[k, 0]
        found[k] = sums[k, 2]
        for i in range(r):
            gradient[k, i] -= sums[k, 1] * by_variance[k] * B[k, i] * noise[i] + inverse[i, k]
    return cost


@helper
def _dot(A: Array, B: Array) -> float:
    product = 0.0
    for k in range(len(A)):
        for i in range(len(A)):
            product += A[k, i] * B[k, i]
    return product


@helper
def _combine(out: Array, A: Array, factor: float, B: Array) -> None:
    for k in range(len(A)):
        for i in range(len(A)):
            out[k, i] = A[k, i] + factor * B[k, i]


@helper
def _constrain(gradient: Array, known: Array) -> None:
    """Keeps the sum of B's rows, and B times each of the orthonormal rows of `known`."""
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
) -> float:
    """Moves B, and returns its cost. The rows of Y should be uncorrelated and of unit size."""
    r = len(B)
    moves = np.empty((_MEMORY, r, r))
    changes = np.empty((_MEMORY, r, r))
    gradient = np.empty((r, r))
    later = np.empty((r, r))
    ascent = np.empty((r, r))
    trial = np.empty((r, r))
    found = np.empty(r)
    curvatures = np.empty(_MEMORY)
    parts = np.empty(_MEMORY)
    cost = new = face_cost(Y, weights, noise, B, on_face, work, gradient, found)
    _constrain(gradient, known)
    kept = 0
    scale = _FIRST_STEP / np.sqrt(_dot(gradient, gradient) + 1e-30)
    for _ in range(iterations):
        _combine(ascent, gradient, 0.0, gradient)
        for age in range(min(kept, _MEMORY)):
            j = (kept - 1 - age) % _MEMORY
            parts[j] = _dot(moves[j], ascent) / curvatures[j]
            _combine(ascent, ascent, -parts[j], changes[j])
        _combine(ascent, ascent, scale - 1, ascent)
        for age in range(min(kept, _MEMORY) - 1, -1, -1):
            j = (kept - 1 - age) % _MEMORY
            _combine(ascent, ascent, parts[j] - _dot(changes[j], ascent) / curvatures[j], moves[j])
        slope = _dot(ascent, gradient)
        length = min(1.0, 0.5 / np.sqrt(_dot(ascent, ascent) + 1e-30))
        for _ in range(8):
            _combine(trial, B, -length, ascent)
            new = face_cost(Y, weights, noise, trial, on_face, work, later, found)
            if new <= cost - 1e-4 * length * slope:
                break
            length *= 0.3
        if not new < cost:
            break
        _constrain(later, known)
        _combine(gradient, later, -1.0, gradient)
        curvature = -length * _dot(ascent, gradient)
        if curvature > 1e-14:
            j = kept % _MEMORY
            kept = kept + 1
            _combine(moves[j], trial, -1.0, B)
            _combine(changes[j], gradient, 0.0, gradient)
            curvatures[j] = curvature
            scale = curvature / _dot(gradient, gradient)
        _combine(B, trial, 0.0, trial)
        _combine(gradient, later, 0.0, later)
        gain = cost - new
        cost = new
        if gain < _TOLERANCE * r:
            break
    return cost
