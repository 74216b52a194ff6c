"""A scene reduced to as many directions as it is said to have materials."""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.clumps import thinning_weights
from hsu_app.pipeline.prepare.noise import Whitened
from hsu_app.pipeline.prepare.sampling import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

# A clump of pixels that differ only by noise is thinned from this share of the scene. Even a small
# one misleads the fit of a simplex, which expects the mixtures to be spread evenly.
_THINNED_CLUMP_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class SignalSubspace:
    """The sample's pixels along its r leading directions, once the bands' noise is evened out.

    Y: r x pixels, in the sample's units.
    weights: how much each pixel counts.
    """

    directions: Whitened
    Y: Array
    weights: Array

    @classmethod
    def of(cls, scene: Scene, rank: int) -> "SignalSubspace":
        Y = scene.packed_sample.times(scene.whitened.coordinates(rank))
        return cls(scene.whitened, Y.astype(float), np.ones(Y.shape[1]))

    def thinned(self) -> "SignalSubspace":
        deviation = np.sqrt(self.noise_variance)
        return replace(self, weights=thinning_weights(self.Y, deviation, _THINNED_CLUMP_SHARE))

    @property
    def rank(self) -> int:
        return len(self.Y)

    @property
    def noise_variance(self) -> float:
        """Along any one direction."""
        return self.directions.variance_beyond(self.rank)

    def level(self) -> Array:
        """The d that minimises ‖Yᵀd − 1‖, so that dᵀy is the brightness of a pixel y."""
        weighted = self.Y * self.weights
        return np.linalg.lstsq(weighted @ self.Y.T, weighted.sum(axis=1), rcond=None)[0]

    def spread(self) -> tuple[Array, Array, Array]:
        """The centre, and the variances and directions about it, largest first."""
        centre = np.average(self.Y, 1, self.weights)[:, None]
        covariance = np.atleast_2d(np.cov(self.Y, aweights=self.weights, ddof=0))
        return centre, *principal_axes(covariance, covariance)
