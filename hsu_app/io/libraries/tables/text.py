"""Tables as text: CSV as spreadsheets save it, aligned columns, and ENVI's ASCII plot files."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.choosing import best_reading
from hsu_app.io.libraries.tables.grid import Rows, first_rows, read_grid, rows_of_values
from hsu_app.io.libraries.tables.numbers import is_number
from hsu_app.io.libraries.tables.text_rows import TextRows

# The text is split into lines this much at a time, so that it is never held twice.
_CHARACTERS_AT_ONCE = 2**18
_COMMENT_MARK = re.compile(r"\s*(#+|;|%|//)\s*")
_SPACED_DECIMAL_COMMAS = re.compile(r"\s*((-?\d+(,\d+)?\s+)+-?\d+|0),\d+\s*")
_COMMA_BETWEEN_NUMBERS = re.compile(r"(?<=\d), +(?=[-+.]?\d)")


def read_table(path: Path, hints: Hints) -> list[Table]:
    try:
        return best_reading(read_grid(path, lambda: _rows(path)), hints)
    except csv.Error as error:
        raise HsuError(f"{path.name} is not a table ({error}). Save it again as CSV.") from None


def _rows(path: Path) -> tuple[Rows, TextRows]:
    text = read_text(path, limits.MAX_TEXT_BYTES)
    sample = _sample(text)
    declared = re.match(r"sep=(.)\n", text)
    delimiter = declared[1] if declared else _delimiter(sample)
    if delimiter != "," and all(map(_COMMA_BETWEEN_NUMBERS.search, sample)):
        text = _COMMA_BETWEEN_NUMBERS.sub(delimiter, text)  # "400, 0.1<tab>400, 0.2"
    text = text[declared.end() - 1 :] if declared else text
    rest = split_rows(text, delimiter)
    first = first_rows(rest)
    _fit_headings(first, text[:_CHARACTERS_AT_ONCE], delimiter)
    return first, rest


def split_rows(text: str, delimiter: str) -> TextRows:
    lines = itertools.chain.from_iterable(map(_lines, _pieces(text)))
    if delimiter == " ":
        return TextRows((line.replace("\t", " ").strip() + "\n" for line in lines), " ")
    return TextRows(lines, delimiter)


def _lines(text: str) -> list[str]:
    """`splitlines` is the quicker, but also splits at characters that a name may hold."""
    lines = text.splitlines(keepends=True)
    is_right = len(lines) == text.count("\n") and text.endswith("\n")
    return lines if is_right else list(io.StringIO(text))


def _pieces(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield text[start:end]
        start = end


def _sample(text: str) -> list[str]:
    """Some lines of values from the middle, without their quoted cells."""
    start = text.find("\n", len(text) // 2) + 1 if len(text) > 2 * _CHARACTERS_AT_ONCE else 0
    lines = [line[:4000] for line in text[start : start + 2 * _CHARACTERS_AT_ONCE].split("\n")]
    lines = [line for line in lines[:2000] if re.search(r"\d\D*\d", line)]
    return [re.sub(r'"[^"]*"', "", line) for line in lines[len(lines) // 2 :][:20]]


def _delimiter(sample: list[str]) -> str:
    common = [mark for mark in "\t;|," if 2 * sum(mark in line for line in sample) > len(sample)]
    is_spaced = all(map(_SPACED_DECIMAL_COMMAS.fullmatch, sample))
    return " " if not common or (is_spaced and common[0] == ",") else common[0]


def _fit_headings(rows: Rows, text: str, delimiter: str) -> None:
    """Splits the lines above the values again, since people do not space them as they do values.

    A line that does not split into a heading for each column becomes prose.
    """
    start = next((i for i in rows_of_values(rows) if not _COMMENT_MARK.match(rows[i][0])), 0)
    width = len(rows[start]) if rows else 0
    lines = text.split("\n", start)[:start]
    if len(lines) < start or any("\n" in cell for row in rows[:start] for cell in row):
        return
    for i, line in enumerate(lines):
        comment = _COMMENT_MARK.match(line) if line[:1] != delimiter or delimiter == " " else None
        splits = _splits(line[comment.end() if comment else 0 :], delimiter)
        is_last = not any(map(str.strip, lines[i + 1 :]))
        if comment and not is_last:
            splits = splits[:-1]  # a sentence may have as many words as the table has columns
        if is_last and not comment:
            splits += [["", *cells] for cells in splits if _lacks_a_corner(cells, rows[start])]
        unfit = [line] if comment or delimiter == " " else rows[i]
        rows[i] = next((cells for cells in splits if len(cells) == width), unfit)
    # ENVI's plot files list their headings: "Column 2: grass~~1".
    listed = re.findall(r"(?m)^[^\w\n]*Column\s\d{1,5}:[^\S\n]*(.*?)(?:~~\d+.*)?$", text)
    if start and len(listed) == width:
        rows[:start] = [*([line] for line in lines[1:]), listed]


def _splits(line: str, delimiter: str) -> Rows:
    """The ways to split a line of headings, the likeliest first."""
    own = next(split_rows(line, delimiter), [])
    others = [re.split(mark, line.strip()) for mark in (r"\t+", r"\s\s+|\t", r"\s*[,;]\s*")]
    if delimiter != " ":
        return [own, *others]
    return [*others, own if '"' in line else re.split(r"\s+(?![(\[])", line.strip())]


def _lacks_a_corner(titles: list[str], values: list[str]) -> bool:
    """R and aligned tables put no heading over the first column."""
    if len(titles) + 1 != len(values) or len(titles) < 2 or not is_number(values[-1]):
        return False
    heads_first_column = headings.is_wavelength(titles[0]) or headings.is_name(titles[0])
    return not heads_first_column or values[0] == "1"


FORMAT = LibraryFormat("a text table", read_table, (".csv", ".tsv", ".txt", ".asc"))
