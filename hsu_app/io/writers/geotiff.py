"""Writing tiled, compressed GeoTIFFs from blocks of lines."""

import errno
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.georeference import Georeference

_MAX_TILE_SIDE = 256  # in pixels; GDAL's default
_TILE_SIDE_MULTIPLE = 16  # the TIFF format requires it of a tile's sides
# A row of tiles is held in memory, and tiles are made smaller to keep it within so many values:
# 64 MiB of float32. A judgement.
_MAX_TILE_ROW_VALUES = 2**24
# An image of up to so many pixels is one full tile's worth, and is compressed on one thread.
_MAX_SERIAL_PIXELS = 2**16
# Overviews go up to a factor of 2 to this power, which is enough for any side that a TIFF can have
# in practice.
_MAX_OVERVIEW_LEVEL = 23
# In pixels. An image with a longer side has no overview at half its size: that one is three
# quarters of all the overviews' bytes, and a GIS does without it by reading what is in view in
# full. At this size, the next one still fills half a screen.
_MAX_SIDE_WITH_HALF_SIZE = 4096


class GeoTiffWriter:
    """A GeoTIFF being written. Inside `gdal()`, append blocks from the top, then call `complete`.

    size: its lines and samples.
    names: one for each band.
    colours: by value. With them it holds classes as bytes, where 0 is nodata. Without them it holds
        float32, where NaN is.
    band_tags: metadata for each band.
    """

    def __init__(
        self,
        path: Path,
        size: tuple[int, int],
        names: Sequence[str],
        place: Georeference | None,
        *,
        colours: Mapping[int, tuple[int, ...]] | None = None,
        band_tags: Sequence[Mapping[str, str]] = (),
    ) -> None:
        import rasterio

        self._path = path
        lines, samples = size
        holds_classes = colours is not None
        dtype = np.dtype(np.uint8 if holds_classes else np.float32)
        tile = _tile_side(size, len(names))
        is_large = lines * samples > _MAX_SERIAL_PIXELS
        threads = os.environ.get("GDAL_NUM_THREADS", "all_cpus") if is_large else 1
        self._dataset = rasterio.open(
            path.absolute(),
            "w",
            driver="GTiff",
            height=lines,
            width=samples,
            count=len(names),
            dtype=dtype,
            nodata=0 if holds_classes else np.nan,
            crs=None if place is None else place.crs,
            transform=None if place is None else rasterio.Affine(*place.transform),
            tiled=True,
            blockxsize=tile,
            blockysize=tile,
            interleave="band",
            compress="deflate",
            zlevel=1,
            bigtiff="if_safer",
            num_threads=threads,
        )
        self._dataset.descriptions = [name.encode(errors="replace").decode() for name in names]
        for band, tags in enumerate(band_tags, 1):
            self._dataset.update_tags(band, **tags)
        if colours is not None:
            self._dataset.write_colormap(1, colours)

        self._tile_row = np.empty((len(names), tile, samples), dtype)
        self._lines_held = 0  # in `_tile_row`
        self._lines_written = 0

    def __enter__(self) -> "GeoTiffWriter":
        return self

    def __exit__(self, *error: Any) -> None:
        self._dataset.close()

    def append(self, block: Array) -> None:
        """Adds the next lines, given as layers x lines x samples.

        Only whole rows of tiles are written, so that none is compressed twice.
        """
        tile_height = self._tile_row.shape[1]
        while block.shape[1]:
            held = self._lines_held
            count = min(block.shape[1], tile_height - held)
            self._tile_row[:, held : held + count] = block[:, :count]
            self._lines_held += count
            block = block[:, count:]
            if self._lines_held == tile_height:
                self._flush()

    def _flush(self) -> None:
        """Writes the lines that are held."""
        if not self._lines_held:
            return
        bottom = self._lines_written + self._lines_held
        window = ((self._lines_written, bottom), (0, self._tile_row.shape[2]))
        try:
            self._dataset.write(self._tile_row[:, : self._lines_held], window=window)
        except OSError:
            raise self._failure() from None
        self._lines_written = bottom
        self._lines_held = 0

    def complete(self) -> None:
        """Adds overviews, closes the file, and checks that all of it reached the disk."""
        from rasterio.enums import Resampling

        self._flush()
        factors = _overview_factors(max(self._dataset.shape))
        try:
            if factors:
                self._dataset.build_overviews(factors, Resampling.nearest)
            self._dataset.close()
            levels = (None, *range(len(factors)))
            is_whole = all(_is_whole(self._path, level) for level in levels)
        except Exception as error:  # GDAL's errors have no common public class
            raise self._failure() from error
        if not is_whole:
            raise self._failure()

    def _failure(self) -> OSError:
        return OSError(errno.ENOSPC, f"{self._path.name} was cut short; the disk may be full")


def _tile_side(size: tuple[int, int], bands: int) -> int:
    """The side of a tile. It is small for a small image, and for one with long, deep lines."""
    covering = math.ceil(max(size) / _TILE_SIDE_MULTIPLE) * _TILE_SIDE_MULTIPLE
    side = min(_MAX_TILE_SIDE, covering)
    line_values = size[1] * bands
    while side * line_values > _MAX_TILE_ROW_VALUES and side % (2 * _TILE_SIDE_MULTIPLE) == 0:
        side //= 2
    return side


def _overview_factors(longest_side: int) -> list[int]:
    """The powers of 2 that leave half a tile or more. An image within one tile needs none."""
    if longest_side <= _MAX_TILE_SIDE:
        return []
    first_level = 1 if longest_side <= _MAX_SIDE_WITH_HALF_SIZE else 2
    factors = (2**level for level in range(first_level, _MAX_OVERVIEW_LEVEL + 1))
    return [factor for factor in factors if longest_side / factor >= _MAX_TILE_SIDE / 2]


def _is_whole(path: Path, level: int | None) -> bool:
    """Whether every tile of an overview, or with None of the image itself, is in the file.

    GDAL only logs a write that fails while it is closing the file.
    """
    import rasterio

    size = path.stat().st_size
    options = {} if level is None else {"overview_level": level}
    with rasterio.open(path.absolute(), **options) as dataset:
        for band in dataset.indexes:
            for (row, column), _ in dataset.block_windows(band):
                offset, length = (
                    int(dataset.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", band) or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not (offset and length and offset + length <= size):
                    return False
    return True
