"""The CSV file beside an ENVI library, which gives its spectra's classes and other attributes."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hsu_app.core import limits
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.tables.headings import is_wavelength
from hsu_app.io.libraries.tables.numbers import is_number
from hsu_app.io.libraries.tables.text_rows import split_rows

# The title of the column of names: "spectra names" or "name".
_NAME_TITLE = re.compile(r"(?i)(spectra[ _])?names?")
# More titles than this that are numbers are wavelengths. A judgement: a few may be years.
_MAX_NUMERIC_TITLES = 2


def with_classes(table: SpectraTable, data_path: Path) -> SpectraTable:
    """Adds the columns of the CSV that is named as the library is, if there is one, as attributes.

    Its rows are matched to the spectra by name, or failing that in order.
    """
    path = beside(data_path, re.escape(f"{data_path.stem}.csv"))
    if path is None:
        return table
    titles, *rows = _read_rows(path) or [[]]
    if _are_titles_of_spectra(titles):
        return table  # the same spectra as text, as hsu's own results have them

    columns = _columns_by_title(titles, rows)
    names = _pop_names(columns)
    row_of_name = {name: row for row, name in enumerate(names)}
    are_names_unique = len(row_of_name) == len(names)
    if are_names_unique and set(table.names) <= set(names):
        order = [row_of_name[name] for name in table.names]
    elif len(rows) == len(table.names):
        order = list(range(len(rows)))
        if names != table.names:
            note = f"The names in {path.name} differ, so its rows were taken in order."
            table = table.with_notes(note)
    else:
        note = f"{path.name} does not list these spectra, so its classes were ignored."
        return table.with_notes(note)

    attributes = {title: [cells[row] for row in order] for title, cells in columns.items()}
    return replace(table, attributes=attributes)


def _read_rows(path: Path) -> list[list[str]]:
    """Returns the rows that are not blank, or none if the file is not CSV."""
    text = read_text(path, limits.MAX_TEXT_BYTES, names_matter=False)
    first_line, _, _ = text.partition("\n")
    delimiter = max(",;\t", key=first_line.count)
    try:
        rows = [[cell.strip() for cell in row] for row in split_rows(text, delimiter)]
    except csv.Error:
        return []
    return [row for row in rows if any(row)]


def _are_titles_of_spectra(titles: Sequence[str]) -> bool:
    has_wavelengths_across = sum(map(is_number, titles)) > _MAX_NUMERIC_TITLES
    has_wavelengths_down = any(map(is_wavelength, titles[:2]))
    return has_wavelengths_across or has_wavelengths_down


def _columns_by_title(titles: Sequence[str], rows: list[list[str]]) -> dict[str, list[str]]:
    columns = {}
    for index, title in enumerate(titles):
        if title:
            columns[title] = [row[index] if index < len(row) else "" for row in rows]
    return columns


def _pop_names(columns: dict[str, list[str]]) -> list[str]:
    """Removes the column of names, and returns them with single spaces. Empty if there is none."""
    title = next(filter(_NAME_TITLE.fullmatch, columns), None)
    if title is None:
        return []
    return [" ".join(name.split()) for name in columns.pop(title)]
