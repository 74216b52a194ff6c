"""What a library format's module declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hsu_app.core.band_names import is_placeholder
from hsu_app.core.cube import Cube
from hsu_app.io.libraries.table import Table


@dataclass(frozen=True)
class Hints:
    """What helps to read a table that could be read in several ways."""

    layout: str | None = None  # as the user gave it
    band_counts: tuple[int, ...] = ()  # the cube's: of all its bands, and of its good ones
    band_names: frozenset[str] = frozenset()  # the cube's

    @classmethod
    def of(cls, layout: str | None, cube: Cube | None) -> "Hints":
        if cube is None:
            return cls(layout)
        names = () if is_placeholder(cube.band_names) else cube.band_names
        return cls(layout, (cube.bands, cube.bands - len(cube.bad_bands)), frozenset(names))


@dataclass(frozen=True)
class LibraryFormat:
    """`read` gives a table for each axis of wavelengths in the file."""

    name: str
    read: Callable[[Path, Hints], list[Table]]
    suffixes: tuple[str, ...]
    # For a format that shares its suffix with others, or that also comes with unusual ones.
    recognises: Callable[[Path], bool] | None = None
    # Whether a file only accompanies one of this format, so that a folder passes over it.
    is_accessory: Callable[[Path], bool] = lambda path: False
