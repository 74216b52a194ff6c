"""The pixels that the window shows: all of a small cube, or a regular grid over a large one."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.colours import stretched
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.threads import in_order

_MOST_PIXELS, _MOST_VALUES = 160_000, 2**25
_FIRST_LINES, _ROWS_AT_ONCE = 64, 8
TRUE_COLOUR, INFRARED, FALSE_COLOUR = "True colour", "Colour infrared", "False colour"
_NANOMETRES = {
    TRUE_COLOUR: (640, 550, 465),
    INFRARED: (840, 655, 550),
    FALSE_COLOUR: (2200, 840, 550),
}

Bands = tuple[int, ...]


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
                self.valid[i] = _valid(self.values[i], self.good_bands)
            del self.unread[: len(rows)]
            yield Progress("Reading", rows[-1] / len(self.values))

    def picture(self, bands: Bands) -> Array:
        is_true = bands == self.colourings().get(TRUE_COLOUR)
        return stretched(self.values[:, :, list(bands)], self.valid, keep_hues=is_true)

    def index(self, row: int, column: int) -> tuple[int, int]:
        return row // self.stride, column // self.stride

    def colourings(self) -> dict[str, Bands]:
        """The band triples that this cube can offer, best first."""
        good, nm, found = self.good_bands, self.cube.wavelengths, {}
        for name, wanted in _NANOMETRES.items() if nm is not None else ():
            assert nm is not None
            distances = np.abs(np.nan_to_num(nm[good])[:, None] - wanted)
            if distances.min(axis=0).max() < 50:
                found[name] = tuple(good[distances.argmin(axis=0)].tolist())
        spread = tuple(int(good[round(share * (len(good) - 1))]) for share in (0.52, 0.24, 0.09))
        return found | {FALSE_COLOUR: found.get(FALSE_COLOUR, spread)}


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
    thin = values[:: 1 + len(values) // 48, :: 1 + values.shape[1] // 48].reshape(-1, cube.bands)
    varied = np.flatnonzero(np.fmax.reduce(thin) > np.fmin.reduce(thin))
    good = np.setdiff1d(varied if len(varied) > 1 else np.arange(cube.bands), cube.bad_bands)
    return Preview(cube, stride, values, _valid(values, good), good, unread)


def _read_row(cube: Cube, index: int, stride: int) -> Array:
    return cube.read_pixels(index * stride, index * stride + 1, np.s_[:, ::stride])[0]


def _valid(values: Array, good_bands: Array) -> Array:
    probe = values[..., good_bands[:: 1 + len(good_bands) // 12] if len(good_bands) else [0]]
    return np.fmax.reduce(probe, axis=-1) > np.fmin.reduce(probe, axis=-1)
