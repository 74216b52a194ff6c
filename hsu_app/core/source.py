"""Where a cube's stored values come from."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Steps


class Source:
    """The base of everything that gives a cube's values, before any scaling or masking.

    A subclass needs only `read`. All the methods must be safe to call from any thread.
    """

    tile_height = 1  # reading fewer lines than this is no quicker

    def read(self, start: int, stop: int) -> Array:
        """Returns lines `start` up to `stop`, as lines x samples x bands in any memory order."""
        raise NotImplementedError

    def read_columns(self, start: int, stop: int, columns: slice) -> Array:
        """Returns only these samples of the lines, which a tiled source can do more quickly."""
        return self.read(start, stop)[:, columns]

    def read_once(self, start: int, stop: int) -> Array:
        """Reads as `read` does, for a caller that will not ask again: nothing is kept."""
        return self.read(start, stop)

    def load(self) -> Steps[None]:
        """Does ahead of time, with progress, whatever slow work reading all of it would need."""
        yield from ()

    def release(self) -> None:
        """Lets go of anything that can be had again from the file."""


@dataclass
class ArraySource(Source):
    """Values that are held in an array.

    values: lines x samples x bands, or None until they are loaded.
    reload: gives them again. Without it they are never released.
    """

    values: Array | None
    reload: Callable[[], Array] | None = None

    def read(self, start: int, stop: int) -> Array:
        """Returns a read-only view of the lines, having loaded the array if need be."""
        values = self.values  # looked at once, as another thread may release it
        if values is None:
            assert self.reload is not None
            values = self.reload()
            self.values = values

        block = values[start:stop]
        block.flags.writeable = False
        return block

    def release(self) -> None:
        """Drops the array, if it can be loaded again."""
        if self.reload is not None:
            self.values = None


def detached(array: Array) -> Array:
    """Returns the array in a form that its giver's later writes do not change.

    That is a read-only copy, or the array itself if its memory is read-only or a mapped file.
    """
    if not _is_writable_memory(array):
        return array
    copy = array.copy(order="K")
    copy.flags.writeable = False
    return copy


def _is_writable_memory(array: Array) -> bool:
    """Whether anything can write to the array's memory, unless that is a mapped file.

    The memory's owner decides: a read-only view changes with the array that it is a view of.
    """
    owner: object = array
    is_writable = False
    while True:
        if isinstance(owner, np.ndarray):
            is_writable |= owner.flags.writeable
            # Not `owner.base`: that of one of spectral's images leads back to itself.
            owner = np.ndarray.base.__get__(owner)
            if owner is None:
                return is_writable
        elif isinstance(owner, memoryview):
            owner = owner.obj
        else:
            return not isinstance(owner, mmap.mmap | bytes)
