"""The coordinates in which a simplex's faces are fitted."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.learn.subspace import SignalSubspace
from solvers.faces import Cloud

# A starting corner's brightness is taken to be at least this share of its norm, so that dividing
# by it neither flips the corner nor sends it far away.
_MIN_BRIGHTNESS_SHARE = 1e-3
# This share of the noise's variance is added to each coordinate's mean square, so that none is 0.
_MEAN_SQUARE_FLOOR = 1e-3


@dataclass(frozen=True, eq=False)
class SimplexFrame:
    """r coordinates in which the pixels are uncorrelated, and have a mean square of 1.

    If brightness is fixed the last coordinate is 1, and the others run along the pixels' plane.

    pixels: in these coordinates, with their weights, their noise and the locked corners.
    to_bands: bands x r, which turns coordinates into a spectrum in the sample's units.
    brightness_vector: d, such that dᵀy is the brightness of a point y. A corner's is 1.
    start: r x r, the corners to start from.
    """

    pixels: Cloud
    to_bands: Array
    brightness_vector: Array
    start: Array

    @classmethod
    def of(
        cls, subspace: SignalSubspace, W: Array, locked: int, sum_to_one: bool
    ) -> "SimplexFrame":
        """The frame of a subspace, starting from W, whose first `locked` columns are to stay."""
        rank = subspace.rank
        whitened = subspace.whitened
        # The corners go through the same changes as the pixels, as the first r columns.
        points = np.hstack([_corners_of(W, subspace), subspace.Y])

        to_subspace = np.eye(rank)
        has_noise = np.ones(rank, bool)
        if sum_to_one:
            centre, _, axes = subspace.centred_axes()
            points = axes.T @ (points - centre)
            points[-1] = 1
            has_noise[-1] = False
            to_subspace = np.hstack([axes[:, :-1], centre])

        mean_squares = np.average(points[:, rank:] ** 2, axis=1, weights=subspace.weights)
        scales = np.sqrt(mean_squares + _MEAN_SQUARE_FLOOR * subspace.noise_variance)
        corners, Y = np.hsplit(points / scales[:, None], [rank])
        noise_variances = subspace.noise_variance * has_noise / scales**2

        subspace_to_bands = whitened.axes[:, :rank] * whitened.band_scales[:, None]
        return cls(
            pixels=Cloud(Y, subspace.weights, noise_variances, corners[:, :locked]),
            to_bands=(subspace_to_bands @ to_subspace) * scales,
            # As YYᵀ/n = I, the d that minimises ‖Yᵀd − 1‖ is the mean pixel.
            brightness_vector=np.average(Y, axis=1, weights=subspace.weights),
            start=corners,
        )

    def spectra(self, corners: Array) -> Array:
        """The corners as spectra in the sample's units, without negative values."""
        return np.maximum(self.to_bands @ corners, 0)


def _corners_of(W: Array, subspace: SignalSubspace) -> Array:
    """The endmembers in the subspace, each scaled to a brightness of 1."""
    corners = subspace.whitened.projection(subspace.rank) @ W
    brightness = subspace.brightness_vector() @ corners
    min_brightness = _MIN_BRIGHTNESS_SHARE * np.linalg.norm(corners, axis=0) + 1e-30
    corners /= np.maximum(brightness, min_brightness)
    return corners
