"""Finding a public scene on this computer, or else downloading it.

Not pooch: it knows neither git's checksum, which is all that is published for these files, nor
a download that the window can cancel.
"""

import hashlib
import http.client
import os
import urllib.request
from pathlib import Path

import platformdirs

from hsu_app.catalogue.samples import Sample
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps

_TIMEOUT_SECONDS = 15
_LARGEST_BYTES = 2**28


def cache_folder() -> Path:
    return Path(platformdirs.user_cache_dir("hsu", False), "samples")


def blob_id(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0" % len(content) + content, usedforsecurity=False).hexdigest()


def find(sample: Sample) -> Path | None:
    """A copy in HSU_DATA_DIR is the user's own choice; one in the cache must be intact."""
    if root := os.environ.get("HSU_DATA_DIR"):
        for path in (Path(root, sample.file), Path(root, "scenes", sample.file)):
            if path.is_file():
                return path
    cached = cache_folder() / sample.file
    return cached if cached.is_file() and blob_id(cached.read_bytes()) == sample.blob else None


def fetch(sample: Sample) -> Steps[Path]:
    if (found := find(sample)) is not None:
        return found
    target, content, stage = (
        cache_folder() / sample.file,
        bytearray(),
        f"Downloading {sample.title}",
    )
    by_hand = f"Get {sample.file} from {sample.url} and put it in {target.parent} or HSU_DATA_DIR."
    yield Progress(stage, 0.0)
    try:
        with urllib.request.urlopen(sample.url, timeout=_TIMEOUT_SECONDS) as response:
            size = response.length or _LARGEST_BYTES
            while len(content) < _LARGEST_BYTES and (chunk := response.read1(2**16)):
                content += chunk
                yield Progress(stage, len(content) / size)
    except (OSError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise HsuError(f"{sample.title} could not be downloaded ({cause}). {by_hand}") from error
    if blob_id(bytes(content)) != sample.blob:
        raise HsuError(f"The download of {sample.title} failed its checksum. Try again. {by_hand}")
    target.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(target, bytes(content))
    return target
