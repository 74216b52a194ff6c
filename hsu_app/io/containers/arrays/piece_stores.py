"""Where the decoded pieces of a tiled file are kept: in memory, or in a temporary file.

A piece is lines x samples x bands. Both stores are safe from any thread.
"""

import math
import os
import tempfile
import threading
import weakref
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.capacity import scratch_folder
from hsu_app.core.errors import HsuError

Corner: TypeAlias = tuple[int, ...]  # a piece's first line, sample and band


class MemoryStore:
    """Pieces in memory. Beyond `max_bytes`, which may be infinite, the oldest are dropped."""

    def __init__(self, max_bytes: float) -> None:
        self._max_bytes = max_bytes
        self.keeps_all = max_bytes == math.inf
        self._pieces: dict[Corner, Array] = {}
        self._lock = threading.Lock()

    def put(self, corner: Corner, piece: Array) -> None:
        """Keeps a piece, without copying it."""
        with self._lock:
            self._pieces[corner] = piece
            while sum(kept.nbytes for kept in self._pieces.values()) > self._max_bytes:
                oldest = next(iter(self._pieces))
                del self._pieces[oldest]

    def get(self, corner: Corner, lines: slice) -> Array | None:
        """A view of some of a piece's lines, or None if the piece is not kept."""
        piece = self._pieces.get(corner)
        return None if piece is None else piece[lines]


class _StoredPiece(NamedTuple):
    """Where a piece is in the file. If `is_by_band`, `shape` is lines x bands x samples."""

    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    is_by_band: bool


class DiskStore:
    """Pieces line after line, in a file that the system removes even after a kill."""

    keeps_all = True

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.TemporaryFile(dir=scratch_folder())  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._index: dict[Corner, _StoredPiece] = {}
        self._lock = threading.Lock()

    def put(self, corner: Corner, piece: Array) -> None:
        """Appends a piece to the file, with each line in the order that it has in memory."""
        is_by_band = piece.strides[2] > piece.strides[1]
        lines = piece.transpose(0, 2, 1) if is_by_band else piece
        try:
            with self._lock:
                offset = self._file.seek(0, os.SEEK_END)
                for line in lines:
                    self._file.write(np.ascontiguousarray(line).data)
                self._file.flush()
        except OSError as error:
            raise HsuError(
                f"The cube could not be unpacked in {scratch_folder()}: {error.strerror}. "
                "Free some room there, or set TMPDIR to another folder."
            ) from error
        self._index[corner] = _StoredPiece(offset, lines.shape, piece.dtype, is_by_band)

    def get(self, corner: Corner, lines: slice) -> Array | None:
        """Reads some of a piece's lines, or returns None if the piece is not kept."""
        stored = self._index.get(corner)
        if stored is None:
            return None
        start, stop, _ = lines.indices(stored.shape[0])
        line_shape = stored.shape[1:]
        block = np.empty((stop - start, *line_shape), stored.dtype)
        with self._lock:
            self._file.seek(stored.offset + start * math.prod(line_shape) * stored.dtype.itemsize)
            self._file.readinto(block.reshape(-1).view(np.uint8))  # type: ignore[attr-defined]
        return block.transpose(0, 2, 1) if stored.is_by_band else block
