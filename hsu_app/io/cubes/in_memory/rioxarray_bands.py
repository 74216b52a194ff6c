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
from hsu_app.io.cubes.in_memory.backing_file import fields_of_bands, open_backing_file
from hsu_app.io.cubes.quality import with_warnings, without_bands

# A band is one of the file's, whatever its scale, if they correlate this well over some pixels.
# Rounding to float32 leaves far less than the difference from 1, and neighbouring bands far more.
_MIN_SAME_BAND_CORRELATION = 1 - 1e-9
# The fewest pixels that are compared. A judgement: with fewer, bands could correlate by chance.
_MIN_PIXELS_COMPARED = 6
# The lines that they are taken from, evenly spaced. A judgement: each is read from both cubes, and
# one alone might be nodata.
_LINES_COMPARED = 3
# A band's norm is raised to this before dividing by it, so that a constant band stays 0.
_MIN_NORM = 1e-12


def with_bands_of_backing_file(cube: Cube, data: Any, band_dimension: str) -> Cube:
    """The cube of a DataArray, with the wavelengths, names, bad bands and scale of its file.

    If that file cannot be opened, the attributes that rioxarray copied from it are used.
    """
    if band_dimension != "band" or "band" not in data.coords:
        return cube
    band_numbers = np.asarray(data.coords["band"])
    if band_numbers.dtype.kind not in "ui":
        return cube

    # Which of the file's bands each of the cube's is: by its values if need be, else by its number.
    indices = band_numbers.astype(int) - 1
    backing = open_backing_file(data.encoding.get("source"))
    count_in_file = _count_bands_in_file(cube, data, backing)
    is_certain = np.array_equal(indices, np.arange(count_in_file))
    if not is_certain and backing is not None:
        matched = _match_bands(cube, backing)
        if matched is not None:
            indices = matched
            is_certain = True
    if indices.min() < 0 or indices.max() >= count_in_file:
        return cube

    cube = _with_band_fields(cube, data, backing, indices, is_certain)
    if backing is not None:
        cube = _with_scale_of_file(cube, data, backing, indices)
    return cube


def _count_bands_in_file(cube: Cube, data: Any, backing: Cube | None) -> int:
    """Counts the file's bands, or failing that their names, which rioxarray keeps all of."""
    if backing is not None:
        return backing.bands
    names = data.attrs.get("long_name")
    return len(names) if isinstance(names, tuple) else cube.bands


def _with_band_fields(
    cube: Cube, data: Any, backing: Cube | None, indices: Array, is_certain: bool
) -> Cube:
    """The cube with the wavelengths, names and bad bands of the file's bands at these indices."""
    if backing is None:
        fields = _fields_in_attributes(data, indices)
    else:
        fields = fields_of_bands(backing, indices)
    cube = without_bands(cube, fields.pop("bad_bands", ()))
    if cube.wavelengths is not None:  # the user may have corrected them
        return cube

    if not is_certain and fields.get("wavelengths") is not None:
        cube = with_warnings(
            cube,
            f"The bands were taken for the file's {format_ranges(ranges_of(indices + 1))}, as they "
            "are numbered. If you have numbered them anew, give their --wavelengths.",
        )
    return replace(cube, **fields)


def _with_scale_of_file(cube: Cube, data: Any, backing: Cube, indices: Array) -> Cube:
    """The cube with its file's gain and offset, unless it has its own or xarray has applied them.

    GDAL misses a scale that is in a file beside the image, and rioxarray one for each band.
    """
    is_decoded = "scale_factor" in data.encoding and np.any(data.encoding["scale_factor"] != 1)
    if is_decoded or not np.all(cube.gain == 1):
        return cube

    def select(factor: Any) -> Any:
        return factor[indices] if np.ndim(factor) else factor

    return replace(cube, gain=select(backing.gain), offset=select(backing.offset))


def _match_bands(cube: Cube, backing: Cube) -> Array | None:
    """Finds the index of each of the cube's bands in its file. None if the values have changed.

    With the same pixels of both as the columns of A (pixels x bands) and B (pixels x the file's
    bands), each centred and of norm 1, AᵀB holds the correlations. Each band takes its highest.
    """
    pixels, file_pixels = _common_pixels(cube, backing)
    if len(pixels) < _MIN_PIXELS_COMPARED:
        return None

    A = _standardise(pixels)
    B = _standardise(file_pixels)
    correlations = A.T @ B
    varies = A.any(axis=0)
    if not varies.any() or (correlations.max(axis=1)[varies] < _MIN_SAME_BAND_CORRELATION).any():
        return None

    # An empty band matches nothing, and is left out later whatever it is called. It is given an
    # index in step with its neighbours'.
    bands = np.arange(cube.bands)
    shifts = correlations.argmax(axis=1) - bands
    filled_shifts = np.interp(bands, bands[varies], shifts[varies]).round().astype(int)
    return (bands + filled_shifts).clip(0, backing.bands - 1)


def _common_pixels(cube: Cube, backing: Cube) -> tuple[Array, Array]:
    """Some pixels x bands of each, from the same ground. Both are empty if there are none."""
    blocks = [np.zeros((0, cube.bands))]
    file_blocks = [np.zeros((0, backing.bands))]
    inner_lines = np.linspace(0, cube.lines - 1, _LINES_COMPARED + 2)[1:-1].astype(int)
    for line in inner_lines.tolist():
        rows, columns = _locate_line(cube, line, backing)
        row = int(rows[0] // 1)
        is_inside = (rows // 1 == row) & (columns >= 0) & (columns < backing.samples)
        if 0 <= row < backing.lines:
            blocks.append(cube.read(line, line + 1)[0, is_inside])
            file_blocks.append(backing.read(row, row + 1)[0, columns[is_inside].astype(int)])

    pixels = np.concatenate(blocks)
    file_pixels = np.concatenate(file_blocks)
    has_data = np.isfinite(pixels).any(axis=1)
    return pixels[has_data], file_pixels[has_data]


def _locate_line(cube: Cube, line: int, backing: Cube) -> tuple[Array, Array]:
    """The rows and columns in the file of the centres of a line's pixels.

    Without a CRS in common, the cube is taken to start at the file's corner.
    """
    rows = np.full(cube.samples, line + 0.5)
    columns = np.arange(cube.samples) + 0.5
    grid = cube.georeference
    file_grid = backing.georeference
    if grid is None or file_grid is None or not same_crs(grid.crs, file_grid.crs):
        return rows, columns
    return file_grid.place(*grid.position(rows, columns))


def _standardise(pixels: Array) -> Array:
    """Gives each band a mean of 0 and a norm of 1; or all 0, if it is empty or constant."""
    filled = np.nan_to_num(pixels.astype(float))
    centred = filled - filled.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), _MIN_NORM)


def _fields_in_attributes(data: Any, indices: Array) -> dict[str, Any]:
    """The fields of a `Cube` that rioxarray's attributes give for these of the file's bands."""
    fields: dict[str, Any] = {}
    names = data.attrs.get("long_name")
    if isinstance(names, tuple) and indices.max() < len(names):
        fields["band_names"] = tuple(names[index] or "" for index in indices)
        centres, _ = from_band_names(fields["band_names"])
        fields["wavelengths"] = centres if centres is not None and centres.all() else None

    # A single number is the first band's alone.
    is_good = as_numbers(data.attrs.get("bbl", ()))
    if is_good is not None and len(is_good) > max(indices.max(), 1):
        fields["bad_bands"] = tuple(np.flatnonzero(is_good[indices] == 0).tolist())
    return fields
