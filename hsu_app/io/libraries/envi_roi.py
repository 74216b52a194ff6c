"""The pixels of regions of interest, as ENVI writes them to text. A region is a class."""

import re
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.libraries.field_text import numbers_below
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table


def read_rois(path: Path, _hints: Hints) -> list[Table]:
    text = read_text(path, limits.MAX_TEXT_BYTES)
    regions = re.findall(r"(?m)^\s*;\s*ROI name:(.*)", text)
    sizes = [int(size) for size in re.findall(r"(?m)^\s*;\s*ROI npts:\s*(\d{1,9})", text)]
    # The last comment heads the columns: positions, and then B1, B2, … for the image's bands.
    heading = re.search(r"(?m)^\s*;.*?((?:[\s,]B\d+,?)(?:[ \t]*B\d+,?)+)[ \t]*$", text)
    if heading is None:
        raise HsuError(f"{path.name} lists pixels without their values. Export it with the bands.")
    values = numbers_below(path, re.sub(r",(?=\s|\S*\.)", " ", text), heading.end())
    bands = heading[1].count("B")
    if len(regions) != len(sizes) or sum(sizes) != len(values) or values.shape[1] < bands:
        raise HsuError(f"{path.name} does not have the pixels that it lists. Export it again.")
    names = [name.strip() for name, size in zip(regions, sizes, strict=True) for _ in range(size)]
    return [Table(names, values[:, -bands:].T, attributes={"class": names})]


def _recognises(path: Path) -> bool:
    return re.search(r"(?m)^\s*;\s*Number of ROIs:", first_lines(path)) is not None


FORMAT = LibraryFormat("ENVI's regions of interest", read_rois, (".txt", ".csv"), _recognises)
