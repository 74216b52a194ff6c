"""Spectra from elsewhere, brought onto a cube's bands.

A spectrum is taken to run straight between its samples, except across a gap. Each band sees it
through a Gaussian of the band's width, less the blur that the spectrum already has. Where that
leaves nothing, as when the spectrum is the coarser, this is plain interpolation.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.band_pairing import BandPairs, paired_bands

_FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
_SAME_BAND_NM = 0.02
_REACH_SIGMAS = 5
_LEAST_RESPONSE = 0.8  # the share of a band's response that a spectrum must cover
_NEAR_WIDTHS = 0.3  # how far off a last or lone sample may be, and still stand for a band
# Multispectral bands lie much further apart than they are wide.
_WIDEST_ASSUMED = 0.05
_GAP_STEPS = 2.5
_LEAST_GAP_NM = 12.0
_FEW_SAMPLES = 15

Numbers = tuple[float, ...]


def spectrum_of(name: str, values: Array, cube: Cube, bands: Array) -> Spectrum:
    wavelengths = None if cube.wavelengths is None else tuple(cube.wavelengths[bands])
    return Spectrum(name, values.tolist(), wavelengths, tuple(bands + 1))


def on_bands(spectra: Sequence[Spectrum], cube: Cube) -> Array:
    """All the cube's bands x spectra, with NaN where a spectrum says nothing."""
    placed = np.full((cube.bands, len(spectra)), np.nan)
    by_axis = defaultdict(list)
    paired: dict[object, BandPairs] = {}
    for k, spectrum in enumerate(spectra):
        if spectrum.wavelengths is None or cube.wavelengths is None:
            if (axis := (spectrum.band_names, spectrum.bands, len(spectrum.packed))) not in paired:
                paired[axis] = paired_bands(spectrum, cube)
            placed[paired[axis].bands, k] = np.frombuffer(spectrum.packed)[paired[axis].values]
        else:
            by_axis[id(spectrum.wavelengths), id(spectrum.widths)].append(k)
    for members in by_axis.values():
        response = _response(spectra[members[0]], cube)[0]
        for start in range(0, len(members), 1000):
            some = members[start : start + 1000]
            values = np.array([np.frombuffer(spectra[k].packed) for k in some]).T
            covered = response @ np.isfinite(values)
            covered[covered < _LEAST_RESPONSE] = np.nan
            placed[:, some] = response @ np.nan_to_num(values) / covered
    return placed


def resampling_notes(spectra: Sequence[Spectrum], cube: Cube) -> list[str]:
    """What was assumed about these spectra's file, and in lining them up with the cube."""
    notes = list(dict.fromkeys(note for spectrum in spectra for note in spectrum.notes))
    axes = {(id(s.wavelengths), s.band_names): s for s in spectra}.values()
    if unplaced := [s for s in axes if s.wavelengths is None or cube.wavelengths is None]:
        notes += filter(None, dict.fromkeys(paired_bands(s, cube).note for s in unplaced))
    elif (
        cube.wavelengths is not None
        and cube.fwhm is None
        and any(_response(s, cube)[1] for s in axes)
    ):
        widths = _assumed_widths(cube.wavelengths[np.isfinite(cube.wavelengths)])
        span = " to ".join(dict.fromkeys(f"{width:.3g}" for width in (widths.min(), widths.max())))
        notes.append(
            f"The cube states no band widths, so {span} nm was assumed in resampling the spectra. "
            "That matters only for narrow absorptions."
        )
    return notes


def _response(spectrum: Spectrum, cube: Cube) -> tuple[Array, bool]:
    """Each band's weights on the spectrum's samples, and whether its width played a part."""
    assert cube.wavelengths is not None
    assert spectrum.wavelengths is not None
    stated = np.isfinite(cube.wavelengths)
    widths = None if cube.fwhm is None else tuple(cube.fwhm[stated].tolist())
    weights, is_blurred = _weights(
        spectrum.wavelengths, spectrum.widths, tuple(cube.wavelengths[stated].tolist()), widths
    )
    if stated.all():
        return weights, is_blurred
    response = np.zeros((cube.bands, weights.shape[1]))
    response[stated] = weights
    return response, is_blurred


@lru_cache(maxsize=16)
def _weights(
    source: Numbers, source_widths: Numbers | None, target: Numbers, target_widths: Numbers | None
) -> tuple[Array, bool]:
    old = np.array(source)
    new = np.array(target)
    weights = np.zeros((len(new), len(old)))
    distances = np.abs(new[:, None] - old)
    nearest = distances.argmin(axis=1)
    same = distances.min(axis=1) <= _SAME_BAND_NM
    widths = _assumed_widths(new) if target_widths is None else np.array(target_widths)
    own = np.zeros(len(old)) if source_widths is None else np.array(source_widths)
    coincide = same.sum() == min(len(old), len(new)) and len(old) <= len(new) + 0.5 * same.sum()
    if coincide and not _is_regularly_coarser(old, new):  # the cube's own bands, or some of them
        weights[same, nearest[same]] = 1
        return weights, False
    order = np.argsort(old, kind="stable")  # AVIRIS's step back where its spectrometers overlap
    x = old[order]
    joined = _joined(old[order], own[order])
    steps = np.diff(x)
    spacing = np.empty(len(old))
    spacing[order] = np.minimum(np.r_[np.inf, steps], np.r_[steps, np.inf])
    # A straight line between samples h apart blurs with a variance of h² / 6.
    variances = (widths**2 - own[nearest] ** 2) / _FWHM_PER_SIGMA**2 - spacing[nearest] ** 2 / 6
    for band, centre in enumerate(new):
        after = int(np.searchsorted(x, centre))
        if variances[band] > (0.1 * spacing[nearest[band]]) ** 2:
            weights[band, order] = _gaussian(x, joined, centre, math.sqrt(variances[band]))
        elif 0 < after < len(x) and joined[after - 1]:
            share = (centre - x[after - 1]) / steps[after - 1]
            weights[band, order[after - 1 : after + 1]] = 1 - share, share
        elif distances[band].min() <= _NEAR_WIDTHS * max(widths[band], own[nearest[band]]):
            weights[band, nearest[band]] = 1
    return weights, bool((variances > (0.25 * spacing[nearest]) ** 2).any())


def _is_regularly_coarser(old: Array, new: Array) -> bool:
    """Whether they fall on the cube's bands by chance, as every 10 nm does on every 2 nm."""
    return len(old) > 2 and np.median(np.abs(np.diff(old))) > 1.5 * np.median(np.abs(np.diff(new)))


def _gaussian(x: Array, joined: Array, centre: float, sigma: float) -> Array:
    """The exact integral of the Gaussian against each sample's share of the straight lines."""
    weights = np.zeros(len(x))
    low, high = np.searchsorted(x, centre + _REACH_SIGMAS * sigma * np.array([-1, 1]))
    low = max(low - 1, 0)
    high = min(high + 1, len(x))
    z = (x[low:high] - centre) / sigma
    mass = np.diff([math.erf(value / math.sqrt(2)) / 2 for value in z.tolist()])
    moment = -np.diff(np.exp(-(z**2) / 2)) / math.sqrt(2 * math.pi) - z[:-1] * mass
    upper = moment / np.maximum(np.diff(z), 1e-12)
    weights[low : high - 1] += (mass - upper) * joined[low : high - 1]
    weights[low + 1 : high] += upper * joined[low : high - 1]
    return weights


def _joined(x: Array, widths: Array) -> Array:
    """For each step between rising samples, whether it is an ordinary one and not a gap."""
    steps = np.diff(x)
    if len(steps) < 2:
        return np.ones(len(steps), bool)
    is_small = (steps <= _LEAST_GAP_NM) | (steps <= 0.6 * (widths[1:] + widths[:-1]))
    if (
        len(x) <= _FEW_SAMPLES
        and steps.max() > _GAP_STEPS * np.median(steps)
        and np.median(steps) > 2 * _LEAST_GAP_NM
    ):
        return is_small  # the separate bands of a multispectral sensor
    # An instrument may change its step, so each is compared with those on either side.
    usual = np.median(
        sliding_window_view(np.pad(steps, 3, constant_values=np.median(steps)), 3), axis=1
    )
    return is_small | (steps <= _GAP_STEPS * np.maximum(usual[: len(steps)], usual[4:]))


def _assumed_widths(centres: Array) -> Array:
    """As wide as they are apart, but not over a gap."""
    steps = np.abs(np.diff(centres))
    if not len(steps):
        return _WIDEST_ASSUMED * centres
    around = sliding_window_view(np.pad(steps, 2, "reflect"), 4)
    return np.clip(np.sort(around, axis=1)[:, 1], 1e-6, _WIDEST_ASSUMED * centres)
