"""Reading a tiled or chunked file by lines, while decompressing each tile only once.

The file is decoded in pieces of whole tiles. They are kept in memory if the cube fits there
comfortably, and otherwise in a temporary file. Where there is no room for that either, or the
file is not compressed, only the latest few are kept.
"""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeAlias

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.capacity import free_memory, has_scratch_room
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.source import Source
from hsu_app.core.threads import thread_count
from hsu_app.io.containers.arrays.piece_stores import Corner, DiskStore, MemoryStore

Window: TypeAlias = tuple[slice, slice, slice]  # lines, samples and bands

# The sizes below are judgements.
# The size that a piece is grown to. Smaller ones open the file more often, and larger ones share
# the work among fewer threads.
_PIECE_BYTES = 16 * 2**20
# A cube of up to this size is held in memory, whether it is compressed or not.
_SMALL_CUBE_BYTES = 32 * 2**20
# A compressed one is held in memory up to this size, and a larger one goes to a temporary file.
_MAX_IN_MEMORY_BYTES = 2 * 2**30
# Nor may it take more than the free memory over this, as the solvers need the rest.
_FREE_MEMORY_DIVISOR = 4
# For a cube that is not held whole: the most in pieces being decoded, or in those that are kept.
_WORKING_BYTES = 256 * 2**20
# How often unpacking reports its progress, and so how soon it can be cancelled.
_PROGRESS_SECONDS = 0.05


def check_packing(name: str, unpacked: int, packed: int, tile: int = 0) -> None:
    """Refuses sizes that would take hours or all memory, before any of it is spent.

    unpacked, packed: the bytes of the file's content, and of the file.
    tile: the bytes of one unpacked tile or chunk.
    """
    if tile > limits.MAX_TILE_BYTES:
        raise HsuError(
            f"{name} is stored in tiles of {tile:,} bytes, and the limit is "
            f"{limits.MAX_TILE_BYTES:,}. Save it again with smaller tiles or chunks."
        )
    if unpacked > max(limits.SUSPECT_BYTES, limits.MAX_PACKING_RATIO * packed):
        raise HsuError(
            f"{name} has {packed:,} bytes and claims to unpack to {unpacked:,}; the limit is "
            f"{limits.MAX_PACKING_RATIO} times its size. It is damaged or all but empty. "
            "Get it again, or crop it to its data."
        )


class TiledSource(Source):
    """The stored values of a tiled or chunked file.

    decode: returns a window as lines x samples x bands, in any memory order. Several threads call
        it at once.
    shape, tile: the lines, samples and bands of the cube, and of one tile.
    itemsize: the bytes of one value.
    """

    def __init__(
        self,
        decode: Callable[[Window], Array],
        shape: tuple[int, int, int],
        itemsize: int,
        tile: Sequence[int],
        is_compressed: bool,
    ) -> None:
        self._decode = decode
        self._shape = shape
        self._itemsize = itemsize
        self._tile = [max(1, min(sizes)) for sizes in zip(tile, shape, strict=True)]
        self.tile_height = self._tile[0]
        self._is_compressed = is_compressed
        self._lock = threading.Lock()
        self._pieces: _Pieces | None = None

    def read(self, start: int, stop: int) -> Array:
        """The stored values of these lines, from pieces that are kept for later reads."""
        if start == stop:
            return np.empty((0, *self._shape[1:]), np.float32)
        return self._planned().read(start, stop)

    def read_once(self, start: int, stop: int) -> Array:
        """Decodes just these lines, and keeps nothing."""
        _, samples, bands = self._shape
        return self._decode((slice(start, stop), slice(0, samples), slice(0, bands)))

    def load(self) -> Steps[None]:
        """Decodes the whole file ahead of time, if all of it can be kept."""
        yield from self._planned().load()

    def release(self) -> None:
        """Lets go of the decoded pieces."""
        self._pieces = None

    def _planned(self) -> "_Pieces":
        """The pieces, which are planned when they are first needed."""
        with self._lock:
            pieces = self._pieces  # held here, as `release` may drop it at any moment
            if pieces is None:
                pieces = self._plan()
                self._pieces = pieces
            return pieces

    def _plan(self) -> "_Pieces":
        """Chooses where the pieces are kept, their shape, and how many are decoded at once."""
        lines, samples, bands = self._shape
        tile_lines, _, tile_bands = self._tile
        cube_bytes = math.prod(self._shape) * self._itemsize
        is_held_whole = self._fits_in_memory(cube_bytes)

        store: MemoryStore | DiskStore
        if is_held_whole:
            store = MemoryStore(math.inf)
            smallest_piece = [tile_lines, samples, tile_bands]
        elif self._is_compressed and has_scratch_room(cube_bytes):
            store = DiskStore()
            smallest_piece = self._tile
        else:
            line_bytes = cube_bytes // lines
            height = min(tile_lines, max(1, _WORKING_BYTES // line_bytes))
            store = MemoryStore(2 * max(height * line_bytes, _PIECE_BYTES))  # a read may span two
            smallest_piece = [height, samples, bands]
        piece_shape = self._grown(smallest_piece)

        workers = thread_count()
        if not is_held_whole:
            piece_bytes = math.prod(piece_shape) * self._itemsize
            workers = max(1, min(workers, _WORKING_BYTES // piece_bytes))
        return _Pieces(self._decode, self._shape, piece_shape, store, workers)

    def _fits_in_memory(self, cube_bytes: int) -> bool:
        if cube_bytes <= _SMALL_CUBE_BYTES:
            return True
        if not self._is_compressed:
            return False  # reading it again is cheap
        return cube_bytes <= min(_MAX_IN_MEMORY_BYTES, free_memory() // _FREE_MEMORY_DIVISOR)

    def _grown(self, tile: Sequence[int]) -> list[int]:
        """The shape of a piece: whole tiles, across first and down last, up to `_PIECE_BYTES`."""
        piece = list(tile)
        for axis in (1, 2, 0):
            times = max(1, _PIECE_BYTES // (math.prod(piece) * self._itemsize))
            piece[axis] = min(self._shape[axis], piece[axis] * times)
        return piece


class _Pieces:
    """A cube cut into pieces of one shape, each decoded when it is first needed."""

    def __init__(
        self,
        decode: Callable[[Window], Array],
        shape: tuple[int, int, int],
        piece_shape: Sequence[int],
        store: MemoryStore | DiskStore,
        workers: int,
    ) -> None:
        self._decode = decode
        self._shape = shape
        self._piece_shape = piece_shape
        self._store = store
        self._workers = workers
        # One for each piece that has been asked for, so that two threads never decode the same.
        self._locks: dict[Corner, threading.Lock] = {}
        self._decoding_slots = threading.Semaphore(workers)

    def read(self, start: int, stop: int) -> Array:
        """Puts these lines together from the pieces that hold them."""
        corners = self._corners(start, stop)

        def part(corner: Corner) -> Array:
            return self._lines_of(corner, slice(max(start - corner[0], 0), stop - corner[0]))

        if len(corners) == 1:
            return part(corners[0])
        if self._store.keeps_all and any(corner not in self._locks for corner in corners):
            for _ in self._decode_all(corners):
                pass

        block = None
        for corner in corners:
            values = part(corner)
            top = max(corner[0] - start, 0)
            if block is None:
                block = np.empty_like(values, shape=(stop - start, *self._shape[1:]))
            _, samples, bands = self._window(corner)
            block[top : top + len(values), samples, bands] = values
        assert block is not None
        return block

    def load(self) -> Steps[None]:
        """Decodes every piece that has not been asked for, if the store keeps them all."""
        corners = self._corners(0, self._shape[0])
        waiting = [corner for corner in corners if corner not in self._locks]
        if self._store.keeps_all and waiting:
            yield from self._decode_all(waiting)

    def _decode_all(self, corners: list[Corner]) -> Steps[None]:
        """Decodes these pieces into the store, on several threads."""
        pool = ThreadPoolExecutor(self._workers)
        try:
            pending = {pool.submit(self._lines_of, corner, slice(0, 0)) for corner in corners}
            while pending:
                done, pending = wait(pending, _PROGRESS_SECONDS)
                for future in done:
                    future.result()
                yield Progress("Unpacking", 1 - len(pending) / len(corners))
        finally:
            pool.shutdown(cancel_futures=True)

    def _corners(self, start: int, stop: int) -> list[Corner]:
        """The corners of the pieces that hold any of these lines."""
        _, samples, bands = self._shape
        height, width, depth = self._piece_shape
        tops = range(start - start % height, stop, height)
        return list(itertools.product(tops, range(0, samples, width), range(0, bands, depth)))

    def _window(self, corner: Corner) -> Window:
        lines, samples, bands = (
            slice(first, min(first + size, end))
            for first, size, end in zip(corner, self._piece_shape, self._shape, strict=True)
        )
        return lines, samples, bands

    def _lines_of(self, corner: Corner, lines: slice) -> Array:
        """Some lines of one piece, counted from its top. It is decoded unless it is kept."""
        with self._locks.setdefault(corner, threading.Lock()):
            if (kept := self._store.get(corner, lines)) is not None:
                return kept
            with self._decoding_slots:
                piece = self._decode(self._window(corner))
                piece.flags.writeable = False
                self._store.put(corner, piece)
            # A view would keep the whole piece alive after the store has let go of it.
            return piece[lines] if isinstance(self._store, MemoryStore) else piece[lines].copy("K")
