"""The likelihood of pixels' distances from the faces of a simplex."""

import math

from solvers.arrays import Array
from solvers.kernels.jit import kernel

# In standard deviations. Further out the log-likelihood goes on straight, so that an odd pixel
# pulls no harder; further in it is level.
_OUTSIDE, _INSIDE = -3.0, 5.0


@kernel
def face_terms(
    A: Array, weights: Array, scatter: Array, on_face: Array, height: float, sums: Array
) -> None:
    """Row k of A holds the fractions of k, with a noise of `scatter[k]`.

    A share `on_face[k]` of the pixels truly has none of k; the rest lie evenly inside. A becomes
    the weighted log-likelihood's gradient. Each row of `sums` gets that likelihood, its derivative
    by the log of the scatter, and the weight that it puts on the face.
    """
    for k in range(len(A)):
        even, peak = 1.0 - on_face[k], on_face[k] * height / scatter[k]
        level, likelihood, by_scatter, found = math.log(even), 0.0, 0.0, 0.0
        for j in range(A.shape[1]):
            t = A[k, j] / scatter[k]
            if t > _INSIDE:
                likelihood += weights[j] * level
                A[k, j] = 0.0
                continue
            held = max(t, _OUTSIDE)
            bell = math.exp(-0.5 * held * held) / math.sqrt(2 * math.pi)
            density = even * 0.5 * math.erfc(-held / math.sqrt(2.0)) + peak * bell
            slope = -_OUTSIDE if t < held else (even - peak * held) * bell / density
            share = peak * bell / density
            likelihood += weights[j] * (math.log(density) - _OUTSIDE * (t - held))
            by_scatter -= weights[j] * (slope * t + share)
            found += weights[j] * share
            A[k, j] = weights[j] * slope / scatter[k]
        sums[k, 0], sums[k, 1], sums[k, 2] = likelihood, by_scatter, found
