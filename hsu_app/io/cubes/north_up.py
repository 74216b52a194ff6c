"""Turning a cube that is stored with its southern line first, as NetCDF often is."""

from dataclasses import dataclass, replace

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps
from hsu_app.core.source import Source


def north_up(cube: Cube) -> Cube:
    """The cube with its northern line first. One on a rotated grid, or on none, is left alone."""
    if cube.georeference is None:
        return cube
    _, x_by_row, _, y_by_column, y_by_row, _ = cube.georeference.transform
    is_rotated = x_by_row != 0 or y_by_column != 0
    return _flip_lines(cube) if y_by_row > 0 and not is_rotated else cube


def as_stored(cube: Cube) -> Cube:
    """The cube with its lines in the file's order, which undoes `north_up`.

    The releases that wrote results of formats 1 and 2 turned no cube, so this is a legacy reading.
    """
    if not cube.is_turned:
        return cube
    return replace(_flip_lines(cube), is_legacy_reading=True)


def _flip_lines(cube: Cube) -> Cube:
    """Reverses the order of the lines, and leaves each pixel where it is on the map."""
    assert cube.georeference is not None
    from_last_line = cube.georeference.from_corner(cube.lines, 0)
    x_by_column, x_by_row, x, y_by_column, y_by_row, y = from_last_line
    transform = (x_by_column, x_by_row, x, y_by_column, -y_by_row, y)
    return replace(
        cube,
        source=_FlippedSource(cube.source, cube.lines),
        georeference=replace(cube.georeference, transform=transform),
        is_turned=not cube.is_turned,
    )


@dataclass
class _FlippedSource(Source):
    """Another source's lines, from the last to the first."""

    stored: Source
    lines: int

    def __post_init__(self) -> None:
        self.tile_height = self.stored.tile_height

    def read(self, start: int, stop: int) -> Array:
        return self.stored.read(self.lines - stop, self.lines - start)[::-1]

    def read_once(self, start: int, stop: int) -> Array:
        return self.stored.read_once(self.lines - stop, self.lines - start)[::-1]

    def load(self) -> Steps[None]:
        yield from self.stored.load()

    def release(self) -> None:
        self.stored.release()
