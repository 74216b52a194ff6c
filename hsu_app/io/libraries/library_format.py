"""What a library format's module declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hsu_app.core.band_names import is_placeholder
from hsu_app.core.cube import Cube
from hsu_app.io.libraries.table import SpectraTable


@dataclass(frozen=True)
class Hints:
    """What helps to read a table that could be read in several ways.

    layout: one of `LIBRARY_LAYOUTS`, if the user gave it.
    band_counts: how many bands the cube has in all, and how many good ones.
    band_names: the names of the cube's bands.
    """

    layout: str | None = None
    band_counts: tuple[int, ...] = ()
    band_names: frozenset[str] = frozenset()

    @classmethod
    def of(cls, layout: str | None, cube: Cube | None) -> "Hints":
        """Returns the hints for a library that is meant for this cube, if there is one."""
        if cube is None:
            return cls(layout)
        good_band_count = cube.bands - len(cube.bad_bands)
        names = () if is_placeholder(cube.band_names) else cube.band_names
        return cls(layout, (cube.bands, good_band_count), frozenset(names))


@dataclass(frozen=True)
class LibraryFormat:
    """A format of spectral libraries, as `formats.py` lists it.

    name: what messages call it, with its article: "an ASD file".
    read: returns a table for each axis of wavelengths in a file, or raises `HsuError`.
    suffixes: those that its files usually have, in lower case.
    recognises: whether a file is of this format. It is needed if the format shares a suffix with
        others, or also comes with unusual ones.
    is_accessory: whether a file only accompanies one of this format, so that a folder passes
        over it.
    """

    name: str
    read: Callable[[Path, Hints], list[SpectraTable]]
    suffixes: tuple[str, ...]
    recognises: Callable[[Path], bool] | None = None
    is_accessory: Callable[[Path], bool] = lambda path: False
