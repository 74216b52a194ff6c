"""The digest of a file that a recipe names."""

import hashlib
import os
from pathlib import Path

from hsu_app.core.digests import digest_of_file
from hsu_app.io.cubes.folders import image_or_itself


def dependency_digest(path: Path) -> str | None:
    """Of all that is read when a file or folder is named. None if it cannot be read."""
    # A header stands for its data, whatever that file's suffix.
    is_header = path.suffix.lower() == ".hdr"
    contents = digest_of_file(image_or_itself(path) if is_header else path)
    if contents is None or not path.is_dir():
        return contents
    # In a library's folder, the files' names give the spectra their names and classes.
    names = sorted(file.relative_to(path).as_posix() for file in path.rglob("*"))
    return hashlib.sha256(os.fsencode("\0".join([contents, *names]))).hexdigest()
