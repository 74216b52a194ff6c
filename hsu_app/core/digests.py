"""Short names for contents, by which one can tell whether something is still the same."""

import glob
import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array

# Files of these kinds beside a file, with its name, are read with it: a shapefile's parts, an ENVI
# header or its data, and a library's table of classes.
_COMPANION_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".hdr", ".img", ".dat", ".sli", ".csv", "")


def digest_of_arrays(*arrays: Array) -> str:
    """Returns the SHA-256 of the arrays' shapes, types and values, in hexadecimal."""
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(repr((array.shape, array.dtype.str)).encode())
        digest.update(np.ascontiguousarray(array).tobytes())
    return digest.hexdigest()


def digest_of_named_arrays(arrays: Mapping[str, Array]) -> str:
    """Returns the digest of arrays and their names, in whichever order they come.

    Unlike that of their file, it changes with no neighbour and no way of packing.
    """
    names = sorted(arrays)
    return digest_of_arrays(np.array(names), *(arrays[name] for name in names))


def digest_of_bytes_in(path: Path) -> str:
    """Returns the SHA-256 of one file's bytes, in hexadecimal. Raises OSError if it cannot."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of_file(path: Path) -> str | None:
    """Returns the digest of a small file and its companions, or of all the files in a folder.

    It is None if something cannot be read.
    """
    digest = hashlib.sha256()
    try:
        parts = sorted(path.rglob("*")) if path.is_dir() else [path, *_companions(path)]
        for part in parts:
            if part == path or part.is_file():  # the file itself must fail if it is missing
                digest.update(bytes.fromhex(digest_of_bytes_in(part)))
    except OSError:
        return None
    return digest.hexdigest()


def _companions(path: Path) -> list[Path]:
    """Returns the files that are read with this one, such as x.hdr or x.sli.hdr for x.sli."""
    namesakes = path.parent.glob(f"{glob.escape(path.stem)}*")
    return sorted(
        other
        for other in namesakes
        if other != path
        and other.stem in (path.stem, path.name)
        and other.suffix.lower() in _COMPANION_SUFFIXES
    )
