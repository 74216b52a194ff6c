"""Lines of text as rows of cells; or, where they are plain, straight as numbers."""

import csv
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from hsu_app.core.arrays import Array


class TextRows:
    def __init__(self, lines: Iterator[str], delimiter: str) -> None:
        self._lines, self._delimiter = lines, delimiter
        self._put_back: list[str] = []  # the next one last
        self._reader = csv.reader(self._remaining(), delimiter=delimiter, skipinitialspace=True)

    def __iter__(self) -> "TextRows":
        return self

    def __next__(self) -> list[str]:
        return next(self._reader)

    def _remaining(self) -> Iterator[str]:
        while line := self._put_back.pop() if self._put_back else next(self._lines, ""):
            yield line

    def plain(
        self, count: int, width: int, numeric: Sequence[int]
    ) -> tuple[Array, dict[int, list[str]]] | None:
        """The next rows' numbers and their other columns, several times faster than by cells.

        Unless all are full rows of plain numbers, it returns None and leaves them unread.
        """
        if self._put_back or not (lines := list(itertools.islice(self._lines, count))):
            return None
        try:
            return self._parsed(lines, width, set(numeric))
        except ValueError:
            self._put_back = lines[::-1]
            return None

    def _parsed(
        self, lines: list[str], width: int, numeric: set[int]
    ) -> tuple[Array, dict[int, list[str]]]:
        # NumPy would keep a quote that follows a space, and would end an open one here.
        if lines[-1].count('"') % 2 or ' "' in "".join(lines):
            raise ValueError
        runs = [list(run) for _, run in itertools.groupby(range(width), numeric.__contains__)]
        fields = [
            (str(run[0]), float if run[0] in numeric else object, (len(run),)) for run in runs
        ]
        if not any(map(str.strip, lines)):
            raise ValueError
        delimiter = None if self._delimiter == " " else self._delimiter
        table = np.loadtxt(lines, fields, None, delimiter, quotechar='"', ndmin=1)
        numbers = np.hstack([table[str(run[0])] for run in runs if run[0] in numeric])
        if len(table) != len(lines) or np.isnan(numbers).all(axis=1).any():
            raise ValueError
        return numbers, {
            column: table[str(run[0])][:, i].tolist()
            for run in runs
            if run[0] not in numeric
            for i, column in enumerate(run)
        }
