"""A scene reduced to as many directions as it is supposed to have materials."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.clumps import thinning_weights
from hsu_app.pipeline.prepare.noise import WhitenedAxes
from hsu_app.pipeline.prepare.pca import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

# A clump of pixels that differ only by noise is thinned from this share of the scene. Even a small
# one misleads the fit of a simplex, which expects the mixtures to be spread evenly.
_THINNED_CLUMP_SHARE = 0.02


class CentredAxes(NamedTuple):
    """The pixels' mean, r x 1, and their variances and directions about it, largest first.

    Under even light the pixels lie on a plane, and the last direction runs across it.
    """

    centre: Array
    variances: Array
    axes: Array


@dataclass(frozen=True, eq=False)
class SignalSubspace:
    """The sample's pixels along its r leading directions, once the bands' noise is evened out.

    whitened: all the directions.
    Y: r x pixels, in the sample's units.
    weights: how much each pixel counts.
    """

    whitened: WhitenedAxes
    Y: Array
    weights: Array

    @classmethod
    def of(cls, scene: Scene, rank: int) -> "SignalSubspace":
        """Projects the scene's sample on `rank` directions. Every pixel has the weight 1."""
        Y = scene.packed_sample.times(scene.whitened.projection(rank))
        return cls(scene.whitened, Y.astype(float), np.ones(Y.shape[1]))

    def thinned(self) -> "SignalSubspace":
        """The same pixels, with less weight on those in dense clumps."""
        deviation = np.sqrt(self.noise_variance)
        return replace(self, weights=thinning_weights(self.Y, deviation, _THINNED_CLUMP_SHARE))

    @property
    def rank(self) -> int:
        """The number of directions, r."""
        return len(self.Y)

    @property
    def noise_variance(self) -> float:
        """The noise's variance along any one direction."""
        return self.whitened.variance_beyond(self.rank)

    def brightness_vector(self) -> Array:
        """The d that minimises the weighted ‖Yᵀd − 1‖, so that dᵀy is a pixel's brightness."""
        weighted = self.Y * self.weights
        return np.linalg.lstsq(weighted @ self.Y.T, weighted.sum(axis=1), rcond=None)[0]

    def centred_axes(self) -> CentredAxes:
        """The principal axes of the weighted pixels about their mean."""
        centre = np.average(self.Y, axis=1, weights=self.weights)[:, None]
        covariance = np.atleast_2d(np.cov(self.Y, aweights=self.weights, ddof=0))
        variances, axes = principal_axes(covariance, moments=covariance)
        return CentredAxes(centre, variances, axes)
