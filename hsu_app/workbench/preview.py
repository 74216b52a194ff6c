"""The pixels that the window shows: all of a small cube, or a regular grid over a large one."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.arrays import Array
from hsu_app.colours import stretched
from hsu_app.cube import Cube
from hsu_app.pipeline.steps import Progress, Steps

_MOST_PIXELS, _MOST_VALUES = 160_000, 2**25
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

    def picture(self, bands: Bands) -> Array:
        return stretched(self.values[:, :, list(bands)], self.valid)

    def index(self, row: int, column: int) -> tuple[int, int]:
        return row // self.stride, column // self.stride

    def colourings(self) -> dict[str, Bands]:
        """The band triples that this cube can offer, best first."""
        good, nm, found = self.good_bands, self.cube.wavelengths, {}
        for name, wanted in _NANOMETRES.items() if nm is not None else ():
            assert nm is not None
            distances = np.abs(nm[good][:, None] - wanted)
            if distances.min(axis=0).max() < 50:
                found[name] = tuple(good[distances.argmin(axis=0)].tolist())
        spread = tuple(int(good[round(share * (len(good) - 1))]) for share in (0.52, 0.24, 0.09))
        return found | {FALSE_COLOUR: found.get(FALSE_COLOUR, spread)}


def read_preview(cube: Cube, most_pixels: int = _MOST_PIXELS) -> Steps[Preview]:
    allowed = min(most_pixels, _MOST_VALUES // cube.bands)
    stride = math.ceil(math.sqrt(cube.lines * cube.samples / allowed))
    while math.ceil(cube.lines / stride) * math.ceil(cube.samples / stride) > allowed:
        stride += 1
    yield Progress("Reading", 0.0)
    if stride == 1:
        values = cube.read()
    else:
        rows = range(0, cube.lines, stride)
        values = np.empty((len(rows), math.ceil(cube.samples / stride), cube.bands), np.float32)
        for i, row in enumerate(rows):
            values[i] = cube.decode(cube.source.read(row, row + 1)[0, ::stride].copy())
            yield Progress("Reading", i / len(rows))
    thin = values[:: 1 + len(values) // 48, :: 1 + values.shape[1] // 48].reshape(-1, cube.bands)
    varied = np.flatnonzero(np.fmax.reduce(thin) > np.fmin.reduce(thin))
    good = np.setdiff1d(varied if len(varied) > 1 else np.arange(cube.bands), cube.bad_bands)
    probe = values[:, :, good[:: 1 + len(good) // 12]] if len(good) else values[:, :, :1]
    valid = np.fmax.reduce(probe, axis=2) > np.fmin.reduce(probe, axis=2)
    return Preview(cube, stride, values, valid, good)
