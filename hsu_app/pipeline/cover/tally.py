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

# About the most pixels that an overview has: 500 x 500. A judgement: more would sharpen the
# pictures, and take more memory for every layer.
_OVERVIEW_PIXELS = 250_000

# A function that is given each block's first line, and its fractions as materials x lines x
# samples.
Listener = Callable[[int, Array], None]


class Tally:
    """Totals and an overview of maps that are given to `add` block by block, from the top.

    stride: the step between the lines, and between the samples, that the overview keeps.
    peaks: each layer's largest fraction.
    areas: the ground that each layer covers, in m². None if the pixels' areas are not known.
    pixels: how many have fractions.
    """

    def __init__(self, cube: Cube, layers: int, ground: GroundAreas | None) -> None:
        self.stride = math.ceil(math.sqrt(cube.lines * cube.samples / _OVERVIEW_PIXELS))
        self._overview_parts: list[Maps] = []
        self._sums = np.zeros(layers)
        self.peaks = np.zeros(layers)
        self._ground = ground
        self.areas = None if self._ground is None else np.zeros(layers)
        self.pixels = 0

    def add(self, first_line: int, maps: Maps, fractions: Array) -> None:
        """Takes in a block of maps.

        fractions: those of the maps, with or without merges, as layers x lines x samples.
        """
        # The overview's grid starts at the cube's first line, and not at the block's.
        first_on_grid = -first_line % self.stride
        on_grid = maps.at(np.s_[first_on_grid :: self.stride], np.s_[:: self.stride])
        self._overview_parts.append(on_grid)

        valid = maps.valid
        without_nan = fractions if valid.all() else np.nan_to_num(fractions)
        sums = without_nan.sum(axis=(1, 2), dtype=float)
        self._sums += sums
        self.peaks = np.fmax(self.peaks, np.fmax.reduce(fractions, axis=(1, 2)))
        if self._ground is not None and self._ground.constant is not None:
            self.areas += sums * self._ground.constant
        elif self._ground is not None:
            rows = first_line + np.arange(len(valid))
            self.areas += self._ground.covered(without_nan, rows, np.arange(valid.shape[1]))
        self.pixels += int(np.count_nonzero(valid))

    @property
    def cover(self) -> Array:
        """Each layer's mean fraction over the mapped pixels."""
        return self._sums / max(self.pixels, 1)

    def overview(self) -> Maps:
        """Each component's map at every `stride`th pixel, with the sums of all pixels."""
        return Maps.joined(self._overview_parts)

    def merged(self, groups: Sequence[Sequence[int]]) -> "Tally":
        """A copy with each group's layers added up. Its `peaks` are then only upper bounds."""
        tally = copy.copy(self)
        tally._sums = merged(self._sums, groups)
        tally.peaks = merged(self.peaks, groups)
        tally.areas = None if self.areas is None else merged(self.areas, groups)
        return tally


def tallied(result: Result, *listeners: Listener, channels: Sequence[int] = ()) -> Steps[Tally]:
    """Makes one pass over the result's maps, and tallies them with a layer for each material.

    listeners: are given each block's fractions on the way.
    channels: the indices of the cube's bands to keep in the overview.
    """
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
