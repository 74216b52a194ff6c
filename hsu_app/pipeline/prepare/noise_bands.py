"""Bands that hold little but noise, as those of water vapour do, and would speckle the maps."""

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.ranges import WATER_ABSORPTION, format_ranges
from hsu_app.pipeline.prepare.neighbours import Neighbours
from hsu_app.pipeline.prepare.sampling import principal_axes

# With fewer bands than this they are too broad to predict each other, so what the others cannot
# predict of a band may be ground. It is twice the 12 bands of Sentinel-2.
_FEWEST_BANDS_TO_PREDICT = 24
# A band is far noisier than the others from this many times the lower quartile of their noise.
# The quartile holds even where most bands are ruined.
_FAR_NOISIER = 4.0
# A band's noise matters from this share of a quiet band's signal. The ends of Samson's, Jasper's
# and Urban's ranges lie around it, and NEON's water bands reach 9.
_LEAST_HARMFUL_NOISE = 0.05
# No band is left out unless the noise of all such bands has this share of the signal's energy,
# which is a relative error of 3 %. Samson's and Jasper's have a tenth of that share.
_LEAST_HARMFUL_ENERGY = 1e-3
# The coherence (see `Neighbours`) from which a scene's better bands show ground. Urban, taken
# at every fourth pixel, has 0.35.
_COHERENT_SCENE = 0.3
# In such a scene, a band with less than this share of that coherence shows no ground.
_INCOHERENT_BAND = 0.2
# That may be only because the materials look alike in it. It is noise if what the other bands
# cannot predict of it is this many times the step between neighbours in those bands.
_FAR_ROUGHER = 2.0
# The other bands predict it by this many principal directions: more than a scene has strong
# materials, and far fewer than there are pairs of neighbours.
_PREDICTING_DIRECTIONS = 8
# A band spikes if it varies this many times as much as the bands on either side of it. In
# Potsdam's EnMAP scene one varies four times as much.
_SPIKE_RATIO = 2.5
# Its brighter pixels are also this many times as bright as theirs, which no absorption is: the
# water in a clay lowers the same bands.
_SPIKE_HEIGHT = 1.5
# How many bands on each side it is held against, by their median. A spike may be three bands wide.
_SIDE_BANDS = 7


def find_noise_bands(
    levels: Array,
    noise: Array | None,
    neighbours: Neighbours,
    pixels: Array | None,
    wavelengths: Array | None,
) -> Array:
    """True for each band that is better left out.

    levels: each band's root mean square.
    noise: the part of each band that the others cannot predict, in the same units; or None.
    neighbours: on the same bands and in the same units. They show noise that the first test
        misses: where the bands are few, or share their noise.
    pixels: bands x pixels, from the whole cube. A spike that is mild in the area that is learned
        from would still spoil the maps outside it. None if that area is the whole cube.
    wavelengths: in nm, if they are known.
    """
    spikes = _spiking(neighbours.left, wavelengths)
    if pixels is not None:
        spikes = np.maximum(spikes, _spiking(pixels, wavelengths))
    excess = np.max([_unpredictable(noise, len(levels)), _incoherent(neighbours), spikes], axis=0)
    is_quiet = excess == 0
    if is_quiet.sum() < 2:
        return np.zeros(len(levels), bool)
    is_harmful = excess > _LEAST_HARMFUL_NOISE * np.median(levels[is_quiet])
    signal_energy = (levels[~is_harmful] ** 2).sum()
    return is_harmful & ((excess[is_harmful] ** 2).sum() > _LEAST_HARMFUL_ENERGY * signal_energy)


def noise_bands_note(bands: Array) -> str:
    """`bands` count from 0."""
    return (
        f"Bands left out because they hold mostly noise: {format_ranges(ranges_of(bands + 1))}. "
        "To use them, pass --keep-noisy-bands."
    )


def _unpredictable(noise: Array | None, bands: int) -> Array:
    """The noise of the bands that are far noisier than the others, and 0 for the rest."""
    if noise is None or bands < _FEWEST_BANDS_TO_PREDICT:
        return np.zeros(bands)
    return np.where(noise > _FAR_NOISIER * np.quantile(noise, 0.25), noise, 0)


def _incoherent(neighbours: Neighbours) -> Array:
    """The noise of the bands that show no ground where the others do, and 0 for the rest."""
    if not neighbours.are_enough:
        return np.zeros(len(neighbours.left))
    coherence = neighbours.coherence()
    usual = np.quantile(coherence, 0.75)
    if usual < _COHERENT_SCENE:
        return np.zeros(len(coherence))
    is_incoherent = coherence < _INCOHERENT_BAND * usual
    pixels = neighbours.left.astype(float)
    ground = pixels[~is_incoherent]
    predictors = principal_axes(ground)[1][:, :_PREDICTING_DIRECTIONS].T @ ground
    slopes = np.linalg.lstsq(predictors.T, pixels.T, rcond=None)[0]
    noise = (pixels - slopes.T @ predictors).std(axis=1)
    is_rough = noise > _FAR_ROUGHER * np.median(neighbours.steps()[~is_incoherent])
    return np.where(is_incoherent & is_rough, noise, 0)


def _spiking(pixels: Array, wavelengths: Array | None) -> Array:
    """The spread of the bands that vary far more than those beside them, and 0 for the rest.

    A correction for water vapour fails so at the edge of an absorption. The error follows the
    ground and the air, and so passes both other tests. At any other wavelength, such a band may be
    the one feature that tells two materials apart.
    """
    bands, count = pixels.shape
    if wavelengths is None or bands < _FEWEST_BANDS_TO_PREDICT or count == 0:
        return np.zeros(bands)
    # Between quantiles, so that a fire or a glint in a few pixels is no spike.
    low, high = np.quantile(pixels, [0.16, 0.84], axis=1)
    spreads = (high - low) / 2
    is_spike = (spreads > _SPIKE_RATIO * _beside(spreads)) & (high > _SPIKE_HEIGHT * _beside(high))
    is_vapour = np.any([(a <= wavelengths) & (wavelengths <= b) for a, b in WATER_ABSORPTION], 0)
    return np.where(is_spike & is_vapour, spreads, 0)


def _beside(values: Array) -> Array:
    """For each band, the median of the bands on its left or on its right, whichever is larger."""
    padded = np.pad(values, _SIDE_BANDS, mode="reflect")
    sides = np.median(np.lib.stride_tricks.sliding_window_view(padded, _SIDE_BANDS), axis=1)
    return np.maximum(sides[: len(values)], sides[_SIDE_BANDS + 1 :])
