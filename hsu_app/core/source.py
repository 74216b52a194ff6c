"""Where a cube's stored values come from."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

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


def detached(array: Array) -> Array:
    """A read-only copy, or the array itself if its memory is read-only or a mapped file."""
    if not _is_writable_memory(array):
        return array
    copy = array.copy(order="K")
    copy.flags.writeable = False
    return copy


def _is_writable_memory(array: Array) -> bool:
    """The memory's owner decides: a read-only view changes with the array that it is a view of."""
    owner: object = array
    is_writable = False
    while True:
        if isinstance(owner, np.ndarray):
            is_writable |= owner.flags.writeable
            # Not `owner.base`: that of one of spectral's images leads back to itself.
            if (owner := np.ndarray.base.__get__(owner)) is None:
                return is_writable
        elif isinstance(owner, memoryview):
            owner = owner.obj
        else:
            return not isinstance(owner, mmap.mmap | bytes)
