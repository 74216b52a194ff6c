"""A table of texts to read and to copy, of any length."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeAlias

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QPersistentModelIndex,
    QSignalBlocker,
    QSize,
    Qt,
)
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QApplication, QTableView

from hsu_app.gui.widgets.basic import swatch, tooltip
from hsu_app.io.containers.files.text import as_cell

_Index: TypeAlias = QModelIndex | QPersistentModelIndex

_ROOT = QModelIndex()
# The most width that a column's contents can claim, in ems: heights of a line of text.
_WIDEST_COLUMN_EMS = 12
# The least width to which the first column, of names, gives way, in ems.
_NARROWEST_NAME_EMS = 6
_ROW_PADDING_PIXELS = 6  # added to the height of a line of text
_SWATCH_SIZE = QSize(12, 12)  # in pixels
# How many rows are measured for a column's width. A judgement: all would be slow in a long table.
_ROWS_MEASURED = 50


class _TextModel(QAbstractTableModel):
    """The texts of a `TextTable`, and a colour for each row's swatch if there are any."""

    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    colours: Sequence[str] = ()
    meanings: Mapping[str, str] = MappingProxyType({})  # of the headings

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        text = self.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.TextAlignmentRole and _starts_with_number(text):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.DecorationRole and self.colours and index.column() == 0:
            return swatch(self.colours[index.row()])
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(text)
        return text if role == Qt.ItemDataRole.DisplayRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.headings):
            return None
        heading = self.headings[section]
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(self.meanings.get(heading, ""))
        return heading if role == Qt.ItemDataRole.DisplayRole else None


class TextTable(QTableView):
    """A table that is only read. Ctrl+C copies the selected rows, or all, with their headings.

    name: what a screen reader calls it.
    meanings: a tooltip for each heading that needs one.
    """

    def __init__(self, name: str, meanings: Mapping[str, str] | None = None) -> None:
        super().__init__()
        self.texts = _TextModel(self)
        self.texts.meanings = meanings or {}
        self.setModel(self.texts)
        self.setAccessibleName(name)
        self._set_look()
        self._least_widths: list[int] = []  # of each column, in pixels

    def _set_look(self) -> None:
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setIconSize(_SWATCH_SIZE)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        em = self.fontMetrics().height()
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(em + _ROW_PADDING_PIXELS)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(_ROWS_MEASURED)

    def show_rows(self, rows: Sequence[Sequence[str]], colours: Sequence[str] = ()) -> None:
        """Replaces the contents.

        rows: the headings, and then the cells of each row.
        colours: none, or one for each row under the headings, which then begins with a swatch.
        """
        self.texts.beginResetModel()
        self.texts.headings = rows[0] if rows else ()
        self.texts.rows = rows[1:]
        self.texts.colours = colours
        self.texts.endResetModel()

        self.resizeColumnsToContents()
        widest = _WIDEST_COLUMN_EMS * self.fontMetrics().height()
        columns = range(len(self.texts.headings))
        self._least_widths = [min(self.columnWidth(k), widest) for k in columns]
        self._fill_width()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Fits the columns to the new width."""
        super().resizeEvent(event)
        self._fill_width()

    def _fill_width(self) -> None:
        """Shares any spare width among the columns. Names give way if that saves scrolling."""
        widths = list(self._least_widths)
        spare = self.viewport().width() - sum(widths)
        narrowest_name = _NARROWEST_NAME_EMS * self.fontMetrics().height()
        if spare >= 0:
            # Adding k hands the division's remainder out, a pixel to each of the last columns.
            widths = [width + (spare + k) // len(widths) for k, width in enumerate(widths)]
        elif widths and widths[0] + spare >= narrowest_name:
            widths[0] += spare
        for k, width in enumerate(widths):
            self.setColumnWidth(k, width)

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Takes the focus silently, as the row that Qt makes current is not the user's choice."""
        with QSignalBlocker(self.selectionModel()):
            super().focusInEvent(event)
        self.viewport().update()

    def fit_height(self, most_rows: int) -> None:
        """Makes the table just high enough for its rows, or for `most_rows` of them."""
        rows = min(len(self.texts.rows), most_rows) * self.verticalHeader().defaultSectionSize()
        bars = self.horizontalHeader().sizeHint() + self.horizontalScrollBar().sizeHint()
        self.setFixedHeight(rows + bars.height() + 2 * self.frameWidth())

    def selected_rows(self) -> list[int]:
        """The indices of the selected rows, in order."""
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Copies rows on Ctrl+C, with tabs between their cells."""
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        rows = [self.texts.rows[i] for i in self.selected_rows()] or self.texts.rows
        lines = ("\t".join(map(_for_spreadsheet, row)) for row in [self.texts.headings, *rows])
        QApplication.clipboard().setText("\n".join(lines))


def _starts_with_number(text: str) -> bool:
    """Whether it is like "12 m²", "-0.3" or "<1%"."""
    return text.lstrip("+-<")[:1].isdigit()


def _for_spreadsheet(text: str) -> str:
    """The text on one line, in a form that a spreadsheet will not take for a formula."""
    is_number = text.lstrip("+-").replace(".", "", 1).isdigit()
    return text if is_number else as_cell(" ".join(text.split()))
