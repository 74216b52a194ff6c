"""Excel workbooks. Each sheet with a table of spectra is read; formulas give their results."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.safe_xml import check_zipped_xml
from hsu_app.io.containers.files.unpacking import check_zip
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.tables.choosing import best_reading
from hsu_app.io.libraries.tables.grid import Rows
from hsu_app.io.libraries.tables.parsing import first_rows, read_grid

# These are recognised only to tell the user what to save them as.
_UNREADABLE_SUFFIXES = (".xls", ".ods")


@dataclass
class _Sheets:
    """What each sheet gave, by its title. An empty sheet is in neither."""

    tables: dict[str, list[SpectraTable]] = field(default_factory=dict)
    errors: dict[str, HsuError] = field(default_factory=dict)


def _read_workbook(path: Path, hints: Hints) -> list[SpectraTable]:
    if path.suffix.lower() in _UNREADABLE_SUFFIXES:
        raise HsuError(
            f"{path.name} is a kind of workbook that hsu does not read. Save it as .xlsx or CSV."
        )
    sheets = _open_and_read_sheets(path, hints)
    if not sheets.tables:
        empty = HsuError(f"{path.name} is empty. Choose a spectral library.")
        raise next(iter(sheets.errors.values()), empty)

    notes = [
        f"The sheet '{title}' was passed over. {error.message}"
        for title, error in sheets.errors.items()
    ]
    all_tables = []
    for title, tables in sheets.tables.items():
        for table in tables:
            if len(sheets.tables) > 1:
                table = _with_sheet_title(table, title, path)
            all_tables.append(table.with_notes(*notes))
    return all_tables


def _open_and_read_sheets(path: Path, hints: Hints) -> _Sheets:
    import openpyxl

    check_zip(path, limits.MAX_TEXT_BYTES)
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which play no part here
    with open(path, "rb") as file:
        try:
            check_zipped_xml(path)
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                return _read_sheets(book, path, hints)
        except (HsuError, MemoryError):
            raise
        except Exception as error:  # openpyxl raises a dozen kinds for a damaged file
            raise HsuError(f"{path.name} is damaged or not a workbook. Save it again.") from error


def _read_sheets(book: Any, path: Path, hints: Hints) -> _Sheets:
    sheets = _Sheets()
    for sheet in book.worksheets:
        try:
            is_empty = next(_rows(sheet, path), None) is None
            if not is_empty:
                grid = read_grid(path, partial(_first_and_other_rows, sheet, path))
                sheets.tables[sheet.title] = best_reading(grid, hints)
        except HsuError as error:
            sheets.errors[sheet.title] = error
    return sheets


def _first_and_other_rows(sheet: Any, path: Path) -> tuple[Rows, Iterator[list[str]]]:
    """Starts a pass over a sheet, as a `RowSource` does."""
    rows = _rows(sheet, path)
    first = first_rows(rows)
    width = max(map(len, first))
    return [_padded(row, width) for row in first], rows


def _rows(sheet: Any, path: Path) -> Iterator[list[str]]:
    """Yields a sheet's rows as texts, each as wide as the widest so far, or empty if it is blank.

    Cells that are only formatted widen nothing.
    """
    sheet.reset_dimensions()  # some programs state them wrongly
    width = 0
    cell_count = 0
    blank_rows = 0  # held back, so that those after the table are never kept
    for row_number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        texts = ["" if value is None else str(value) for value in row]
        while texts and not texts[-1]:
            texts.pop()
        width = max(width, len(texts))

        cell_count += max(len(row), width) if texts else len(row)
        _check_size(row_number, cell_count, path)

        if texts:
            yield from ([] for _ in range(blank_rows))
            yield _padded(texts, width)
            blank_rows = 0
        else:
            blank_rows += 1


def _padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _check_size(row_count: int, cell_count: int, path: Path) -> None:
    if row_count > limits.MAX_SHEET_ROWS or cell_count > limits.MAX_SHEET_CELLS:
        raise HsuError(
            f"A sheet of {path.name} is over the limit of {limits.MAX_SHEET_ROWS:,} rows or "
            f"{limits.MAX_SHEET_CELLS:,} cells. Copy the table to a new sheet, or save it as CSV."
        )


def _with_sheet_title(table: SpectraTable, title: str, path: Path) -> SpectraTable:
    """Adds the title as an attribute, and gives it to a spectrum that was named after the file."""
    names = [title if name == path.stem else name for name in table.names]
    attributes = {**table.attributes, "sheet": [title] * len(names)}
    return replace(table, names=names, attributes=attributes)


FORMAT = LibraryFormat("a workbook", _read_workbook, (".xlsx", ".xlsm", *_UNREADABLE_SUFFIXES))
