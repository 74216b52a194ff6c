"""Splitting the lines above a text table's values, which people do not space as they do values."""

import re

from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.grid import Rows
from hsu_app.io.libraries.tables.numbers import is_number
from hsu_app.io.libraries.tables.parsing import rows_of_values
from hsu_app.io.libraries.tables.text_rows import split_rows

# Matches the start of "# wavelength", "; ENVI" and "// nm".
_COMMENT_MARK = re.compile(r"\s*(#+|;|%|//)\s*")
# ENVI's plot files list their titles, one to a line. This takes grass from "Column 2: grass~~1".
_ENVI_PLOT_TITLE = re.compile(r"(?m)^[^\w\n]*Column\s\d{1,5}:[^\S\n]*(.*?)(?:~~\d+.*)?$")
# What may separate titles besides the table's delimiter: tabs; wide gaps; commas or semicolons.
_TITLE_SEPARATORS = (r"\t+", r"\s\s+|\t", r"\s*[,;]\s*")
# Any space separates titles, except one before a unit in brackets, as in "Wavelength (nm)".
_SPACE_BETWEEN_TITLES = r"\s+(?![(\[])"


def fit_headings(rows: Rows, text: str, delimiter: str) -> None:
    """Splits the lines above the values again, and replaces their rows in place.

    rows: the table's first rows, as its delimiter splits them.
    text: the start of the text that they come from.

    A line that does not split into a title for each column becomes prose.
    """
    uncommented = (i for i in rows_of_values(rows) if not _COMMENT_MARK.match(rows[i][0]))
    start = next(uncommented, 0)
    if start == 0:
        return
    lines = text.split("\n", start)[:start]
    has_cell_of_several_lines = any("\n" in cell for row in rows[:start] for cell in row)
    if len(lines) < start or has_cell_of_several_lines:
        return  # the lines do not correspond to the rows

    values = rows[start]
    for i, line in enumerate(lines):
        is_last = not any(map(str.strip, lines[i + 1 :]))
        rows[i] = _split_to_fit(line, rows[i], values, delimiter, is_last)

    envi_titles = _ENVI_PLOT_TITLE.findall(text)
    if len(envi_titles) == len(values):
        prose = [[line] for line in lines[1:]]
        rows[:start] = [*prose, envi_titles]


def _split_to_fit(
    line: str, row: list[str], values: list[str], delimiter: str, is_last: bool
) -> list[str]:
    """Returns a title for each of the values, if the line can be split so.

    row: the line as the delimiter splits it.
    values: the table's first row of values.
    is_last: whether only blank lines lie between this one and the values.
    """
    starts_with_empty_cell = delimiter != " " and line[:1] == delimiter
    comment = None if starts_with_empty_cell else _COMMENT_MARK.match(line)
    splits = _possible_splits(line[comment.end() :] if comment else line, delimiter)
    if comment and not is_last:
        splits = splits[:-1]  # a sentence may have as many words as the table has columns
    if is_last and not comment:
        splits += [["", *titles] for titles in splits if _lacks_a_corner(titles, values)]

    for titles in splits:
        if len(titles) == len(values):
            return titles
    return [line] if comment or delimiter == " " else row


def _possible_splits(line: str, delimiter: str) -> Rows:
    """Returns the ways to split a line of titles, the likeliest first."""
    by_delimiter = next(split_rows(line, delimiter), [])
    by_others = [re.split(separator, line.strip()) for separator in _TITLE_SEPARATORS]
    if delimiter != " ":
        return [by_delimiter, *by_others]
    if '"' in line:
        return [*by_others, by_delimiter]
    return [*by_others, re.split(_SPACE_BETWEEN_TITLES, line.strip())]


def _lacks_a_corner(titles: list[str], values: list[str]) -> bool:
    """Whether the first column has no title, as in aligned tables and those that R writes."""
    if len(titles) + 1 != len(values) or len(titles) < 2 or not is_number(values[-1]):
        return False
    heads_first_column = headings.is_wavelength(titles[0]) or headings.is_name(titles[0])
    starts_with_row_number = values[0] == "1"
    return not heads_first_column or starts_with_row_number
