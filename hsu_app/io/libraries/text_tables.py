"""Spectra in text tables: CSV as spreadsheets save it, and ENVI's ASCII plot files."""

import csv
import io
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.text import from_cell, read_text
from hsu_app.io.containers.wavelengths import is_band_count
from hsu_app.io.libraries.library_format import LibraryFormat
from hsu_app.io.libraries.table import Table

_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_UNIT = r"nm|nanomet\w+|[uµμ]m|micro\w+"
_WAVELENGTH = re.compile(rf"wave.?len.*|w(v?l|v|ave)\b.*|lambda.*|λ.*|{_UNIT}", re.IGNORECASE)
_BAND = re.compile(r"(band|channel)s?([ _]?(no\.?|number|index|#))?|index", re.IGNORECASE)
_NOT_A_SPECTRUM = re.compile(r"(fwhm|bbl)\b.*", re.IGNORECASE)


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]


def read_table(path: Path) -> Table:
    text = read_text(path, limits.MAX_TEXT_BYTES)
    rows = _rows(path, text)
    counts = [sum(map(_is_number, row.cells)) for row in rows]
    if not rows or max(counts) == 0:
        raise HsuError(f"{path.name} holds no table of numbers. Choose a spectral library.")
    # Titles and notes above the table are narrower than it, or start with a word.
    width = np.median([len(row.cells) for row, count in zip(rows, counts, strict=True) if count])
    wide = [row for row in rows if 2 * len(row.cells) > width]
    start = next((row for row in wide if _is_axis_row(row) or _is_data_row(row)), None)
    if start is None:
        raise _no_axis(path)
    above, body = [row for row in wide if row.line < start.line], rows[rows.index(start) :]
    if _is_axis_row(start):
        return _from_rows(path, body, _Numbers(path, body))
    return _from_columns(path, _plot_titles(text) or _titles(above), body, _Numbers(path, body))


def _no_axis(path: Path) -> HsuError:
    return HsuError(
        f"{path.name} has no row or column of wavelengths. Add one above or beside the spectra."
    )


def _plot_titles(text: str) -> list[str]:
    titles = dict(re.findall(r"(?m)^[^\w\n]*Column\s(\d{1,5}):[^\S\n]*(.*?)(?:~~\d+.*)?$", text))
    return [titles.get(str(n), "").strip() for n in range(1, max(map(int, titles), default=0) + 1)]


def _titles(above: list[_Row]) -> list[str]:
    """The last row above the numbers, unless that only gives their units."""
    if len(above) > 1 and len(above[-2].cells) == len(above[-1].cells):
        names, units = above[-2].cells, above[-1].cells
        is_units = all(re.fullmatch(rf"(?i)\W*({_UNIT}|refl\w*|dn|unitless)?\W*", u) for u in units)
        if is_units and sum(map(bool, names)) > 1:
            return [f"{names[0]} ({units[0]})" if _unit_in(units[0]) else names[0], *names[1:]]
    return above[-1].cells if above else []


def _rows(path: Path, text: str) -> list[_Row]:
    declared = re.match(r"sep=(.)\n", text)
    lines = [line for line in text.split("\n") if re.search(r"\d.*\d", line)]
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[len(lines) // 2 :][:20]]
    common = [mark for mark in "\t;|," if 2 * sum(mark in line for line in sample) > len(sample)]
    spaced = all(re.fullmatch(r"\s*(-?\d+,\d+\s+)+-?\d+,\d+\s*", line) for line in sample)
    delimiter = declared[1] if declared else common[0] if common else " "
    if delimiter == " " or (spaced and delimiter == ","):
        delimiter, text = " ", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise HsuError(f"{path.name} is not a table ({error}). Save it again as CSV.") from None
    rows = [row for row in rows[bool(declared) :] if any(row.cells)]
    used = {i for row in rows for i, cell in enumerate(row.cells) if cell}
    return [_Row(row.line, [c for i, c in enumerate(row.cells) if i in used]) for row in rows]


def _bare(cell: str) -> str:
    cell = re.sub(rf"(?i)\s*(%|{_UNIT})$", "", cell.replace("−", "-"))
    return re.sub(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3})", "", cell)


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_bare(cell)) is not None


def _is_data_row(row: _Row) -> bool:
    return _is_number(row.cells[0]) and len(row.cells) > 1


def _is_axis_row(row: _Row) -> bool:
    """Whether this heads a table with a spectrum in each row: a label, then wavelengths."""
    numbers = [cell for cell in row.cells if _is_number(cell)]
    if len(numbers) < 3 or _is_number(row.cells[0]):
        return False
    # Spectra in columns may be numbered too, under a heading such as "wavelength".
    numbered = all(cell.isdigit() and int(cell) < 200 for cell in numbers)
    return not (numbered and _WAVELENGTH.fullmatch(row.cells[0]))


class _Numbers:
    """Reads cells with the decimal mark that the table as a whole uses."""

    def __init__(self, path: Path, rows: list[_Row]) -> None:
        self._path = path
        cells = [_bare(cell) for row in rows[:200] for cell in row.cells if _is_number(cell)]
        comma, point = (any(_proves_mark(cell, mark) for cell in cells) for mark in ",.")
        if not comma and not point and any("," in cell for cell in cells):
            example = next(cell for cell in cells if "," in cell)
            raise HsuError(
                f"In {path.name}, the comma in {example} could mark decimals or thousands. "
                "Save the numbers with a decimal point."
            )
        self._mark, self._group = ",." if comma and not point else ".,"

    def read(self, row: _Row, column: int) -> float:
        cell = row.cells[column] if column < len(row.cells) else ""
        if cell.lower() in _MISSING:
            return math.nan
        text = re.sub(rf"(?<=\d)[{self._group}](?=\d{{3}}(\D|$))", "", _bare(cell))
        if self._group not in text and _NUMBER.fullmatch(text) and text.count(self._mark) < 2:
            return float(text.replace(self._mark, ".")) / (100 if cell.endswith("%") else 1)
        raise HsuError(
            f"Line {row.line} of {self._path.name} has {cell[:30]!r} where a number should be. "
            "Correct it, or leave the cell empty."
        )


def _proves_mark(cell: str, mark: str) -> bool:
    could_group = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", cell)
    return re.search(rf"[{mark}]\d+([eE].*)?$", cell) is not None and not could_group


def _unit_in(*texts: str) -> str:
    found = re.search(rf"(?i)(?<![a-z])({_UNIT})\b", " ".join(texts))
    return found[1] if found else ""


def _from_rows(path: Path, rows: list[_Row], numbers: _Numbers) -> Table:
    head, body = rows[0], [row for row in rows[1:] if any(map(_is_number, row.cells[1:]))]
    # A column headed by a word describes the spectra; any other must be a wavelength.
    columns = [
        i
        for i, cell in enumerate(head.cells)
        if i and (re.search(r"\d{3}", cell) or _is_number(cell) or cell.lower() in _MISSING)
    ]
    axis = np.array([numbers.read(head, i) for i in columns])
    if not np.isfinite(axis).all():
        raise HsuError(f"Line {head.line} of {path.name} lacks a wavelength. Fill it in.")
    if not body or not _is_axis(axis):
        raise _no_axis(path)
    _check_widths(path, body, len(head.cells))
    names = [from_cell(row.cells[0]) or f"Spectrum {i}" for i, row in enumerate(body, 1)]
    values = np.array([[numbers.read(row, i) for i in columns] for row in body]).T
    return _with_axis(names, values, axis, head.cells[0], _unit_in(*head.cells[: columns[0] + 1]))


def _from_columns(path: Path, titles: list[str], rows: list[_Row], numbers: _Numbers) -> Table:
    rows = [row for row in rows if len(row.cells) > 1 and not row.cells[0].startswith("#")]
    while rows and not any(map(_is_number, rows[-1].cells)):
        rows.pop()  # a note under the table
    width = max(len(titles), len(rows[0].cells))
    _check_widths(path, rows, width)
    titles = [*titles, *[""] * (width - len(titles))]
    numeric = [
        i for i in range(width) if any(_is_number("".join(r.cells[i : i + 1])) for r in rows)
    ]
    titles, width = [titles[i] for i in numeric], len(numeric)  # the rest hold remarks, or nothing
    values = np.array([[numbers.read(row, i) for i in numeric] for row in rows])
    band = next((i for i, title in enumerate(titles[:2]) if _BAND.fullmatch(title)), None)
    # Wavelengths may stand in any column, but a material further along may have such a name.
    named = [i for i, title in enumerate(titles) if _WAVELENGTH.fullmatch(title)]
    wave = next((i for i in named if i < 2 or (_is_axis(values[:, i]) and band is None)), None)
    if band is None and wave is None:
        if not any(titles) and width > len(values) and _is_axis(values[0]):
            return Table([f"Spectrum {i}" for i in range(1, len(values))], values[1:].T, values[0])
        if _is_axis(values[:, 0]):
            wave = 0
    spectra = [
        i
        for i in range(width)
        if i not in (band, wave) and not _NOT_A_SPECTRUM.fullmatch(titles[i])
    ]
    names = [from_cell(titles[i]) or f"Spectrum {n}" for n, i in enumerate(spectra, 1)]
    if wave is not None and np.isfinite(values[:, wave]).any():
        table = _with_axis(
            names,
            values[:, spectra],
            values[:, wave],
            "",
            _unit_in(titles[wave], rows[0].cells[numeric[wave]]),
        )
        if band is None or table.wavelengths is None:
            return table
        return Table(names, table.values, table.wavelengths, table.unit, _numbered(values[:, band]))
    if band is not None:
        return _with_axis(names, values[:, spectra], values[:, band], "band", "")
    return Table(names, values[:, spectra])


def _check_widths(path: Path, rows: list[_Row], width: int) -> None:
    # Some programs drop empty cells at the end of a row; one short row among full ones is a cut.
    cut_shows = sum(len(row.cells) < width for row in rows) == 1 < len(rows)
    for row in rows:
        if any(row.cells[width:]) or (cut_shows and len(row.cells) < width):
            raise HsuError(
                f"Line {row.line} of {path.name} has {len(row.cells)} cells, and its heading has "
                f"{width}. Check that line for a stray separator or a cut."
            )


def _is_axis(values: Array) -> bool:
    """Rising or falling as wavelengths do, but for a few steps back."""
    steps = np.diff(values)
    if len(steps) == 0 or not np.isfinite(values).all():
        return False
    usual = np.median(steps)
    plausible = values.min() >= 0.2 or is_band_count(values)
    return bool(plausible and np.mean(steps * usual > 0) >= 0.95)


def _numbered(values: Array) -> Array | None:
    if not np.isfinite(values).all() or (values % 1).any() or values.min() < 0:
        return None
    return values.astype(int) + (values.min() == 0)


def _with_axis(names: list[str], values: Array, axis: Array, title: str, unit: str) -> Table:
    numbered = _numbered(axis)
    if numbered is not None and (
        is_band_count(axis) or (_BAND.fullmatch(title) and axis.min() < 300)
    ):
        return Table(names, values, bands=numbered)
    return Table(names, values, axis, unit)


FORMAT = LibraryFormat(
    "text table", read_table, (".csv", ".tsv", ".txt", ".asc"), lambda path: True
)
