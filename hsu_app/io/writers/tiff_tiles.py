"""Filling the tiles of an empty TIFF, and those of its overviews, in one pass from the top.

GDAL could do this, but it would read the whole file back to make the overviews, and its DEFLATE is
half as fast as ISA-L's. For a cube of few bands, those two took over a third of the whole job.
"""

import math
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import tifffile
from isal import isal_zlib

from hsu_app.core.arrays import Array
from hsu_app.core.threads import in_order

# Of ISA-L's levels 0 to 3. On maps, level 1 is a sixth smaller than 0 and about as fast.
# TIFF's floating-point predictor would save a tenth more, but tifffile and so scikit-image need
# another package to read it.
_COMPRESSION_LEVEL = 1


class TileFiller:
    """Appends tiles to a TIFF whose header is whole, and at the end lists them in that header.

    The TIFF must be tiled, compressed with DEFLATE, stored band by band, and have no tile yet.

    factors: by how much each of its pages is reduced, from 1 for the image itself.
    """

    def __init__(self, path: Path, factors: list[int]) -> None:
        self._path = path
        with tifffile.TiffFile(path) as tiff:
            pages = zip(tiff.pages, factors, strict=True)
            self._levels = [_Level.of(page, factor) for page, factor in pages]
            image = tiff.pages.first
            self._shape = (image.samplesperpixel, image.imagelength, image.imagewidth)
        self._file: BinaryIO = open(path, "ab")  # noqa: SIM115
        self._writer = ThreadPoolExecutor(1)  # one thread, so that rows are written in order
        self._lines_added = 0

    def append(self, block: Array) -> None:
        """Adds the next lines, given as bands x lines x samples."""
        bands, lines, samples = self._shape
        if block.shape[::2] != (bands, samples) or self._lines_added + block.shape[1] > lines:
            raise ValueError(f"{block.shape} at line {self._lines_added} is not in {self._shape}")
        for level in self._levels:
            # An overview takes every so many pixels, since a mean of two classes is no class.
            first = -self._lines_added % level.factor
            self._append_to(level, block[:, first :: level.factor, :: level.factor])
        self._lines_added += block.shape[1]

    def complete(self) -> None:
        """Writes the last tiles, closes the file, and has its header point to every tile."""
        if self._lines_added != self._shape[1]:
            raise ValueError(f"only {self._lines_added} of {self._shape[1]} lines were added")
        for level in self._levels:
            if level.lines_held:
                self._hand_over_row(level)
        for level in self._levels:
            level.wait_for_writing()
        self.close()

        with tifffile.TiffFile(self._path, mode="r+") as tiff:
            offset_type = "Q" if tiff.is_bigtiff else "I"
            for page, level in zip(list(tiff.pages), self._levels, strict=True):
                page.tags["TileOffsets"].overwrite(level.offsets.ravel(), dtype=offset_type)
                page.tags["TileByteCounts"].overwrite(level.sizes.ravel(), dtype="I")

    def close(self) -> None:
        """Closes the file quietly: each row was flushed, unless the file is being given up."""
        self._writer.shutdown(cancel_futures=True)
        with suppress(OSError):
            self._file.close()

    def _append_to(self, level: "_Level", block: Array) -> None:
        while block.shape[1]:
            count = min(block.shape[1], level.side - level.lines_held)
            level.hold(block[:, :count])
            block = block[:, count:]
            if level.lines_held == level.side:
                self._hand_over_row(level)

    def _hand_over_row(self, level: "_Level") -> None:
        """Has the row that is held written, while the caller goes on to fill the next."""
        level.wait_for_writing()
        level.writing = self._writer.submit(self._write_row, level, level.row)
        level.row = np.zeros(level.row.shape, level.row.dtype)
        level.lines_held = 0

    def _write_row(self, level: "_Level", row: Array) -> None:
        """Compresses a row of tiles on all cores, and appends it to the file."""
        start = self._file.seek(0, os.SEEK_END)
        end = start
        for band, tiles in enumerate(in_order(_compress_tiles, row)):
            for column, tile in enumerate(tiles):
                self._file.write(tile)
                level.offsets[band, level.rows_written, column] = end
                level.sizes[band, level.rows_written, column] = len(tile)
                end += len(tile)
        self._file.flush()
        level.rows_written += 1

        # Linux takes this advice as a cue to write, so that the last sync has little to wait for.
        with suppress(AttributeError, OSError):  # other systems lack it, or may refuse it
            os.posix_fadvise(self._file.fileno(), start, end - start, os.POSIX_FADV_DONTNEED)


@dataclass
class _Level:
    """The image, or one of its overviews.

    side: of a tile, in pixels.
    row: the row of tiles that is being filled, bands x columns x side x side. Each tile is in one
        piece, so it is compressed without a further copy.
    writing: that of the row before it.
    offsets, sizes: in bytes, of each tile that is written, bands x rows x columns as TIFF has them.
    """

    factor: int
    side: int
    row: Array
    offsets: Array
    sizes: Array
    writing: Future[None] | None = None
    lines_held: int = 0
    rows_written: int = 0

    @classmethod
    def of(cls, page: tifffile.TiffPage, factor: int) -> "_Level":
        side = page.tilewidth
        bands = page.samplesperpixel
        rows = math.ceil(page.imagelength / side)
        columns = math.ceil(page.imagewidth / side)
        return cls(
            factor=factor,
            side=side,
            row=np.zeros((bands, columns, side, side), page.dtype),
            offsets=np.zeros((bands, rows, columns), np.int64),
            sizes=np.zeros((bands, rows, columns), np.int64),
        )

    def hold(self, block: Array) -> None:
        """Shares out the next lines (bands x lines x samples) among the tiles. They must fit."""
        bands, lines, samples = block.shape
        tiles = self.row[:, :, self.lines_held : self.lines_held + lines]
        whole_tiles, rest = divmod(samples, self.side)
        by_tile = block[:, :, : samples - rest].reshape(bands, lines, whole_tiles, self.side)
        tiles[:, :whole_tiles] = by_tile.swapaxes(1, 2)
        if rest:
            tiles[:, whole_tiles, :, :rest] = block[:, :, -rest:]
        self.lines_held += lines

    def wait_for_writing(self) -> None:
        """Returns once the row that was last handed over is written, or raises what stopped it."""
        if self.writing is not None:
            self.writing.result()


def _compress_tiles(tiles: Array) -> list[bytes]:
    """Compresses each tile of one band of a row.

    ISA-L now and then packs the same tile into other bytes, so compare maps by their values.
    """
    return [isal_zlib.compress(tile.data, _COMPRESSION_LEVEL) for tile in tiles]
