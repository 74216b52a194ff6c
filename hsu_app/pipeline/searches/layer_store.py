"""Layers of a whole cube, kept in a temporary file once they outgrow a little memory."""

import tempfile
import threading
import weakref
from collections.abc import Iterator

import numpy as np

from hsu_app.core.arrays import Array

# In bytes. 32 MB holds a score and a fill of 2000 x 2000 pixels, so small cubes never touch the
# disk.
_MOST_BYTES_IN_MEMORY = 2**25
# The size of a block: 8 MB of float32, which keeps the copies that are made of it small.
_VALUES_AT_ONCE = 2**21


class LayerStore:
    """A cube's layers in float32, which are written once and read in any part.

    set_size: scores come in sets of so many layers, whose first says how notable each pixel is.
        With None, no pixel is more notable than another.

    Append blocks from the top. Afterwards any thread may read.
    """

    def __init__(self, layers: int, samples: int, set_size: int | None = None) -> None:
        self.layers = layers
        self.lines = 0
        self.samples = samples
        self.set_size = set_size
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, block: Array) -> None:
        """Adds a block of layers x lines x samples below the last."""
        self._file.write(np.ascontiguousarray(block.swapaxes(0, 1), np.float32).data)
        self.lines += block.shape[1]

    def read(self, start: int, stop: int) -> Array:
        """The lines from `start` up to `stop`, as layers x lines x samples."""
        lines = np.empty((stop - start, self.layers, self.samples), np.float32)
        with self._lock:
            self._file.seek(start * lines.strides[0])
            self._file.readinto(lines.data.cast("B"))
        return lines.swapaxes(0, 1)

    def at(self, row: int, column: int) -> Array:
        """One pixel's value in each layer."""
        return self.read(row, row + 1)[:, 0, column]

    def blocks(self, top: int = 0, bottom: int | None = None, multiple: int = 1) -> Iterator[Array]:
        """These lines in blocks. The height of each but the last is a multiple of `multiple`."""
        bottom = self.lines if bottom is None else bottom
        height = multiple * max(1, _VALUES_AT_ONCE // (self.layers * self.samples * multiple))
        starts = range(top, bottom, height)
        return (self.read(start, min(start + height, bottom)) for start in starts)

    def reduced(self, step: int, rows: slice = slice(None), columns: slice = slice(None)) -> Array:
        """That part of the layers, with one pixel for each cell as in `shrunk`."""
        top, bottom, _ = rows.indices(self.lines)
        blocks = self.blocks(top, bottom, step)
        parts = [self.shrunk(block[:, :, columns], step) for block in blocks]
        return np.concatenate(parts, axis=1)

    def shrunk(self, layers: Array, step: int) -> Array:
        """These layers with one pixel for each cell of `step` x `step`.

        Only scores keep their best one. On a map of cover that would overstate whatever is rare.
        """
        if self.set_size is None:
            return layers[:, ::step, ::step]
        return _most_notable(layers, self.set_size, step)


def _most_notable(layers: Array, set_size: int, step: int) -> Array:
    """Each cell of `step` x `step` pixels as its most notable one, so that small finds still show.

    `layers` is layers x lines x samples. Each set of them chooses its own pixel.
    """
    if step == 1:
        return layers

    count, lines, samples = layers.shape
    padding = (0, 0), (0, -lines % step), (0, -samples % step)
    padded = np.pad(layers, padding, constant_values=np.nan)
    down = padded.shape[1] // step
    across = padded.shape[2] // step
    cells = padded.reshape(-1, set_size, down, step, across, step).swapaxes(3, 4)
    cells = cells.reshape(-1, set_size, down, across, step**2)

    scores = np.fmax(cells[:, :1], -np.inf)  # NaN would win the argmax
    chosen = scores.argmax(axis=4, keepdims=True)
    return np.take_along_axis(cells, chosen, axis=4).reshape(count, down, across)
