"""Cloud, or salt: a group of alike pixels that are far brighter than the rest of a scene.

Least squares weighs a pixel by the square of its norm, and a cloud has nearly the direction of a
roof or a road. So it would take over that material. It is found by its brightness instead.

Norms here are multiples of the typical norm of the scene's other pixels.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles, robust_deviation
from hsu_app.pipeline.prepare.black_ground import is_a_group, some_pixels, typical_norm
from hsu_app.pipeline.prepare.sampling import principal_axes
from solvers.pixels import Pixels

# A pixel is bright from this norm. Of the real scenes that were tuned on, at most 2 % are.
_BRIGHT_NORM = 1.8
# The brighter half of a cloud has at least this. The brightest roofs of Urban and Berlin have 2.1.
_LEAST_CLOUD_NORM = 2.3
# The median angle within that half is under this. Roofs and vehicles of all colours have more.
_MOST_SCATTER_DEGREES = 3.0
# A cloud is this many times as bright as the median ground,
_WHITER = 1.2
# in this share of the bands. A coloured target is not, and has a direction that the solvers find.
_WHITE_SHARE = 0.9
# Its edges are sought in this many principal directions, which hold all but the noise.
_DIRECTIONS = 16
# A pixel holds some cloud if its opacity is this many robust standard deviations above the median,
# which leaves most bright roofs in,
_VEILED_DEVIATIONS = 6.0
# and is at least this, under which it changes no fraction by much.
_LEAST_OPACITY = 0.05
# A spectrum is that of the cloud itself if its opacity is this near to 1.
_SAME_OPACITY = 0.3


@dataclass(frozen=True, eq=False)
class Cloud:
    """In the units of the pixels that it was found in.

    spectrum: the median of its brighter half.
    matched_filter, offset: a pixel x has the opacity `matched_filter`·x - `offset`.
    clear_opacity: the most that clear ground seems to have.
    """

    spectrum: Array
    matched_filter: Array
    offset: float
    clear_opacity: float

    def opacity(self, spectra: Array) -> Array:
        """Of each column: 0 for the median pixel, and 1 for the cloud."""
        return self.matched_filter @ spectra - self.offset

    def holds(self, spectra: Array) -> Array:
        return np.abs(self.opacity(spectra) - 1) < _SAME_OPACITY

    def veils(self, spectra: Array) -> Array:
        return self.opacity(spectra) > self.clear_opacity


def find_cloud(pixels: Pixels) -> Cloud | None:
    norms = np.sqrt(pixels.squared_norms)
    typical = typical_norm(norms[norms <= _BRIGHT_NORM * typical_norm(norms)])
    is_bright = norms > _BRIGHT_NORM * typical
    if not is_a_group(is_bright):
        return None
    is_core = norms >= np.median(norms[is_bright])
    if np.median(norms[is_core]) < _LEAST_CLOUD_NORM * typical:
        return None
    core = some_pixels(pixels, is_core)
    spectrum = np.median(core, axis=1)
    ground = some_pixels(pixels, ~is_bright)
    is_alike = np.median(angles(spectrum[:, None], core)) < _MOST_SCATTER_DEGREES
    is_white = np.mean(spectrum > _WHITER * np.median(ground, axis=1)) >= _WHITE_SHARE
    return _with_edges(spectrum, ground) if is_alike and is_white else None


def _with_edges(spectrum: Array, ground: Array) -> Cloud:
    """The matched filter is C⁻¹(spectrum - μ), for the ground's mean μ and covariance C."""
    mean = ground.mean(axis=1)
    variances, axes = principal_axes(ground - mean[:, None])
    floor = variances[min(_DIRECTIONS, len(variances) - 1)] + 1e-9 * (spectrum @ spectrum)
    weights = axes @ (axes.T @ (spectrum - mean) / (variances + floor))
    scores = weights @ ground
    median = np.median(scores)
    scale = weights @ spectrum - median
    deviation = robust_deviation(scores) / scale
    clear_opacity = max(_VEILED_DEVIATIONS * deviation, _LEAST_OPACITY)
    return Cloud(spectrum, weights / scale, float(median / scale), float(clear_opacity))
