"""A table's cells, parsed once and with no thought of what they mean."""

import itertools
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.libraries.tables.numbers import MISSING, decimal_mark_of, is_number, to_number
from hsu_app.io.libraries.tables.text_rows import TextRows

Rows = list[list[str]]
# Starts a pass over a file: its `first_rows`, and the rest.
RowSource = Callable[[], tuple[Rows, Iterator[list[str]]]]

# The first rows settle the table's width and decimal mark. They must reach past any preamble.
_FIRST_ROWS = 200
# Cells are parsed about this many at a time, which bounds the memory that their text takes.
_CELLS_AT_ONCE = 30_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Each cell is a number, a word or empty. Blank lines and lines of prose are left out."""

    path: Path
    numbers: Array  # rows x columns, with NaN where a cell is no number
    codes: Array  # each word's place in `words`, and 0 for the other cells
    words: Sequence[str]
    lines: Array  # the file's line for each of its rows, from 1
    places: Array  # the file's column for each of its columns, from 0
    preamble: str  # the prose above the table
    has_percent_cells: bool  # such as "25%", which is already 0.25 here
    source: RowSource
    is_turned: bool = False  # whether the rows here are the file's columns

    @cached_property
    def is_number(self) -> Array:
        return np.isfinite(self.numbers)

    @cached_property
    def is_word(self) -> Array:
        return self.codes > 0

    def turned(self) -> "Grid":
        return replace(self, numbers=self.numbers.T, codes=self.codes.T, is_turned=True)

    def word(self, row: int, column: int) -> str:
        return self.words[int(self.codes[row, column])]

    def line(self, row: int, column: int) -> int:
        return int(self.lines[column if self.is_turned else row])

    def texts(self, rows: Sequence[int], columns: Sequence[int]) -> Rows:
        """As written. All but words are fetched from the file, as 007, 1.10 and Na may be names."""
        chosen = np.ix_(rows, columns)
        if self.is_word[chosen].all():
            return [[self.words[code] for code in row] for row in self.codes[chosen].tolist()]
        lines = self.lines[list(columns if self.is_turned else rows)].tolist()
        places = self.places[list(rows if self.is_turned else columns)].tolist()
        found: dict[int, list[str]] = {line: [] for line in lines}
        every_row = itertools.islice(itertools.chain(*self.source()), max(lines))
        for line, row in enumerate(every_row, 1):
            if line in found:
                found[line] = [row[place].strip() if place < len(row) else "" for place in places]
        texts = [found[line] for line in lines]
        return [list(row) for row in zip(*texts, strict=True)] if self.is_turned else texts


def first_rows(rows: Iterator[list[str]]) -> Rows:
    """Fewer if they are wide, since a preamble is not."""
    found: Rows = []
    cells = 0
    for row in itertools.islice(rows, _FIRST_ROWS):
        found.append(row)
        cells += min(len(row), _CELLS_AT_ONCE // 8)
        if cells > _CELLS_AT_ONCE:
            break
    return found


def count_numbers(row: Sequence[str], most: int = 2) -> int:
    """It stops counting at `most`."""
    return len(list(itertools.islice(filter(is_number, row), most)))


def rows_of_values(rows: Rows) -> list[int]:
    """Those with numbers and the usual width. The later rows show what is usual."""
    counts = [count_numbers(row) for row in rows]
    numeric = [i for i, count in enumerate(counts) if count]
    later = numeric[len(numeric) // 2 :][::-1]
    if not later:
        return []
    width, count = statistics.mode((len(rows[i]), counts[i]) for i in later)
    return [i for i in numeric if len(rows[i]) == width and counts[i] >= count]


def read_grid(path: Path, source: RowSource) -> Grid:
    first, rest = source()
    values = rows_of_values(first)
    if not values or (usual := len(first[values[0]])) < 2:
        raise HsuError(f"{path.name} holds no table of numbers. Choose a spectral library.")
    # The table starts at its first wide row, and its headings end at its first row of values.
    start = next(i for i, row in enumerate(first) if 2 * len(row) > usual and not _is_prose(row))
    width = max(map(len, first[start : values[0] + 1]))
    mark = decimal_mark_of(itertools.chain.from_iterable(first[start:]), path)
    parser = _Parser(path, width, mark, lines_before=start)
    parser.add_rows(first[start:])
    count = max(1, _CELLS_AT_ONCE // parser.width)
    while parser.add_plain_lines(rest, count) or parser.add_rows(itertools.islice(rest, count)):
        pass
    return parser.grid(" ".join(" ".join(row) for row in first[:start]), source)


def _is_prose(row: list[str]) -> bool:
    """A blank line, a title or a comment. A lone name above a column of values is none."""
    filled = [cell.strip() for cell in row if cell.strip()]
    is_lone_name = len(filled) == 1 and not row[0].strip()
    return len(filled) < 2 and not is_lone_name and not count_numbers(filled)


class _Parser:
    def __init__(self, path: Path, width: int, decimal_mark: str, lines_before: int) -> None:
        self.width = width
        self._path = path
        self._decimal_mark = decimal_mark
        self._lines_read = lines_before
        self._blocks: list[tuple[Array, Array, Array]] = []  # numbers, codes and lines
        self._codes = {"": 0}
        self._short_rows: list[tuple[int, int]] = []  # the line and the length of the first two
        self._has_percent_cells = False
        self._padded_cells = 0

    def add_rows(self, rows: Iterator[list[str]] | Rows) -> bool:
        """Whether there were any."""
        numbered = list(enumerate(rows, self._lines_read + 1))
        self._lines_read += len(numbered)
        if kept := [(line, row) for line, row in numbered if self._belongs(row, line)]:
            self._count_padding(sum(max(self.width - len(row), 0) for _, row in kept))
            padding = [""] * self.width
            cells = [cell for _, row in kept for cell in (row + padding)[: self.width]]
            lines = np.array([line for line, _ in kept], np.int32)
            self._blocks.append((*self._parsed(cells, len(kept)), lines))
        return bool(numbered)

    def add_plain_lines(self, rows: Iterator[list[str]], count: int) -> bool:
        """Several times faster, if the next lines have numbers wherever the last one had."""
        is_numeric = np.isfinite(self._blocks[-1][0][-1])
        if not isinstance(rows, TextRows) or self._decimal_mark != "." or not is_numeric.any():
            return False
        if (plain := rows.plain(count, is_numeric.tolist())) is None:
            return False
        values, other_cells = plain
        numbers = np.empty((len(values), self.width))
        codes = np.zeros(numbers.shape, np.int32)
        numbers[:, is_numeric] = values
        numbers[:, ~is_numeric], codes[:, ~is_numeric] = self._parsed(other_cells, len(values))
        lines = self._lines_read + 1 + np.arange(len(values), dtype=np.int32)
        self._lines_read += len(values)
        self._blocks.append((numbers, codes, lines))
        return True

    def grid(self, preamble: str, source: RowSource) -> Grid:
        # Some programs drop empty cells at a row's end; one short row among full ones is a cut.
        if len(self._short_rows) == 1:
            raise self._uneven(*self._short_rows[0])
        numbers, codes, lines = self._joined_blocks()
        end = len(lines) - np.isfinite(numbers[::-1][:_FIRST_ROWS]).any(axis=1).argmax()
        numbers, codes, lines = (each[:end] for each in (numbers, codes, lines))  # less footnotes
        places = np.flatnonzero(codes.any(axis=0) | np.isfinite(numbers).any(axis=0))
        if len(places) < self.width:
            numbers = numbers[:, places]
            codes = codes[:, places]
        words = list(self._codes)
        return Grid(
            self._path, numbers, codes, words, lines, places, preamble, self._has_percent_cells,
            source,
        )  # fmt: skip

    def _count_padding(self, cells: int) -> None:
        """A small file could otherwise stand for any number of empty cells."""
        self._padded_cells += cells
        if self._padded_cells > limits.MAX_LEFT_OUT_CELLS:
            raise HsuError(
                f"The rows of {self._path.name} lack over {limits.MAX_LEFT_OUT_CELLS:,} of the "
                "cells that its heading has. Remove the empty columns."
            )

    def _joined_blocks(self) -> tuple[Array, Array, Array]:
        """Each block is freed once it is copied, and zeros that stay untouched take no memory."""
        lines = np.concatenate([block[2] for block in self._blocks])
        numbers = np.empty((len(lines), self.width))
        codes = np.zeros(numbers.shape, np.int32)
        end = len(lines)
        while self._blocks:
            block_numbers, block_codes, _ = self._blocks.pop()
            rows = slice(end - len(block_numbers), end)
            numbers[rows] = block_numbers
            np.copyto(codes[rows], block_codes, where=block_codes > 0)
            end = rows.start
        return numbers, codes, lines

    def _belongs(self, row: list[str], line: int) -> bool:
        if len(row) == self.width:
            return not _is_prose(row[:3]) or not _is_prose(row)
        if any(cell.strip() for cell in row[self.width :]):
            if count_numbers(row) == 2:
                raise self._uneven(line, len(row))
            return False
        has_values = count_numbers(row) == min(2, len(row)) > 0
        if len(row) < self.width and has_values:
            self._short_rows = [*self._short_rows[:1], (line, len(row))]
        return not _is_prose(row)

    def _parsed(self, cells: list[str], rows: int) -> tuple[Array, Array]:
        """Each distinct cell is parsed once."""
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        numbers = np.array([to_number(cell.strip(), self._decimal_mark) for cell in places], float)
        codes = np.zeros(len(places), np.int32)
        for cell, place in itertools.compress(places.items(), np.isnan(numbers).tolist()):
            word = "" if cell.strip().lower() in MISSING else cell.strip()
            codes[place] = self._codes.setdefault(word, len(self._codes))
        percents = (cell for cell in places if cell.endswith("%"))
        self._has_percent_cells |= any(map(is_number, percents))
        order = np.fromiter(map(places.__getitem__, cells), np.int32, len(cells)).reshape(rows, -1)
        return numbers[order], codes[order]

    def _uneven(self, line: int, length: int) -> HsuError:
        return HsuError(
            f"Line {line} of {self._path.name} has {length} cells, and its heading has "
            f"{self.width}. Check that line for a stray separator or a cut."
        )
