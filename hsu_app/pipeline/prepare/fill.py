"""Fill that a file does not declare."""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, without_spectrum
from solvers.pixels import Pixels

_USUAL_VALUES = (-9999.0, -32768.0)
_PROBED = 8192
_LEAST_COPIES = 6
_LEAST_SHARE = 0.005


def with_undeclared(cube: Cube, pool: Pixels, bands: Array, warnings: list[str]) -> Cube:
    """The cube with any fill that turns up in its `bands` declared; itself if there is none."""
    lowest = pool.take(np.array([pool.lowest.argmin()]))[:, 0]
    for value in _USUAL_VALUES:
        if (lowest == _decoded(cube, value)[bands]).any():
            warnings.append(f"The value {value:g} is not declared as nodata, but was taken for it.")
            return replace(cube, nodata=(*cube.nodata, value))
    spectrum, share = _repeated_spectrum(pool)
    if spectrum is None:
        return cube
    seen = f"{share:.1%} of the pixels hold exactly the same spectrum"
    is_stored_alike = any(
        np.array_equal(spectrum, _decoded(cube, value)[bands]) for value in (0, 255, 32767, 65535)
    )
    if not (is_stored_alike or np.nanmax(spectrum) <= 0):
        warnings.append(f"{seen}. If that is fill or saturation, leave it out with a mask.")
        return cube
    warnings.append(f"{seen}, which is no measurement, and were taken for nodata.")
    on_all_bands = np.full(cube.bands, np.nan, np.float32)
    on_all_bands[bands] = spectrum
    return replace(cube, fill_spectrum=on_all_bands)


def blanked(values: Array, cube: Cube) -> Array:
    """Values that were read before `with_undeclared` gave this cube, as it would read them."""
    for value in set(_USUAL_VALUES) & set(cube.nodata):
        values = np.where(values == _decoded(cube, value), np.float32(np.nan), values)
    return without_spectrum(values, cube.fill_spectrum)


def _decoded(cube: Cube, value: float) -> Array:
    plain = replace(cube, nodata=(), valid_range=None, is_zero_padded=False)
    return plain.decode(np.full((1, cube.bands), value, np.float32))[0]


def _repeated_spectrum(pool: Pixels) -> tuple[Array | None, float]:
    """One spectrum with many exact copies, in a scene whose noise makes all the others differ."""
    probed = np.arange(0, pool.count, 1 + pool.count // _PROBED)
    extremes = np.column_stack([pool.lowest[probed], pool.highest[probed]]).astype(np.float32)
    _, groups, counts = np.unique(
        extremes.view(np.int64)[:, 0], return_inverse=True, return_counts=True
    )
    enough = max(_LEAST_COPIES, _LEAST_SHARE * len(probed))
    if counts.max() < enough or len(counts) < 2:
        return None, 0.0
    alike = pool.take(probed[groups == counts.argmax()])
    spectrum = alike[:, alike.shape[1] // 2]
    copies = ((alike == spectrum[:, None]) | np.isnan(spectrum)[:, None]).all(axis=0).sum()
    stands_out = copies > 10 * np.sort(counts)[-2] or np.nanmax(spectrum) <= 0
    return (spectrum, copies / len(probed)) if copies >= enough and stands_out else (None, 0.0)
