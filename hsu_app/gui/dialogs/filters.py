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


def _filter(title: str, suffixes: Iterable[str]) -> str:
    # Some systems' dialogs mind case, and EnMAP and Landsat write their suffixes in capitals.
    listed = [*suffixes]
    listed += [suffix.upper() for suffix in listed if suffix in (".tif", ".xml", ".zip")]
    return f"{title} ({' '.join(f'*{suffix}' for suffix in listed)})"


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
    return _filter("Regions", suffixes)


def library_among(paths: Sequence[Path]) -> Path | None:
    """The library that these dropped files are, going by suffixes that no cube has."""
    first = paths[0]
    is_folder = paths[0].is_dir()
    if (
        bands_among(paths)
        or product_of(first)
        or (is_folder and (cubes_at(first) or is_result(first)))
    ):
        return None
    suffixes = set(library_formats.all_suffixes()) - set(cube_formats.all_suffixes())
    inside = itertools.islice(first.rglob("*"), 200) if is_folder else paths
    found = next((path for path in inside if path.suffix.lower() in suffixes), None)
    return first if found and is_folder else found
