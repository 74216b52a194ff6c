"""The simplex under which the pixels are most likely, found by placing its faces.

It needs no pure pixel and no λ. Like MinVol it shrinks the volume, but against a likelihood: pixels
lie evenly inside or exactly on a face, and only noise takes them beyond one. This model is not in
the thesis.

Pixels are given by r coordinates y. The unknown is B (r x r), the inverse of the endmembers in
those coordinates, so that f = By holds the fractions. The sum of its rows stays as it starts.

Face k is where f_k = 0, and a share π_k of the pixels lies on it. Noise has the deviation σ_k in
f_k. With the logistic function S, the steepness a_k = 1.75 / σ_k and u = a_k f_k, the face gives

    p_k = (1 - π_k) S(u) + (π_k / d_k) a_k S(u) (1 - S(u)),    d_k = max(Σ_{j≠k} (1 - π_j), 1).

The first term is a blurred edge, and the second a blurred layer on it. The faces are taken to be
independent, so a pixel's density is in proportion to |det B| Π_k p_k / Z(π). The cost is the
weighted mean of its negative logarithm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from solvers.arrays import Array
from solvers.kernels.face_steps import descend_faces
from solvers.kernels.panels import TILE, empty_panels, to_panels

# The most steps of L-BFGS for each blur. A judgement: the next blur goes on from where these end.
_MAX_STEPS = 40
# How often π is estimated anew after each descent. A judgement; with fewer it lags behind B.
_ON_FACE_ROUNDS = 4
# Taken from each new estimate of π, or an even spread would pass for a thin layer on the face. The
# value is a judgement.
_ON_FACE_DISCOUNT = 0.004
# The least π. Each estimate is in proportion to the last, so one of 0 would stay 0.
_MIN_ON_FACE = 1e-3
# The highest π. A judgement: near 1, too few pixels would be inside to hold the face in place.
_MAX_ON_FACE = 0.9
# In fractions: the highest σ that `unbiased` corrects for. A judgement; the correction grows with
# σ², and holds only for a noise well below the simplex's width.
_MAX_CORRECTED_SCATTER = 0.15
# The power of 1 - π by which that correction fades as pixels gather on a face, which they then
# place without bias. It has no derivation.
_CORRECTION_POWER = 4


@dataclass(frozen=True, eq=False)
class Cloud:
    """The pixels that a simplex is fitted to.

    Y: their coordinates, r x n, with uncorrelated rows of unit size.
    weights: how much each pixel counts, in any unit.
    noise: the variance of the noise in each coordinate.
    known: r x k, the first k endmembers, which stay.
    """

    Y: Array
    weights: Array
    noise: Array
    known: Array

    def part(self, columns: Array) -> "Cloud":
        """Returns the cloud of only these pixels."""
        return replace(self, Y=self.Y[:, columns], weights=self.weights[columns])

    def scatter(self, B: Array) -> Array:
        """Returns σ, the noise's standard deviation in each fraction: σ_k² = Σ_i B_ki² noise_i."""
        return np.sqrt(B**2 @ self.noise)

    @cached_property
    def packed(self) -> tuple[Array, Array]:
        """Y, and the weights scaled to a sum of 1, both in panels."""
        return to_panels(self.Y), to_panels(self.weights[None] / self.weights.sum())


@dataclass(frozen=True, eq=False)
class Faces:
    """A simplex, given by its faces.

    B: r x r. Row k gives a pixel's fraction of material k.
    on_face: π, the share of the pixels that lack each material.
    cost: that of the fit which gave it, or infinity before any.
    """

    B: Array
    on_face: Array
    cost: float = np.inf

    @classmethod
    def through(cls, corners: Array, on_face: float = 0.0) -> "Faces":
        """Makes the simplex whose corners are these columns (r x r), with one π for all faces."""
        return cls(np.linalg.pinv(corners), np.full(len(corners), on_face))

    @property
    def corners(self) -> Array:
        """The endmembers in the cloud's coordinates, as the columns of B⁻¹."""
        return np.linalg.pinv(self.B)


def fit(cloud: Cloud, faces: Faces, blurs: Sequence[float]) -> Faces:
    """Returns the faces after one descent for each blur.

    A blur is a standard deviation that is added to the noise of every coordinate, to smooth the
    way. After each descent π is estimated anew, unless it is all 0.
    """
    r = len(cloud.Y)
    B = faces.B.copy()
    on_face = faces.on_face
    cost = faces.cost
    Y, weights = cloud.packed
    known = np.ascontiguousarray(np.linalg.qr(cloud.known)[0].T)
    work = empty_panels(TILE, r)
    chance_on_face = np.empty(r)

    for blur in blurs:
        noise = cloud.noise + blur**2
        descend = partial(descend_faces, Y, weights, noise, known, B)
        cost = descend(on_face, _MAX_STEPS, work, chance_on_face) + _log_normaliser(on_face)
        if not on_face.any():
            continue
        # In each round, π becomes the pixels' mean chance of being on the face.
        for _ in range(_ON_FACE_ROUNDS):
            descend(on_face, 0, work, chance_on_face)
            on_face = np.clip(chance_on_face - _ON_FACE_DISCOUNT, _MIN_ON_FACE, _MAX_ON_FACE)
    return Faces(B, on_face, cost)


def unbiased(cloud: Cloud, faces: Faces) -> Faces:
    """Returns the faces moved outwards, to undo a bias of the likelihood.

    The likelihood takes the density to be level across the noise's width. Each fraction becomes

        (f_k + s_k Σf) / (1 + Σs),    s_k = σ_k² (1 - π_k)⁴ Σ_{j≠k} (1 - π_j).
    """
    inside = 1 - faces.on_face
    scatter = np.minimum(cloud.scatter(faces.B), _MAX_CORRECTED_SCATTER)
    shifts = (inside.sum() - inside) * inside**_CORRECTION_POWER * scatter**2
    shifted = faces.B + np.outer(shifts, faces.B.sum(axis=0))
    return replace(faces, B=shifted / (1 + shifts.sum()))


def _log_normaliser(on_face: Array) -> float:
    """Returns log Z(π), the integral of Π_k p_k over a simplex of volume 1, without noise.

    It does not depend on B, so the kernel leaves it out. Where j faces of a simplex of dimension D
    meet, the volume is D! / (D - j)!. So with q_k = π_k / ((1 - π_k) d_k),

        Z = Π_k (1 - π_k) Σ_j e_j(q) D! / (D - j)!,

    where e_j is the sum of all products of j different q, and j runs from 0 to D.
    """
    inside = 1 - on_face
    dimension = len(on_face) - 1
    q = on_face / inside / np.maximum(inside.sum() - inside, 1)
    e = np.poly(-q)[:-1]  # the coefficients of Π (x + q_k)
    volumes = np.cumprod([1, *range(dimension, 0, -1)], dtype=float)
    return float(np.log(inside).sum() + np.log(e @ volumes))
