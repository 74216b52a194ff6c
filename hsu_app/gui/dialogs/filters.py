"""The kinds of file that the file dialogs offer, and that can be dropped on the window."""

from collections.abc import Iterable
from pathlib import Path

from hsu_app.io.cubes import formats as cube_formats
from hsu_app.io.libraries import formats as library_formats
from hsu_app.io.masks import reading as masks


def _filter(title: str, suffixes: Iterable[str]) -> str:
    # Some systems' dialogs mind case, and EnMAP and Landsat write their suffixes in capitals.
    listed = [*suffixes]
    listed += [suffix.upper() for suffix in listed if suffix in (".tif", ".xml", ".zip")]
    return f"{title} ({' '.join(f'*{suffix}' for suffix in listed)})"


CUBES = _filter("Cubes", cube_formats.all_suffixes())
LIBRARIES = _filter("Spectra", library_formats.all_suffixes())
WAVELENGTHS = _filter(
    "Lists, headers and libraries", [*library_formats.all_suffixes(), ".xml", ".spc"]
)
MASKS = _filter("Masks", masks.SUFFIXES)
RECIPES = _filter("Recipes", [".json"])
PICTURES = _filter("PNG pictures", [".png"])


def is_library(path: Path) -> bool:
    """By its suffix, if no cube has that too."""
    suffix = path.suffix.lower()
    return suffix in library_formats.all_suffixes() and suffix not in cube_formats.all_suffixes()
