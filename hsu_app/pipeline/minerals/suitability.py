"""Whether minerals can be mapped in a cube, and what the analyst should know first."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.pipeline.identify.feature_library import FeatureLibrary
from hsu_app.pipeline.minerals.screening import Screen, bridge_gaps
from hsu_app.pipeline.prepare.reflectance import is_radiance
from hsu_app.pipeline.prepare.units import peak_of

# The quantile of the values, and its least value as a share of the brightest. Noise takes dark
# water a little below zero; components and derivatives go as far below as above.
_LOW_QUANTILE = 0.05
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
# How many pixels are tried at most, and how many of them must show a mineral to count.
_MOST_PIXELS = 1024
_FEWEST_PIXELS = 20
# A shift must leave at most this share of the misfit.
# Cuprite has under 0.8 with errors from 10 to 60 nm, and 1.5 with its right wavelengths.
_CLEARLY_LESS = 0.85
# And it must fit this well, so that it is not the best of several poor fits.
_CONVINCING_FIT = 0.7


def check_wavelengths(cube: Cube) -> None:
    if cube.wavelengths is None:
        raise HsuError(
            f"Minerals are told by the wavelengths of their absorptions, and {cube.name} states "
            "none. Give them with --wavelengths."
        )


def check_reflectance(cube: Cube, bands: Array, sample: Array) -> None:
    """On any scale, since the depth of an absorption is a ratio. `sample` is bands x pixels."""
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
    """These betray radiance in a cube that begins beyond water vapour's bands."""
    assert cube.wavelengths is not None
    distances = np.abs(cube.wavelengths[bands, None, None] - _CARBON_DIOXIDE_NM)
    if distances.min(axis=0).max() > _FURTHEST_NM:
        return False
    inside, beside = np.nanmean(sample[distances.argmin(axis=0)], axis=-1).T
    return bool((inside < beside * _CARBON_DIOXIDE_DIPS).all())


def likely_shift(
    library: FeatureLibrary, screen: Screen, cube: Cube, bands: Array, sample: Array
) -> int | None:
    """By how many nm the cube's wavelengths seem too long; None if they seem right.

    Each shift reads the library's bands from the cube's nearest ones that much further on.
    """
    assert cube.wavelengths is not None
    sample = sample[:, :: -(-sample.shape[1] // _MOST_PIXELS)]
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
    stated, *shifted = np.median(np.array(fits)[:, has_mineral], axis=1)
    best = max(shifted)
    if best < _CONVINCING_FIT or 1 - best >= _CLEARLY_LESS * (1 - stated):
        return None
    return _SHIFTS_NM[shifted.index(best)]
