"""Opening a TIFF or a JPEG 2000 file with GDAL, and reading its tiles."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import check_layer, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.threads import thread_count
from hsu_app.io.containers.arrays.tiles import TiledSource, Window, check_packing

# How a TIFF begins: classic and BigTIFF, each in both byte orders.
SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
JPEG_2000_SIGNATURES = (b"\0\0\0\x0cjP  ",)
# GDAL opens a `.msk`, `.ovr` or `.aux` beside a file as anything at all, a web service included.
_NO_SIDECARS = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
# Below this, GDAL's threads spend longer handing tiles about than decoding them.
_LARGE_TILE_BYTES = 2**20
# A layer of one-byte flags is mostly zeros, and may rightly pack so many times smaller than the
# limit for other files allows. A judgement: as if each flag were a bit.
_FLAG_PACKING_ALLOWANCE = 8


@contextmanager
def opened(path: Path, page: int | None = None, **settings: Any) -> Iterator[Any]:
    """Opens the file alone, as one of rasterio's datasets: GDAL is not shown its neighbours.

    page: of a TIFF that has several, from 1.
    settings: GDAL's configuration options.
    """
    import rasterio

    name = str(path.absolute()) if page is None else f"GTIFF_DIR:{page}:{path.absolute()}"
    with open(path, "rb") as file:  # first, as GDAL would call a locked or forbidden file damaged
        driver = "JP2OpenJPEG" if file.read(8) in JPEG_2000_SIGNATURES else "GTiff"
    try:
        with gdal(**_NO_SIDECARS, **settings), rasterio.open(name, driver=driver) as dataset:
            if dataset.tags(ns="OVERVIEWS"):
                raise HsuError(
                    f"{path.name} points to overviews in another file, which hsu does not follow. "
                    "Save it again without them."
                )
            yield dataset
    except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError, ValueError) as error:
        if isinstance(error, UnicodeEncodeError):
            raise HsuError(f"The path of {path.name} is not valid text. Rename it.") from None
        kind = "JPEG 2000 file" if path.suffix.lower() == ".jp2" else "TIFF"
        raise HsuError(
            f"{path.name} is a damaged or truncated {kind}. Copy it again, or export it again."
        ) from error


def stored_mask(dataset: Any) -> Array | None:
    """Where the mask inside the file says that there is no data, if it has one."""
    if [flag.name for flag in dataset.mask_flag_enums[0]] != ["per_dataset"]:
        return None
    check_layer(Path(dataset.name).name, dataset.height * dataset.width)
    return dataset.read_masks(1) == 0


def tiff_source(dataset: Any, path: Path, page: int | None = None) -> TiledSource:
    """The stored values of an open dataset. The source opens `path` again for each read."""
    from rasterio.enums import Interleaving

    shape = dataset.height, dataset.width, dataset.count
    check_shape(path.name, *shape)
    if "complex" in dataset.dtypes[0]:
        raise HsuError(f"{path.name} holds complex values. Convert them to magnitudes first.")
    path = path.absolute()
    dtype = np.dtype(dataset.dtypes[0])
    is_by_pixel = dataset.interleaving == Interleaving.pixel
    is_compressed = dataset.driver != "GTiff" or bool(dataset.compression)

    height, width = dataset.block_shapes[0]
    depth = dataset.count if is_by_pixel else 1
    tile_bytes = height * width * depth * dtype.itemsize
    unpacked_bytes = math.prod(shape) * dtype.itemsize
    if dtype.itemsize == 1:
        unpacked_bytes //= _FLAG_PACKING_ALLOWANCE
    check_packing(path.name, unpacked_bytes, path.stat().st_size, tile_bytes)

    is_threaded = is_compressed and is_by_pixel and tile_bytes >= _LARGE_TILE_BYTES
    settings: dict[str, Any] = {"GDAL_NUM_THREADS": "1"}
    if is_threaded:
        # With these, and two tiles or more to read, GDAL skips its cache, which halves the time.
        settings = {"GDAL_NUM_THREADS": str(max(2, thread_count())), "GTIFF_DIRECT_IO": "YES"}
        if width < dataset.width:
            width *= 2
        else:
            height *= 2

    def decode(window: Window) -> Array:
        lines, samples, bands = (part.stop - part.start for part in window)
        if is_threaded:
            out = np.empty((lines, samples, bands), dtype).transpose(2, 0, 1)
        else:
            out = np.empty((bands, lines, samples), dtype)
        area = tuple((part.start, part.stop) for part in window[:2])
        with opened(path, page, **settings) as dataset:
            dataset.read(dataset.indexes[window[2]], window=area, out=out)
        return out.transpose(1, 2, 0)

    return TiledSource(decode, shape, dtype.itemsize, (height, width, depth), is_compressed)


def open_layers(path: Path) -> tuple[TiledSource, tuple[int, int, int]]:
    """The stored values of a TIFF and their shape, with no regard for its metadata."""
    with opened(path) as dataset:
        return tiff_source(dataset, path), (dataset.height, dataset.width, dataset.count)


def reduced(path: Path, side: int) -> Array:
    """The first band's stored values at no more than `side` x `side` pixels."""
    with opened(path) as dataset:
        return dataset.read(1, out_shape=(min(side, dataset.height), min(side, dataset.width)))


def count_bands(path: Path) -> int:
    """The number of bands, or of pages if that is more. 0 if the file cannot be read."""
    with suppress(HsuError, OSError), opened(path) as dataset:
        return int(max(dataset.count, len(dataset.subdatasets)))
    return 0
