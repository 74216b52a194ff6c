"""Fill that a file does not declare."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, without_spectrum
from solvers.pixels import Pixels

# Stored values that mean nodata by custom, even in a single band. The second is int16's lowest.
_CUSTOMARY_NODATA = (-9999.0, -32768.0)
# Stored values that are fill if a pixel has one in every band: zero, and the highest of uint8,
# int16 and uint16.
_LIMITS_OF_STORAGE = (0, 255, 32767, 65535)
# A repeated spectrum is sought among at most this many evenly spaced pixels, to save time.
_PROBED_PIXELS = 8192
# It has at least this many copies among them. A judgement: fewer may be chance in whole numbers.
_MIN_COPIES = 6
# And it makes up at least this share of them. A judgement: less hardly sways the materials.
_MIN_SHARE = 0.005
# It has over this many times the copies of the next most common. A judgement: in a noiseless or
# upsampled scene, many spectra repeat.
_MIN_COPIES_OVER_NEXT = 10


class _RepeatedSpectrum(NamedTuple):
    spectrum: Array
    share: float  # of the pixels


def declare_fill(cube: Cube, pool: Pixels, bands: Array, warnings: list[str]) -> Cube:
    """The cube with any fill that turns up in the pool declared; the cube itself if there is none.

    bands: the cube's band for each of the pool's.
    warnings: gains a sentence on what was found.
    """
    lowest_pixel = pool.take(np.array([pool.lowest.argmin()]))[:, 0]
    for value in _CUSTOMARY_NODATA:
        if (lowest_pixel == _decoded(cube, value)[bands]).any():
            warnings.append(f"The value {value:g} is not declared as nodata, but was taken for it.")
            return replace(cube, nodata=(*cube.nodata, value))

    repeated = _find_repeated_spectrum(pool)
    if repeated is None:
        return cube
    finding = f"{repeated.share:.1%} of the pixels hold exactly the same spectrum"
    if not _is_no_measurement(repeated.spectrum, cube, bands):
        warnings.append(f"{finding}. If that is fill or saturation, leave it out with a mask.")
        return cube

    warnings.append(f"{finding}, which is no measurement, and were taken for nodata.")
    on_all_bands = np.full(cube.bands, np.nan, np.float32)
    on_all_bands[bands] = repeated.spectrum
    return replace(cube, fill_spectrum=on_all_bands)


def blanked(values: Array, cube: Cube) -> Array:
    """Values that were read before `declare_fill` gave this cube, as it would read them."""
    for value in set(_CUSTOMARY_NODATA) & set(cube.nodata):
        values = np.where(values == _decoded(cube, value), np.float32(np.nan), values)
    return without_spectrum(values, cube.fill_spectrum)


def _decoded(cube: Cube, value: float) -> Array:
    """What a stored value reads as in each band, were it not nodata."""
    unmasked = replace(cube, nodata=(), valid_range=None, is_zero_padded=False)
    return unmasked.decode(np.full((1, cube.bands), value, np.float32))[0]


def _is_no_measurement(spectrum: Array, cube: Cube, bands: Array) -> bool:
    """Whether it is stored as one limit in every band, or is nowhere positive."""
    is_at_limit = any(
        np.array_equal(spectrum, _decoded(cube, value)[bands]) for value in _LIMITS_OF_STORAGE
    )
    return is_at_limit or bool(np.nanmax(spectrum) <= 0)


def _find_repeated_spectrum(pool: Pixels) -> _RepeatedSpectrum | None:
    """One spectrum with many exact copies, in a scene whose noise makes all the others differ."""
    probed = np.arange(0, pool.count, 1 + pool.count // _PROBED_PIXELS)
    min_copies = max(_MIN_COPIES, _MIN_SHARE * len(probed))

    # A pixel's lowest and highest value, read together as one integer, are a cheap fingerprint.
    extremes = np.column_stack([pool.lowest[probed], pool.highest[probed]]).astype(np.float32)
    fingerprints = extremes.view(np.int64)[:, 0]
    _, groups, counts = np.unique(fingerprints, return_inverse=True, return_counts=True)
    if counts.max() < min_copies or len(counts) < 2:
        return None

    largest_group = pool.take(probed[groups == counts.argmax()])
    spectrum = largest_group[:, largest_group.shape[1] // 2]
    agrees = (largest_group == spectrum[:, None]) | np.isnan(spectrum)[:, None]
    copies = agrees.all(axis=0).sum()

    next_count = np.sort(counts)[-2]
    stands_out = copies > _MIN_COPIES_OVER_NEXT * next_count or np.nanmax(spectrum) <= 0
    if copies >= min_copies and stands_out:
        return _RepeatedSpectrum(spectrum, copies / len(probed))
    return None
