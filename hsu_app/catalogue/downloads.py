"""Finding a public scene or library on this computer, or else downloading it.

Not pooch: it knows neither git's checksum, which is all that is published for these files, nor
a download that the window can cancel.
"""

import hashlib
import http.client
import os
import ssl
import urllib.request
from pathlib import Path

import certifi
import platformdirs

from hsu_app.catalogue.samples import Download, usgs_files
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps

_TIMEOUT_SECONDS = 15
_LARGEST_BYTES = 2**28


def cache_folder() -> Path:
    return Path(platformdirs.user_cache_dir("hsu", False), "samples")


def blob_id(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()


def find(wanted: Download) -> Path | None:
    """A copy in HSU_DATA_DIR is the user's own choice; one in the cache must be intact."""
    if root := os.environ.get("HSU_DATA_DIR"):
        for path in (Path(root, folder, wanted.file) for folder in ("", "scenes", "libraries")):
            if path.is_file():
                return path
    cached = cache_folder() / wanted.file
    return cached if cached.is_file() and blob_id(cached.read_bytes()) == wanted.blob else None


def trusted() -> ssl.SSLContext:
    """The system's authorities and certifi's, as python.org's builds for macOS come with none."""
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def fetch(wanted: Download) -> Steps[Path]:
    if (found := find(wanted)) is not None:
        return found
    target = cache_folder() / wanted.file
    content = bytearray()
    stage = f"Downloading {wanted.title}"
    by_hand = f"Get {wanted.file} from {wanted.url} and put it in {target.parent} or HSU_DATA_DIR."
    yield Progress(stage, 0.0)
    try:
        with urllib.request.urlopen(
            wanted.url, timeout=_TIMEOUT_SECONDS, context=trusted()
        ) as response:
            size = response.length or _LARGEST_BYTES
            while len(content) < _LARGEST_BYTES and (chunk := response.read1(2**16)):
                content += chunk
                yield Progress(stage, len(content) / size)
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise HsuError(f"{wanted.title} could not be downloaded ({cause}). {by_hand}") from error
    if blob_id(bytes(content)) != wanted.blob:
        raise HsuError(f"The download of {wanted.title} failed its checksum. Try again. {by_hand}")
    target.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(target, bytes(content))
    return target


def fetch_usgs() -> Steps[Path]:
    header, data = usgs_files()
    found = yield from fetch(header)
    is_whole = found.with_name(data.file).is_file() and found.parent != cache_folder()
    if not is_whole and (yield from fetch(data)).parent != found.parent:
        raise HsuError(f"{header.file} and {data.file} must be in one folder. Move them together.")
    return found
