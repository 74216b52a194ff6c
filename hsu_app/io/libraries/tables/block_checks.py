"""Refusing a block with a damaged cell, which would shift or lose values if it were passed over."""

import re
from collections.abc import Iterator

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.block import Block, counts_up_by_one
from hsu_app.io.libraries.tables.grid import Grid

_Cells = Iterator[tuple[int, int]]  # the row and the column of each

# Several numbers in one cell: "0.1 0.2".
_UNSPLIT_NUMBERS = re.compile(r"-?\d+\.\d+[\s,;|][-\d.\s,;|]*")
# Nothing, a spreadsheet's error such as "#REF!", infinity, or a mistyped number such as "45O".
_DAMAGED_LABEL = re.compile(r"(?i)|#\S+[!?]|inf\w*|\d\d\S*")
# A message quotes this many characters of a cell.
_QUOTED_LENGTH = 30


def check_block(block: Block) -> None:
    """Raises `HsuError` if a cell is damaged, or if the wavelengths could be a spectrum."""
    grid = block.grid
    damaged = next(_damaged_cells(block), None)
    if damaged is not None:
        raise _damaged_cell_error(grid, *damaged)

    if block.has_doubtful_axis():
        kind = "row" if grid.is_transposed else "column"
        raise HsuError(
            f"The first {kind} of numbers in {grid.path.name} could be wavelengths or a spectrum. "
            f"Head it 'wavelength' if it is; or else add a {kind} that is."
        )


def _damaged_cell_error(grid: Grid, row: int, column: int) -> HsuError:
    where = f"Line {grid.file_line(row, column)} of {grid.path.name}"
    word = grid.word(row, column)
    if not word:
        return HsuError(f"{where} lacks a wavelength. Fill it in.")
    return HsuError(
        f"{where} has {word[:_QUOTED_LENGTH]!r} where a number should be. Correct it, or leave "
        "the cell empty."
    )


def _damaged_cells(block: Block) -> _Cells:
    yield from _first_word_among_values(block)
    if not block.grid.is_transposed:
        yield from _unsplit_numbers(block)
    if block.axis.column is None:
        yield from _words_that_hide_bands(block)
    else:
        yield from _damaged_labels(block)


def _first_word_among_values(block: Block) -> _Cells:
    is_word = block.grid.is_word[block.on_bands(block.value_columns)]
    for band, spectrum in np.argwhere(is_word)[:1].tolist():
        yield int(block.axis.rows[band]), block.value_columns[spectrum]


def _unsplit_numbers(block: Block) -> _Cells:
    """Finds columns of cells such as "0.1 0.2", which would otherwise pass for remarks."""
    middle_row = int(block.axis.rows[len(block.axis.rows) // 2])
    for column in block.columns:
        if _UNSPLIT_NUMBERS.fullmatch(block.grid.word(middle_row, column)):
            yield middle_row, column


def _words_that_hide_bands(block: Block) -> _Cells:
    """Finds stray words, each of which keeps a row of an unlabelled table from being a band."""
    for row in block.other_rows:
        words = np.flatnonzero(block.grid.is_word[row, block.value_columns])
        is_among_bands = block.axis.rows.min() < row < block.axis.rows.max()
        has_few_words = 2 * len(words) < len(block.value_columns)
        if len(words) and (is_among_bands or has_few_words):
            yield row, block.value_columns[words[0]]


def _damaged_labels(block: Block) -> _Cells:
    """Finds rows among or next to the bands that would be bands, but for their label."""
    assert block.axis.column is not None
    first = block.axis.rows.min()
    last = block.axis.rows.max()
    for row in block.other_rows:
        if not first - 1 <= row <= last + 1:
            continue
        label = block.label(row)
        values = block.grid.numbers[row, block.value_columns]
        has_values = np.isfinite(values).any()
        is_comment = label.startswith("#") and not has_values
        if headings.is_summary(label) or is_comment:
            continue

        # A file's columns may have attributes between them, but its lines do not.
        interrupts_bands = first < row < last and bool(label) and not block.grid.is_transposed
        are_whole = not (np.nan_to_num(values) % 1).any()
        values_are_names = (row == 0 and are_whole) or counts_up_by_one(values)
        is_lost_band = has_values and not values_are_names and _DAMAGED_LABEL.fullmatch(label)
        if interrupts_bands or is_lost_band:
            yield row, block.axis.column
