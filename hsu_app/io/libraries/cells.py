"""The cells of a table: its first rows as text, to tell its layout by, and then all of it."""

import itertools
import math
import operator
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.wavelengths import LENGTH_UNITS
from hsu_app.io.libraries.headings import is_summary
from hsu_app.io.libraries.text_rows import TextRows

MISSING = {"", "na", "n/a", "nan", "#n/a", "null", "none", "-"}
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_PLAIN = re.compile(r"-?\d+\.?\d*")
_HEAD_ROWS, _LEAST_HEAD_ROWS, _HEAD_CELLS = 200, 8, 20_000
_CELLS_AT_ONCE = 30_000


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, eq=False)
class Body:
    """`numbers` is rows x the columns that were asked for as numbers."""

    lines: Array
    numbers: Array
    texts: dict[int, list[str]]
    summaries: list[str]  # the labels of rows such as "Total", which were left out


def _bare(cell: str) -> str:
    cell = re.sub(rf"(?i)\s*(%|{LENGTH_UNITS})$", "", cell[:60].replace("−", "-"))
    return re.sub(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3})", "", cell)


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(cell) or _NUMBER.fullmatch(_bare(cell)))


class Cells:
    """`head` has the first rows that are not blank, without the blank columns on their left."""

    def __init__(self, path: Path, rows: Iterator[list[str]]) -> None:
        self.path, self._rows = path, rows
        self._first: list[list[str]] = []
        head, count = list[Row](), 0
        for cells in rows:
            self._first.append(cells)
            if any(stripped := [cell.strip() for cell in cells]):
                head.append(Row(len(self._first), stripped))
                count += len(cells)
            if len(head) >= (_HEAD_ROWS if count < _HEAD_CELLS else _LEAST_HEAD_ROWS):
                break
        starts = [
            next(i for i, cell in enumerate(row.cells) if cell)
            for row in head
            if sum(map(bool, row.cells)) > 1
        ]
        self._margin = min(starts, default=0)
        self.head = [Row(row.line, row.cells[self._margin :]) for row in head]
        self._mark, self._group = ".,"

    def settle_decimal_mark(self, rows: Sequence[Row]) -> None:
        """The table as a whole has one."""
        cells = [cell for row in rows for cell in row.cells]
        if not any("," in cell for cell in cells):
            return
        cells = [_bare(cell) for cell in cells if is_number(cell)]
        comma, point = (any(_proves_mark(cell, mark) for cell in cells) for mark in ",.")
        if not comma and not point and any("," in cell for cell in cells):
            example = next(cell for cell in cells if "," in cell)
            raise HsuError(
                f"In {self.path.name}, the comma in {example} could mark decimals or thousands. "
                "Save the numbers with a decimal point."
            )
        self._mark, self._group = ",." if comma and not point else ".,"

    def number(self, cell: str, line: int) -> float:
        if (cell := cell.strip()).lower() in MISSING:
            return math.nan
        if self._mark == "." and _PLAIN.fullmatch(cell):
            return float(cell)
        text = re.sub(rf"(?<=\d)[{self._group}](?=\d{{3}}(\D|$))", "", _bare(cell))
        if self._group not in text and _NUMBER.fullmatch(text) and text.count(self._mark) < 2:
            return float(text.replace(self._mark, ".")) / (100 if cell.endswith("%") else 1)
        raise HsuError(
            f"Line {line} of {self.path.name} has {cell[:30]!r} where a number should be. "
            "Correct it, or leave the cell empty."
        )

    def body(
        self, first_line: int, width: int, numeric: Sequence[int], textual: Sequence[int]
    ) -> Body:
        """Reads from that line to the end, once."""
        reader = _BodyReader(self, width + self._margin, [i + self._margin for i in numeric])
        texts: dict[int, list[str]] = {column: [] for column in textual}
        lines, blocks = [np.zeros(0, np.int32)], [np.zeros((0, len(numeric)))]
        words: dict[str, str] = {}
        for numbers, block, columns in self._chunks(
            reader, first_line, [i + self._margin for i in textual]
        ):
            lines.append(numbers)
            blocks.append(block)
            for found, cells in zip(texts.values(), columns, strict=True):
                for cell, run in itertools.groupby(cells):
                    word = words.setdefault(cell, cell.strip())  # one copy of each
                    found += [word] * len(list(run))
        reader.check_for_a_cut(sum(map(len, lines)))
        return Body(np.concatenate(lines), np.concatenate(blocks), texts, reader.summaries)

    def _chunks(
        self, reader: "_BodyReader", line: int, textual: list[int]
    ) -> Iterator[tuple[Array, Array, list[list[str]]]]:
        """The line numbers, the numbers and the columns of text, of some rows at a time."""
        count, rows = max(1, _CELLS_AT_ONCE // reader.width), self._first[line - 1 :]
        text = self._rows if isinstance(self._rows, TextRows) and self._mark == "." else None
        while True:
            if (
                text
                and not rows
                and not reader.has_met_a_note
                and (plain := text.plain(count, reader.width, reader.numeric))
            ):
                numbers, columns = plain
                lines = np.arange(line, line := line + len(numbers), dtype=np.int32)
                yield lines, numbers, [columns[i] for i in textual]
            elif rows := rows or list(itertools.islice(self._rows, count)):
                lines = np.arange(line, line := line + len(rows), dtype=np.int32)
                kept, lines, numbers = reader.read(rows, lines)
                yield lines, numbers, [[row[i] for row in kept] for i in textual]
                rows = []
            else:
                return

    def quickly(self, cells: list[str]) -> Array:
        """Raises ValueError unless each is a plain number, or missing."""
        if self._mark == ",":
            if "." in (text := "\0".join(cells)):
                raise ValueError
            cells = text.replace(",", ".").split("\0")
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return np.fromiter(map(float, map(_AS_NAN.get, cells, cells)), float, len(cells))


_AS_NAN = {spell(word): "nan" for word in MISSING for spell in (str.lower, str.upper, str.title)}


class _BodyReader:
    def __init__(self, cells: Cells, width: int, numeric: list[int]) -> None:
        self._cells, self.width, self.numeric = cells, width, numeric
        self._short: list[tuple[int, int]] = []
        self._note: tuple[int, list[str]] | None = None
        self.summaries: list[str] = []

    @property
    def has_met_a_note(self) -> bool:
        return self._note is not None

    def read(self, rows: list[list[str]], lines: Array) -> tuple[list[list[str]], Array, Array]:
        """The rows that hold numbers, their lines, and the numbers."""
        if set(map(len, rows)) == {self.width} and self._note is None:
            with suppress(ValueError):
                numbers = self._numbers(rows)
                if not np.isnan(numbers).all(axis=1).any():
                    return rows, lines, numbers
        kept = [i for i, row in enumerate(rows) if self._is_data(row, int(lines[i]))]
        rows, lines = [rows[i] for i in kept], lines[kept]
        try:
            return rows, lines, self._numbers(rows)
        except ValueError:
            slowly = [
                [self._cells.number(row[i], line) for i in self.numeric]
                for row, line in zip(rows, lines.tolist(), strict=True)
            ]
            return rows, lines, np.array(slowly, float).reshape(len(rows), len(self.numeric))

    def _numbers(self, rows: list[list[str]]) -> Array:
        first, last = self.numeric[0], self.numeric[-1]
        is_run = last - first + 1 == len(self.numeric)
        pick = (
            operator.itemgetter(slice(first, last + 1))
            if is_run
            else operator.itemgetter(*self.numeric)
        )
        cells = list(itertools.chain.from_iterable(map(pick, rows)))
        return self._cells.quickly(cells).reshape(len(rows), len(self.numeric))

    def _is_data(self, row: list[str], line: int) -> bool:
        """Also pads a row from which empty cells at the end were dropped."""
        label = next((cell.strip() for cell in row if cell.strip()), "")
        if not label or (label.startswith("#") and not any(map(is_number, row[1:]))):
            return False
        length = len(row)
        row += [""] * (self.width - length)
        if is_summary(row[self.numeric[0]].strip()):
            self.summaries.append(label)
            return False
        if not any(is_number(row[i].strip()) for i in self.numeric):
            if not all(row[i].strip().lower() in MISSING for i in self.numeric):
                self._note = self._note or (line, row)  # harmless if no data follows
            return False
        if self._note is not None:
            for i in self.numeric:
                self._cells.number(self._note[1][i], self._note[0])
        if any(cell.strip() for cell in row[self.width :]):
            raise self._uneven(line, length)
        if length < self.width:
            self._short = [*self._short[:1], (line, length)]
        return True

    def check_for_a_cut(self, rows: int) -> None:
        """Some programs drop empty cells at a row's end; one short row among full ones is a cut."""
        if len(self._short) == 1 < rows:
            raise self._uneven(*self._short[0])

    def _uneven(self, line: int, length: int) -> HsuError:
        return HsuError(
            f"Line {line} of {self._cells.path.name} has {length} cells, and its heading has "
            f"{self.width}. Check that line for a stray separator or a cut."
        )


def _proves_mark(cell: str, mark: str) -> bool:
    could_group = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", cell)
    return re.search(rf"[{mark}]\d+([eE].*)?$", cell) is not None and not could_group
