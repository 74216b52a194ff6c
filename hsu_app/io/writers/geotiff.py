"""Writing tiled, compressed GeoTIFFs from blocks of lines."""

import errno
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.georeference import Georeference

_TILE = 256


class GeoTiffWriter:
    """Use it inside `gdal()`. Append blocks from the top, then call `complete`."""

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
        """With `colours` it holds classes, where 0 is nodata; otherwise float32."""
        import rasterio

        self._path = path
        self._classes = colours is not None
        dtype = np.dtype(np.uint8 if self._classes else np.float32)
        # Small images get small tiles, and so do deep ones, whose row of tiles must fit in memory.
        tile = min(_TILE, -(-max(size) // 16) * 16)
        while tile > 16 and tile % 32 == 0 and tile * size[1] * len(names) > 2**24:
            tile //= 2
        self._dataset = rasterio.open(
            path.absolute(),
            "w",
            driver="GTiff",
            height=size[0],
            width=size[1],
            count=len(names),
            dtype=dtype,
            nodata=0 if self._classes else np.nan,
            crs=place and place.crs,
            transform=place and rasterio.Affine(*place.transform),
            tiled=True,
            blockxsize=tile,
            blockysize=tile,
            interleave="band",
            compress="deflate",
            zlevel=1,
            bigtiff="if_safer",
            num_threads=os.environ.get("GDAL_NUM_THREADS", "all_cpus")
            if size[0] * size[1] > 2**16
            else 1,
        )
        self._dataset.descriptions = [name.encode(errors="replace").decode() for name in names]
        for band, tags in enumerate(band_tags, 1):
            self._dataset.update_tags(band, **tags)
        if colours is not None:
            self._dataset.write_colormap(1, colours)
        self._row = np.empty((len(names), tile, size[1]), dtype)
        self._top = self._held = 0

    def __enter__(self) -> "GeoTiffWriter":
        return self

    def __exit__(self, *error: Any) -> None:
        self._dataset.close()

    def append(self, block: Array) -> None:
        """Layers x lines x samples. Only whole rows of tiles are written, so none is redone."""
        while block.shape[1]:
            count = min(block.shape[1], self._row.shape[1] - self._held)
            self._row[:, self._held : self._held + count] = block[:, :count]
            self._held = self._held + count
            block = block[:, count:]
            if self._held == self._row.shape[1]:
                self._flush()

    def _flush(self) -> None:
        if self._held:
            window = ((self._top, self._top + self._held), (0, self._row.shape[2]))
            try:
                self._dataset.write(self._row[:, : self._held], window=window)
            except OSError:
                raise self._failure() from None
            self._top = self._top + self._held
            self._held = 0

    def complete(self) -> None:
        """Adds overviews, closes the file, and checks that all of it reached the disk."""
        from rasterio.enums import Resampling

        self._flush()
        longest = max(self._dataset.shape)
        factors = [2**k for k in range(1, 24) if longest / 2**k >= _TILE / 2 and longest > _TILE]
        try:
            if factors:
                self._dataset.build_overviews(factors, Resampling.nearest)
            self._dataset.close()
            whole = all(_is_whole(self._path, level) for level in (None, *range(len(factors))))
        except Exception as error:  # GDAL's errors have no common public class
            raise self._failure() from error
        if not whole:
            raise self._failure()

    def _failure(self) -> OSError:
        return OSError(errno.ENOSPC, f"{self._path.name} was cut short; the disk may be full")


def _is_whole(path: Path, level: int | None) -> bool:
    """GDAL only logs a write that fails while it is closing the file."""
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
