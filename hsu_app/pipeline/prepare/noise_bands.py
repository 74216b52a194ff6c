"""Bands that hold little but noise, as those of water vapour do, and would speckle the maps."""

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.ranges import WATER_ABSORPTION, format_ranges
from hsu_app.pipeline.prepare.neighbours import Neighbours
from hsu_app.pipeline.prepare.pca import principal_axes

# With fewer bands than this they are too broad to predict each other, so what the others cannot
# predict of a band may be ground. It is twice the 12 bands of Sentinel-2.
_MIN_BANDS_TO_PREDICT = 24
# A quiet band's noise is this quantile of the bands'. It holds even where most bands are ruined.
_QUIET_QUANTILE = 0.25
# A band is far noisier than the others from this many times that. A judgement: lower, and the
# ends of a sensor's range would qualify.
_MIN_NOISE_RATIO = 4.0
# A band's noise matters from this share of a quiet band's signal. The ends of Samson's, Jasper's
# and Urban's ranges lie around it, and NEON's water bands reach 9.
_MIN_HARMFUL_NOISE = 0.05
# No band is left out unless the noise of all such bands has this share of the signal's energy,
# which is a relative error of 3 %. Samson's and Jasper's have a tenth of that share.
_MIN_HARMFUL_ENERGY = 1e-3
# The coherence of a scene's better bands is this quantile of the bands', for the same reason.
_COHERENT_QUANTILE = 0.75
# The coherence (see `Neighbours`) from which a scene's better bands show ground. Urban, taken
# at every fourth pixel, has 0.35.
_MIN_SCENE_COHERENCE = 0.3
# In such a scene, a band with less than this share of that coherence shows no ground. Noise
# has 0, and the margin is a judgement.
_MIN_COHERENCE_SHARE = 0.2
# That may be only because the materials look alike in it. It is noise if what the other bands
# cannot predict of it is this many times the step between neighbours in those bands. The
# factor is a judgement.
_MIN_ROUGHNESS_RATIO = 2.0
# The other bands predict it by this many principal directions: more than a scene has strong
# materials, and far fewer than there are pairs of neighbours.
_PREDICTING_DIRECTIONS = 8
# One standard deviation either side of a normal mean. A band's spread is measured between these,
# so that a fire or a glint in a few pixels is no spike.
_SPREAD_QUANTILES = (0.16, 0.84)
# A band spikes if it varies this many times as much as the bands on either side of it. In
# Potsdam's EnMAP scene one varies four times as much.
_SPIKE_SPREAD_RATIO = 2.5
# Its brighter pixels are also this many times as bright as theirs, which no absorption is: the
# water in a clay lowers the same bands.
_SPIKE_HEIGHT_RATIO = 1.5
# How many bands on each side it is held against, by their median. A spike may be three bands wide.
_SIDE_BANDS = 7


def find_noise_bands(
    levels: Array,
    noise: Array | None,
    neighbours: Neighbours,
    pixels: Array | None,
    wavelengths: Array | None,
) -> Array:
    """Whether each band is better left out.

    Three tests each give the noise of the bands that they condemn. A band goes if that noise is
    large enough to do harm, both in itself and together with the other such bands.

    levels: each band's root mean square.
    noise: the part of each band that the others cannot predict, in the same units; or None.
    neighbours: on the same bands and in the same units. They show noise that the first test
        misses: where the bands are few, or share their noise.
    pixels: bands x pixels, from the whole cube. A spike that is mild in the area that is learned
        from would still spoil the maps outside it. None if that area is the whole cube.
    wavelengths: in nm, if they are known.
    """
    spikes = _spike_spreads(neighbours.left, wavelengths)
    if pixels is not None:
        spikes = np.maximum(spikes, _spike_spreads(pixels, wavelengths))
    unpredictable = _unpredictable_noise(noise, len(levels))
    excess = np.max([unpredictable, _incoherent_noise(neighbours), spikes], axis=0)

    is_quiet = excess == 0
    if is_quiet.sum() < 2:
        return np.zeros(len(levels), bool)
    is_harmful = excess > _MIN_HARMFUL_NOISE * np.median(levels[is_quiet])
    signal_energy = (levels[~is_harmful] ** 2).sum()
    noise_energy = (excess[is_harmful] ** 2).sum()
    return is_harmful & (noise_energy > _MIN_HARMFUL_ENERGY * signal_energy)


def noise_bands_note(bands: Array) -> str:
    """The note that tells the user of the bands that were left out. `bands` count from 0."""
    return (
        f"Bands left out because they hold mostly noise: {format_ranges(ranges_of(bands + 1))}. "
        "To use them, pass --keep-noisy-bands."
    )


def _unpredictable_noise(noise: Array | None, bands: int) -> Array:
    """The noise of the bands that are far noisier than the others, and 0 for the rest."""
    if noise is None or bands < _MIN_BANDS_TO_PREDICT:
        return np.zeros(bands)
    return np.where(noise > _MIN_NOISE_RATIO * np.quantile(noise, _QUIET_QUANTILE), noise, 0)


def _incoherent_noise(neighbours: Neighbours) -> Array:
    """The noise of the bands that show no ground where the others do, and 0 for the rest."""
    if not neighbours.are_enough:
        return np.zeros(len(neighbours.left))
    coherence = neighbours.coherence()
    usual = np.quantile(coherence, _COHERENT_QUANTILE)
    if usual < _MIN_SCENE_COHERENCE:
        return np.zeros(len(coherence))
    is_incoherent = coherence < _MIN_COHERENCE_SHARE * usual

    # Every band is regressed on the principal components of the coherent ones.
    pixels = neighbours.left.astype(float)
    coherent = pixels[~is_incoherent]
    _, axes = principal_axes(coherent)
    predictors = axes[:, :_PREDICTING_DIRECTIONS].T @ coherent
    slopes = np.linalg.lstsq(predictors.T, pixels.T, rcond=None)[0]
    noise = (pixels - slopes.T @ predictors).std(axis=1)

    usual_difference = np.median(neighbours.mean_differences()[~is_incoherent])
    is_rough = noise > _MIN_ROUGHNESS_RATIO * usual_difference
    return np.where(is_incoherent & is_rough, noise, 0)


def _spike_spreads(pixels: Array, wavelengths: Array | None) -> Array:
    """The spread of the bands that vary far more than those beside them, and 0 for the rest.

    A correction for water vapour fails so at the edge of an absorption. The error follows the
    ground and the air, and so passes both other tests. At any other wavelength, such a band may be
    the one feature that tells two materials apart.
    """
    bands, count = pixels.shape
    if wavelengths is None or bands < _MIN_BANDS_TO_PREDICT or count == 0:
        return np.zeros(bands)
    low, high = np.quantile(pixels, _SPREAD_QUANTILES, axis=1)
    spreads = (high - low) / 2
    varies_more = spreads > _SPIKE_SPREAD_RATIO * _level_beside(spreads)
    is_brighter = high > _SPIKE_HEIGHT_RATIO * _level_beside(high)

    is_vapour = np.zeros(bands, bool)
    for shortest, longest in WATER_ABSORPTION:
        is_vapour |= (shortest <= wavelengths) & (wavelengths <= longest)
    return np.where(varies_more & is_brighter & is_vapour, spreads, 0)


def _level_beside(values: Array) -> Array:
    """For each band, the median of the bands on its left or on its right, whichever is larger."""
    padded = np.pad(values, _SIDE_BANDS, mode="reflect")
    sides = np.median(np.lib.stride_tricks.sliding_window_view(padded, _SIDE_BANDS), axis=1)
    left = sides[: len(values)]
    right = sides[_SIDE_BANDS + 1 :]
    return np.maximum(left, right)
