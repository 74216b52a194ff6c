"""A table's cells, parsed once and with no thought of what they mean."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array

Rows = list[list[str]]
# Starts a pass over a file, and returns its `first_rows` and an iterator over the rest.
RowSource = Callable[[], tuple[Rows, Iterator[list[str]]]]


@dataclass(frozen=True, eq=False)
class Grid:
    """A table in which each cell is a number, a word or empty.

    Blank lines, lines of prose and empty columns are left out.

    numbers: rows x columns, with NaN where a cell is no number.
    word_codes: rows x columns: each word's index in `words`, and 0 for the other cells.
    words: the distinct words. The first is "".
    file_lines: the number in the file of each line that was kept, from 1.
    file_columns: the index in the file of each column that was kept, from 0.
    preamble: the prose above the table.
    has_percent_cells: whether some cells are like "25%", which is already 0.25 here.
    source: reads the file again, for `texts`.
    is_transposed: whether the rows here are the file's columns.
    """

    path: Path
    numbers: Array
    word_codes: Array
    words: Sequence[str]
    file_lines: Array
    file_columns: Array
    preamble: str
    has_percent_cells: bool
    source: RowSource
    is_transposed: bool = False

    @property
    def height(self) -> int:
        """The number of rows."""
        return self.numbers.shape[0]

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.numbers.shape[1]

    @cached_property
    def is_number(self) -> Array:
        """Whether each cell holds a finite number, as rows x columns."""
        return np.isfinite(self.numbers)

    @cached_property
    def is_word(self) -> Array:
        """Whether each cell holds a word, as rows x columns."""
        return self.word_codes > 0

    def transposed(self) -> "Grid":
        """Returns a view of a grid as it was read, with its rows as columns."""
        return replace(
            self, numbers=self.numbers.T, word_codes=self.word_codes.T, is_transposed=True
        )

    def word(self, row: int, column: int) -> str:
        """Returns the word in a cell, or "" if it is a number or empty."""
        return self.words[int(self.word_codes[row, column])]

    def file_line(self, row: int, column: int) -> int:
        """Returns the line of the file that holds a cell, from 1."""
        return int(self.file_lines[column if self.is_transposed else row])

    def texts(self, rows: Sequence[int], columns: Sequence[int]) -> Rows:
        """Returns these rows x columns as they are written.

        Unless all are words, the file is read again, since 007, 1.10 and Na may be names.
        """
        chosen = np.ix_(rows, columns)
        if self.is_word[chosen].all():
            return [[self.words[code] for code in row] for row in self.word_codes[chosen].tolist()]
        if not self.is_transposed:
            return self._read_again(rows, columns)
        by_column = self._read_again(columns, rows)
        return [list(row) for row in zip(*by_column, strict=True)]

    def _read_again(self, rows: Sequence[int], columns: Sequence[int]) -> Rows:
        """Reads cells from the file. The indices are those of the grid before any transposing."""
        lines = self.file_lines[list(rows)].tolist()
        indices = self.file_columns[list(columns)].tolist()
        cells_by_line: dict[int, list[str]] = {line: [] for line in lines}

        first, rest = self.source()
        needed_rows = itertools.islice(itertools.chain(first, rest), max(lines))
        for line, row in enumerate(needed_rows, 1):
            if line in cells_by_line:
                cells_by_line[line] = [row[i].strip() if i < len(row) else "" for i in indices]
        return [cells_by_line[line] for line in lines]
