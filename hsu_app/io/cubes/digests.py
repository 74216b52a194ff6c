"""The files that a recipe names, and their digests."""

import hashlib
import os
from pathlib import Path

from hsu_app.core.digests import digest_of_file
from hsu_app.core.recipe import Recipe
from hsu_app.core.sought import InLibrary, parse_sought
from hsu_app.io.cubes.folders import image_or_itself

# The fields of a recipe that may name a file. They are also the keys of a report's `digests`.
_FILE_FIELDS = ("mask", "library", "wavelengths", "classes", "plots", "zones", "minerals", "apply")


def named_files(recipe: Recipe) -> dict[str, Path]:
    """The files and folders that a recipe names, by field, or by "find 1" for its first target.

    A recipe holds its paths as absolute. That tells them from names such as "usgs".
    """
    values = {field: getattr(recipe, field) for field in _FILE_FIELDS}
    for number, sought in enumerate(recipe.find, 1):
        target = parse_sought(sought) if isinstance(sought, str) else None
        if isinstance(target, InLibrary):
            values[f"find {number}"] = target.library

    return {
        field: Path(value)
        for field, value in values.items()
        if isinstance(value, str) and Path(value).is_absolute()
    }


def dependency_digest(path: Path) -> str | None:
    """A digest of all that is read when this file or folder is named; None if it is unreadable."""
    # A header stands for its data, whatever that file's suffix.
    is_header = path.suffix.lower() == ".hdr"
    contents = digest_of_file(image_or_itself(path) if is_header else path)
    if contents is None or not path.is_dir():
        return contents

    # In a library's folder, the files' names give the spectra their names and classes.
    names = sorted(file.relative_to(path).as_posix() for file in path.rglob("*"))
    return hashlib.sha256(os.fsencode("\0".join([contents, *names]))).hexdigest()
