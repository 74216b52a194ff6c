"""Excel workbooks. Each sheet with a table of spectra is read; formulas give their results."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.safe_xml import check_zipped_xml
from hsu_app.io.containers.files.unpacking import check_zip
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table
from hsu_app.io.libraries.tables.choosing import best_reading
from hsu_app.io.libraries.tables.grid import Rows, first_rows, read_grid


def read_workbook(path: Path, hints: Hints) -> list[Table]:
    if path.suffix.lower() in (".xls", ".ods"):
        raise HsuError(
            f"{path.name} is a kind of workbook that hsu does not read. Save it as .xlsx or CSV."
        )
    import openpyxl

    check_zip(path, limits.MAX_TEXT_BYTES)
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which play no part here
    sheets = dict[str, list[Table]]()
    faults = dict[str, HsuError]()
    with open(path, "rb") as file:
        try:
            check_zipped_xml(path)
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                for sheet in book.worksheets:
                    try:
                        if next(_rows(sheet, path), None) is not None:
                            grid = read_grid(path, partial(_first_and_other_rows, sheet, path))
                            sheets[sheet.title] = best_reading(grid, hints)
                    except HsuError as error:
                        faults[sheet.title] = error
        except (HsuError, MemoryError):
            raise
        except Exception as error:  # openpyxl raises a dozen kinds for a damaged file
            raise HsuError(f"{path.name} is damaged or not a workbook. Save it again.") from error
    if not sheets:
        raise next(
            iter(faults.values()), HsuError(f"{path.name} is empty. Choose a spectral library.")
        )
    notes = [
        f"The sheet '{title}' was passed over. {error.message}" for title, error in faults.items()
    ]
    return [
        (_from_sheet(table, title, path) if len(sheets) > 1 else table).noted(*notes)
        for title, tables in sheets.items()
        for table in tables
    ]


def _first_and_other_rows(sheet: Any, path: Path) -> tuple[Rows, Iterator[list[str]]]:
    rows = _rows(sheet, path)
    first = first_rows(rows)
    width = max(map(len, first))
    return [row + [""] * (width - len(row)) for row in first], rows


def _rows(sheet: Any, path: Path) -> Iterator[list[str]]:
    """Each is as wide as the widest so far. Cells that are only formatted widen nothing."""
    sheet.reset_dimensions()  # some programs state them wrongly
    width = 0
    cells = 0
    blank_rows = 0  # held back, so that those after the table are never kept
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        texts = ["" if value is None else str(value) for value in row]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            width = max(width, len(texts))
        cells += max(len(row), width if texts else 0)
        if number > limits.MAX_SHEET_ROWS or cells > limits.MAX_SHEET_CELLS:
            raise HsuError(
                f"A sheet of {path.name} is over the limit of {limits.MAX_SHEET_ROWS:,} rows or "
                f"{limits.MAX_SHEET_CELLS:,} cells. Copy the table to a new sheet, or save it as "
                "CSV."
            )
        if texts:
            yield from ([] for _ in range(blank_rows))
            yield texts + [""] * (width - len(texts))
        blank_rows = 0 if texts else blank_rows + 1


def _from_sheet(table: Table, title: str, path: Path) -> Table:
    names = [title if name == path.stem else name for name in table.names]
    return replace(
        table, names=names, attributes={**table.attributes, "sheet": [title] * len(names)}
    )


FORMAT = LibraryFormat("a workbook", read_workbook, (".xlsx", ".xlsm", ".xls", ".ods"))
