"""What a library format's module declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hsu_app.io.libraries.table import Table


@dataclass(frozen=True)
class LibraryFormat:
    """`read` gives a table for each axis of wavelengths in the file."""

    name: str
    read: Callable[[Path], list[Table]]
    suffixes: tuple[str, ...]
    # For a format that shares its suffix with others, or that also comes with unusual ones.
    recognises: Callable[[Path], bool] | None = None
    # Whether a file only accompanies one of this format, so that a folder passes over it.
    is_accessory: Callable[[Path], bool] = lambda path: False
