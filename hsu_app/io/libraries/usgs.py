"""USGS's splib07 as text: a title, then a value on each line; wavelengths are in another file."""

import re
from functools import lru_cache
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.bands.wavelengths import unit_in
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.libraries.field_text import numbers_below
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table

_TITLE = re.compile(r"\s*\S+\s+Record=\s*\d+:[ \t]*(.*)")
_INSTRUMENT = r"ASD(FR|HR|NG)?|BECK|NIC4|AVIRIS"
# The archive keeps them at its top, above the chapters' folders.
_FOLDERS_UP = 2


def read_usgs(path: Path, _hints: Hints) -> list[Table]:
    name, values = _record(path)
    lists = _lists_near(path, "wavelengths", len(values), name)
    if not lists or any((other[1] != lists[0][1]).any() for other in lists[1:]):
        found = "several files" if lists else "no file"
        raise HsuError(
            f"{path.name} keeps its wavelengths elsewhere, and {found} beside or above it "
            f"could be its {len(values)}. Put its instrument's Wavelengths file in the same folder."
        )
    title, centres = lists[0]
    bandpasses = _lists_near(path, "bandpass|resolution", len(values), name)
    widths = bandpasses[0][1] if len(bandpasses) == 1 else None
    return [Table([name], values[:, None].copy(), centres, unit_in(title), widths=widths)]


def _record(path: Path) -> tuple[str, Array]:
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    if (title := _TITLE.match(text)) is None:
        raise HsuError(f"{path.name} lacks the title line of a USGS record. Download it again.")
    return title[1].strip(), numbers_below(path, text, title.end(), 1)[:, 0]


@lru_cache(maxsize=32)
def _shared_record(path: Path, modified: int, size: int) -> tuple[str, Array]:
    return _record(path)


def _lists_near(path: Path, kind: str, count: int, name: str) -> list[tuple[str, Array]]:
    """Those of this length in the nearest folder that has any; of its own instrument if known."""
    instruments = [found[0] for found in re.finditer(_INSTRUMENT, name)]
    for folder in path.absolute().parents[: _FOLDERS_UP + 1]:
        files = [
            f
            for f in _axis_files(folder, folder.stat().st_mtime_ns)
            if re.search(kind, f.name.lower())
        ]
        records = [
            _shared_record(file, file.stat().st_mtime_ns, file.stat().st_size) for file in files
        ]
        if fitting := [record for record in records if len(record[1]) == count]:
            # Every model of ASD has its own widths, but they share their wavelengths.
            for code in (instruments[-1], instruments[-1][:3]) if instruments else ():
                if own := [record for record in fitting if code in record[0]]:
                    return own
            return fitting
    return []


@lru_cache(maxsize=32)
def _axis_files(folder: Path, modified: int) -> list[Path]:
    try:
        return [path for path in sorted(folder.iterdir()) if _is_axis(path) and _recognises(path)]
    except OSError:
        return []


def _is_axis(path: Path) -> bool:
    return bool(
        re.search(r"(?i)(^|_)(wavelengths|wavenumber|bandpass|resolution)[_.].*txt$", path.name)
    )


def _recognises(path: Path) -> bool:
    return _TITLE.match(first_lines(path)) is not None


def _is_accessory(path: Path) -> bool:
    return path.name.lower().startswith("errorbars_for") or (_is_axis(path) and _recognises(path))


FORMAT = LibraryFormat("a USGS record", read_usgs, (".txt",), _recognises, _is_accessory)
