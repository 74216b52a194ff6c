"""The settings under which rasterio is used."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

# Otherwise GDAL keeps up to 5 % of the machine's memory.
_CACHE_BYTES = 96 * 2**20

# Files are vetted before GDAL sees them. These are a second line of defence.
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GDAL_VRT_ENABLE_PYTHON": "NO"}


@contextmanager
def gdal(**options: Any) -> Iterator[None]:
    """Also sends GDAL's chatter to `logging` instead of the terminal."""
    import rasterio

    # A cube with no map is ordinary. Not `catch_warnings`, which is unsafe among threads.
    warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **_OFFLINE, **options):
        yield


def small_cache() -> AbstractContextManager[object]:
    """For reading through another library that may use GDAL, and has then imported rasterio."""
    rasterio = sys.modules.get("rasterio")
    return nullcontext() if rasterio is None else rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES)
