"""The kinds of file that the file dialogs offer, and that can be dropped on the window."""

from collections.abc import Iterable
from pathlib import Path

from hsu_app.io import masks
from hsu_app.io.cubes import formats as cube_formats
from hsu_app.io.libraries import formats as library_formats


def _filter(title: str, suffixes: Iterable[str]) -> str:
    return f"{title} ({' '.join(f'*{suffix}' for suffix in suffixes)})"


CUBES = _filter("Cubes", cube_formats.all_suffixes())
LIBRARIES = _filter("Spectra", library_formats.all_suffixes())
MASKS = _filter("Masks", masks.SUFFIXES)
RECIPES = _filter("Recipes", [".json"])
PICTURES = _filter("PNG pictures", [".png"])


def is_library(path: Path) -> bool:
    """By its suffix, if no cube has that too."""
    suffix = path.suffix.lower()
    return suffix in library_formats.all_suffixes() and suffix not in cube_formats.all_suffixes()
