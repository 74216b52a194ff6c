"""Tables as text: CSV as spreadsheets save it, aligned columns, and ENVI's ASCII plot files."""

import csv
import re
from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.tables.choosing import best_reading
from hsu_app.io.libraries.tables.grid import Rows
from hsu_app.io.libraries.tables.parsing import first_rows, read_grid
from hsu_app.io.libraries.tables.text_headings import fit_headings
from hsu_app.io.libraries.tables.text_rows import TextRows, split_rows

# These four bound the work of finding the delimiter and the headings. They are judgements.
# The headings are sought in this many characters, and the delimiter in twice as many.
_SEARCHED_CHARACTERS = 2**18
# How many lines of those are searched for values.
_SEARCHED_LINES = 2000
# How many lines of values decide the delimiter.
_SAMPLED_LINES = 20
# How many characters of each line are looked at.
_SAMPLED_LINE_LENGTH = 4000

# The likeliest first: a comma may also be a decimal mark.
_DELIMITERS = "\t;|,"
# Matches Excel's first line "sep=;".
_DECLARED_DELIMITER = re.compile(r"sep=(.)\n")
# Matches "400 0,25 0,31", whose commas separate no cells.
_SPACED_DECIMAL_COMMAS = re.compile(r"\s*((-?\d+(,\d+)?\s+)+-?\d+|0),\d+\s*")
# Matches the ", " in "400, 0.1".
_COMMA_BETWEEN_NUMBERS = re.compile(r"(?<=\d), +(?=[-+.]?\d)")


def _read_text_table(path: Path, hints: Hints) -> list[SpectraTable]:
    try:
        return best_reading(read_grid(path, lambda: _first_and_other_rows(path)), hints)
    except csv.Error as error:
        raise HsuError(f"{path.name} is not a table ({error}). Save it again as CSV.") from None


def _first_and_other_rows(path: Path) -> tuple[Rows, TextRows]:
    """Starts a pass over the file, as a `RowSource` does."""
    text = read_text(path, limits.MAX_TEXT_BYTES)
    sample = _sample_lines(text)
    declaration = _DECLARED_DELIMITER.match(text)
    delimiter = declaration[1] if declaration else _guess_delimiter(sample)

    if delimiter != "," and all(map(_COMMA_BETWEEN_NUMBERS.search, sample)):
        text = _COMMA_BETWEEN_NUMBERS.sub(delimiter, text)  # "400, 0.1<tab>400, 0.2"
    if declaration:
        text = text[declaration.end() - 1 :]  # its newline stays, so that lines keep their numbers

    rest = split_rows(text, delimiter)
    first = first_rows(rest)
    fit_headings(first, text[:_SEARCHED_CHARACTERS], delimiter)
    return first, rest


def _sample_lines(text: str) -> list[str]:
    """Returns some lines of values from the middle, without their quoted cells."""
    length = 2 * _SEARCHED_CHARACTERS
    start = text.find("\n", len(text) // 2) + 1 if len(text) > length else 0
    lines = text[start : start + length].split("\n")[:_SEARCHED_LINES]
    lines = [line[:_SAMPLED_LINE_LENGTH] for line in lines]

    with_two_digits = [line for line in lines if re.search(r"\d\D*\d", line)]
    middle = len(with_two_digits) // 2
    sample = with_two_digits[middle : middle + _SAMPLED_LINES]
    return [re.sub(r'"[^"]*"', "", line) for line in sample]


def _guess_delimiter(sample: list[str]) -> str:
    """Returns the first of the delimiters that most lines have, or else a space."""
    for delimiter in _DELIMITERS:
        lines_with_it = sum(delimiter in line for line in sample)
        if 2 * lines_with_it > len(sample):
            marks_decimals = delimiter == "," and all(map(_SPACED_DECIMAL_COMMAS.fullmatch, sample))
            return " " if marks_decimals else delimiter
    return " "


FORMAT = LibraryFormat("a text table", _read_text_table, (".csv", ".tsv", ".txt", ".asc"))
