"""Finding files."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from hsu_app.core.band_names import natural_key
from hsu_app.core.errors import HsuError


def existing_file(path: str | Path) -> Path:
    """The path, if it is that of an ordinary file. Otherwise raises HsuError."""
    file = Path(path)
    if file.is_dir():
        raise HsuError(f"{file} is a folder. Choose a file inside it.")
    if not file.exists():
        raise HsuError(f"{file} does not exist. Check the path.")
    if not file.is_file():
        raise HsuError(f"{file} is not an ordinary file. Save its content to disk first.")
    return file


def plain_path(path: Path) -> Path:
    """The path made absolute and without "..", but with its links left as they are named."""
    return Path(os.path.abspath(path))


def beside(path: Path, pattern: str) -> Path | None:
    """The first file in the same folder whose name fits the pattern, in any case."""
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    try:
        names = sorted(filter(fits, os.listdir(path.parent)))
    except OSError:
        return None
    neighbours = (path.with_name(name) for name in names)
    return next((file for file in neighbours if file.is_file()), None)


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """The paths sorted with their numbers by value, so that B2 comes before B10."""
    return sorted(paths, key=lambda path: natural_key(str(path.with_suffix(""))))
