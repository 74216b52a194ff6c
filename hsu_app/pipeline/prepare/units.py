"""What a scene's values are: whether they are reflectance, and on which scale."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.pipeline.prepare.scene import Scene
from solvers.least_squares import fcls

# The powers of ten in which reflectance is stored by custom: 0 to 1, percent, and x 10,000.
_CUSTOMARY_POWERS = (0, 2, 4)
# In reflectance. Snow and sunlit slopes pass 1, but seldom by half.
BRIGHTEST_REFLECTANCE = 1.5
# In reflectance. Even the noise of black water passes this in some band.
_MIN_PEAK = 0.001
# The range of a library's lowest value, in reflectance. Nearly all hold a plant, water or shade.
_LOWEST_VALUE_RANGE = (-0.015, 0.08)
# The quantile of the spectra's peaks that stands for them all, so that a few glints do not.
_PEAK_QUANTILE = 0.98
# A ratio of mean values. Within it, spectra and cube are as bright as each other: nearly the
# factor of ten that would be corrected.
_ALIKE_RATIO = 7.0
# The share of the pixels by which a scale is judged. The spectra may be of rare materials.
_BEST_FITTED_SHARE = 0.01
# A ratio of misfits. One scale is clearly better than another if it leaves this many times less.
# A judgement: lower, and chance would overrule what the ranges of the values suggest.
_CLEARLY_BETTER_RATIO = 2.0
# A relative error. Differences between misfits under it are noise, so none is taken to be less.
_NEGLIGIBLE_MISFIT = 0.01
# Under this misfit the spectra are seen in the scene. Libraries of other towns leave about 0.03.
_GOOD_MISFIT = 0.1
# Over this misfit, no pixel comes within a factor of two of their brightness.
_HOPELESS_MISFIT = 1.0
# A share of the brightest spectrum's norm. Darker ones are shade, with which any library that is
# too bright would fit.
_SHADE_NORM = 0.01
# How many spectra are fitted at most, which bounds the work for a library of thousands.
_MAX_FITTED_SPECTRA = 48


def at_scale_of(scene: Scene, spectra: Array, called: str, notes: list[str]) -> Array:
    """The spectra in the cube's unit: as they are, decoded, or divided by a power of ten.

    spectra: the scene's bands x spectra, with NaN in the bands that are not to be used.
    called: what a message calls them, such as "given endmembers".
    notes: gains a sentence if they are changed.

    Raises `HsuError` if they are all zero.
    """
    is_used = np.isfinite(spectra).all(axis=1)
    if not spectra[is_used].any():
        raise HsuError(f"The {called} are zero in all the bands used. Use other spectra.")

    if _are_stored_values(spectra[is_used], scene.cube):
        notes.append(
            f"The {called} look like the cube's stored values, so they were given its scale and "
            "offset. That is right if they were sampled from the cube's files, as in a GIS. If "
            "not, convert them to reflectance first."
        )
        return spectra * scene.cube.gain + scene.cube.offset

    power = _power_between(spectra[is_used], scene.probe[is_used])
    if power == 0:
        return spectra
    factor = 10.0**power
    how = f"divided by {factor:.0f}" if power > 0 else f"multiplied by {1 / factor:.0f}"
    notes.append(
        f"The {called} are on another scale than the cube, so they were {how}. That is right if "
        "they differ only in units, such as reflectance from 0 to 1 and from 0 to 10000. If one "
        "is radiance and the other reflectance, do not use the maps. You can set the cube's "
        "units with --scale."
    )
    return spectra / factor


def _are_stored_values(spectra: Array, cube: Cube) -> bool:
    """Whether the spectra are as a GIS samples them from a product with an offset.

    Their darkest value is then about that product's zero.
    """
    if np.ndim(cube.gain) or np.ndim(cube.offset):
        return False
    if cube.offset >= 0 or cube.gain >= 1:
        return False
    darkest = float(spectra.min() * cube.gain + cube.offset)
    low, high = _LOWEST_VALUE_RANGE
    return low <= darkest <= high


def likely_unit(scene: Scene) -> float:
    """The power of ten that would stand for a reflectance of 1."""
    smallest_unit = peak_of(scene.probe) / BRIGHTEST_REFLECTANCE
    power = np.ceil(np.log10(max(smallest_unit, 1e-30)))
    return float(10 ** max(0, power))


def _power_between(spectra: Array, pixels: Array) -> int:
    """The power of ten by which the spectra's unit exceeds the pixels'.

    Brightness alone cannot tell, since a lake is ten times darker than land. So the ranges of the
    values suggest a power, and the fit confirms or overrules it.
    """
    ratio = float(np.abs(spectra).mean() / np.abs(pixels).mean())
    is_alike = 1 / _ALIKE_RATIO < ratio < _ALIKE_RATIO
    nearest = round(np.log10(ratio))

    spectra_power = _customary_power(spectra)
    pixels_power = _customary_power(pixels)
    if spectra_power is None or pixels_power is None:
        suggested = 0 if is_alike else nearest
    else:
        suggested = spectra_power - pixels_power
    if suggested == 0 and is_alike:
        return 0

    powers = {0, suggested, nearest - 1, nearest, nearest + 1}
    if spectra_power == pixels_power == 0:
        # Dark asphalt times ten fits concrete well, and no product is stored in tenths.
        powers -= {-1, 1}
    return _power_by_fit(spectra, pixels, sorted(powers), suggested)


def _power_by_fit(spectra: Array, pixels: Array, powers: list[int], suggested: int) -> int:
    """The power that fits well and clearly best.

    Failing that it is 0 if that will do, or else `suggested`.
    """
    fitted = _spectra_to_fit(spectra)
    misfits = {power: _least_misfit(fitted / 10.0**power, pixels) for power in powers}

    def is_clearly_better(power: int, other: int) -> bool:
        return _CLEARLY_BETTER_RATIO * misfits[power] < misfits[other]

    chosen = suggested
    if misfits[0] < _HOPELESS_MISFIT and not is_clearly_better(suggested, 0):
        chosen = 0

    best = min(powers, key=misfits.__getitem__)
    if misfits[best] < _GOOD_MISFIT and is_clearly_better(best, chosen):
        return best
    return chosen


def _customary_power(values: Array) -> int | None:
    """The least customary power in which these spectra could be reflectance, if there is any."""
    peak = peak_of(values)
    for power in _CUSTOMARY_POWERS:
        if _MIN_PEAK <= peak / 10**power <= BRIGHTEST_REFLECTANCE:
            return power
    return None


def peak_of(values: Array) -> float:
    """The highest value of the brightest spectra, of bands x spectra that may have gaps."""
    peaks = np.fmax.reduce(values, axis=0)
    return float(np.nanquantile(peaks, _PEAK_QUANTILE))


def _spectra_to_fit(spectra: Array) -> Array:
    """Some of the spectra: no shade, and evenly spread from the darkest to the brightest."""
    norms = np.linalg.norm(spectra, axis=0)
    order = np.argsort(norms)
    order = order[norms[order] >= _SHADE_NORM * norms.max()]
    places = np.linspace(0, len(order) - 1, min(len(order), _MAX_FITTED_SPECTRA))
    return spectra[:, order[places.round().astype(int)]]


def _least_misfit(spectra: Array, pixels: Array) -> float:
    """‖x − Eh‖ / min(‖x‖, ‖Eh‖) in the best-fitted pixels x, for the spectra E.

    The abundances h ≥ 0 sum to 1, which makes it depend on the scale. The minimum makes too dark as
    bad as too bright.
    """
    mixtures = spectra @ fcls(pixels, spectra)
    errors = np.linalg.norm(pixels - mixtures, axis=0)
    norms = np.minimum(np.linalg.norm(pixels, axis=0), np.linalg.norm(mixtures, axis=0))
    misfits = errors / np.maximum(norms, 1e-30)
    return max(float(np.quantile(misfits, _BEST_FITTED_SHARE)), _NEGLIGIBLE_MISFIT)
