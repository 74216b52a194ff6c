"""The settings under which rasterio is used."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

# The size of GDAL's cache of blocks, a judgement. By default it is 5 % of the machine's memory.
_CACHE_BYTES = 96 * 2**20

# Files are vetted before GDAL sees them. These are a second line of defence.
_OFFLINE_OPTIONS = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GDAL_VRT_ENABLE_PYTHON": "NO"}


@contextmanager
def gdal(**options: Any) -> Iterator[None]:
    """Sets GDAL up to work offline with a small cache, and with these further options.

    It also sends GDAL's chatter to `logging` instead of the terminal.
    """
    import rasterio

    # A cube with no map is ordinary. Not `catch_warnings`, which is unsafe among threads.
    warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)
    with rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, **_OFFLINE_OPTIONS, **options):
        yield


def small_cache() -> AbstractContextManager[object]:
    """Returns a context that limits GDAL's cache, for reading through another library.

    If that library uses GDAL it has imported rasterio. Otherwise the context does nothing.
    """
    rasterio = sys.modules.get("rasterio")
    return nullcontext() if rasterio is None else rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES)
