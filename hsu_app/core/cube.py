"""A hyperspectral image, read lazily in blocks of lines."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, Lookup

# A block this size stays in the processor's cache through all the work that is done on it.
_BLOCK_VALUES = 2**21
_BLOCK_PIXELS = 12_000


class Source(Protocol):
    def read(self, start: int, stop: int) -> Array:
        """Stored values, lines x samples x bands in any memory order. Safe from any thread."""

    def release(self) -> None:
        """Lets go of any memory that can be filled again from the file."""


@dataclass
class ArraySource:
    values: Array | None
    reload: Callable[[], Array] | None = None

    def read(self, start: int, stop: int) -> Array:
        if (values := self.values) is None:
            assert self.reload is not None
            values = self.values = self.reload()
        block = values[start:stop]
        block.flags.writeable = False
        return block

    def release(self) -> None:
        if self.reload is not None:
            self.values = None


@dataclass(frozen=True, eq=False)
class Cube:
    """A hyperspectral image, made by `open_cube` or `Cube.from_array`.

    name: what its result folder is called.
    shape: (lines, samples, bands).
    wavelengths: each band's centre in nm, or None if they are unknown.
    warnings: what had to be assumed about the file, as sentences.

    Those, `from_array` and `read` are public.
    """

    name: str
    shape: tuple[int, int, int]
    source: Source = field(repr=False)
    storage: str = "array"
    files: tuple[Path, ...] = ()
    wavelengths: Array | None = field(default=None, repr=False)
    fwhm: Array | None = field(default=None, repr=False)
    bad_bands: tuple[int, ...] = ()
    gain: Array | float = field(default=1.0, repr=False)
    offset: Array | float = field(default=0.0, repr=False)
    nodata: tuple[float, ...] = ()
    georeference: Georeference | None = field(default=None, repr=False)
    lookup: Lookup | None = field(default=None, repr=False)
    reading: Mapping[str, Any] = field(default_factory=dict, repr=False)  # given to `open_cube`
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_shape(self.name, *self.shape)

    @classmethod
    def from_array(
        cls, values: ArrayLike, *, wavelengths: ArrayLike | None = None, name: str = "cube"
    ) -> "Cube":
        """Wraps an array of lines x samples x bands without copying it.

        NaN and masked entries are missing. `wavelengths` has one centre for each band, in nm.
        """
        array = np.asarray(values)
        if array.ndim != 3 or array.dtype.kind not in "uif":
            raise HsuError(
                f"A cube is a real array of lines x samples x bands, not {array.dtype} of shape "
                f"{array.shape}. Reshape it first."
            )
        if isinstance(values, np.ma.MaskedArray):
            array = np.where(np.ma.getmaskarray(values), np.nan, array)
        centres = None if wavelengths is None else np.array(wavelengths, dtype=float)
        if centres is not None and centres.shape != array.shape[2:]:
            raise HsuError(f"Give one wavelength, in nm, for each of the {array.shape[2]} bands.")
        return cls(name, array.shape, ArraySource(array), wavelengths=centres)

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
        return self.decode(self.source.read(start, max(start, stop)))

    def decode(self, stored: Array) -> Array:
        missing = [_matches(stored, value) for value in self.nodata]
        scaled, shifted = bool(np.any(self.gain != 1)), bool(np.any(self.offset != 0))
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


def _matches(stored: Array, nodata: float) -> Array | None:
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
