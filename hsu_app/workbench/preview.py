"""The pixels that the window shows: all of a small cube, or a regular grid over a large one."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.colours import TRUE_COLOUR, Bands, colourings, contrast, stretched
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.threads import in_order

# The sizes below are judgements. They decide what the window shows first, and never a result.

# The most pixels in a preview: 400 x 400. More makes the maps sharper before any zoom, and each
# final frame slower.
_MAX_PIXELS = 160_000
# The most values (pixels x bands) in a preview, which are 128 MB in float32.
_MAX_PREVIEW_VALUES = 2**25
# The most values of a tiled cube that are decompressed for its thumbnail. More shows more of the
# scene, and later.
_MAX_THUMBNAIL_VALUES = 2**26
# The most rows that are read before a large cube is first shown. More is sharper, and later.
_MAX_FIRST_ROWS = 64
# The rows that a thread reads at a time after that. More makes progress and cancelling coarser.
_ROWS_PER_BATCH = 8
# The most pixels that the mean spectrum is taken over, so that it is quick enough for every frame.
_MAX_MEAN_PIXELS = 1000
# The most rows, and columns, that are looked at to tell which bands vary. With fewer, a band that
# varies only in a small patch is more easily missed.
_MAX_PROBED_SIDE = 48
# The most bands that are compared to tell a pixel with data from fill. More is slower.
_MAX_PROBED_BANDS = 12


@dataclass(frozen=True, eq=False)
class Preview:
    """A grid of a cube's pixels, held in memory.

    values: rows x columns x bands. `values[i, j]` is at line i x stride and sample j x stride.
    valid: rows x columns, whether each pixel has data.
    good_bands: the indices of the bands that vary and are not marked bad.
    unread: the rows that still repeat one above them, until `complete` has read them.
    """

    cube: Cube
    stride: int
    values: Array
    valid: Array
    good_bands: Array
    unread: list[int]

    def complete(self) -> Steps[None]:
        """Reads the unread rows into place. If it is cancelled, the next call carries on."""

        def read(rows: list[int]) -> list[int]:
            for i in rows:
                self.values[i] = _read_row(self.cube, i, self.stride)
            return rows

        firsts = range(0, len(self.unread), _ROWS_PER_BATCH)
        batches = [self.unread[first : first + _ROWS_PER_BATCH] for first in firsts]
        for rows in in_order(read, batches):
            for i in rows:
                self.valid[i] = _has_data(self.values[i], self.good_bands)
            del self.unread[: len(rows)]
            yield Progress("Reading", rows[-1] / len(self.values))

    def contrast(self, bands: Bands) -> tuple[Array, Array]:
        """The limits of the stretch for these three bands. True colour keeps its hues."""
        is_true_colour = bands == self.colourings().get(TRUE_COLOUR)
        return contrast(self.values[:, :, list(bands)], self.valid, keep_hues=is_true_colour)

    def default_picture(self) -> Array:
        """The scene as RGBA, in the first of its `colourings`."""
        bands = next(iter(self.colourings().values()))
        return stretched(self.values[:, :, list(bands)], self.valid, *self.contrast(bands))

    def mean_spectrum(self) -> Array:
        """The mean of some pixels with data, on all the bands. It is NaN where none has a value."""
        rows, columns = np.nonzero(self.valid)
        step = 1 + len(rows) // _MAX_MEAN_PIXELS
        spectra = self.values[rows[::step], columns[::step]]
        counts = np.isfinite(spectra).sum(axis=0)
        return np.nansum(spectra, axis=0, dtype=float) / np.where(counts, counts, np.nan)

    def colourings(self) -> dict[str, Bands]:
        """The bands for red, green and blue in each way to picture the cube, by its title."""
        return colourings(self.cube.wavelengths, self.good_bands)


def read_preview(cube: Cube, most_pixels: int = _MAX_PIXELS) -> Steps[Preview]:
    """Reads a cube's preview.

    Of a large cube only a few rows are read, so that there is something to show at once.
    `Preview.complete` reads the others.
    """
    stride = _stride_for(cube, min(most_pixels, _MAX_PREVIEW_VALUES // cube.bands))
    yield Progress("Reading", 0.0)
    yield from cube.source.load()
    if stride == 1:
        return _preview_of(cube, stride, cube.read(), unread=[])

    height = math.ceil(cube.lines / stride)
    width = math.ceil(cube.samples / stride)
    step = math.ceil(height / _MAX_FIRST_ROWS)
    values = np.empty((height, width, cube.bands), np.float32)

    def read(i: int) -> int:
        values[i : i + step] = _read_row(cube, i, stride)
        return i

    for i in in_order(read, range(0, height, step)):
        yield Progress("Reading", i / height)
    return _preview_of(cube, stride, values, unread=[i for i in range(height) if i % step])


def read_thumbnail(cube: Cube, side: int) -> Steps[Array]:
    """Reads an RGBA picture of a cube, at most `side` pixels each way.

    Of a large tiled cube it shows only the middle lines, since a line costs all of its tiles.
    """
    first = 0
    lines = cube.lines
    if cube.source.tile_height > 1 and math.prod(cube.shape) > _MAX_THUMBNAIL_VALUES:
        lines = max(1, _MAX_THUMBNAIL_VALUES // (cube.samples * cube.bands))
        first = (cube.lines - lines) // 2

    stride = math.ceil(max(lines, cube.samples) / side)
    rows = []
    for row in range(first, first + lines, stride):
        rows.append(cube.read_pixels(row, row + 1, np.s_[:, ::stride])[0].copy())
        yield Progress("Reading", (row - first) / lines)
    return _preview_of(cube, stride, np.array(rows), unread=[]).default_picture()


def read_pixel(cube: Cube, row: int, column: int) -> Array:
    """Reads one pixel from the cube itself, as an image of 1 x 1 x bands."""
    return cube.read_pixels(row, row + 1, np.s_[:, column : column + 1])


def _stride_for(cube: Cube, max_pixels: int) -> int:
    """The smallest stride whose grid over the cube has no more pixels than this."""
    stride = math.ceil(math.sqrt(cube.lines * cube.samples / max_pixels))
    while math.ceil(cube.lines / stride) * math.ceil(cube.samples / stride) > max_pixels:
        stride += 1
    return stride


def _preview_of(cube: Cube, stride: int, values: Array, unread: list[int]) -> Preview:
    good_bands = _good_bands(cube, values)
    return Preview(cube, stride, values, _has_data(values, good_bands), good_bands, unread)


def _good_bands(cube: Cube, values: Array) -> Array:
    """The bands that are not marked bad, and that vary, unless fewer than two do."""
    row_step = 1 + values.shape[0] // _MAX_PROBED_SIDE
    column_step = 1 + values.shape[1] // _MAX_PROBED_SIDE
    spectra = values[::row_step, ::column_step].reshape(-1, cube.bands)
    varying = np.flatnonzero(np.fmax.reduce(spectra) > np.fmin.reduce(spectra))
    candidates = varying if len(varying) > 1 else np.arange(cube.bands)
    return np.setdiff1d(candidates, cube.bad_bands)


def _read_row(cube: Cube, index: int, stride: int) -> Array:
    return cube.read_pixels(index * stride, index * stride + 1, np.s_[:, ::stride])[0]


def _has_data(values: Array, good_bands: Array) -> Array:
    """Whether each pixel's spectrum varies. That of fill is flat, or all NaN."""
    step = 1 + len(good_bands) // _MAX_PROBED_BANDS
    bands = good_bands[::step] if len(good_bands) else [0]  # one band alone never varies
    probed = values[..., bands]
    return np.fmax.reduce(probed, axis=-1) > np.fmin.reduce(probed, axis=-1)
