"""What a library format's module declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hsu_app.io.libraries.table import Table


@dataclass(frozen=True)
class LibraryFormat:
    """`recognises` decides for a file whose suffix is no format's."""

    name: str
    read: Callable[[Path], Table]
    suffixes: tuple[str, ...]
    recognises: Callable[[Path], bool] = lambda path: False
