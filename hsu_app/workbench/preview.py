"""The pixels that the window shows: all of a small cube, or a regular grid over a large one."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.colours import TRUE_COLOUR, Bands, colourings, contrast, stretched
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.threads import in_order

_MOST_PIXELS = 160_000
_MOST_VALUES = 2**25
_MOST_TO_UNPACK = 2**26
_FIRST_LINES = 64
_ROWS_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Preview:
    """`values[i, j]` is the cube's pixel at line i x stride and sample j x stride."""

    cube: Cube
    stride: int
    values: Array
    valid: Array
    good_bands: Array
    unread: list[int]  # rows that still repeat a neighbour

    def complete(self) -> Steps[None]:
        def read(rows: list[int]) -> list[int]:
            for i in rows:
                self.values[i] = _read_row(self.cube, i, self.stride)
            return rows

        batches = [
            self.unread[i : i + _ROWS_AT_ONCE] for i in range(0, len(self.unread), _ROWS_AT_ONCE)
        ]
        for rows in in_order(read, batches):
            for i in rows:
                self.valid[i] = has_data(self.values[i], self.good_bands)
            del self.unread[: len(rows)]
            yield Progress("Reading", rows[-1] / len(self.values))

    def contrast(self, bands: Bands) -> tuple[Array, Array]:
        is_true = bands == self.colourings().get(TRUE_COLOUR)
        return contrast(self.values[:, :, list(bands)], self.valid, keep_hues=is_true)

    def picture(self, bands: Bands) -> Array:
        return stretched(self.values[:, :, list(bands)], self.valid, *self.contrast(bands))

    def mean_spectrum(self) -> Array:
        """Of about a thousand pixels with data, which is quick enough for every frame."""
        rows, columns = np.nonzero(self.valid)
        step = 1 + len(rows) // 1000
        some = self.values[rows[::step], columns[::step]]
        counts = np.isfinite(some).sum(axis=0)
        return np.nansum(some, axis=0, dtype=float) / np.where(counts, counts, np.nan)

    def colourings(self) -> dict[str, Bands]:
        return colourings(self.cube.wavelengths, self.good_bands)


def read_preview(cube: Cube, most_pixels: int = _MOST_PIXELS) -> Steps[Preview]:
    """Of a large cube only a few lines are read, so that there is something to show at once."""
    allowed = min(most_pixels, _MOST_VALUES // cube.bands)
    stride = math.ceil(math.sqrt(cube.lines * cube.samples / allowed))
    while math.ceil(cube.lines / stride) * math.ceil(cube.samples / stride) > allowed:
        stride += 1
    yield Progress("Reading", 0.0)
    yield from cube.source.load()
    unread = []
    if stride == 1:
        values = cube.read()
    else:
        rows = math.ceil(cube.lines / stride)
        step = math.ceil(rows / _FIRST_LINES)
        values = np.empty((rows, math.ceil(cube.samples / stride), cube.bands), np.float32)

        def read(i: int) -> int:
            values[i : i + step] = _read_row(cube, i, stride)
            return i

        for i in in_order(read, range(0, rows, step)):
            yield Progress("Reading", i / rows)
        unread = [i for i in range(rows) if i % step]
    return _preview_of(cube, stride, values, unread)


def read_thumbnail(cube: Cube, side: int) -> Steps[Array]:
    """RGBA, from few lines; of a large tiled cube, from lines that lie together."""
    first = 0
    lines = cube.lines
    if cube.source.tile_height > 1 and math.prod(cube.shape) > _MOST_TO_UNPACK:
        lines = max(1, _MOST_TO_UNPACK // (cube.samples * cube.bands))
        first = (cube.lines - lines) // 2
    stride = math.ceil(max(lines, cube.samples) / side)
    rows = []
    for row in range(first, first + lines, stride):
        rows.append(cube.read_pixels(row, row + 1, np.s_[:, ::stride])[0].copy())
        yield Progress("Reading", (row - first) / lines)
    preview = _preview_of(cube, stride, np.array(rows), [])
    return preview.picture(next(iter(preview.colourings().values())))


def _preview_of(cube: Cube, stride: int, values: Array, unread: list[int]) -> Preview:
    thin = values[:: 1 + len(values) // 48, :: 1 + values.shape[1] // 48].reshape(-1, cube.bands)
    varied = np.flatnonzero(np.fmax.reduce(thin) > np.fmin.reduce(thin))
    good = np.setdiff1d(varied if len(varied) > 1 else np.arange(cube.bands), cube.bad_bands)
    return Preview(cube, stride, values, has_data(values, good), good, unread)


def _read_row(cube: Cube, index: int, stride: int) -> Array:
    return cube.read_pixels(index * stride, index * stride + 1, np.s_[:, ::stride])[0]


def has_data(values: Array, good_bands: Array) -> Array:
    probe = values[..., good_bands[:: 1 + len(good_bands) // 12] if len(good_bands) else [0]]
    return np.fmax.reduce(probe, axis=-1) > np.fmin.reduce(probe, axis=-1)
