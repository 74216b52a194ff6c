"""Mapping a whole cube, a block of lines at a time, so that it need not fit in memory."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.threads import in_order
from hsu_app.pipeline.fractions.maps import Maps, Model, map_pixels
from hsu_app.pipeline.prepare.area import Area
from solvers.kernels.jit import on_one_thread
from solvers.pixels import Pixels

# In a block with fewer values than this, Python's own work outweighs the kernels', and the threads
# wait for each other. On the `tile` benchmark, mapping and writing take a quarter longer with
# 2**19, and two fifths longer with 2**18.
_LIGHT_BLOCK_VALUES = 2**21
# Blocks are not made longer once there are this few, so that progress stays smooth.
_ENOUGH_BLOCKS = 64

# Each block's first line and its maps, from the top. Close it to stop the work on later blocks.
MappedBlocks = Generator[tuple[int, Maps], None, None]


def map_blocks(
    cube: Cube, bands: Array, model: Model, rank: int, area: Area | None, channels: Sequence[int]
) -> MappedBlocks:
    """Reads and maps the cube's blocks, several at once.

    bands: the indices of the cube's bands that the model takes.
    rank: how many fractions it gives a pixel.
    area: the pixels to map, or None for all.
    channels: the indices of the bands to keep in `Maps.channels`, if any.
    """

    def map_block(lines: tuple[int, int]) -> tuple[int, Maps]:
        first_line, stop_line = lines
        values = cube.read(first_line, stop_line)
        # Taken now, since mapping pushes the values out of the processor's cache.
        kept = values.transpose(2, 0, 1)[list(channels)] if channels else None
        inside = None if area is None else area.inside(np.arange(first_line, stop_line))
        with on_one_thread():
            maps = map_pixels(Pixels.from_image(values, bands), cube.samples, model, inside)
        return first_line, replace(maps, channels=kept)

    return in_order(map_block, _blocks_of(cube, rank))


def _blocks_of(cube: Cube, rank: int) -> list[tuple[int, int]]:
    """The cube's usual blocks, or longer ones where those would be very many and very light."""
    _, step = next(cube.blocks())
    # A pixel's bands go in, and its fractions and their variances come out.
    line_values = cube.samples * max(cube.bands, 2 * rank)
    while 2 * step * line_values <= _LIGHT_BLOCK_VALUES and cube.lines > _ENOUGH_BLOCKS * step:
        step *= 2
    return [(start, min(start + step, cube.lines)) for start in range(0, cube.lines, step)]


def join_blocks(blocks: MappedBlocks, lines: int) -> Steps[Maps]:
    """Gathers the blocks of a cube with so many lines into maps of all of it."""
    parts = []
    with closing(blocks):
        for first_line, maps in blocks:
            parts.append(maps)
            yield Progress("Mapping", first_line / lines)
    return Maps.joined(parts)
