"""Where a cube's stored values come from."""

from collections.abc import Callable
from dataclasses import dataclass

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Steps


class Source:
    """Its methods are safe from any thread."""

    tile_height = 1  # reading fewer lines than this is no quicker

    def read(self, start: int, stop: int) -> Array:
        """Stored values, lines x samples x bands in any memory order."""
        raise NotImplementedError

    def read_columns(self, start: int, stop: int, columns: slice) -> Array:
        return self.read(start, stop)[:, columns]

    def read_once(self, start: int, stop: int) -> Array:
        """The same, for a caller that will not ask again: nothing is kept."""
        return self.read(start, stop)

    def load(self) -> Steps[None]:
        """Does ahead of time, with progress, whatever slow work reading all of it would need."""
        yield from ()

    def release(self) -> None:
        """Lets go of anything that can be had again from the file."""


@dataclass
class ArraySource(Source):
    values: Array | None
    reload: Callable[[], Array] | None = None

    def read(self, start: int, stop: int) -> Array:
        if (values := self.values) is None:
            assert self.reload is not None
            values = self.values = self.reload()
        block = values[start:stop]
        block.flags.writeable = False
        return block

    def release(self) -> None:
        if self.reload is not None:
            self.values = None
