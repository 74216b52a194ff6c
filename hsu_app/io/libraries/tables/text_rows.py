"""Lines of text as rows of cells; or, where they are plain, straight as numbers."""

import csv
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from hsu_app.core.arrays import Array


class TextRows:
    def __init__(self, lines: Iterator[str], delimiter: str) -> None:
        self._lines = lines
        self._delimiter = delimiter
        self._put_back: list[str] = []  # the next one last
        self._reader = csv.reader(self._remaining(), delimiter=delimiter, skipinitialspace=True)

    def __iter__(self) -> "TextRows":
        return self

    def __next__(self) -> list[str]:
        return next(self._reader)

    def _remaining(self) -> Iterator[str]:
        while line := self._put_back.pop() if self._put_back else next(self._lines, ""):
            yield line

    def plain(self, count: int, is_numeric: Sequence[bool]) -> tuple[Array, list[str]] | None:
        """The next rows' numeric columns, and all their other cells in turn.

        Unless all are full rows with plain numbers there, it returns None and leaves them unread.
        """
        if self._put_back or not (lines := list(itertools.islice(self._lines, count))):
            return None
        try:
            return self._parsed(lines, is_numeric)
        except ValueError:
            self._put_back = lines[::-1]
            return None

    def _parsed(self, lines: list[str], is_numeric: Sequence[bool]) -> tuple[Array, list[str]]:
        # NumPy would keep a quote that follows a space, and would end an open one here.
        text = "".join(lines)
        if lines[-1].count('"') % 2 or ' "' in text or text.isspace():
            raise ValueError
        fields = [
            (str(i), float if are_numbers else object, (len(list(run)),))
            for i, (are_numbers, run) in enumerate(itertools.groupby(is_numeric))
        ]
        delimiter = None if self._delimiter == " " else self._delimiter
        table = np.loadtxt(lines, fields, None, delimiter, quotechar='"', ndmin=1)
        if len(table) != len(lines):
            raise ValueError
        numbers = np.hstack([table[name] for name, kind, _ in fields if kind is float])
        others = [table[name] for name, kind, _ in fields if kind is object]
        return numbers, np.hstack(others).ravel().tolist() if others else []
