"""What the text formats with a fixed layout share: lines of fields, and then rows of numbers."""

from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted

# Only this many digits of a count are read, so that a damaged one stays a small number.
_MAX_COUNT_DIGITS = 9


def header_fields(header: str, separator: str) -> dict[str, str]:
    """Returns the values by their keys, from lines such as "Name: Quartz"."""
    fields = {}
    for line in header.split("\n"):
        key, has_separator, value = line.partition(separator)
        if has_separator and key.strip():
            fields[key.strip()] = value.strip()
    return fields


def is_cut_short(rows: Array, declared_count: str) -> bool:
    """Whether there are fewer rows than a header's field says, if that holds a number."""
    return declared_count.isdecimal() and int(declared_count[:_MAX_COUNT_DIGITS]) > len(rows)


def numbers_below(path: Path, text: str, start: int, columns: int | None = None) -> Array:
    """Returns rows x columns of numbers, from the index `start` in a text to its end.

    columns: how many numbers each row must have; by default, as many as the first.

    Spaces separate the numbers, and commas mark decimals. Any other line that is not blank raises
    `HsuError`.
    """
    first_line_number = text.count("\n", 0, start) + 1
    rows: list[list[float]] = []
    for line_number, line in enumerate(text[start:].split("\n"), first_line_number):
        cells = line.replace(",", ".").split()
        if not cells:
            continue
        columns = columns or len(cells)
        try:
            numbers = [float(cell) for cell in cells]
        except ValueError:
            numbers = []
        if len(numbers) != columns:
            raise HsuError(
                f"Line {line_number} of {path.name} does not hold {counted(columns, 'number')}. "
                "Copy the file again."
            )
        rows.append(numbers)

    if not rows:
        raise HsuError(f"{path.name} holds no values. Copy it again.")
    return np.array(rows)
