"""The text files of SVC (`.sig`) and Spectral Evolution (`.sed`) field spectrometers."""

import re
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.text_records import header_fields, is_cut_short, numbers_below

# The fields of a header that become a spectrum's attributes, in lower case.
_ATTRIBUTE_FIELDS = ("comment", "comm", "instrument", "date", "time", "latitude", "longitude")
# The line "data=", which ends an SVC header.
_SIG_DATA_MARKER = re.compile(r"(?im)^[ \t]*data[ \t]*=.*")
# The line "Data:", which ends a Spectral Evolution header, and the titles that follow it.
_SED_DATA_MARKER = re.compile(r"(?im)^[ \t]*Data:[ \t]*\n+(.*)")


def _read_sig(path: Path, _hints: Hints) -> list[SpectraTable]:
    text, marker = _read_and_find_data(path, _SIG_DATA_MARKER, "an SVC spectrometer")
    nm, _reference, _target, percent = numbers_below(path, text, marker.end(), columns=4).T
    fields = header_fields(text[: marker.start()], "=")
    return [_make_table(path, nm, percent / 100, fields)]


def _read_sed(path: Path, _hints: Hints) -> list[SpectraTable]:
    text, marker = _read_and_find_data(path, _SED_DATA_MARKER, "a Spectral Evolution spectrometer")
    titles = re.split(r"\t|  +", marker[1].strip().lower())
    rows = numbers_below(path, text, marker.end(), len(titles))

    fields = header_fields(text[: marker.start()], ":")
    channels = fields.get("Channels", "")
    if is_cut_short(rows, channels):
        raise HsuError(f"{path.name} has {len(rows)} of its {channels} channels. Copy it again.")

    nm = _column_titled("wvl|wave", titles, rows)
    if nm is None:
        nm = rows[:, 0]
    return [_make_table(path, nm, _sed_reflectance(path, titles, rows), fields)]


def _sed_reflectance(path: Path, titles: list[str], rows: Array) -> Array:
    """Returns the column of reflectance as fractions, or else the target over the reference."""
    percent = _column_titled(r"(reflect|tgt\./ref).*%", titles, rows)
    if percent is not None:
        return percent / 100
    fraction = _column_titled(r"reflect|tgt\./ref", titles, rows)
    if fraction is not None:
        return fraction

    target = _column_titled(r"\(target\)", titles, rows)
    reference = _column_titled(r"\(ref\.?\)", titles, rows)
    if target is None or reference is None:
        raise HsuError(
            f"{path.name} has no reflectance, nor a reference to work it out from. Export it "
            "with one."
        )
    with np.errstate(all="ignore"):
        return target / np.where(reference > 0, reference, np.nan)


def _column_titled(pattern: str, titles: list[str], rows: Array) -> Array | None:
    """Returns the first column whose title holds the pattern, or None."""
    for index, title in enumerate(titles):
        if re.search(pattern, title):
            return rows[:, index]
    return None


def _read_and_find_data(
    path: Path, data_marker: re.Pattern[str], instrument: str
) -> tuple[str, re.Match[str]]:
    """Returns a file's text, and the marker between its header and its numbers."""
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    marker = data_marker.search(text)
    if marker is None:
        raise HsuError(
            f"{path.name} is cut short, or is not a file of {instrument}. Copy it again."
        )
    return text, marker


def _make_table(path: Path, nm: Array, reflectance: Array, fields: dict[str, str]) -> SpectraTable:
    attributes = {
        key: [text]
        for key, text in fields.items()
        if key.lower() in _ATTRIBUTE_FIELDS and text.strip(", ") not in ("", "n/a")
    }
    return SpectraTable([path.stem], reflectance[:, None], nm, "nm", attributes=attributes)


SVC = LibraryFormat("an SVC file", _read_sig, (".sig",))
SED = LibraryFormat("a Spectral Evolution file", _read_sed, (".sed",))
