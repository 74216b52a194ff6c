"""Refusing a block with a damaged cell, which would shift or lose values if it were passed over."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.block import Block, is_counter

Cells = Iterator[tuple[int, int]]  # rows and columns

_UNSPLIT_NUMBERS = re.compile(r"-?\d+\.\d+[\s,;|][-\d.\s,;|]*")
# Nothing, a spreadsheet's error, or a mistyped number.
_DAMAGED_LABEL = re.compile(r"(?i)|#\S+[!?]|inf\w*|\d\d\S*")


def check(block: Block) -> None:
    grid = block.grid
    lost_bands = _rows_with_a_word if block.axis.column is None else _rows_without_a_label
    for row, column in itertools.chain(_words_among_values(block), lost_bands(block)):
        where = f"Line {grid.line(row, column)} of {grid.path.name}"
        if word := grid.word(row, column):
            raise HsuError(
                f"{where} has {word[:30]!r} where a number should be. Correct it, or leave the "
                "cell empty."
            )
        raise HsuError(f"{where} lacks a wavelength. Fill it in.")
    if block.has_doubtful_axis():
        kind = "row" if grid.is_turned else "column"
        raise HsuError(
            f"The first {kind} of numbers in {grid.path.name} could be wavelengths or a spectrum. "
            f"Head it 'wavelength' if it is; or else add a {kind} that is."
        )


def _words_among_values(block: Block) -> Cells:
    grid = block.grid
    for band, spectrum in np.argwhere(grid.is_word[block.on_bands(block.numeric)])[:1].tolist():
        yield int(block.axis.rows[band]), block.numeric[spectrum]
    if not grid.is_turned:  # a whole column of cells such as "0.1 0.2" passes for remarks
        middle = int(block.axis.rows[len(block.axis.rows) // 2])
        for column in block.columns:
            if _UNSPLIT_NUMBERS.fullmatch(grid.word(middle, column)):
                yield middle, column


def _rows_with_a_word(block: Block) -> Cells:
    """Where nothing labels the bands, one word keeps a row from being taken for one."""
    for row in block.other_rows:
        words = np.flatnonzero(block.grid.is_word[row, block.numeric])
        is_among_bands = block.axis.rows.min() < row < block.axis.rows.max()
        if len(words) and (is_among_bands or 2 * len(words) < len(block.numeric)):
            yield row, block.numeric[words[0]]


def _rows_without_a_label(block: Block) -> Cells:
    """Those that lie among or next to the bands, and have values."""
    assert block.axis.column is not None
    first = block.axis.rows.min()
    last = block.axis.rows.max()
    for row in block.other_rows:
        label = block.label(row)
        values = block.grid.numbers[row, block.numeric]
        has_values = np.isfinite(values).any()
        is_comment = label.startswith("#") and not has_values
        if headings.is_summary(label) or is_comment or not first - 1 <= row <= last + 1:
            continue
        # A file's columns may have attributes between them, but its lines do not.
        interrupts = first < row < last and label and not block.grid.is_turned
        are_names = (row == 0 and not (np.nan_to_num(values) % 1).any()) or is_counter(values)
        if interrupts or (has_values and not are_names and _DAMAGED_LABEL.fullmatch(label)):
            yield row, block.axis.column
