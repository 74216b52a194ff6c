"""Turning a cube that is stored with its southern line first, as NetCDF often is."""

from dataclasses import dataclass, replace

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps
from hsu_app.core.source import Source


def north_up(cube: Cube) -> Cube:
    place = cube.georeference
    if place is None:
        return cube
    _, x_by_row, _, y_by_column, y_by_row, _ = place.transform
    return _turned(cube) if y_by_row > 0 and not (x_by_row or y_by_column) else cube


def as_stored(cube: Cube) -> Cube:
    """With its lines in the file's order, as releases up to format 2 had them."""
    return replace(_turned(cube), is_legacy_reading=True) if cube.is_turned else cube


def _turned(cube: Cube) -> Cube:
    assert cube.georeference is not None
    a, b, x, d, e, y = cube.georeference.from_corner(cube.lines, 0)
    place = replace(cube.georeference, transform=(a, b, x, d, -e, y))
    source = _Turned(cube.source, cube.lines)
    return replace(cube, source=source, georeference=place, is_turned=not cube.is_turned)


@dataclass
class _Turned(Source):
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
