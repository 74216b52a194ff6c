"""Numbers as people and spreadsheets write them: 0.25, 0,25, 25 %, 1 250."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from hsu_app.core.errors import HsuError

MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([.,]\d{3})+([.,]\d*)?)([eE][+-]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"^[+-]?\d{1,3}([ \u00a0\u202f'’]\d{3})+(?!\d)")
# For each mark, the numbers in which it could separate thousands.
_GROUPED_BY = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in (".,", ",.")
}


def _bare(cell: str) -> str:
    text = cell[:60].replace("−", "-").rstrip("%").strip()
    return _SPACED_THOUSANDS.sub(lambda found: re.sub(r"[^-+\d]", "", found[0]), text)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_bare(cell)) is not None


def to_number(cell: str, decimal_mark: str) -> float:
    """NaN unless it is a number. The table's `decimal_mark` only matters for the likes of 1,250."""
    if not _NUMBER.fullmatch(text := cell) and not _NUMBER.fullmatch(text := _bare(cell)):
        return math.nan
    thousands_mark = "," if decimal_mark == "." else "."
    if _GROUPED_BY[thousands_mark].fullmatch(text):
        text = text.replace(thousands_mark, "")
    try:
        return float(text.replace(",", ".")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return math.nan


def decimal_mark_of(cells: Iterable[str], path: Path) -> str:
    """The mark that most of these cells can only have for their decimals."""
    cells = list(cells)
    if not (with_comma := [cell for cell in cells if "," in cell and is_number(cell)]):
        return "."
    numbers = [_bare(cell) for cell in cells if is_number(cell)]
    proofs = {
        mark: sum(mark in text and not _GROUPED_BY[mark].fullmatch(text) for text in numbers)
        for mark in ".,"
    }
    if not any(proofs.values()):
        raise HsuError(
            f"In {path.name}, the comma in {with_comma[0]} could mark decimals or thousands. "
            "Save the numbers with a decimal point, and without a mark for thousands."
        )
    return max(proofs, key=proofs.__getitem__)
