"""The simplex under which the pixels are most likely, found by placing its faces.

It needs no pure pixel and no λ. Like MinVol it shrinks the volume, but against a likelihood: pixels
lie evenly inside or exactly on a face, and only noise takes them beyond one.

Pixels are given by r coordinates y. The unknown is B, the inverse of the endmembers in those
coordinates, so that By holds the fractions. The sum of its rows stays as it starts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.arrays import Array
from solvers.kernels.face_steps import descend_faces, face_cost
from solvers.kernels.panels import TILE, empty_panels, to_panels

_ITERATIONS = 40
_MOST_CORRECTED = 0.15
_ON_FACE_LIMITS = 1e-3, 0.9
_ON_FACE_COST = 0.004  # or an even spread would pass for a thin layer on the face


@dataclass(frozen=True, eq=False)
class Cloud:
    Y: Array  # r x n, with uncorrelated rows of unit size
    weights: Array
    noise: Array  # the variance of each coordinate
    known: Array  # r x k: the first k endmembers, which stay

    def part(self, columns: Array) -> "Cloud":
        return replace(self, Y=self.Y[:, columns], weights=self.weights[columns])

    def scatter(self, B: Array) -> Array:
        """The noise's standard deviation in each fraction."""
        return np.sqrt(B**2 @ self.noise)

    @cached_property
    def packed(self) -> tuple[Array, Array]:
        return to_panels(self.Y), to_panels(self.weights[None] / self.weights.sum())


@dataclass(frozen=True, eq=False)
class Faces:
    B: Array
    on_face: Array  # the share of the pixels that lack each material
    cost: float = np.inf

    @classmethod
    def through(cls, corners: Array, on_face: float = 0.0) -> "Faces":
        return cls(np.linalg.pinv(corners), np.full(len(corners), on_face))

    @property
    def corners(self) -> Array:
        return np.linalg.pinv(self.B)


def fit(cloud: Cloud, faces: Faces, blurs: Sequence[float]) -> Faces:
    """A descent for each blur, which is added to the noise to smooth the way.

    The shares on the faces follow, unless they are all 0.
    """
    r = len(cloud.Y)
    B = faces.B.copy()
    on_face = faces.on_face
    cost = faces.cost
    known = np.ascontiguousarray(np.linalg.qr(cloud.known)[0].T)
    work = empty_panels(TILE, r)
    gradient = np.empty((r, r))
    found = np.empty(r)
    for blur in blurs:
        noise = cloud.noise + blur**2
        cost = descend_faces(*cloud.packed, noise, known, B, on_face, _ITERATIONS, work)
        cost += _log_total(on_face)
        for _ in range(4 if on_face.any() else 0):
            face_cost(*cloud.packed, noise, B, on_face, work, gradient, found)
            on_face = np.clip(found - _ON_FACE_COST, *_ON_FACE_LIMITS)
    return Faces(B, on_face, cost)


def unbiased(cloud: Cloud, faces: Faces) -> Faces:
    """Moved outwards: the likelihood takes the density to be level across the noise's width."""
    inside = 1 - faces.on_face
    scatter = np.minimum(cloud.scatter(faces.B), _MOST_CORRECTED)
    shifts = (inside.sum() - inside) * inside**4 * scatter**2
    return replace(faces, B=(faces.B + np.outer(shifts, faces.B.sum(axis=0))) / (1 + shifts.sum()))


def _log_total(on_face: Array) -> float:
    """Of the kernel's density, which takes the faces to be independent and so misses 1."""
    inside = 1 - on_face
    d = len(on_face) - 1
    on_so_many = np.poly(-on_face / inside / np.maximum(inside.sum() - inside, 1))[:-1]
    return float(
        np.log(inside).sum() + np.log(on_so_many @ np.cumprod([1, *range(d, 0, -1)], dtype=float))
    )
