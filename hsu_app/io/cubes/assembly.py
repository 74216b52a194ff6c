"""A cube whose bands come from other cubes: a stack of files, a TIFF's pages, or a VRT."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hsu_app.core.arrays import Array, scalar_if_uniform
from hsu_app.core.cube import Cube, is_nodata
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.containers.bands.roles import not_spectral
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    from_band_names,
    numbers_in_names,
    to_nanometres,
)

# Bytes in a value of an assembled cube.
FLOAT32_BYTES = np.dtype(np.float32).itemsize
# In pixels. A centre that falls on the edge between two pixels takes the later one, even if
# rounding has left it just short. Any value far below a pixel and above float64's error would do.
_EDGE_TOLERANCE = 1e-6
# Numbers in bands' names are in nm if all are above this, and else in µm. It lies in the gap
# between thermal wavelengths in µm (about 15) and ultraviolet ones in nm (about 300).
_MIN_WAVELENGTH_IN_NM = 100
# The most warnings taken over from the parts, of which there may be hundreds. A judgement.
_MAX_INHERITED_WARNINGS = 8


class Box(NamedTuple):
    """A rectangle of an image, in pixels, which need not be whole."""

    top: float
    left: float
    height: float
    width: float


def whole_box(cube: Cube) -> Box:
    """The box that covers all of a cube."""
    return Box(0, 0, cube.lines, cube.samples)


@dataclass(frozen=True)
class Part:
    """One band of a cube, or a box of it, and where it goes. Later parts cover earlier ones.

    cube, band, box: where the values come from. Bands count from 0.
    target_band, target_box: where they go. If the boxes differ in size, the nearest pixel is taken.
    nodata: stored values that are missing, besides the cube's own nodata.
    gain, offset: the assembled cube stores gain x stored value + offset.
    """

    cube: Cube
    band: int
    target_band: int
    box: Box
    target_box: Box
    nodata: tuple[float, ...] = ()
    gain: float = 1.0
    offset: float = 0.0

    @property
    def is_rescaled(self) -> bool:
        """Whether its gain or offset changes the stored values."""
        return self.gain != 1 or self.offset != 0


def whole_bands(cubes: Sequence[Cube]) -> list[Part]:
    """A part for every band of these cubes in turn. They must be of one size."""
    box = whole_box(cubes[0])
    parts: list[Part] = []
    for cube in cubes:
        for band in range(cube.bands):
            parts.append(Part(cube, band, target_band=len(parts), box=box, target_box=box))
    return parts


def assembled_source(parts: Sequence[Part], shape: tuple[int, int, int]) -> TiledSource:
    """A source of the parts' stored values as float32, with NaN where no part has data.

    The gains and offsets of the parts' cubes are not applied: see `inherited_fields`.
    """
    parts_by_band = defaultdict(list)
    for part in parts:
        parts_by_band[part.target_band].append(part)

    def decode(window: Window) -> Array:
        lines, samples, bands = (np.arange(axis.start, axis.stop) for axis in window)
        out = np.full((len(bands), len(lines), len(samples)), np.nan, np.float32)
        needed = [part for band in bands.tolist() for part in parts_by_band[band]]

        # Each cube's lines are read once for all its bands, and dropped after the last of them.
        cache = _LineCache()
        last_use = {part.cube: i for i, part in enumerate(needed)}
        for i, part in enumerate(needed):
            _paste(part, lines, samples, out[part.target_band - bands[0]], cache)
            if last_use[part.cube] == i:
                cache.drop(part.cube)
        return out.transpose(1, 2, 0)

    _, width, band_count = shape
    tile_height = max(part.cube.source.tile_height for part in parts)
    tile_bands = min(band_count, max(part.cube.bands for part in parts))
    tile = (tile_height, width, tile_bands)
    return TiledSource(decode, shape, FLOAT32_BYTES, tile, is_compressed=True)


class _LineCache:
    """Holds the run of lines that was last read from each cube."""

    def __init__(self) -> None:
        self._ranges: dict[Cube, tuple[int, int]] = {}
        self._values: dict[Cube, Array] = {}

    def read(self, cube: Cube, start: int, stop: int) -> Array:
        """The stored values of these lines, as lines x samples x bands."""
        if self._ranges.get(cube) != (start, stop):
            self._values[cube] = cube.source.read_once(start, stop)
            self._ranges[cube] = (start, stop)
        return self._values[cube]

    def drop(self, cube: Cube) -> None:
        """Frees the cube's lines, if any are held."""
        self._ranges.pop(cube, None)
        self._values.pop(cube, None)


def _paste(part: Part, lines: Array, samples: Array, out: Array, cache: _LineCache) -> None:
    """Writes the part's data into `out`, which is these lines x samples of its target band."""
    cube = part.cube
    box = part.box
    target = part.target_box
    target_rows, rows = _nearest_pixels(
        lines, (target.top, target.height), (box.top, box.height), cube.lines
    )
    target_columns, columns = _nearest_pixels(
        samples, (target.left, target.width), (box.left, box.width), cube.samples
    )
    if not len(rows) or not len(columns):
        return

    first_row = int(rows.min())
    band = cache.read(cube, first_row, int(rows.max()) + 1)[:, :, part.band]
    stored = band[rows - first_row][:, columns]
    has_data = _has_data(part, stored)
    if cube.outside is not None:
        has_data &= ~cube.outside[rows][:, columns]

    with np.errstate(over="ignore", invalid="ignore"):
        values = stored * part.gain + part.offset if part.is_rescaled else stored
        np.copyto(out[target_rows, target_columns], values, casting="unsafe", where=has_data)


def _has_data(part: Part, stored: Array) -> Array:
    """True where a stored value is not NaN, not nodata, and within the cube's valid range."""
    has_data = stored == stored  # false only for NaN
    for value in (*part.cube.nodata, *part.nodata):
        missing = is_nodata(stored, value)
        if missing is not None:
            has_data &= ~missing
    if part.cube.valid_range is not None:
        lowest, highest = part.cube.valid_range
        has_data &= (stored >= lowest) & (stored <= highest)
    return has_data


def _nearest_pixels(
    wanted: Array, target: tuple[float, float], source: tuple[float, float], source_size: int
) -> tuple[slice, Array]:
    """Resamples along one axis, by the nearest pixel.

    The centre of target pixel i lies a fraction f = (i + 1/2 - target start) / target length along
    the part. If 0 <= f < 1, it takes the source's pixel floor(source start + f x source length).

    wanted: the indices i, ascending.
    target, source: the start and length of each of the part's boxes.
    source_size: the length of the part's cube, beyond which its box may reach.
    Returns the run of `wanted` that the part covers, and the source's pixel for each in it.
    """
    target_start, target_length = target
    source_start, source_length = source
    fraction = (wanted + 0.5 - target_start) / target_length
    nearest = np.floor(source_start + fraction * source_length + _EDGE_TOLERANCE)

    is_in_box = (fraction >= 0) & (fraction < 1)
    is_in_source = (nearest >= 0) & (nearest < source_size)
    covered = np.flatnonzero(is_in_box & is_in_source)
    run = slice(covered[0], covered[-1] + 1) if len(covered) else slice(0, 0)
    return run, nearest[run].astype(int)


def inherited_fields(
    parts: Sequence[Part], names: Sequence[str], warnings: list[str]
) -> dict[str, Any]:
    """The fields of a `Cube` that describe its bands, taken from the cubes that they come from.

    parts: one for each band, in order.
    names: the bands' names, which give the wavelengths if no part has any.
    """
    wavelengths, fwhm = _inherited_wavelengths(parts, names, warnings)

    bad_bands = {i for i, part in enumerate(parts) if part.band in part.cube.bad_bands}
    bad_bands.update(not_spectral(names, wavelengths, warnings))
    bad_bands.update(bands_without_wavelength(wavelengths, warnings, bad_bands))
    return {
        "wavelengths": wavelengths,
        "fwhm": fwhm,
        "bad_bands": tuple(sorted(bad_bands)),
        "band_names": tuple(names),
        "gain": scalar_if_uniform(_gather(parts, "gain", default=1.0)),
        "offset": scalar_if_uniform(_gather(parts, "offset", default=0.0)),
    }


def _inherited_wavelengths(
    parts: Sequence[Part], names: Sequence[str], warnings: list[str]
) -> tuple[Array | None, Array | None]:
    """The bands' centres and widths in nm, or None for what is unknown."""
    centres = _gather(parts, "wavelengths", default=math.nan)
    widths = _gather(parts, "fwhm", default=math.nan)
    unit = "nm"
    if np.isnan(centres).all():
        from_names, unit = _wavelengths_in_names(names)
        if from_names is not None:
            centres = from_names
            warnings.append("The numbers in the bands' names were taken for wavelengths.")

    if np.isnan(centres).all():
        return None, None
    return to_nanometres(centres, widths, unit, warnings)


def _wavelengths_in_names(names: Sequence[str]) -> tuple[Array | None, str]:
    """The centres that the names give, if any, and their unit, which is guessed if need be."""
    centres, unit = from_band_names(names)
    if centres is None:
        centres = numbers_in_names(names)
        if centres is not None:
            unit = "nm" if centres.min() > _MIN_WAVELENGTH_IN_NM else "um"
    return centres, unit


def _gather(parts: Sequence[Part], field: str, default: float) -> Array:
    """For each part, its band's value of a field of `Cube` that is None, a number or an array."""
    values = []
    for part in parts:
        value = getattr(part.cube, field)
        if value is None:
            values.append(default)
        elif np.ndim(value):
            values.append(value[part.band])
        else:
            values.append(value)
    return np.array(values, float)


def inherited_warnings(cubes: Sequence[Cube]) -> list[str]:
    """The first few of the cubes' warnings, without repeats."""
    distinct = dict.fromkeys(warning for cube in cubes for warning in cube.warnings)
    return list(distinct)[:_MAX_INHERITED_WARNINGS]
