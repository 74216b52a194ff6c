"""Telling a file of places from a spectral library, which may come in the same formats."""

import re
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.unpacking import zip_names
from hsu_app.io.features.layer import Features, is_numeric
from hsu_app.io.features.placing import has_position
from hsu_app.io.features.reading import TABLE_SUFFIXES, VECTOR_SUFFIXES, read_features
from hsu_app.io.libraries.enmap_box import is_profile

# A table with positions holds spectra if it has at least this many columns of numbers that are
# headed as bands are. A judgement: with fewer, plots with a column such as cover2020 would count.
_MIN_BAND_COLUMNS = 3
# The title of a band: 450.2, B4, wl_450, NIR.
_BAND_TITLE = re.compile(r"(?i)\d|^(blue|green|red|nir|swir)$")


def holds_places(path: Path, cube: Cube) -> bool:
    """Whether a file has points or polygons, and no spectra."""
    suffix = path.suffix.lower()
    if not path.is_file() or suffix not in (*VECTOR_SUFFIXES, *TABLE_SUFFIXES):
        return False
    if suffix == ".zip":
        return any(name.lower().endswith(".shp") for name in zip_names(path))
    try:
        features = read_features(path, cube)
    except HsuError:
        # No library is in these formats, so the fault is best put in this reader's words.
        return suffix in (".shp", ".geojson")
    return bool(has_position(features.shapes).any()) and not _has_spectra(features)


def _has_spectra(features: Features) -> bool:
    columns = features.attributes
    if any(is_profile(cell) for cells in columns.values() for cell in cells):
        return True
    bands = [title for title in columns if _BAND_TITLE.search(title) and is_numeric(columns[title])]
    return features.path.suffix.lower() in TABLE_SUFFIXES and len(bands) >= _MIN_BAND_COLUMNS
