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

# A block this size stays in the processor's cache through all the work that is done on it.
_BLOCK_VALUES = 2**21
_BLOCK_PIXELS = 12_000


@dataclass(frozen=True, eq=False)
class Cube:
    """A hyperspectral image, made by `open_cube` or `Cube.from_array`.

    name: what its result folder is called.
    shape: (lines, samples, bands).
    wavelengths: each band's centre in nm (NaN for an empty band without one), or None.
    warnings: what had to be assumed about the file, as sentences.

    Those, `from_array` and `read` are public.
    """

    name: str
    shape: tuple[int, int, int]
    source: Source = field(repr=False)
    storage: str = "array"
    files: tuple[Path, ...] = ()  # the first is the one to open
    stacked: tuple[Path, ...] = ()  # the files that were given as its bands
    wavelengths: Array | None = field(default=None, repr=False)
    fwhm: Array | None = field(default=None, repr=False)
    bad_bands: tuple[int, ...] = ()
    band_names: tuple[str, ...] = field(default=(), repr=False)
    gain: Array | float = field(default=1.0, repr=False)
    offset: Array | float = field(default=0.0, repr=False)
    is_offset_known: bool = False  # whether it is certain, even if it is 0
    is_reflectance: bool = False  # whether its header says so; few do
    nodata: tuple[float, ...] = ()
    valid_range: tuple[float, float] | None = None  # of stored values
    is_zero_padded: bool = False  # whether a pixel stored as 0 in every band is nodata
    fill_spectrum: Array | None = field(default=None, repr=False)  # as `read` would give it
    outside: Array | None = field(default=None, repr=False)  # lines x samples that are nodata
    flags: Flags | None = field(default=None, repr=False)
    # Where the file has only some of its sensor's bands: which, from 0.
    sensor_bands: Array | None = field(default=None, repr=False)
    is_legacy_reading: bool = False  # read as an earlier release read it, for one of its results
    is_turned: bool = False  # whether its first line is the last that the file stores
    georeference: Georeference | None = field(default=None, repr=False)
    lookup: Lookup | None = field(default=None, repr=False)
    # A DataArray's own labels for the lines and the samples.
    coordinates: tuple[Array | None, Array | None] = field(default=(None, None), repr=False)
    reading: Mapping[str, Any] = field(default_factory=dict, repr=False)  # given to `open_cube`
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_shape(self.name, *self.shape)

    @classmethod
    def from_array(
        cls, values: ArrayLike, *, wavelengths: ArrayLike | None = None, name: str | None = None
    ) -> "Cube":
        """A cube of an array of lines x samples x bands, a DataArray, or one of spectral's images.

        The array is copied, so that later writes to it change no result. One that is read-only
        or memory-mapped is not copied, and must stay as it is while the cube is in use.

        NaN and masked entries are missing. `wavelengths` has one centre for each band, in nm.
        If the values suggest that another axis holds the bands, the cube's `warnings` say so.
        """
        # The readers lie a layer above this one. They are reached by name, as this is public here.
        sources = import_module("hsu_app.io.cubes.in_memory.sources")
        return sources.from_array(values, wavelengths, name)

    @property
    def lines(self) -> int:
        return self.shape[0]

    @property
    def samples(self) -> int:
        return self.shape[1]

    @property
    def bands(self) -> int:
        return self.shape[2]

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """Lines `start` up to but not including `stop`, counted from 0; by default all.

        The array is lines x samples x bands in float32, scaled, with NaN for nodata.
        """
        start, stop, _ = slice(start, stop).indices(self.lines)
        return self.read_pixels(start, max(start, stop), ())

    def read_pixels(self, start: int, stop: int, chosen: tuple[Array | slice, ...]) -> Array:
        """As `read(start, stop)[chosen]`, without decoding the other pixels."""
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
        """Stored values, with the bands last, as scaled float32 with NaN for nodata."""
        missing = [*known_missing, *(is_nodata(stored, value) for value in self.nodata)]
        if self.valid_range is not None:
            missing.append((stored < self.valid_range[0]) | (stored > self.valid_range[1]))
        if self.is_zero_padded and not stored[..., self.bands // 2].all():
            missing.append(np.asarray(~stored.any(axis=-1, keepdims=True)))
        scaled = bool(np.any(self.gain != 1))
        shifted = bool(np.any(self.offset != 0))
        missing = [where for where in missing if where is not None and where.any()]
        must_copy = not stored.flags.writeable and (scaled or shifted or bool(missing))
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32, copy=must_copy)
            if scaled:
                values *= np.asarray(self.gain, np.float32)
            if shifted:
                values += np.asarray(self.offset, np.float32)
        for where in missing:
            np.copyto(values, np.float32(np.nan), where=where)
        return values

    def blocks(self) -> Iterator[tuple[int, int]]:
        """The start and stop of runs of lines that cover the cube."""
        pixels = min(_BLOCK_PIXELS, _BLOCK_VALUES * 2 // self.bands)
        step = 2 ** int(math.log2(max(1, pixels // self.samples)))  # so they nest in output tiles
        return ((start, min(start + step, self.lines)) for start in range(0, self.lines, step))


def without_spectrum(values: Array, spectrum: Array | None) -> Array:
    """With NaN for each pixel that equals the spectrum wherever that has a value."""
    if spectrum is None:
        return values
    known = np.flatnonzero(np.isfinite(spectrum))
    same = values[..., known[-1]] == spectrum[known[-1]]
    same[same] = (values[same][:, known] == spectrum[known]).all(axis=1)
    return np.where(same[..., None], np.float32(np.nan), values) if same.any() else values


def with_nodata(cube: Cube, value: float) -> Cube:
    """Besides any that it has."""
    return cube if value in cube.nodata else replace(cube, nodata=(*cube.nodata, value))


def is_nodata(stored: Array, nodata: float) -> Array | None:
    """Compared in the file's own type, before scaling can blur the value."""
    if math.isnan(nodata):
        return None
    if stored.dtype.kind == "f":
        if abs(nodata) >= 1e30:  # headers round the float32 minimum, sometimes past its range
            return np.abs(stored) >= np.float32(1e30)
        with np.errstate(over="ignore"):
            return stored == stored.dtype.type(nodata)
    bounds = np.iinfo(stored.dtype)
    fits = bounds.min <= nodata <= bounds.max and nodata == int(nodata)
    return stored == int(nodata) if fits else None


def check_shape(name: str, lines: int, samples: int, bands: int) -> None:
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
    """For an array that is about to be read whole."""
    if values > limits.MAX_LAYER_VALUES:
        raise HsuError(
            f"{name} has a layer of {values:,} values, and the limit is "
            f"{limits.MAX_LAYER_VALUES:,}. Crop it to the area that you need."
        )
