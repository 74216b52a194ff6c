"""Lines of text as rows of cells; or, where they are regular, straight as numbers."""

import csv
import io
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from hsu_app.core.arrays import Array

# The text is split into lines this many characters at a time, so that it is never held twice.
_CHARACTERS_AT_ONCE = 2**18


class TextRows:
    """An iterator over a text's rows, each a list of cells, with a quick way to read numbers."""

    def __init__(self, lines: Iterator[str], delimiter: str) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self._put_back: list[str] = []  # lines to be read again, the next one last
        self._reader = csv.reader(self._remaining(), delimiter=delimiter, skipinitialspace=True)

    def __iter__(self) -> "TextRows":
        return self

    def __next__(self) -> list[str]:
        return next(self._reader)

    def read_regular(
        self, count: int, is_numeric: Sequence[bool]
    ) -> tuple[Array, list[str]] | None:
        """Parses up to `count` rows with NumPy, which is several times quicker than `csv`.

        is_numeric: for each column, whether it is expected to hold numbers.

        Returns rows x numeric columns, and the cells of the other columns row by row. Unless all
        the rows are full and have bare numbers where expected, it returns None and leaves them
        unread.
        """
        if self._put_back:
            return None
        lines = list(itertools.islice(self._lines, count))
        if not lines:
            return None

        try:
            return self._parse_regular(lines, is_numeric)
        except ValueError:
            self._put_back = lines[::-1]
            return None

    def _remaining(self) -> Iterator[str]:
        while True:
            line = self._put_back.pop() if self._put_back else next(self._lines, "")
            if not line:
                return
            yield line

    def _parse_regular(
        self, lines: list[str], is_numeric: Sequence[bool]
    ) -> tuple[Array, list[str]]:
        """Raises ValueError unless NumPy reads the lines as `csv` would."""
        # NumPy would keep a quote that follows a space, and would end an open one here.
        text = "".join(lines)
        ends_inside_quotes = lines[-1].count('"') % 2
        if ends_inside_quotes or ' "' in text or text.isspace():
            raise ValueError

        # A structured type, with a field for each run of columns of one kind.
        fields = [
            (str(index), float if are_numbers else object, (len(list(run)),))
            for index, (are_numbers, run) in enumerate(itertools.groupby(is_numeric))
        ]
        delimiter = None if self._delimiter == " " else self._delimiter
        records = np.loadtxt(
            lines, dtype=fields, comments=None, delimiter=delimiter, quotechar='"', ndmin=1
        )
        if len(records) != len(lines):
            raise ValueError

        numbers = np.hstack([records[name] for name, kind, _ in fields if kind is float])
        others = [records[name] for name, kind, _ in fields if kind is object]
        other_cells = np.hstack(others).ravel().tolist() if others else []
        return numbers, other_cells


def split_rows(text: str, delimiter: str) -> TextRows:
    """Returns the rows of a text. A space as the delimiter stands for any spaces and tabs."""
    lines = itertools.chain.from_iterable(map(_split_lines, _pieces(text)))
    if delimiter == " ":
        return TextRows((line.replace("\t", " ").strip() + "\n" for line in lines), " ")
    return TextRows(lines, delimiter)


def _pieces(text: str) -> Iterator[str]:
    """Yields the text in pieces of whole lines."""
    start = 0
    while start < len(text):
        newline = text.find("\n", start + _CHARACTERS_AT_ONCE)
        end = len(text) if newline == -1 else newline + 1
        yield text[start:end]
        start = end


def _split_lines(text: str) -> list[str]:
    """Splits at newlines only, and keeps them."""
    # `splitlines` is the quicker, but also splits at characters that a name may hold.
    lines = text.splitlines(keepends=True)
    split_only_at_newlines = len(lines) == text.count("\n") and text.endswith("\n")
    return lines if split_only_at_newlines else list(io.StringIO(text))
