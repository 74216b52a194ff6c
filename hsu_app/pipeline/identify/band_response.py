"""The weights by which a sensor's bands see the samples of a spectrum. Wavelengths are in nm.

A spectrum is taken to run straight between its samples, except across a gap. Each band sees it
through a Gaussian of the band's width, less the blur that the spectrum already has:

    σ² = (band's width² − sample's width²) / (8 ln 2) − h² / 6.

Widths are full widths at half maximum, and h² / 6 is the blur of straight lines between samples h
apart. Where that leaves nothing, as when the spectrum is the coarser, this is plain interpolation.
"""

import math
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsu_app.core.arrays import Array

# A Gaussian's full width at half maximum, in standard deviations.
_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
# A sample this near to a band's centre is that band. It allows for rounding in a file.
_SAME_BAND_NM = 0.02
# A spectrum on all the cube's bands may have this many more for each of them, as a copy with the
# bad bands has. A judgement: one with still more is finer, and is blurred.
_MAX_EXTRA_SAMPLES_PER_BAND = 0.5
# Samples are coarser than the bands from this ratio of their steps, which is half way to taking
# every other band.
_COARSER_STEP_RATIO = 1.5
# A Gaussian is cut off at this many standard deviations, beyond which it has under a millionth.
_REACH_SIGMAS = 5
# A σ under this share of the samples' spacing is no blur. A judgement: it differs little from
# interpolation.
_MIN_SIGMA_SHARE = 0.1
# From this share, a band's width is said to have played a part. A judgement, which decides a note.
_NOTABLE_SIGMA_SHARE = 0.25
# A last or lone sample still stands for a band that is this share of a width away. A judgement:
# it then lies well within the band.
_MAX_OFFSET_WIDTHS = 0.3
# A band is assumed to be at most this share of its wavelength wide. A judgement: multispectral
# bands lie much further apart than they are wide.
_MAX_ASSUMED_WIDTH_SHARE = 0.05
# A step is a gap if it is over this many times the usual one. So one missing sample is bridged,
# and two in a row are not.
_GAP_STEP_RATIO = 2.5
# The usual step is the median of this many on either side. A judgement: it passes over one gap.
_STEPS_BESIDE = 3
# No step up to this is a gap. A judgement: a little over most imaging spectrometers' 10 nm.
_MIN_GAP_NM = 12.0
# Nor is a step within this share of the sum of its two samples' widths. They touch at 0.5.
_TOUCHING_WIDTHS_SHARE = 0.6
# A multispectral sensor has at most this many bands. Sentinel-2 has 13.
_MAX_MULTISPECTRAL_SAMPLES = 15
# Its median step is over this. A judgement: twice the step that is never a gap.
_MIN_MULTISPECTRAL_STEP_NM = 2 * _MIN_GAP_NM

# Tuples, unlike arrays, can be the keys of a cache.
_Numbers: TypeAlias = tuple[float, ...]


class BandResponse(NamedTuple):
    """How a sensor sees a spectrum.

    weights: bands x samples. A row sums to the share of the band's response that is covered.
    depends_on_widths: whether any band's width played a part.
    """

    weights: Array
    depends_on_widths: bool


@lru_cache(maxsize=16)
def band_response(
    sample_nm: _Numbers,
    sample_widths: _Numbers | None,
    band_nm: _Numbers,
    band_widths: _Numbers | None,
) -> BandResponse:
    """Each band's weights on a spectrum's samples. The result is cached, so do not change it.

    Samples without widths are taken for points, and bands without get `assumed_widths`.
    """
    samples = np.array(sample_nm)
    centres = np.array(band_nm)
    weights = np.zeros((len(centres), len(samples)))
    distances = np.abs(centres[:, None] - samples)
    nearest = distances.argmin(axis=1)
    has_same_sample = distances.min(axis=1) <= _SAME_BAND_NM
    if _are_the_sensors_bands(samples, centres, has_same_sample.sum()):
        weights[has_same_sample, nearest[has_same_sample]] = 1
        return BandResponse(weights, depends_on_widths=False)

    widths = assumed_widths(centres) if band_widths is None else np.array(band_widths)
    blurs = np.zeros(len(samples)) if sample_widths is None else np.array(sample_widths)
    order = np.argsort(samples, kind="stable")  # AVIRIS's step back where its spectrometers overlap
    x = samples[order]
    steps = np.diff(x)
    is_joined = _joined_steps(x, blurs[order])

    spacings = np.empty(len(samples))
    spacings[order] = np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf])
    h = spacings[nearest]
    variances = (widths**2 - blurs[nearest] ** 2) / _FWHM_PER_SIGMA**2 - h**2 / 6

    for band, centre in enumerate(centres):
        after = int(np.searchsorted(x, centre))
        if variances[band] > (_MIN_SIGMA_SHARE * h[band]) ** 2:
            sigma = math.sqrt(variances[band])
            weights[band, order] = _gaussian_weights(x, is_joined, centre, sigma)
        elif 0 < after < len(x) and is_joined[after - 1]:
            share = (centre - x[after - 1]) / steps[after - 1]
            weights[band, order[after - 1]] = 1 - share
            weights[band, order[after]] = share
        elif distances[band].min() <= _MAX_OFFSET_WIDTHS * max(widths[band], blurs[nearest[band]]):
            weights[band, nearest[band]] = 1
    return BandResponse(weights, bool((variances > (_NOTABLE_SIGMA_SHARE * h) ** 2).any()))


def assumed_widths(centres: Array) -> Array:
    """Widths for bands that state none: as wide as they are apart, but not over a gap."""
    steps = np.abs(np.diff(centres))
    if not len(steps):
        return _MAX_ASSUMED_WIDTH_SHARE * centres
    # The second smallest of the four steps around a band is neither a gap nor an overlap.
    around = sliding_window_view(np.pad(steps, 2, "reflect"), 4)
    usual_steps = np.sort(around, axis=1)[:, 1]
    return np.clip(usual_steps, 1e-6, _MAX_ASSUMED_WIDTH_SHARE * centres)


def _are_the_sensors_bands(samples: Array, centres: Array, shared: int) -> bool:
    """Whether the spectrum was taken on these very bands, of which it has `shared`."""
    if shared != min(len(samples), len(centres)):
        return False
    if len(samples) > len(centres) + _MAX_EXTRA_SAMPLES_PER_BAND * shared:
        return False
    return not _is_regularly_coarser(samples, centres)


def _is_regularly_coarser(samples: Array, centres: Array) -> bool:
    """Whether the samples fall on the bands by chance, as every 10 nm does on every 2 nm."""
    sample_steps = np.abs(np.diff(samples))
    if len(sample_steps) < 2:
        return False
    band_steps = np.abs(np.diff(centres))
    return bool(np.median(sample_steps) > _COARSER_STEP_RATIO * np.median(band_steps))


def _gaussian_weights(x: Array, is_joined: Array, centre: float, sigma: float) -> Array:
    """The exact integral of the Gaussian against each sample's share of the straight lines.

    In standard deviations from the centre, a step runs from z₀ to z₁. With the normal density φ and
    distribution Φ, it has the mass M = Φ(z₁) − Φ(z₀). The upper sample gets

        (φ(z₀) − φ(z₁) − z₀M) / (z₁ − z₀),

    and the lower one the rest. A gap gives nothing to either.

    x: the samples' rising wavelengths.
    """
    weights = np.zeros(len(x))
    low, high = np.searchsorted(x, centre + _REACH_SIGMAS * sigma * np.array([-1, 1]))
    low = max(low - 1, 0)
    high = min(high + 1, len(x))
    z = (x[low:high] - centre) / sigma

    mass = np.diff([math.erf(value / math.sqrt(2)) / 2 for value in z.tolist()])
    moment = -np.diff(np.exp(-(z**2) / 2)) / math.sqrt(2 * math.pi) - z[:-1] * mass
    upper = moment / np.maximum(np.diff(z), 1e-12)
    weights[low : high - 1] += (mass - upper) * is_joined[low : high - 1]
    weights[low + 1 : high] += upper * is_joined[low : high - 1]
    return weights


def _joined_steps(x: Array, widths: Array) -> Array:
    """Whether each step between the rising samples x is an ordinary one, and not a gap."""
    steps = np.diff(x)
    if len(steps) < 2:
        return np.ones(len(steps), bool)
    touches = steps <= _TOUCHING_WIDTHS_SHARE * (widths[1:] + widths[:-1])
    is_small = (steps <= _MIN_GAP_NM) | touches

    median_step = np.median(steps)
    is_multispectral = (
        len(x) <= _MAX_MULTISPECTRAL_SAMPLES
        and steps.max() > _GAP_STEP_RATIO * median_step
        and median_step > _MIN_MULTISPECTRAL_STEP_NM
    )
    if is_multispectral:
        return is_small

    # An instrument may change its step, so each is compared with those on either side.
    padded = np.pad(steps, _STEPS_BESIDE, constant_values=median_step)
    medians = np.median(sliding_window_view(padded, _STEPS_BESIDE), axis=1)
    before = medians[: len(steps)]
    after = medians[_STEPS_BESIDE + 1 :]
    return is_small | (steps <= _GAP_STEP_RATIO * np.maximum(before, after))
