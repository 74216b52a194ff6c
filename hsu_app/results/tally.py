"""What the report and the pictures need to know of the maps, gathered as they go by."""

import math

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.ground_area import GroundAreas
from hsu_app.pipeline.fractions.maps import Maps

_OVERVIEW_PIXELS = 250_000


class Tally:
    def __init__(self, cube: Cube, layers: int, ground: GroundAreas | None) -> None:
        self.stride = math.ceil(math.sqrt(cube.lines * cube.samples / _OVERVIEW_PIXELS))
        self._parts: list[Maps] = []
        self._sums, self.peaks = np.zeros(layers), np.zeros(layers)
        self._ground = ground
        self.areas = None if self._ground is None else np.zeros(layers)  # in m²
        self.pixels = 0

    def add(self, first_line: int, maps: Maps, fractions: Array) -> None:
        """`fractions` are those of the maps, after merges."""
        stride, valid = self.stride, maps.valid
        self._parts.append(maps.at(np.s_[-first_line % stride :: stride], np.s_[::stride]))
        self._sums += (fractions if valid.all() else np.nan_to_num(fractions)).sum((1, 2), float)
        self.peaks = np.fmax(self.peaks, np.fmax.reduce(fractions, axis=(1, 2)))
        if self._ground is not None:
            rows, columns = first_line + np.arange(len(valid)), np.arange(valid.shape[1])
            self.areas += self._ground.covered(fractions, rows, columns)
        self.pixels += int(valid.sum())

    @property
    def cover(self) -> Array:
        return self._sums / max(self.pixels, 1)

    def overview(self) -> Maps:
        """Every `stride`th pixel, with the sums of all."""
        return Maps.joined(self._parts)
