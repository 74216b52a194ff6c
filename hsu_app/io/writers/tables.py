"""Writing a table as CSV."""

import csv
import io
import re
from pathlib import Path

from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.table import Table
from hsu_app.io.containers.files.text import as_cell

# A spreadsheet takes this for a number and not for a formula, so it needs no mark.
_NEGATIVE_NUMBER = re.compile(r"-\d+([.,]\d*)?([eE][-+]?\d+)?")


def write_table(path: Path, table: Table) -> None:
    """Writes a table as CSV, with any text marked that a spreadsheet would run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(as_cell, table.columns))
    writer.writerows([_cell(value) for value in row.values()] for row in table.rows)
    write_atomically(path, text.getvalue().encode(errors="replace"))


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.11g}"
    if isinstance(value, str) and not _NEGATIVE_NUMBER.fullmatch(value):
        return as_cell(value)
    return value
