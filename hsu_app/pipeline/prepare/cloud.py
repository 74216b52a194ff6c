"""Cloud, or salt: a group of alike pixels that are far brighter than the rest of a scene.

Least squares weighs a pixel by the square of its norm, and a cloud has nearly the direction of a
roof or a road. So it would take over that material. It is found by its brightness instead.

Norms here are multiples of the typical norm of the scene's other pixels.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles, robust_deviation
from hsu_app.pipeline.prepare.black_ground import is_a_group, some_pixels, typical_norm
from hsu_app.pipeline.prepare.pca import principal_axes
from solvers.pixels import Pixels

# A pixel is bright from this norm. Of the real scenes that were tuned on, at most 2 % are.
_BRIGHT_NORM = 1.8
# The brighter half of a cloud has at least this. The brightest roofs of Urban and Berlin have 2.1.
_MIN_CLOUD_NORM = 2.3
# The median angle within that half is under this. Roofs and vehicles of all colours have more.
_MAX_SCATTER_DEGREES = 3.0
# A cloud is over this many times as bright as the median ground, in most bands. A judgement: at
# the norm's ratio, it would fail in the near infrared, where plants are bright too.
_MIN_RATIO_TO_GROUND = 1.2
# That holds in this share of the bands, by judgement. It does not for a coloured target, which has
# a direction that the solvers find.
_MIN_BRIGHTER_BAND_SHARE = 0.9
# Its edges are sought in this many principal directions, which hold all but the noise.
_DIRECTIONS = 16
# A share of the cloud's squared norm, added to each variance so that none is zero.
_VARIANCE_FLOOR = 1e-9
# A pixel holds some cloud if its opacity is this many robust standard deviations above the median.
# That leaves most bright roofs in.
_VEILED_DEVIATIONS = 6.0
# Its opacity must also pass this, under which it changes no fraction by much.
_MIN_OPACITY = 0.05
# A spectrum is that of the cloud itself if its opacity is this near to 1. A judgement: if it is
# too tight, a cloud whose spectrum was given gets a second material.
_OPACITY_TOLERANCE = 0.3


@dataclass(frozen=True, eq=False)
class Cloud:
    """A cloud, in the units of the pixels that it was found in.

    spectrum: the median of its brighter half.
    matched_filter, offset: a pixel x has the opacity `matched_filter`·x - `offset`.
    clear_opacity: the most that clear ground seems to have.
    """

    spectrum: Array
    matched_filter: Array
    offset: float
    clear_opacity: float

    def opacity(self, spectra: Array) -> Array:
        """The opacity of each column: 0 for the median pixel, and 1 for the cloud."""
        return self.matched_filter @ spectra - self.offset

    def holds(self, spectra: Array) -> Array:
        """Whether each column is the cloud's own spectrum."""
        return np.abs(self.opacity(spectra) - 1) < _OPACITY_TOLERANCE

    def veils(self, spectra: Array) -> Array:
        """Whether each column holds any of the cloud, as a pixel at its edge does."""
        return self.opacity(spectra) > self.clear_opacity


def find_cloud(pixels: Pixels) -> Cloud | None:
    """The group of far brighter pixels, if there is one and it is uniform and white."""
    norms = np.sqrt(pixels.squared_norms)
    # A large cloud raises the typical norm, so that is measured again without the brightest.
    is_ordinary = norms <= _BRIGHT_NORM * typical_norm(norms)
    typical = typical_norm(norms[is_ordinary])
    is_bright = norms > _BRIGHT_NORM * typical
    if not is_a_group(is_bright):
        return None

    is_core = norms >= np.median(norms[is_bright])
    if np.median(norms[is_core]) < _MIN_CLOUD_NORM * typical:
        return None

    core = some_pixels(pixels, is_core)
    spectrum = np.median(core, axis=1)
    ground = some_pixels(pixels, ~is_bright)
    is_alike = np.median(angles(spectrum[:, None], core)) < _MAX_SCATTER_DEGREES
    is_brighter = spectrum > _MIN_RATIO_TO_GROUND * np.median(ground, axis=1)
    is_white = np.mean(is_brighter) >= _MIN_BRIGHTER_BAND_SHARE
    return _with_matched_filter(spectrum, ground) if is_alike and is_white else None


def _with_matched_filter(spectrum: Array, ground: Array) -> Cloud:
    """The cloud with this spectrum s, and the filter that finds its edges.

    With the mean μ and covariance C of the `ground`, bands x pixels, the filter is
    w = (C + εI)⁻¹(s − μ). The ridge ε is the variance of the first direction beyond `_DIRECTIONS`.
    The score wᵀx is then shifted and scaled to be 0 for the median ground, and 1 for s.
    """
    mean = ground.mean(axis=1)
    variances, axes = principal_axes(ground - mean[:, None])
    noise_variance = variances[min(_DIRECTIONS, len(variances) - 1)]
    ridge = noise_variance + _VARIANCE_FLOOR * (spectrum @ spectrum)
    weights = axes @ (axes.T @ (spectrum - mean) / (variances + ridge))

    scores = weights @ ground
    median = np.median(scores)
    scale = weights @ spectrum - median
    deviation = robust_deviation(scores) / scale
    clear_opacity = max(_VEILED_DEVIATIONS * deviation, _MIN_OPACITY)
    return Cloud(spectrum, weights / scale, float(median / scale), float(clear_opacity))
