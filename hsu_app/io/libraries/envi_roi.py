"""The pixels of regions of interest, as ENVI writes them to text. A region is a class."""

import re
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.text_records import numbers_below

# "; ROI name: grass"
_REGION_NAME = re.compile(r"(?m)^\s*;\s*ROI name:(.*)")
# "; ROI npts: 120", which is a region's number of pixels.
_REGION_SIZE = re.compile(r"(?m)^\s*;\s*ROI npts:\s*(\d{1,9})")
# The last comment heads the columns, positions first. This takes the bands of "; X Y B1 B2 B3".
_BAND_TITLES = re.compile(r"(?m)^\s*;.*?((?:[\s,]B\d+,?)(?:[ \t]*B\d+,?)+)[ \t]*$")
# A comma before a space, or among numbers that have a decimal point, marks no decimals.
_SEPARATING_COMMA = re.compile(r",(?=\s|\S*\.)")


def _read_regions(path: Path, _hints: Hints) -> list[SpectraTable]:
    text = read_text(path, limits.MAX_TEXT_BYTES)
    region_names = [name.strip() for name in _REGION_NAME.findall(text)]
    region_sizes = [int(size) for size in _REGION_SIZE.findall(text)]
    band_titles = _BAND_TITLES.search(text)
    if band_titles is None:
        raise HsuError(f"{path.name} lists pixels without their values. Export it with the bands.")

    rows = numbers_below(path, _SEPARATING_COMMA.sub(" ", text), band_titles.end())
    band_count = band_titles[1].count("B")
    has_all_pixels = len(region_names) == len(region_sizes) and sum(region_sizes) == len(rows)
    if not has_all_pixels or rows.shape[1] < band_count:
        raise HsuError(f"{path.name} does not have the pixels that it lists. Export it again.")

    names = []
    for name, size in zip(region_names, region_sizes, strict=True):
        names += [name] * size
    return [SpectraTable(names, rows[:, -band_count:].T, attributes={"class": names})]


def _recognises(path: Path) -> bool:
    return re.search(r"(?m)^\s*;\s*Number of ROIs:", first_lines(path)) is not None


FORMAT = LibraryFormat("ENVI's regions of interest", _read_regions, (".txt", ".csv"), _recognises)
