"""Reading a tiled or chunked file by lines, while decompressing each tile only once.

The file is decoded in pieces of whole tiles. They are kept in memory if the cube fits there
comfortably, and otherwise in a temporary file. Where there is no room for that either, or the
file is not compressed, only the latest few are kept.
"""

import itertools
import math
import tempfile
import threading
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import IO, Any, TypeAlias

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.capacity import free_memory, has_scratch_room, scratch_folder
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.source import Source
from hsu_app.core.threads import thread_count

Window: TypeAlias = tuple[slice, slice, slice]  # lines, samples and bands
_Corner: TypeAlias = tuple[int, ...]

_PIECE_BYTES = 16 * 2**20
_ALWAYS_FITS = 32 * 2**20
_MOST_IN_MEMORY = 2 * 2**30
# For a cube that is not held whole: the most in pieces being decoded, or in those that are kept.
_WORKING_BYTES = 256 * 2**20
_PROGRESS_SECONDS = 0.05


def check_packing(name: str, unpacked: int, packed: int, tile: int = 0) -> None:
    """Refuses sizes that would take hours or all memory, before any of it is spent."""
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
    """`decode` returns a window as lines x samples x bands, in any memory order."""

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
        self._is_compressed, self.tile_height = is_compressed, self._tile[0]
        self._lock = threading.Lock()
        self._pieces: _Pieces | None = None

    def read(self, start: int, stop: int) -> Array:
        if start == stop:
            return np.empty((0, *self._shape[1:]), np.float32)
        return self._planned().read(start, stop)

    def read_once(self, start: int, stop: int) -> Array:
        return self._decode((slice(start, stop), *(slice(0, n) for n in self._shape[1:])))  # type: ignore[arg-type]

    def load(self) -> Steps[None]:
        yield from self._planned().load()

    def release(self) -> None:
        self._pieces = None

    def _planned(self) -> "_Pieces":
        with self._lock:
            if (pieces := self._pieces) is None:
                pieces = self._pieces = self._plan()
            return pieces

    def _plan(self) -> "_Pieces":
        size = math.prod(self._shape) * self._itemsize
        tile = self._tile
        fits = size <= _ALWAYS_FITS or (
            self._is_compressed and size <= min(_MOST_IN_MEMORY, free_memory() // 4)
        )
        store: _InMemory | _OnDisk
        if fits:
            store = _InMemory(math.inf)
            tile = [tile[0], self._shape[1], tile[2]]
        elif self._is_compressed and has_scratch_room(size):
            store = _OnDisk()
        else:
            line = size // self._shape[0]
            height = min(tile[0], max(1, _WORKING_BYTES // line))
            store = _InMemory(2 * max(height * line, _PIECE_BYTES))
            tile = [height, *self._shape[1:]]
        piece = self._grown(tile)
        workers = thread_count()
        if not fits:
            workers = max(1, min(workers, _WORKING_BYTES // (math.prod(piece) * self._itemsize)))
        return _Pieces(self._decode, self._shape, piece, store, workers)

    def _grown(self, tile: Sequence[int]) -> list[int]:
        """Whole tiles, across first and down last, until there are enough to be worth a call."""
        piece = list(tile)
        for axis in (1, 2, 0):
            times = max(1, _PIECE_BYTES // (math.prod(piece) * self._itemsize))
            piece[axis] = min(self._shape[axis], piece[axis] * times)
        return piece


class _InMemory:
    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes
        self.keeps_all = most_bytes == math.inf
        self._kept: dict[_Corner, Array] = {}
        self._lock = threading.Lock()

    def put(self, corner: _Corner, piece: Array) -> None:
        with self._lock:
            self._kept[corner] = piece
            while sum(kept.nbytes for kept in self._kept.values()) > self._most_bytes:
                del self._kept[next(iter(self._kept))]

    def get(self, corner: _Corner, lines: slice) -> Array | None:
        piece = self._kept.get(corner)
        return None if piece is None else piece[lines]


class _OnDisk:
    """Each piece line after line, in a file that the system removes even after a kill."""

    keeps_all = True

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=scratch_folder())  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._index: dict[_Corner, tuple[int, tuple[int, ...], np.dtype[Any], bool]] = {}
        self._lock = threading.Lock()

    def put(self, corner: _Corner, piece: Array) -> None:
        by_band = piece.strides[2] > piece.strides[1]
        lines = piece.transpose(0, 2, 1) if by_band else piece
        try:
            with self._lock:
                offset = self._file.seek(0, 2)
                for line in lines:
                    self._file.write(np.ascontiguousarray(line).data)
                self._file.flush()
        except OSError as error:
            raise HsuError(
                f"The cube could not be unpacked in {scratch_folder()}: {error.strerror}. "
                "Free some room there, or set TMPDIR to another folder."
            ) from error
        self._index[corner] = offset, lines.shape, piece.dtype, by_band

    def get(self, corner: _Corner, lines: slice) -> Array | None:
        if corner not in self._index:
            return None
        offset, shape, dtype, by_band = self._index[corner]
        start, stop, _ = lines.indices(shape[0])
        block = np.empty((stop - start, *shape[1:]), dtype)
        with self._lock:
            self._file.seek(offset + start * math.prod(shape[1:]) * dtype.itemsize)
            self._file.readinto(block.reshape(-1).view(np.uint8))  # type: ignore[attr-defined]
        return block.transpose(0, 2, 1) if by_band else block


class _Pieces:
    def __init__(
        self,
        decode: Callable[[Window], Array],
        shape: tuple[int, int, int],
        piece: Sequence[int],
        store: _InMemory | _OnDisk,
        workers: int,
    ) -> None:
        self._decode = decode
        self._shape = shape
        self._piece = piece
        self._store = store
        self._workers = workers
        self._locks: dict[_Corner, threading.Lock] = {}
        self._turns = threading.Semaphore(workers)

    def read(self, start: int, stop: int) -> Array:
        corners = self._corners(start, stop)

        def part(corner: _Corner) -> Array:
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
            block[top : top + len(values), *self._window(corner)[1:]] = values
        assert block is not None
        return block

    def load(self) -> Steps[None]:
        waiting = [c for c in self._corners(0, self._shape[0]) if c not in self._locks]
        if self._store.keeps_all and waiting:
            yield from self._decode_all(waiting)

    def _decode_all(self, corners: list[_Corner]) -> Steps[None]:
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

    def _corners(self, start: int, stop: int) -> list[_Corner]:
        tops = range(start - start % self._piece[0], stop, self._piece[0])
        others = (range(0, self._shape[axis], self._piece[axis]) for axis in (1, 2))
        return list(itertools.product(tops, *others))

    def _window(self, corner: _Corner) -> Window:
        lines, samples, bands = (
            slice(first, min(first + size, end))
            for first, size, end in zip(corner, self._piece, self._shape, strict=True)
        )
        return lines, samples, bands

    def _lines_of(self, corner: _Corner, lines: slice) -> Array:
        with self._locks.setdefault(corner, threading.Lock()):
            if (kept := self._store.get(corner, lines)) is not None:
                return kept
            with self._turns:
                piece = self._decode(self._window(corner))
                piece.flags.writeable = False
                self._store.put(corner, piece)
            # A view would keep the whole piece alive after the store has let go of it.
            return piece[lines] if isinstance(self._store, _InMemory) else piece[lines].copy("K")
