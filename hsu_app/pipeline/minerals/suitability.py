"""Whether minerals can be mapped in a cube, and what the analyst should know first."""

import math

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.pipeline.identify.feature_library import FeatureLibrary
from hsu_app.pipeline.minerals.screening import Screen, bridge_gaps
from hsu_app.pipeline.prepare.reflectance import is_radiance
from hsu_app.pipeline.prepare.units import peak_of

# The quantile that stands for the cube's low values. A judgement: it passes over stray pixels.
_LOW_QUANTILE = 0.05
# The least that those may be, as a share of the brightest. Noise takes dark water a little below
# zero; components and derivatives go as far below as above. The value between is a judgement.
_LOWEST_SHARE = -0.1
# In nm: carbon dioxide's two bands, and the clear window after each.
_CARBON_DIOXIDE_NM = ((2008.0, 2035.0), (2060.0, 2100.0))
# In nm. A band further than this from one of those does not stand for it.
_FURTHEST_NM = 8.0
# The most that radiance has in each of the two, over its window. AVIRIS's has about 0.1 and 0.5.
# Green leaves, the steepest ground, have 0.85 in both.
_CARBON_DIOXIDE_DIPS = (0.65, 0.85)

# In nm: the errors of the wavelengths that are tried. One of 10 nm turns Cuprite's kaolinite into
# alunite.
_SHIFTS_NM = tuple(nm for nm in range(-60, 61, 10) if nm)
# How many pixels are tried at most. A judgement, which bounds the time: each shift fits them all.
_MOST_PIXELS = 1024
# How many of them must show a mineral. A judgement: the median fit of fewer is left to chance.
_FEWEST_PIXELS = 20
# A shift must leave at most this share of the misfit.
# Cuprite has under 0.8 with errors from 10 to 60 nm, and 1.5 with its right wavelengths.
_MOST_MISFIT_RATIO = 0.85
# A shift must also fit this well, from 0 to 1, so as not to be the best of several poor fits.
# A judgement.
_CONVINCING_FIT = 0.7


def check_wavelengths(cube: Cube) -> None:
    """Raises `HsuError` if the cube has no wavelengths."""
    if cube.wavelengths is None:
        raise HsuError(
            f"Minerals are told by the wavelengths of their absorptions, and {cube.name} states "
            "none. Give them with --wavelengths."
        )


def check_reflectance(cube: Cube, bands: Array, sample: Array) -> None:
    """Raises `HsuError` unless the cube looks like reflectance. `sample` is those bands x pixels.

    Any scale will do, since the depth of an absorption is a ratio.
    """
    peak = peak_of(sample)
    low = np.nanquantile(sample, _LOW_QUANTILE)
    if peak <= 0 or low < _LOWEST_SHARE * peak:
        fault = f"has values from {low:.3g} to {peak:.3g}. Check its scale and offset"
    elif is_radiance(cube, bands, sample) or _has_carbon_dioxide_bands(cube, bands, sample):
        fault = "holds radiance, by the look of it. Correct it for the atmosphere first"
    else:
        return
    raise HsuError(f"Mapping minerals needs reflectance, and {cube.name} {fault}.")


def _has_carbon_dioxide_bands(cube: Cube, bands: Array, sample: Array) -> bool:
    """Whether the mean spectrum dips in both of carbon dioxide's bands.

    These betray radiance in a cube that begins beyond water vapour's bands.
    """
    assert cube.wavelengths is not None
    distances = np.abs(cube.wavelengths[bands, None, None] - _CARBON_DIOXIDE_NM)
    if distances.min(axis=0).max() > _FURTHEST_NM:
        return False
    in_dips, in_windows = np.nanmean(sample[distances.argmin(axis=0)], axis=-1).T
    return bool((in_dips < in_windows * _CARBON_DIOXIDE_DIPS).all())


def likely_shift(
    library: FeatureLibrary, screen: Screen, cube: Cube, bands: Array, sample: Array
) -> int | None:
    """By how many nm the cube's wavelengths seem too long; None if they seem right.

    Each shift reads the library's bands from the cube's nearest ones that much further on.
    """
    assert cube.wavelengths is not None
    stride = math.ceil(sample.shape[1] / _MOST_PIXELS)
    sample = sample[:, ::stride]

    fits = []
    has_mineral = np.zeros(sample.shape[1], bool)
    for shift in (0, *_SHIFTS_NM):
        nearest = np.abs(cube.wavelengths[bands, None] - (library.nm + shift)).argmin(axis=0)
        values = sample[nearest]
        is_bright = bridge_gaps(values, library.nm) >= screen.darkest
        findings = library.fit(np.where(is_bright, values, 1))
        fits.append(findings.fit)
        has_mineral |= findings.is_found
    if has_mineral.sum() < _FEWEST_PIXELS:
        return None

    unshifted_fit, *shifted_fits = np.median(np.array(fits)[:, has_mineral], axis=1)
    best_fit = max(shifted_fits)
    if best_fit < _CONVINCING_FIT or 1 - best_fit >= _MOST_MISFIT_RATIO * (1 - unshifted_fit):
        return None
    return _SHIFTS_NM[shifted_fits.index(best_fit)]
