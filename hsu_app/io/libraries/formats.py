"""The table of library formats. Reading, file dialogs and drops all derive from it."""

from pathlib import Path

from hsu_app.io.libraries import (
    asd,
    ecostress,
    enmap_box,
    envi,
    envi_roi,
    field_text,
    matlab,
    usgs,
)
from hsu_app.io.libraries.library_format import LibraryFormat
from hsu_app.io.libraries.tables import text, workbook

# Where several fit a file, the first is taken. Any other file is tried as a text table.
FORMATS = (
    asd.FORMAT,
    field_text.SVC,
    field_text.SED,
    ecostress.FORMAT,
    usgs.FORMAT,
    envi_roi.FORMAT,
    enmap_box.GEOPACKAGE,
    enmap_box.GEOJSON,
    workbook.FORMAT,
    matlab.FORMAT,
    envi.FORMAT,
    text.FORMAT,
)


def format_of(path: Path) -> LibraryFormat:
    named = [known for known in FORMATS if path.suffix.lower() in known.suffixes]
    if len(named) == 1:
        return named[0]
    recognised = (
        known for known in named or FORMATS if known.recognises and known.recognises(path)
    )
    return next(recognised, text.FORMAT)


def may_be_library(path: Path) -> bool:
    is_named = path.suffix.lower() in all_suffixes() or path.suffix[1:].isdigit()
    return is_named and not any(known.is_accessory(path) for known in FORMATS)


def all_suffixes() -> list[str]:
    return list(dict.fromkeys(suffix for known in FORMATS for suffix in known.suffixes))
