"""Excel workbooks. Each sheet with a table of spectra is read; formulas give their results."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.unpacking import check_zip
from hsu_app.io.libraries.cells import Cells
from hsu_app.io.libraries.layouts import read_cells
from hsu_app.io.libraries.library_format import LibraryFormat
from hsu_app.io.libraries.table import Table


def read_workbook(path: Path) -> list[Table]:
    if path.suffix.lower() in (".xls", ".ods"):
        raise HsuError(
            f"{path.name} is a kind of workbook that hsu does not read. Save it as .xlsx or CSV."
        )
    import openpyxl

    check_zip(path, limits.MAX_TEXT_BYTES)
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which play no part here
    sheets, faults = dict[str, list[Table]](), dict[str, HsuError]()
    with open(path, "rb") as file:
        try:
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                for sheet in book.worksheets:
                    try:
                        if (cells := Cells(path, _rows(sheet))).head:
                            sheets[sheet.title] = read_cells(cells)
                    except HsuError as error:
                        faults[sheet.title] = error
        except Exception as error:  # openpyxl raises a dozen kinds for a damaged file
            raise HsuError(f"{path.name} is damaged or not a workbook. Save it again.") from error
    if not sheets:
        raise next(
            iter(faults.values()), HsuError(f"{path.name} is empty. Choose a spectral library.")
        )
    notes = [f"The sheet '{title}' was passed over. {error}" for title, error in faults.items()]
    return [
        (_from_sheet(table, title, path) if len(sheets) > 1 else table).noted(*notes)
        for title, tables in sheets.items()
        for table in tables
    ]


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    width = 0
    for row in sheet.iter_rows(values_only=True):
        width = max(width, len(row))
        yield ["" if value is None else str(value) for value in row] + [""] * (width - len(row))


def _from_sheet(table: Table, title: str, path: Path) -> Table:
    names = [title if name == path.stem else name for name in table.names]
    return replace(
        table, names=names, attributes={**table.attributes, "sheet": [title] * len(names)}
    )


FORMAT = LibraryFormat("a workbook", read_workbook, (".xlsx", ".xlsm", ".xls", ".ods"))
