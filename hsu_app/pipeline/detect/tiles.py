"""Pieces of a scene that are wide enough to show its texture, which single pixels do not."""

from collections.abc import Iterator

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.survey import holds_data
from solvers.pixels import Pixels

# In pixels: the side of a tile. It is then mostly beyond the reach of its own edges.
_TILE_SIDE = 64
# Each tile may cost a read of a whole row of a file's own tiles. They hold 65,536 pixels in all, of
# which over 3000 lie above the level that a twentieth of a scene passes.
_TILE_COUNT = 16
# The fraction of the golden ratio. Its multiples spread the tiles evenly across the lines.
_GOLDEN_STEP = 0.618034
# How many times as many lines are tried next, if too few had data. It affects the time taken, and
# which lines are chosen; the value is a judgement.
_RETRY_FACTOR = 4


def read_tiles(scene: Scene) -> Iterator[Array]:
    """Yields tiles of lines x samples x all the cube's bands, with NaN outside the scene's area.

    A cube that has no more pixels than the tiles would is given whole.
    """
    cube = scene.cube
    if cube.lines * cube.samples <= _TILE_COUNT * _TILE_SIDE**2:
        yield _read(scene, 0, cube.lines, slice(0, cube.samples))
        return
    for row, column in _centres(scene):
        top = max(0, min(row - _TILE_SIDE // 2, cube.lines - _TILE_SIDE))
        left = max(0, min(column - _TILE_SIDE // 2, cube.samples - _TILE_SIDE))
        yield _read(scene, top, min(top + _TILE_SIDE, cube.lines), slice(left, left + _TILE_SIDE))


def _centres(scene: Scene) -> list[tuple[int, int]]:
    """The row and column of each tile's centre: pixels with data, spread evenly over the scene."""
    lines = _lines_with_data(scene)
    if not lines:
        return []
    positions = (np.arange(_TILE_COUNT) + 0.5) * len(lines) / _TILE_COUNT
    centres = []
    for number, position in enumerate(positions, 1):
        row, columns = lines[int(position)]
        share_across = number * _GOLDEN_STEP % 1
        centres.append((row, int(columns[int(share_across * len(columns))])))
    return centres


def _lines_with_data(scene: Scene) -> list[tuple[int, Array]]:
    """Some evenly spaced lines that have data, each as its row and its columns that do.

    More lines are tried until there is one for every two tiles, or all have been.
    """
    height = scene.cube.lines
    count = _TILE_COUNT
    while True:
        rows = np.unique(((np.arange(count) + 0.5) * height / count).astype(int)).tolist()
        tried = [(row, _columns_with_data(scene, row)) for row in rows]
        lines = [(row, columns) for row, columns in tried if len(columns)]
        if 2 * len(lines) >= _TILE_COUNT or count >= height:
            return lines
        count *= _RETRY_FACTOR


def _columns_with_data(scene: Scene, row: int) -> Array:
    inside = scene.surveys[0].area.inside(np.array([row]))[0]
    if inside.any():
        inside = inside & holds_data(Pixels.from_image(scene.cube.read(row, row + 1), scene.bands))
    return np.flatnonzero(inside)


def _read(scene: Scene, start: int, stop: int, columns: slice) -> Array:
    values = scene.cube.read_pixels(start, stop, (slice(None), columns))
    inside = scene.surveys[0].area.inside(np.arange(start, stop))[:, columns]
    return values if inside.all() else np.where(inside[..., None], values, np.float32(np.nan))
