"""The text files of SVC (`.sig`) and Spectral Evolution (`.sed`) field spectrometers."""

import re
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table

_KEPT = ("comment", "comm", "instrument", "date", "time", "latitude", "longitude")


def stated_fields(heading: str, separator: str) -> dict[str, str]:
    pairs = (line.partition(separator) for line in heading.split("\n"))
    return {key.strip(): value.strip() for key, found, value in pairs if found and key.strip()}


def numbers_below(path: Path, text: str, start: int, columns: int | None = None) -> Array:
    """The rows of numbers from this place in the text to its end. Commas mark decimals."""
    rows: list[list[float]] = []
    for line, row in enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1):
        if cells := row.replace(",", ".").split():
            columns = columns or len(cells)
            try:
                rows.append([float(cell) for cell in cells])
            except ValueError:
                cells = []
            if len(cells) != columns:
                raise HsuError(
                    f"Line {line} of {path.name} does not hold {counted(columns, 'number')}. Copy "
                    "the file again."
                )
    if not rows:
        raise HsuError(f"{path.name} holds no values. Copy it again.")
    return np.array(rows)


def _split(path: Path, marker: str, instrument: str) -> tuple[str, re.Match[str]]:
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    if (found := re.search(marker, text, re.MULTILINE | re.IGNORECASE)) is None:
        raise HsuError(
            f"{path.name} is cut short, or is not a file of {instrument}. Copy it again."
        )
    return text, found


def _table(path: Path, nm: Array, reflectance: Array, fields: dict[str, str]) -> Table:
    kept = {
        key: [text]
        for key, text in fields.items()
        if key.lower() in _KEPT and text.strip(", ") not in ("", "n/a")
    }
    return Table([path.stem], reflectance[:, None], nm, "nm", attributes=kept)


def _ratio(target: Array, reference: Array) -> Array:
    with np.errstate(all="ignore"):
        return target / np.where(reference > 0, reference, np.nan)


def read_sig(path: Path, _hints: Hints) -> list[Table]:
    text, found = _split(path, r"^[ \t]*data[ \t]*=.*", "an SVC spectrometer")
    nm, _, _, percent = numbers_below(path, text, found.end(), 4).T
    return [_table(path, nm, percent / 100, stated_fields(text[: found.start()], "="))]


def read_sed(path: Path, _hints: Hints) -> list[Table]:
    text, found = _split(path, r"^[ \t]*Data:[ \t]*\n+(.*)", "a Spectral Evolution spectrometer")
    titles = re.split(r"\t|  +", found[1].strip().lower())
    rows = numbers_below(path, text, found.end(), len(titles))
    fields = stated_fields(text[: found.start()], ":")
    if (stated := fields.get("Channels", "")).isdecimal() and int(stated[:9]) > len(rows):
        raise HsuError(f"{path.name} has {len(rows)} of its {stated} channels. Copy it again.")

    def column(pattern: str) -> Array | None:
        return next(
            (rows[:, i] for i, title in enumerate(titles) if re.search(pattern, title)), None
        )

    nm = column("wvl|wave")
    target = column(r"\(target\)")
    reference = column(r"\(ref\.?\)")
    if (percent := column(r"(reflect|tgt\./ref).*%")) is not None:
        reflectance = percent / 100
    elif (fraction := column(r"reflect|tgt\./ref")) is not None:
        reflectance = fraction
    elif target is not None and reference is not None:
        reflectance = _ratio(target, reference)
    else:
        raise HsuError(
            f"{path.name} has no reflectance, nor a reference to work it out from. Export it "
            "with one."
        )
    return [_table(path, rows[:, 0] if nm is None else nm, reflectance, fields)]


SVC = LibraryFormat("an SVC file", read_sig, (".sig",))
SED = LibraryFormat("a Spectral Evolution file", read_sed, (".sed",))
