"""Where the pictures of the grid go, so that they are as large as they can be.

All lengths are in the screen's pixels. An aspect is a height over a width.
"""

import math
from typing import NamedTuple

from PySide6.QtCore import QRectF, QSizeF

_COLUMN_GAP = 6  # in pixels
_ROW_GAP = 2  # in pixels
_MIN_CELL_SIDE = 8.0  # in pixels
_MIN_TILE_WIDTH = 110  # around a thin picture, if there is room, in pixels
_MIN_TILE_HEIGHT = 60  # around a flat picture, if there is room, in pixels
_TITLE_OVERHANG = 16  # how much wider than its tile a title may be, in pixels


class Cell(NamedTuple):
    """The room for each picture, without its title, in a grid with so many columns."""

    columns: int
    width: float
    height: float

    def picture_width(self, aspect: float) -> float:
        """The width of the largest picture with this aspect that fits."""
        return min(self.width, self.height / aspect)


class Arrangement(NamedTuple):
    """The rectangle of each picture's tile, and the width that its title may take."""

    boxes: list[QRectF]
    title_width: float


def best_cell(
    size: QSizeF, stacks: int, stack_height: int, aspect: float, title_height: int
) -> Cell:
    """The cell, of all numbers of columns, in which pictures with this aspect are largest.

    size: that of the whole grid.
    stacks: how many stacks there are, each of `stack_height` pictures above one another.
    """
    cells = []
    for columns in range(1, stacks + 1):
        rows = stack_height * math.ceil(stacks / columns)
        width = (size.width() - _COLUMN_GAP) / columns - _COLUMN_GAP
        height = (size.height() - _ROW_GAP) / rows - title_height - _ROW_GAP
        cells.append(Cell(columns, width, height))

    best = max(cells, key=lambda cell: cell.picture_width(aspect))
    return Cell(best.columns, max(_MIN_CELL_SIDE, best.width), max(_MIN_CELL_SIDE, best.height))


def arrange(
    size: QSizeF, count: int, aspect: float, title_height: int, *, is_paired: bool, is_zoomed: bool
) -> Arrangement:
    """Places `count` tiles in rows, centred in a grid of this size.

    is_paired: each picture of the first half stands above its partner in the second.
    is_zoomed: the tiles fill their cells, as a single one does. Otherwise they shrink to their
        pictures, which keeps those close together.
    """
    stack_height = 2 if is_paired else 1
    stacks = count // stack_height
    cell = best_cell(size, stacks, stack_height, aspect, title_height)

    width = cell.width
    height = cell.height
    if not is_zoomed and count > 1:
        width = min(cell.width, max(cell.height / aspect, _MIN_TILE_WIDTH))
        height = min(cell.height, max(cell.width * aspect, _MIN_TILE_HEIGHT))

    title_width = min(cell.width, width + _TITLE_OVERHANG)
    column_pitch = title_width + _COLUMN_GAP
    row_pitch = height + title_height + _ROW_GAP
    left = (size.width() - column_pitch * (cell.columns - 1) - width) / 2
    top = (size.height() - row_pitch * stack_height * math.ceil(stacks / cell.columns)) / 2

    boxes = []
    for index in range(count):
        level, stack = divmod(index, stacks)
        stack_row, column = divmod(stack, cell.columns)
        x = left + column * column_pitch
        y = top + (stack_row * stack_height + level) * row_pitch + title_height
        boxes.append(QRectF(round(x), round(y), round(width), round(height)))
    return Arrangement(boxes, title_width)
