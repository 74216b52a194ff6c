"""From rows of text to a `Grid`: finding where the table starts, and parsing its cells."""

import itertools
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.libraries.tables.grid import Grid, Rows, RowSource
from hsu_app.io.libraries.tables.numbers import (
    MISSING_VALUE_WORDS,
    decimal_mark_of,
    is_number,
    to_number,
)
from hsu_app.io.libraries.tables.text_rows import TextRows

# This many rows settle the table's width and decimal mark, so they must reach past any preamble.
# Footnotes are sought in as many at the end. A judgement.
_FIRST_ROWS = 200
# However wide the rows are, more than this many are among the first, to reach past the headings.
_MIN_FIRST_ROWS = 8
# Cells are parsed about this many at a time, which bounds the memory that their text takes.
_CELLS_AT_ONCE = 30_000
# A row with this many numbers is one of values, such as a wavelength and a reflectance.
_NUMBERS_IN_A_ROW_OF_VALUES = 2
# This many leading cells show most rows to be no prose, which spares looking at the others.
_QUICKLY_CHECKED_CELLS = 3


def read_grid(path: Path, source: RowSource) -> Grid:
    """Parses the table in a file. Raises `HsuError` if there is none, or if a row is damaged."""
    first, rest = source()
    value_rows = rows_of_values(first)
    usual_width = len(first[value_rows[0]]) if value_rows else 0
    if usual_width < 2:
        raise HsuError(f"{path.name} holds no table of numbers. Choose a spectral library.")

    # The table starts at its first wide row, and its headings end at its first row of values.
    start = next(
        i for i, row in enumerate(first) if 2 * len(row) > usual_width and not _is_prose(row)
    )
    width = max(map(len, first[start : value_rows[0] + 1]))
    decimal_mark = decimal_mark_of(itertools.chain.from_iterable(first[start:]), path)

    parser = _Parser(path, width, decimal_mark, lines_before=start)
    parser.add_rows(first[start:])
    parser.add_remaining(rest)
    preamble = " ".join(" ".join(row) for row in first[:start])
    return parser.to_grid(preamble, source)


def first_rows(rows: Iterator[list[str]]) -> Rows:
    """Takes the rows that settle a table's form: fewer if they are wide, as a preamble is not."""
    taken: Rows = []
    cell_count = 0
    for row in itertools.islice(rows, _FIRST_ROWS):
        taken.append(row)
        cell_count += min(len(row), _CELLS_AT_ONCE // _MIN_FIRST_ROWS)
        if cell_count > _CELLS_AT_ONCE:
            break
    return taken


def rows_of_values(rows: Rows) -> list[int]:
    """Returns the indices of the rows that have numbers and the usual width."""
    counts = [_count_numbers(row) for row in rows]
    with_numbers = [i for i, count in enumerate(counts) if count]
    if not with_numbers:
        return []

    # The later half shows what is usual. It is reversed so that the last row wins a tie.
    later = reversed(with_numbers[len(with_numbers) // 2 :])
    usual_width, usual_count = statistics.mode((len(rows[i]), counts[i]) for i in later)
    return [i for i in with_numbers if len(rows[i]) == usual_width and counts[i] >= usual_count]


def _count_numbers(row: Sequence[str]) -> int:
    """Counts a row's numbers, but only up to as many as make it a row of values."""
    return len(list(itertools.islice(filter(is_number, row), _NUMBERS_IN_A_ROW_OF_VALUES)))


def _is_prose(row: list[str]) -> bool:
    """Whether it is a blank line, a caption or a comment. A lone name above a column is none."""
    filled = [cell.strip() for cell in row if cell.strip()]
    is_lone_name = len(filled) == 1 and not row[0].strip()
    return len(filled) < 2 and not is_lone_name and not _count_numbers(filled)


class _Chunk(NamedTuple):
    """Some parsed rows, with the fields that `Grid` has for them."""

    numbers: Array
    word_codes: Array
    file_lines: Array


class _UnevenRow(NamedTuple):
    """A row of values with more or fewer cells than the heading."""

    line: int
    length: int


class _Parser:
    """Collects a table's rows chunk by chunk, and then joins them into a `Grid`."""

    def __init__(self, path: Path, width: int, decimal_mark: str, lines_before: int) -> None:
        self._path = path
        self._width = width
        self._decimal_mark = decimal_mark
        self._lines_read = lines_before
        self._chunks: list[_Chunk] = []
        self._code_of_word = {"": 0}
        self._short_row_count = 0
        self._last_short_row: _UnevenRow | None = None
        self._has_percent_cells = False
        self._padded_cells = 0

    def add_rows(self, rows: Iterable[list[str]]) -> bool:
        """Parses those of the rows that belong to the table. Returns False if there were none."""
        numbered = list(enumerate(rows, self._lines_read + 1))
        self._lines_read += len(numbered)

        kept = [(line, row) for line, row in numbered if self._admit(row, line)]
        if kept:
            self._count_padding(sum(max(self._width - len(row), 0) for _, row in kept))
            padding = [""] * self._width
            cells = [cell for _, row in kept for cell in (row + padding)[: self._width]]
            numbers, word_codes = self._parse_cells(cells, len(kept))
            lines = np.array([line for line, _ in kept], np.int32)
            self._chunks.append(_Chunk(numbers, word_codes, lines))
        return bool(numbered)

    def add_remaining(self, rows: Iterator[list[str]]) -> None:
        """Parses all the rows, each chunk in the quick way if it can be."""
        count = max(1, _CELLS_AT_ONCE // self._width)
        while self._add_regular_rows(rows, count) or self.add_rows(itertools.islice(rows, count)):
            pass

    def to_grid(self, preamble: str, source: RowSource) -> Grid:
        """Joins what was parsed, without footnotes and empty columns."""
        # Some programs drop empty cells at a row's end; one short row among full ones is a cut.
        if self._last_short_row is not None and self._short_row_count == 1:
            raise self._uneven_row_error(self._last_short_row)
        whole = self._join_chunks()

        has_number_from_end = np.isfinite(whole.numbers[::-1][:_FIRST_ROWS]).any(axis=1)
        footnote_count = has_number_from_end.argmax()
        end = len(whole.file_lines) - footnote_count
        numbers = whole.numbers[:end]
        word_codes = whole.word_codes[:end]

        filled_columns = np.flatnonzero(word_codes.any(axis=0) | np.isfinite(numbers).any(axis=0))
        if len(filled_columns) < self._width:
            numbers = numbers[:, filled_columns]
            word_codes = word_codes[:, filled_columns]

        return Grid(
            path=self._path,
            numbers=numbers,
            word_codes=word_codes,
            words=list(self._code_of_word),
            file_lines=whole.file_lines[:end],
            file_columns=filled_columns,
            preamble=preamble,
            has_percent_cells=self._has_percent_cells,
            source=source,
        )

    def _add_regular_rows(self, rows: Iterator[list[str]], count: int) -> bool:
        """Parses the next rows quickly, if they have numbers wherever the last one had.

        Returns False, having read nothing, if they do not.
        """
        is_numeric = np.isfinite(self._chunks[-1].numbers[-1])
        if not isinstance(rows, TextRows) or self._decimal_mark != "." or not is_numeric.any():
            return False
        regular = rows.read_regular(count, is_numeric.tolist())
        if regular is None:
            return False

        values, other_cells = regular
        other_numbers, other_codes = self._parse_cells(other_cells, len(values))
        numbers = np.empty((len(values), self._width))
        numbers[:, is_numeric] = values
        numbers[:, ~is_numeric] = other_numbers
        word_codes = np.zeros(numbers.shape, np.int32)
        word_codes[:, ~is_numeric] = other_codes

        lines = self._lines_read + 1 + np.arange(len(values), dtype=np.int32)
        self._lines_read += len(values)
        self._chunks.append(_Chunk(numbers, word_codes, lines))
        return True

    def _admit(self, row: list[str], line: int) -> bool:
        """Returns whether a row belongs to the table.

        A row of values is noted if it is too short, and raises `HsuError` if it is too long.
        """
        if len(row) == self._width:
            return not _is_prose(row[:_QUICKLY_CHECKED_CELLS]) or not _is_prose(row)

        is_too_long = any(cell.strip() for cell in row[self._width :])
        if is_too_long:
            if _count_numbers(row) == _NUMBERS_IN_A_ROW_OF_VALUES:
                raise self._uneven_row_error(_UnevenRow(line, len(row)))
            return False

        has_values = bool(row) and _count_numbers(row) == min(_NUMBERS_IN_A_ROW_OF_VALUES, len(row))
        if len(row) < self._width and has_values:
            self._short_row_count += 1
            self._last_short_row = _UnevenRow(line, len(row))
        return not _is_prose(row)

    def _count_padding(self, cells: int) -> None:
        """Limits the cells added to short rows, as a small file could ask for any number."""
        self._padded_cells += cells
        if self._padded_cells > limits.MAX_LEFT_OUT_CELLS:
            raise HsuError(
                f"The rows of {self._path.name} lack over {limits.MAX_LEFT_OUT_CELLS:,} of the "
                "cells that its heading has. Remove the empty columns."
            )

    def _parse_cells(self, cells: list[str], row_count: int) -> tuple[Array, Array]:
        """Returns the numbers and the word codes of cells that are listed row by row."""
        # Each distinct cell is parsed once.
        index_of = {cell: index for index, cell in enumerate(dict.fromkeys(cells))}
        numbers = np.array(
            [to_number(cell.strip(), self._decimal_mark) for cell in index_of], float
        )
        word_codes = np.zeros(len(index_of), np.int32)
        for cell, index in itertools.compress(index_of.items(), np.isnan(numbers).tolist()):
            word = "" if cell.strip().lower() in MISSING_VALUE_WORDS else cell.strip()
            word_codes[index] = self._code_of_word.setdefault(word, len(self._code_of_word))

        percentages = (cell for cell in index_of if cell.endswith("%"))
        self._has_percent_cells |= any(map(is_number, percentages))

        indices = np.fromiter(map(index_of.__getitem__, cells), np.int32, len(cells))
        indices_by_row = indices.reshape(row_count, -1)
        return numbers[indices_by_row], word_codes[indices_by_row]

    def _join_chunks(self) -> _Chunk:
        """Joins the chunks, freeing each once it is copied."""
        lines = np.concatenate([chunk.file_lines for chunk in self._chunks])
        numbers = np.empty((len(lines), self._width))
        word_codes = np.zeros(numbers.shape, np.int32)

        end = len(lines)
        while self._chunks:
            chunk = self._chunks.pop()
            rows = slice(end - len(chunk.numbers), end)
            numbers[rows] = chunk.numbers
            # Zeros that stay untouched take no memory.
            np.copyto(word_codes[rows], chunk.word_codes, where=chunk.word_codes > 0)
            end = rows.start
        return _Chunk(numbers, word_codes, lines)

    def _uneven_row_error(self, row: _UnevenRow) -> HsuError:
        return HsuError(
            f"Line {row.line} of {self._path.name} has {row.length} cells, and its heading has "
            f"{self._width}. Check that line for a stray separator or a cut."
        )
