"""The kinds of file that the file dialogs offer, and that can be dropped on the window."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

from hsu_app.io.cubes import formats as cube_formats
from hsu_app.io.cubes.folders import bands_among, cubes_at
from hsu_app.io.cubes.multispectral.finding import product_of
from hsu_app.io.features.reading import TABLE_SUFFIXES, VECTOR_SUFFIXES
from hsu_app.io.libraries import formats as library_formats
from hsu_app.io.masks import reading as masks
from hsu_app.results import drawn_plots
from hsu_app.results.figures.page import FORMATS
from hsu_app.results.folder import is_result

# Some systems' dialogs mind case, and EnMAP and Landsat write these suffixes in capitals.
_ALSO_IN_CAPITALS = (".tif", ".xml", ".zip")
# How many entries of a dropped folder are looked at for spectra. A judgement: with more, dropping a
# large tree would stall the window.
_MOST_ENTRIES_SEARCHED = 200


def _filter(title: str, suffixes: Iterable[str]) -> str:
    """Makes a filter as Qt's file dialogs take it, such as "Recipes (*.json)"."""
    listed = list(suffixes)
    listed += [suffix.upper() for suffix in listed if suffix in _ALSO_IN_CAPITALS]
    patterns = " ".join(f"*{suffix}" for suffix in listed)
    return f"{title} ({patterns})"


CUBES = _filter("Cubes", [*cube_formats.all_suffixes(), "_MTL.txt"])
LIBRARIES = _filter("Spectra", library_formats.all_suffixes())
WAVELENGTHS = _filter(
    "Lists, headers and libraries", [*library_formats.all_suffixes(), ".xml", ".spc"]
)
MASKS = _filter("Masks", masks.SUFFIXES)
POLYGONS = _filter("Polygons", VECTOR_SUFFIXES)
PLACES = _filter("Points and polygons", [*VECTOR_SUFFIXES, *TABLE_SUFFIXES])
CLASSES = _filter(
    "Spectra, points and polygons",
    dict.fromkeys([*library_formats.all_suffixes(), *VECTOR_SUFFIXES]),
)
POINTS = _filter("Points and tables", drawn_plots.SUFFIXES)
TABLES = _filter("CSV tables", [".csv"])
REFERENCES = _filter(
    "Spectra and rasters",
    dict.fromkeys([*library_formats.all_suffixes(), *cube_formats.all_suffixes()]),
)
RECIPES = _filter("Recipes", [".json"])
FIGURES = {suffix: _filter(f"{suffix.upper()} figures", [f".{suffix}"]) for suffix in FORMATS}


def of_regions(suffixes: Iterable[str]) -> str:
    """The filter for files of regions that have these suffixes."""
    return _filter("Regions", suffixes)


def library_among(paths: Sequence[Path]) -> Path | None:
    """The library's file or folder among dropped paths, going by suffixes that no cube has."""
    first = paths[0]
    if bands_among(paths) or product_of(first):
        return None
    suffixes = set(library_formats.all_suffixes()) - set(cube_formats.all_suffixes())
    if not first.is_dir():
        return next((path for path in paths if path.suffix.lower() in suffixes), None)

    if cubes_at(first) or is_result(first):
        return None
    entries = itertools.islice(first.rglob("*"), _MOST_ENTRIES_SEARCHED)
    return first if any(entry.suffix.lower() in suffixes for entry in entries) else None
