"""Spectra in text tables: CSV as spreadsheets save it, and ENVI's ASCII plot files."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.text import read_text
from hsu_app.io.libraries.cells import Cells
from hsu_app.io.libraries.layouts import read_cells
from hsu_app.io.libraries.library_format import LibraryFormat
from hsu_app.io.libraries.table import Table
from hsu_app.io.libraries.text_rows import TextRows

_CHARACTERS_AT_ONCE = 2**18


def read_table(path: Path) -> list[Table]:
    text = read_text(path, limits.MAX_TEXT_BYTES)
    titles, rows = _plot_titles(text[:_CHARACTERS_AT_ONCE]), split_rows(text)
    del text  # so that it is freed once the rows have been read
    try:
        return read_cells(Cells(path, rows), titles)
    except csv.Error as error:
        raise HsuError(f"{path.name} is not a table ({error}). Save it again as CSV.") from None


def split_rows(text: str, delimiter: str | None = None) -> Iterator[list[str]]:
    declared = re.match(r"sep=(.)\n", text)
    delimiter = declared[1] if declared else delimiter or _delimiter(text)
    pieces = _pieces(text, declared.end() - 1 if declared else 0)
    if delimiter != " ":
        return TextRows(itertools.chain.from_iterable(map(_lines, pieces)), delimiter)
    lines = itertools.chain.from_iterable(_lines(p.replace("\t", " ")) for p in pieces)
    return TextRows((line.strip() + "\n" for line in lines), " ")


def _lines(text: str) -> list[str]:
    """`splitlines` is the quicker, but also splits at characters that a name may hold."""
    lines = text.splitlines(keepends=True)
    return (
        lines if len(lines) == text.count("\n") and text[-1:] == "\n" else list(io.StringIO(text))
    )


def _pieces(text: str, start: int) -> Iterator[str]:
    while start < len(text):
        end = text.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(text)
        yield text[start:end]
        start = end


def _delimiter(text: str) -> str:
    start = text.find("\n", len(text) // 2) + 1 if len(text) > 2 * _CHARACTERS_AT_ONCE else 0
    lines = [line[:4000] for line in text[start : start + 2 * _CHARACTERS_AT_ONCE].split("\n")]
    lines = [line for line in lines[:2000] if re.search(r"\d\D*\d", line)]
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines[len(lines) // 2 :][:20]]
    common = [mark for mark in "\t;|," if 2 * sum(mark in line for line in sample) > len(sample)]
    is_spaced = all(re.fullmatch(r"\s*(-?\d+(,\d+)?\s+)+-?\d+,\d+\s*", line) for line in sample)
    return " " if not common or (is_spaced and common[0] == ",") else common[0]


def _plot_titles(text: str) -> list[str]:
    titles = dict(re.findall(r"(?m)^[^\w\n]*Column\s(\d{1,5}):[^\S\n]*(.*?)(?:~~\d+.*)?$", text))
    return [titles.get(str(n), "").strip() for n in range(1, max(map(int, titles), default=0) + 1)]


FORMAT = LibraryFormat("a text table", read_table, (".csv", ".tsv", ".txt", ".asc"))
