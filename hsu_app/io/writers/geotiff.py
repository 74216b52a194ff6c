"""Writing tiled, compressed GeoTIFFs from blocks of lines."""

import errno
import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.georeference import Georeference

_MAX_TILE_SIDE = 256  # in pixels; GDAL's default
_TILE_SIDE_MULTIPLE = 16  # the TIFF format requires it of a tile's sides
# Two rows of tiles are held in memory, and tiles are made smaller to keep each within so many
# values: 64 MiB of float32. A judgement.
_MAX_TILE_ROW_VALUES = 2**24
# GDAL allows an overview no smaller tiles. Left alone, it would give it 128 instead of a smaller
# side, and twice the memory for its row.
_MIN_OVERVIEW_TILE_SIDE = 64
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
        from rasterio.enums import Resampling

        from hsu_app.io.writers.tiff_tiles import TileFiller

        self._path = path
        holds_classes = colours is not None
        tile = _tile_side(size, len(names))
        factors = _overview_factors(max(size))
        profile = {
            "driver": "GTiff",
            "height": size[0],
            "width": size[1],
            "count": len(names),
            "dtype": "uint8" if holds_classes else "float32",
            "nodata": 0 if holds_classes else np.nan,
            "crs": None if place is None else place.crs,
            "transform": None if place is None else rasterio.Affine(*place.transform),
            "tiled": True,
            "blockxsize": tile,
            "blockysize": tile,
            "interleave": "band",
            "compress": "deflate",
            "bigtiff": "if_safer",
            "sparse_ok": True,
        }

        # GDAL writes all but the tiles: "sparse" lets it leave those out.
        overview_tile = max(tile, _MIN_OVERVIEW_TILE_SIDE)
        with (
            rasterio.Env(SPARSE_OK_OVERVIEW="YES", GDAL_TIFF_OVR_BLOCKSIZE=overview_tile),
            rasterio.open(path.absolute(), "w", **profile) as dataset,
        ):
            dataset.descriptions = [name.encode(errors="replace").decode() for name in names]
            for band, tags in enumerate(band_tags, 1):
                dataset.update_tags(band, **tags)
            if colours is not None:
                dataset.write_colormap(1, colours)
            with self._reporting_a_full_disk():
                dataset.build_overviews(factors, Resampling.nearest)
        with self._reporting_a_full_disk():
            self._tiles = TileFiller(path, [1, *factors])

    def __enter__(self) -> "GeoTiffWriter":
        return self

    def __exit__(self, *error: Any) -> None:
        self._tiles.close()

    def append(self, block: Array) -> None:
        """Adds the next lines, given as layers x lines x samples."""
        self._tiles.append(block)

    def complete(self) -> None:
        """Writes the last lines, and closes the file."""
        self._tiles.complete()

    @contextmanager
    def _reporting_a_full_disk(self) -> Iterator[None]:
        """GDAL only logs a write that fails, which then shows as a header that makes no sense."""
        from rasterio._err import CPLE_BaseError

        try:
            yield
        except (CPLE_BaseError, ValueError, KeyError, struct.error) as error:
            message = f"{self._path.name} was cut short; the disk may be full"
            raise OSError(errno.ENOSPC, message) from error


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
