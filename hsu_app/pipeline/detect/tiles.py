"""Pieces of a scene that are wide enough to show its texture, which single pixels do not."""

from collections.abc import Iterator

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.survey import holds_data
from solvers.pixels import Pixels

# In pixels. A tile is then mostly beyond the reach of its own edges.
_SIDE = 64
# Each may cost a read of a whole row of a file's own tiles. They hold 65,536 pixels in all, of
# which over 3000 lie above the level that a twentieth of a scene passes.
_TILES = 16
# The fraction of the golden ratio. Its multiples spread the tiles evenly across the lines.
_GOLDEN_STEP = 0.618034


def read_tiles(scene: Scene) -> Iterator[Array]:
    """Lines x samples x all the cube's bands, with NaN outside the scene's area.

    A cube that has no more pixels than the tiles would is given whole.
    """
    cube = scene.cube
    if cube.lines * cube.samples <= _TILES * _SIDE**2:
        yield _read(scene, 0, cube.lines, slice(0, cube.samples))
        return
    for row, column in _centres(scene):
        top = max(0, min(row - _SIDE // 2, cube.lines - _SIDE))
        left = max(0, min(column - _SIDE // 2, cube.samples - _SIDE))
        yield _read(scene, top, min(top + _SIDE, cube.lines), slice(left, left + _SIDE))


def _centres(scene: Scene) -> list[tuple[int, int]]:
    """Pixels with data. More lines are tried only where few of them have any."""
    lines = scene.cube.lines
    tried = _TILES
    while True:
        rows = np.unique(((np.arange(tried) + 0.5) * lines / tried).astype(int)).tolist()
        found = [(row, columns) for row in rows if len(columns := _columns_with_data(scene, row))]
        if 2 * len(found) >= _TILES or tried >= lines:
            break
        tried *= 4
    places = (np.arange(_TILES) + 0.5) * len(found) / _TILES
    chosen = [found[int(place)] for place in places] if found else []
    return [
        (row, int(columns[int(k * _GOLDEN_STEP % 1 * len(columns))]))
        for k, (row, columns) in enumerate(chosen, 1)
    ]


def _columns_with_data(scene: Scene, row: int) -> Array:
    inside = scene.surveys[0].area.inside(np.array([row]))[0]
    if inside.any():
        inside = inside & holds_data(Pixels.from_image(scene.cube.read(row, row + 1), scene.bands))
    return np.flatnonzero(inside)


def _read(scene: Scene, start: int, stop: int, columns: slice) -> Array:
    values = scene.cube.read_pixels(start, stop, (slice(None), columns))
    inside = scene.surveys[0].area.inside(np.arange(start, stop))[:, columns]
    return values if inside.all() else np.where(inside[..., None], values, np.float32(np.nan))
