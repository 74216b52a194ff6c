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
    """Returns a file's format: by its suffix if only one has that, and else by its contents."""
    with_this_suffix = [each for each in FORMATS if path.suffix.lower() in each.suffixes]
    if len(with_this_suffix) == 1:
        return with_this_suffix[0]

    for candidate in with_this_suffix or FORMATS:
        if candidate.recognises and candidate.recognises(path):
            return candidate
    return text.FORMAT


def may_be_library(path: Path) -> bool:
    """Whether a file is named as a library is, and does not merely accompany one."""
    is_numbered = path.suffix[1:].isdigit()  # as ASD's older files are: leaf.001
    if not is_numbered and path.suffix.lower() not in all_suffixes():
        return False
    return not any(each.is_accessory(path) for each in FORMATS)


def all_suffixes() -> list[str]:
    """Returns the suffixes of all the formats, each once and with its dot."""
    return list(dict.fromkeys(suffix for each in FORMATS for suffix in each.suffixes))
