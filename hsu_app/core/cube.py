"""A hyperspectral image, read lazily in blocks of lines."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.flags import Flags
from hsu_app.core.georeference import Georeference, Lookup
from hsu_app.core.source import Source

# A block of lines has at most this many values, so that it stays in the processor's cache through
# all the work that is done on it. They take 16 MiB as float32.
_BLOCK_VALUES = 2**22
# It also has at most this many pixels, which is just under the size up to which the solvers run
# serially, so that several blocks are solved at once. Mapping joins such blocks if they are light.
_BLOCK_PIXELS = 12_000
# Headers round the float32 minimum, sometimes past its range. So a nodata value of this magnitude
# or more stands for all such values.
_EXTREME_NODATA = 1e30


@dataclass(frozen=True, eq=False)
class Cube:
    """A hyperspectral image, made by `open_cube` or `Cube.from_array`.

    Its values are read when they are needed, so it may be larger than the memory.

    name: what its result folder is called.
    shape: (lines, samples, bands). Lines are the image's rows, and samples its columns.
    wavelengths: each band's centre in nm (NaN for an empty band without one), or None.
    warnings: what had to be assumed about the file, as sentences.

    Those, `from_array` and `read` are public. The attributes below may change in any release.

    Where it comes from:

    source: gives the values as they are stored.
    storage: its format, in words for the user.
    files: all that belong to it. The first is the one to open.
    stacked: the files that were given as its bands.
    reading: the keywords that were given to `open_cube`.
    is_legacy_reading: whether it is read as an earlier release read it, for one of its results.

    Its bands:

    fwhm: each band's width in nm, or None.
    band_names: each band's name. It may be empty.
    bad_bands: those that are not to be used, from 0.
    sensor_bands: if the file has only some of its sensor's bands: which, from 0.

    Its values, which are stored x gain + offset:

    gain, offset: one number each, or one for each band.
    is_offset_known: whether the offset is certain, even if it is 0.
    is_reflectance: whether its header says so; few do.

    What is missing:

    nodata: the stored values that mark it.
    valid_range: the lowest and the highest stored value that are data.
    is_zero_padded: whether a pixel stored as 0 in every band is nodata.
    fill_spectrum: a spectrum that marks a pixel as nodata, as `read` would give it.
    outside: lines x samples, true for the pixels that are nodata.
    flags: what a product's quality layers rule out.

    Its place:

    georeference: where it lies on the map, or None.
    lookup: a map grid for it, if it is in sensor geometry.
    is_turned: whether its first line is the last that the file stores.
    coordinates: a DataArray's own labels for the lines and for the samples.
    """

    name: str
    shape: tuple[int, int, int]
    source: Source = field(repr=False)
    storage: str = "array"
    files: tuple[Path, ...] = ()
    stacked: tuple[Path, ...] = ()
    wavelengths: Array | None = field(default=None, repr=False)
    fwhm: Array | None = field(default=None, repr=False)
    bad_bands: tuple[int, ...] = ()
    band_names: tuple[str, ...] = field(default=(), repr=False)
    gain: Array | float = field(default=1.0, repr=False)
    offset: Array | float = field(default=0.0, repr=False)
    is_offset_known: bool = False
    is_reflectance: bool = False
    nodata: tuple[float, ...] = ()
    valid_range: tuple[float, float] | None = None
    is_zero_padded: bool = False
    fill_spectrum: Array | None = field(default=None, repr=False)
    outside: Array | None = field(default=None, repr=False)
    flags: Flags | None = field(default=None, repr=False)
    sensor_bands: Array | None = field(default=None, repr=False)
    is_legacy_reading: bool = False
    is_turned: bool = False
    georeference: Georeference | None = field(default=None, repr=False)
    lookup: Lookup | None = field(default=None, repr=False)
    coordinates: tuple[Array | None, Array | None] = field(default=(None, None), repr=False)
    reading: Mapping[str, Any] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_shape(self.name, *self.shape)

    @classmethod
    def from_array(
        cls, values: ArrayLike, *, wavelengths: ArrayLike | None = None, name: str | None = None
    ) -> "Cube":
        """Makes a cube of values that are in memory.

        values: an array of lines x samples x bands, a DataArray, or one of spectral's images. NaN
            and masked entries are missing.
        wavelengths: one centre for each band, in nm.
        name: what to call the cube and its result folder.

        The array is copied, so that later writes to it change no result. One that is read-only
        or memory-mapped is not copied, and must stay as it is while the cube is in use.

        If the values suggest that another axis holds the bands, the cube's `warnings` say so.
        """
        # The readers lie a layer above this one. They are reached by name, as this is public here.
        sources = import_module("hsu_app.io.cubes.in_memory.sources")
        return sources.from_array(values, wavelengths, name)

    @property
    def lines(self) -> int:
        """The number of the image's rows."""
        return self.shape[0]

    @property
    def samples(self) -> int:
        """The number of the image's columns."""
        return self.shape[1]

    @property
    def bands(self) -> int:
        """The number of bands, the bad ones included."""
        return self.shape[2]

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """Returns some lines of the image, or by default all.

        start: the first line, counted from 0.
        stop: the line after the last, or None for the end. Both work as in a slice.

        The array is lines x samples x bands in float32, scaled, with NaN for nodata. It may be
        read-only.
        """
        start, stop, _ = slice(start, stop).indices(self.lines)
        return self.read_pixels(start, max(start, stop), ())

    def read_pixels(self, start: int, stop: int, chosen: tuple[Array | slice, ...]) -> Array:
        """Returns `read(start, stop)[chosen]`, without decoding the other pixels.

        chosen: an index into those lines and their samples, or () for all.
        """
        lines = slice(start, stop)
        missing = []
        if self.outside is not None:
            missing.append(self.outside[lines][chosen][..., None])
        if self.flags is not None:
            missing.append(self.flags.where(lines, chosen, self.bands))

        if chosen and isinstance(chosen[1], slice):
            stored = self.source.read_columns(start, stop, chosen[1])[chosen[0]]
        else:
            stored = self.source.read(start, stop)[chosen]

        values = self.decode(stored, missing)
        return without_spectrum(values, self.fill_spectrum)

    def decode(self, stored: Array, known_missing: Sequence[Array] = ()) -> Array:
        """Returns stored values as scaled float32, with NaN for nodata.

        stored: any shape with the bands last. If it is writable float32, it is decoded in place.
        known_missing: masks of further values that are missing, which broadcast against it.
        """
        masks = [*known_missing, *self._nodata_masks(stored)]
        masks = [mask for mask in masks if mask.any()]
        has_gain = bool(np.any(self.gain != 1))
        has_offset = bool(np.any(self.offset != 0))
        will_change = has_gain or has_offset or bool(masks)

        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32, copy=will_change and not stored.flags.writeable)
            if has_gain:
                values *= np.asarray(self.gain, np.float32)
            if has_offset:
                values += np.asarray(self.offset, np.float32)

        for mask in masks:
            np.copyto(values, np.float32(np.nan), where=mask)
        return values

    def blocks(self) -> Iterator[tuple[int, int]]:
        """Returns the start and stop of each of the runs of lines in which to work through it."""
        max_pixels = min(_BLOCK_PIXELS, _BLOCK_VALUES // self.bands)
        max_lines = max(1, max_pixels // self.samples)
        step = 2 ** int(math.log2(max_lines))  # a power of two, so that they nest in output tiles
        return ((start, min(start + step, self.lines)) for start in range(0, self.lines, step))

    def _nodata_masks(self, stored: Array) -> Iterator[Array]:
        """Yields a mask for each way in which the stored values themselves mark nodata."""
        for nodata in self.nodata:
            mask = is_nodata(stored, nodata)
            if mask is not None:
                yield mask

        if self.valid_range is not None:
            lowest, highest = self.valid_range
            yield (stored < lowest) | (stored > highest)

        # One band without zeros shows quickly that no pixel is padding.
        if self.is_zero_padded and not stored[..., self.bands // 2].all():
            yield np.asarray(~stored.any(axis=-1, keepdims=True))


def without_spectrum(values: Array, spectrum: Array | None) -> Array:
    """Returns the values with NaN for each pixel that equals the spectrum in its known bands."""
    if spectrum is None:
        return values
    known_bands = np.flatnonzero(np.isfinite(spectrum))

    # One band rules out most pixels, so that few are compared whole.
    last_band = known_bands[-1]
    is_equal = values[..., last_band] == spectrum[last_band]
    candidates = values[is_equal][:, known_bands]
    is_equal[is_equal] = (candidates == spectrum[known_bands]).all(axis=1)

    if not is_equal.any():
        return values
    return np.where(is_equal[..., None], np.float32(np.nan), values)


def with_nodata(cube: Cube, value: float) -> Cube:
    """Returns the cube with one more stored value that marks nodata."""
    return cube if value in cube.nodata else replace(cube, nodata=(*cube.nodata, value))


def is_nodata(stored: Array, nodata: float) -> Array | None:
    """Returns where the stored values equal `nodata`, or None if there is no need to look.

    That is so for NaN, and for a value that their type cannot hold. They are compared in the file's
    own type, before scaling can blur the value.
    """
    if math.isnan(nodata):
        return None
    if stored.dtype.kind == "f":
        if abs(nodata) >= _EXTREME_NODATA:
            return np.abs(stored) >= np.float32(_EXTREME_NODATA)
        with np.errstate(over="ignore"):
            return stored == stored.dtype.type(nodata)

    bounds = np.iinfo(stored.dtype)
    fits_the_type = bounds.min <= nodata <= bounds.max and nodata == int(nodata)
    return stored == int(nodata) if fits_the_type else None


def check_shape(name: str, lines: int, samples: int, bands: int) -> None:
    """Raises `HsuError` if a cube of this size is empty or over the limits."""
    if min(lines, samples, bands) < 1:
        raise HsuError(f"{name} is empty ({lines} x {samples} x {bands}). Open another cube.")
    if bands > limits.MAX_BANDS:
        raise HsuError(
            f"{name} has {bands:,} bands, and the limit is {limits.MAX_BANDS:,}. "
            "Check that its sizes are stated rightly, or bin the bands."
        )
    if samples * bands > limits.MAX_LINE_VALUES or lines > limits.MAX_LINES:
        raise HsuError(
            f"{name} is {lines:,} x {samples:,} x {bands:,}, and the limits are "
            f"{limits.MAX_LINES:,} lines and {limits.MAX_LINE_VALUES:,} values in a line. "
            "Check that its sizes are stated rightly, or cut it into tiles."
        )


def check_layer(name: str, values: int) -> None:
    """Raises `HsuError` if an array of this many values is too large to be read whole."""
    if values > limits.MAX_LAYER_VALUES:
        raise HsuError(
            f"{name} has a layer of {values:,} values, and the limit is "
            f"{limits.MAX_LAYER_VALUES:,}. Crop it to the area that you need."
        )
