"""A scene reduced to as many directions as it is said to have materials."""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.clumps import thinning_weights
from hsu_app.pipeline.prepare.noise import Whitened
from hsu_app.pipeline.prepare.sampling import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

_CLUMP = 0.02  # of the pixels


@dataclass(frozen=True, eq=False)
class Span:
    """The scene's pixels along its r leading directions, in the sample's units."""

    directions: Whitened
    Y: Array
    weights: Array

    @classmethod
    def of(cls, scene: Scene, rank: int) -> "Span":
        Y = scene.packed_sample.times(scene.whitened.coordinates(rank))
        return cls(scene.whitened, Y.astype(float), np.ones(Y.shape[1]))

    def thinned(self) -> "Span":
        return replace(self, weights=thinning_weights(self.Y, np.sqrt(self.noise), _CLUMP))

    @property
    def noise(self) -> float:
        """Its variance along any direction."""
        return self.directions.variance_beyond(len(self.Y))

    def level(self) -> Array:
        """What a pixel is multiplied by to give a brightness that is as near 1 as can be."""
        weighted = self.Y * self.weights
        return np.linalg.lstsq(weighted @ self.Y.T, weighted.sum(axis=1), rcond=None)[0]

    def spread(self) -> tuple[Array, Array, Array]:
        """The centre, and the variances and directions about it, largest first."""
        centre = np.average(self.Y, 1, self.weights)[:, None]
        covariance = np.atleast_2d(np.cov(self.Y, aweights=self.weights, ddof=0))
        return centre, *principal_axes(covariance, covariance)
