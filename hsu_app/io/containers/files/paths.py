"""Finding files."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from hsu_app.core.band_names import natural_key
from hsu_app.core.errors import HsuError


def existing_file(path: str | Path) -> Path:
    found = Path(path)
    if found.is_dir():
        raise HsuError(f"{found} is a folder. Choose a file inside it.")
    if not found.exists():
        raise HsuError(f"{found} does not exist. Check the path.")
    if not found.is_file():
        raise HsuError(f"{found} is not an ordinary file. Save its content to disk first.")
    return found


def plain_path(path: Path) -> Path:
    """Absolute and without "..", but with its links left as they are named."""
    return Path(os.path.abspath(path))


def beside(path: Path, pattern: str) -> Path | None:
    """The first file in the same folder whose name fits the pattern, in any case."""
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    try:
        names = sorted(filter(fits, os.listdir(path.parent)))
    except OSError:
        return None
    return next((found for name in names if (found := path.with_name(name)).is_file()), None)


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """B2 before B10."""
    return sorted(paths, key=lambda path: natural_key(str(path.with_suffix(""))))
