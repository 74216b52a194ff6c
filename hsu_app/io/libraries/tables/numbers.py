"""Numbers as people and spreadsheets write them: 0.25, 0,25, 25 %, 1 250."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

from hsu_app.core.errors import HsuError

MISSING_VALUE_WORDS = {"", "na", "n/a", "nan", "#n/a", "null", "none", "-"}
# Matches 12, -0.5, ",5", "1,250.75" and 4e-2.
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([.,]\d{3})+([.,]\d*)?)([eE][+-]?\d+)?")
# Matches the start of "1 250" and "1'250.5".
_SPACED_THOUSANDS = re.compile(r"^[+-]?\d{1,3}([ \u00a0\u202f'’]\d{3})+(?!\d)")
# For each mark, the numbers in which it could separate thousands: "1,250" but not "0,250".
_THOUSANDS_GROUPED_BY = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([.]\d{3})+([,]\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([,]\d{3})+([.]\d*)?"),
}
# No number needs more characters, so the rest of a long cell is not searched.
_MAX_NUMBER_LENGTH = 60


def is_number(cell: str) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    return _NUMBER.fullmatch(_undecorated(cell)) is not None


def to_number(cell: str, decimal_mark: str) -> float:
    """Returns the number in a cell, or NaN if it holds none. "25%" is 0.25.

    decimal_mark: the table's, "." or ",". It only matters for the likes of 1,250.
    """
    text = cell
    if not _NUMBER.fullmatch(text):
        text = _undecorated(cell)
        if not _NUMBER.fullmatch(text):
            return math.nan

    thousands_mark = "," if decimal_mark == "." else "."
    if _THOUSANDS_GROUPED_BY[thousands_mark].fullmatch(text):
        text = text.replace(thousands_mark, "")

    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number / 100 if cell.endswith("%") else number


def decimal_mark_of(cells: Iterable[str], path: Path) -> str:
    """Returns "." or ",": the mark that more of these cells can only have for their decimals.

    Raises `HsuError` if there are commas, and every mark could separate thousands.
    """
    cells = list(cells)
    with_comma = [cell for cell in cells if "," in cell and is_number(cell)]
    if not with_comma:
        return "."

    numbers = [_undecorated(cell) for cell in cells if is_number(cell)]
    decimal_points = sum(_must_mark_decimals(".", number) for number in numbers)
    decimal_commas = sum(_must_mark_decimals(",", number) for number in numbers)
    if not decimal_points and not decimal_commas:
        raise HsuError(
            f"In {path.name}, the comma in {with_comma[0]} could mark decimals or thousands. "
            "Save the numbers with a decimal point, and without a mark for thousands."
        )
    return "," if decimal_commas > decimal_points else "."


def _must_mark_decimals(mark: str, number: str) -> bool:
    return mark in number and not _THOUSANDS_GROUPED_BY[mark].fullmatch(number)


def _undecorated(cell: str) -> str:
    """Returns the cell with an ASCII minus, no percent sign, and no spaces between thousands."""
    text = cell[:_MAX_NUMBER_LENGTH].replace("−", "-").rstrip("%").strip()
    return _SPACED_THOUSANDS.sub(lambda match: re.sub(r"[^-+\d]", "", match[0]), text)
