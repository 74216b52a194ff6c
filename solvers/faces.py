"""The simplex under which the pixels are most likely, found by placing its faces.

It needs no pure pixel and no λ. Like MinVol it shrinks the volume, but against a likelihood: pixels
lie evenly inside or exactly on a face, and only noise takes them beyond one.

Pixels are given by r coordinates y. The unknown is B, the inverse of the endmembers in those
coordinates, so that By holds the fractions. The sum of its rows stays as it starts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Array
from solvers.kernels.face_terms import face_terms

# The likelihood holds for a noise well below a simplex's width, and is unbounded beyond.
_MOST_SCATTER = 0.2
_STEP, _ITERATIONS = 0.02, 40
_FIRST_ON_FACE, _ON_FACE_LIMITS = 0.1, (1e-3, 0.9)
_ON_FACE_COST = 0.004  # or an even spread would pass for a thin layer on the face


@dataclass(frozen=True, eq=False)
class Cloud:
    Y: Array  # r x n
    weights: Array
    noise: Array  # the variance of each coordinate
    known: Array  # r x k: the first k endmembers, which stay

    def part(self, columns: Array) -> "Cloud":
        return replace(self, Y=self.Y[:, columns], weights=self.weights[columns])

    def scatter(self, B: Array) -> Array:
        """The noise's standard deviation in each fraction."""
        return np.sqrt(B**2 @ self.noise)


@dataclass(frozen=True, eq=False)
class Faces:
    B: Array
    on_face: Array  # the share of the pixels that lack each material
    cost: float = np.inf

    @classmethod
    def through(cls, corners: Array) -> "Faces":
        return cls(np.linalg.pinv(corners), np.zeros(len(corners)))

    @property
    def corners(self) -> Array:
        return np.linalg.pinv(self.B)


def fit(cloud: Cloud, faces: Faces, blurs: Sequence[float], with_layers: bool) -> Iterator[Faces]:
    """A descent for each blur, which is added to the noise to smooth the way.

    Only `with_layers` may pixels lie exactly on a face, which helps once the faces are near.
    """
    from scipy.optimize import minimize

    r, cloud = len(cloud.Y), replace(cloud, weights=cloud.weights / cloud.weights.sum())
    moments = (cloud.Y * cloud.weights) @ cloud.Y.T
    moves = _STEP * _even_moves(moments, cloud.known)
    for blur in blurs:
        if with_layers and not faces.on_face.any():
            faces = replace(faces, on_face=np.full(r, _FIRST_ON_FACE))

        def cost(step: Array, at: Faces = faces, blur: float = blur) -> tuple[float, Array]:
            value, gradient, _ = _cost(cloud, _moved(at, step, moves), blur)
            gradient = gradient @ moves.T
            return value, (gradient - gradient.mean(axis=0)).ravel()

        options = {"maxiter": _ITERATIONS, "ftol": 1e-7}
        best = minimize(
            cost, np.zeros(r * len(moves)), jac=True, method="L-BFGS-B", options=options
        )
        faces = replace(_moved(faces, best.x, moves), cost=float(best.fun))
        for _ in range(4 if with_layers else 0):
            found = _cost(cloud, faces, blur)[2] - _ON_FACE_COST
            faces = replace(faces, on_face=np.clip(found, *_ON_FACE_LIMITS))
        yield faces


def _even_moves(moments: Array, known: Array) -> Array:
    """Rows to add to B that change the fractions equally, and the known corners not at all."""
    free = np.linalg.svd(known)[0][:, known.shape[1] :] if known.size else np.eye(len(moments))
    powers, axes = np.linalg.eigh(free.T @ moments @ free)
    return (free @ axes / np.sqrt(np.maximum(powers, 1e-14 * powers[-1]))).T


def _moved(faces: Faces, step: Array, moves: Array) -> Faces:
    step = step.reshape(len(faces.B), -1)
    return replace(faces, B=faces.B + (step - step.mean(axis=0)) @ moves)


def _cost(cloud: Cloud, faces: Faces, blur: float) -> tuple[float, Array, Array]:
    """The negative log-likelihood, its gradient, and the share of pixels on each face."""
    B, variances = faces.B, cloud.scatter(faces.B) ** 2
    damping = 1 / (1 + variances / _MOST_SCATTER**2)
    scatter = np.sqrt(variances * damping + blur**2)
    A, sums = B @ cloud.Y, np.empty((len(B), 3))
    face_terms(A, cloud.weights, scatter, faces.on_face, 1 / max(len(B) - 1, 1), sums)
    through_scatter = (sums[:, 1] * (damping / scatter) ** 2)[:, None] * B * cloud.noise
    gradient = A @ cloud.Y.T + through_scatter + np.linalg.pinv(B).T
    return -(sums[:, 0].sum() + np.linalg.slogdet(B)[1]), -gradient, sums[:, 2]
