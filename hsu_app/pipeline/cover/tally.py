"""What the report and the pictures need to know of the maps, gathered as they go by."""

import copy
import math
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.ground_area import GroundAreas, ground_areas
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.fractions.maps import Maps, merged
from hsu_app.pipeline.result import Result

_OVERVIEW_PIXELS = 250_000
# It is given each block's first line, and its fractions as materials x lines x samples.
Listener = Callable[[int, Array], None]


class Tally:
    """For each layer of fractions: its `cover`, its `peaks`, and its `areas` in m² or None."""

    def __init__(self, cube: Cube, layers: int, ground: GroundAreas | None) -> None:
        self.stride = math.ceil(math.sqrt(cube.lines * cube.samples / _OVERVIEW_PIXELS))
        self._parts: list[Maps] = []
        self._sums = np.zeros(layers)
        self.peaks = np.zeros(layers)
        self._ground = ground
        self.areas = None if self._ground is None else np.zeros(layers)
        self.pixels = 0

    def add(self, first_line: int, maps: Maps, fractions: Array) -> None:
        """`fractions` are those of the maps, with or without merges."""
        stride = self.stride
        valid = maps.valid
        self._parts.append(maps.at(np.s_[-first_line % stride :: stride], np.s_[::stride]))
        self._sums += (fractions if valid.all() else np.nan_to_num(fractions)).sum((1, 2), float)
        self.peaks = np.fmax(self.peaks, np.fmax.reduce(fractions, axis=(1, 2)))
        if self._ground is not None:
            rows = first_line + np.arange(len(valid))
            self.areas += self._ground.covered(fractions, rows, np.arange(valid.shape[1]))
        self.pixels += int(valid.sum())

    @property
    def cover(self) -> Array:
        return self._sums / max(self.pixels, 1)

    def overview(self) -> Maps:
        """Every `stride`th pixel, with the sums of all. It has a layer for each component."""
        return Maps.joined(self._parts)

    def merged(self, groups: Sequence[Sequence[int]]) -> "Tally":
        """With each group's layers added up. Its `peaks` are then only upper bounds."""
        tally = copy.copy(self)
        tally._sums = merged(self._sums, groups)
        tally.peaks = merged(self.peaks, groups)
        tally.areas = None if self.areas is None else merged(self.areas, groups)
        return tally


def tallied(result: Result, *listeners: Listener, channels: Sequence[int] = ()) -> Steps[Tally]:
    """One pass over the maps, with a layer for each material. It keeps the bands `channels`."""
    cube = result.cube
    tally = Tally(cube, len(result.materials), ground_areas(cube))
    with closing(result.blocks(channels)) as blocks:
        for first_line, maps in blocks:
            fractions = merged(maps.fractions, result.groups)
            tally.add(first_line, maps, fractions)
            for listener in listeners:
                listener(first_line, fractions)
            yield Progress("Counting every pixel", first_line / cube.lines)
    return tally
