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

# How long a server may stay silent. A judgement: a download cannot be cancelled meanwhile.
_TIMEOUT_SECONDS = 15
# A download is held in memory, and so stops at this size, which is above any in the catalogue.
_MAX_BYTES = 2**28
# At most this much is read between two reports of progress.
_CHUNK_BYTES = 2**16
# Where in HSU_DATA_DIR a file is looked for.
_DATA_SUBFOLDERS = ("", "scenes", "libraries")


def cache_folder() -> Path:
    """Returns the folder in which downloads are kept. It may not exist yet."""
    return Path(platformdirs.user_cache_dir("hsu", appauthor=False), "samples")


def blob_id(content: bytes) -> str:
    """Returns the checksum that git gives to a file with this content."""
    header = b"blob %d\0" % len(content)
    return hashlib.sha1(header + content, usedforsecurity=False).hexdigest()


def trusted() -> ssl.SSLContext:
    """Returns TLS settings that trust the system's authorities and certifi's.

    The latter are needed as python.org's builds for macOS come with none.
    """
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


def fetch(wanted: Download) -> Steps[Path]:
    """Returns the path of a file, having downloaded it unless it is on this computer.

    Raises `HsuError` if the download fails or does not have its checksum.
    """
    local_copy = _find_local_copy(wanted)
    if local_copy is not None:
        return local_copy

    target = cache_folder() / wanted.file
    advice = f"Get {wanted.file} from {wanted.url} and put it in {target.parent} or HSU_DATA_DIR."
    try:
        content = yield from _download(wanted)
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise HsuError(f"{wanted.title} could not be downloaded ({cause}). {advice}") from error
    if blob_id(content) != wanted.blob:
        raise HsuError(f"The download of {wanted.title} failed its checksum. Try again. {advice}")

    target.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(target, content)
    return target


def fetch_usgs() -> Steps[Path]:
    """Fetches both files of USGS's library, and returns the path of its header."""
    header, data = usgs_files()
    header_path = yield from fetch(header)
    is_users_copy = header_path.parent != cache_folder()
    if is_users_copy and header_path.with_name(data.file).is_file():
        return header_path

    data_path = yield from fetch(data)
    if data_path.parent != header_path.parent:
        raise HsuError(f"{header.file} and {data.file} must be in one folder. Move them together.")
    return header_path


def _find_local_copy(wanted: Download) -> Path | None:
    """Looks in HSU_DATA_DIR, whose files are the user's choice, and then for an intact download."""
    data_folder = os.environ.get("HSU_DATA_DIR")
    if data_folder:
        for subfolder in _DATA_SUBFOLDERS:
            path = Path(data_folder, subfolder, wanted.file)
            if path.is_file():
                return path

    cached = cache_folder() / wanted.file
    is_intact = cached.is_file() and blob_id(cached.read_bytes()) == wanted.blob
    return cached if is_intact else None


def _download(wanted: Download) -> Steps[bytes]:
    stage = f"Downloading {wanted.title}"
    yield Progress(stage, 0.0)

    content = bytearray()
    context = trusted()
    with urllib.request.urlopen(wanted.url, timeout=_TIMEOUT_SECONDS, context=context) as response:
        size = response.length or _MAX_BYTES
        while len(content) < _MAX_BYTES:
            chunk = response.read1(_CHUNK_BYTES)
            if not chunk:
                break
            content += chunk
            yield Progress(stage, len(content) / size)
    return bytes(content)
