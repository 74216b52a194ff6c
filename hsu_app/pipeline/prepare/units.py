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
_DARKEST_PEAK = 0.001
# The range of a library's lowest value, in reflectance. Nearly all hold a plant, water or shade.
_DARKEST_REFLECTANCE = (-0.015, 0.08)
# The quantile of the spectra's peaks that stands for them all, so that a few glints do not.
_PEAK_QUANTILE = 0.98
# A ratio of mean values. Within it, spectra and cube are as bright as each other: nearly the
# factor of ten that would be corrected.
_ALIKE_RATIO = 7.0
# The share of the pixels by which a scale is judged. The spectra may be of rare materials.
_BEST_FITTED_SHARE = 0.01
# A ratio of misfits. One scale is clearly better than another if it leaves this many times less.
_CLEARLY_BETTER = 2.0
# Relative errors. Under the first, a difference is noise. Under the second, the spectra are seen in
# the scene: libraries of other towns leave about 0.03. Over the third, no pixel comes within a
# factor of two of their brightness.
_NEGLIGIBLE_MISFIT = 0.01
_GOOD_MISFIT = 0.1
_HOPELESS_MISFIT = 1.0
# A share of the brightest spectrum's norm. Darker ones are shade, with which any library that is
# too bright would fit.
_SHADE_NORM = 0.01
# How many spectra are fitted at most, which bounds the work for a library of thousands.
_MOST_FITTED_SPECTRA = 48


def at_scale_of(scene: Scene, spectra: Array, called: str, notes: list[str]) -> Array:
    """The spectra, divided by a power of ten if their unit is not the cube's.

    `spectra` has a row for each of the scene's bands, with NaN in those that are not to be used.
    A division is told in `notes`, where the spectra are `called` so.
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
    """As a GIS samples them from a product with an offset: their darkest is about its zero."""
    if np.ndim(cube.gain) or np.ndim(cube.offset) or cube.offset >= 0 or cube.gain >= 1:
        return False
    darkest = float(spectra.min() * cube.gain + cube.offset)
    return _DARKEST_REFLECTANCE[0] <= darkest <= _DARKEST_REFLECTANCE[1]


def likely_unit(scene: Scene) -> float:
    """The power of ten that would stand for a reflectance of 1."""
    bright = peak_of(scene.probe) / BRIGHTEST_REFLECTANCE
    return float(10 ** max(0, np.ceil(np.log10(max(bright, 1e-30)))))


def _power_between(spectra: Array, pixels: Array) -> int:
    """The power of ten by which the spectra's unit exceeds the pixels'.

    Brightness alone cannot tell, since a lake is ten times darker than land. So the ranges of the
    values suggest a power, and the fit confirms or overrules it.
    """
    ratio = float(np.abs(spectra).mean() / np.abs(pixels).mean())
    is_alike = 1 / _ALIKE_RATIO < ratio < _ALIKE_RATIO
    nearest = round(np.log10(ratio))
    of_spectra = _customary_power(spectra)
    of_pixels = _customary_power(pixels)
    if of_spectra is None or of_pixels is None:
        suggested = 0 if is_alike else nearest
    else:
        suggested = of_spectra - of_pixels
    if suggested == 0 and is_alike:
        return 0
    powers = {0, suggested, nearest - 1, nearest, nearest + 1}
    if of_spectra == of_pixels == 0:
        # Dark asphalt times ten fits concrete well, and no product is stored in tenths.
        powers -= {-1, 1}
    return _power_by_fit(spectra, pixels, sorted(powers), suggested)


def _power_by_fit(spectra: Array, pixels: Array, powers: list[int], suggested: int) -> int:
    """One that fits well and clearly best. Failing that, 0 if it will do, or else `suggested`."""
    fitted = _spectra_to_fit(spectra)
    misfits = {power: _least_misfit(fitted / 10.0**power, pixels) for power in powers}

    def is_clearly_better(power: int, other: int) -> bool:
        return _CLEARLY_BETTER * misfits[power] < misfits[other]

    chosen = suggested
    if misfits[0] < _HOPELESS_MISFIT and not is_clearly_better(suggested, 0):
        chosen = 0
    best = min(powers, key=misfits.__getitem__)
    if misfits[best] < _GOOD_MISFIT and is_clearly_better(best, chosen):
        return best
    return chosen


def _customary_power(values: Array) -> int | None:
    """The least one in which these spectra could be reflectance, if there is any."""
    peak = peak_of(values)
    for power in _CUSTOMARY_POWERS:
        if _DARKEST_PEAK <= peak / 10**power <= BRIGHTEST_REFLECTANCE:
            return power
    return None


def peak_of(values: Array) -> float:
    """The highest value of the brightest spectra, of bands x spectra that may have gaps."""
    return float(np.nanquantile(np.fmax.reduce(values, axis=0), _PEAK_QUANTILE))


def _spectra_to_fit(spectra: Array) -> Array:
    """Without shade, and evenly spread from the darkest to the brightest."""
    norms = np.linalg.norm(spectra, axis=0)
    order = np.argsort(norms)
    order = order[norms[order] >= _SHADE_NORM * norms.max()]
    places = np.linspace(0, len(order) - 1, min(len(order), _MOST_FITTED_SPECTRA))
    return spectra[:, order[places.round().astype(int)]]


def _least_misfit(spectra: Array, pixels: Array) -> float:
    """‖x - Eh‖ / min(‖x‖, ‖Eh‖) in the best-fitted pixels, with h >= 0 summing to 1.

    The sum makes it depend on the scale. The minimum makes too dark as bad as too bright.
    """
    mixtures = spectra @ fcls(pixels, spectra)
    errors = np.linalg.norm(pixels - mixtures, axis=0)
    norms = np.minimum(np.linalg.norm(pixels, axis=0), np.linalg.norm(mixtures, axis=0))
    misfits = errors / np.maximum(norms, 1e-30)
    return max(float(np.quantile(misfits, _BEST_FITTED_SHARE)), _NEGLIGIBLE_MISFIT)
