"""What the file behind one of rioxarray's arrays says of its bands, most of which that drops.

The `band` coordinate numbers them as the file does, unless the user has numbered them anew.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.georeference import same_crs
from hsu_app.core.ranges import format_ranges
from hsu_app.io.containers.bands.wavelengths import from_band_names
from hsu_app.io.containers.netcdf.variables import as_numbers
from hsu_app.io.cubes.in_memory.backing_file import bands_of, origin_of

# A band is one of the file's, whatever its scale, if they correlate this well over some pixels.
# Rounding to float32 leaves far less than the difference, and neighbouring bands far more.
_SAME_BAND = 1 - 1e-9
# With fewer pixels, bands could correlate by chance.
_FEWEST_PIXELS = 6
_LINES_COMPARED = 3


def with_the_files_bands(cube: Cube, data: Any, dimension: str) -> Cube:
    numbers = np.asarray(data.coords[dimension]) if dimension in data.coords else np.zeros(0)
    if dimension != "band" or numbers.dtype.kind not in "ui":
        return cube
    kept = numbers.astype(int) - 1
    warnings = cube.warnings
    origin = origin_of(data.encoding.get("source"))
    names = data.attrs.get("long_name")
    count = origin.bands if origin else len(names) if isinstance(names, tuple) else len(kept)
    is_sure = np.array_equal(kept, np.arange(count))
    if not is_sure and origin is not None and (found := _found_in(origin, cube)) is not None:
        kept = found
        is_sure = True
    if kept.min() < 0 or kept.max() >= count:
        return cube
    stated = _stated_in_attributes(data, kept) if origin is None else bands_of(origin, kept)
    bad_bands = tuple(sorted({*cube.bad_bands, *stated.pop("bad_bands", ())}))
    if cube.wavelengths is not None:  # the user may have corrected them
        stated = {}
    elif not is_sure and stated.get("wavelengths") is not None:
        warnings += (
            f"The bands were taken for the file's {format_ranges(ranges_of(kept + 1))}, as they "
            "are numbered. If you have numbered them anew, give their --wavelengths.",
        )
    is_decoded = "scale_factor" in data.encoding and np.any(data.encoding["scale_factor"] != 1)
    if origin is not None and np.all(cube.gain == 1) and not is_decoded:
        # GDAL misses a scale that is in a file beside the image, and rioxarray one for each band.
        for name in ("gain", "offset"):
            factor = getattr(origin, name)
            stated[name] = factor[kept] if np.ndim(factor) else factor
    return replace(cube, bad_bands=bad_bands, warnings=warnings, **stated)


def _found_in(origin: Cube, cube: Cube) -> Array | None:
    """Which of its bands the cube's are, by their values. None if those have changed."""
    ours, theirs = _same_pixels(cube, origin)
    if len(ours) < _FEWEST_PIXELS:
        return None
    ours = _standardised(ours)
    theirs = _standardised(theirs)
    correlations = ours.T @ theirs
    varies = ours.any(axis=0)
    if not varies.any() or (correlations.max(axis=1)[varies] < _SAME_BAND).any():
        return None
    # An empty band matches nothing, and is left out later whatever it is called.
    places = np.arange(cube.bands)
    shifts = (correlations.argmax(axis=1) - places)[varies]
    kept = places + np.interp(places, places[varies], shifts).round().astype(int)
    return kept.clip(0, origin.bands - 1)


def _same_pixels(cube: Cube, origin: Cube) -> tuple[Array, Array]:
    """Some pixels x bands of each, from the same ground. Both are empty if there are none."""
    here = cube.georeference
    there = origin.georeference
    ours = [np.zeros((0, cube.bands))]
    theirs = [np.zeros((0, origin.bands))]
    for line in np.linspace(0, cube.lines - 1, _LINES_COMPARED + 2)[1:-1].astype(int).tolist():
        rows = np.full(cube.samples, line + 0.5)
        columns = np.arange(cube.samples) + 0.5
        if here is not None and there is not None and same_crs(here.crs, there.crs):
            rows, columns = there.place(*here.position(rows, columns))
        row = int(rows[0] // 1)
        is_inside = (rows // 1 == row) & (columns >= 0) & (columns < origin.samples)
        if 0 <= row < origin.lines:
            ours.append(cube.read(line, line + 1)[0, is_inside])
            theirs.append(origin.read(row, row + 1)[0, columns[is_inside].astype(int)])
    our_pixels = np.concatenate(ours)
    their_pixels = np.concatenate(theirs)
    has_data = np.isfinite(our_pixels).any(axis=1)
    return our_pixels[has_data], their_pixels[has_data]


def _standardised(pixels: Array) -> Array:
    """Each band with a mean of 0 and a norm of 1; or all 0, if it is empty or constant."""
    filled = np.nan_to_num(pixels.astype(float))
    centred = filled - filled.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-12)


def _stated_in_attributes(data: Any, kept: Array) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    names = data.attrs.get("long_name")
    if isinstance(names, tuple) and kept.max() < len(names):
        fields["band_names"] = tuple(names[k] or "" for k in kept)
        centres = from_band_names(fields["band_names"])[0]
        fields["wavelengths"] = centres if centres is not None and centres.all() else None
    is_good = as_numbers(data.attrs.get("bbl", ()))
    if is_good is not None and len(is_good) > max(kept.max(), 1):
        fields["bad_bands"] = tuple(np.flatnonzero(is_good[kept] == 0).tolist())
    return fields
