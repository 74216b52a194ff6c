"""A table of texts to read and to copy, of any length."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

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

Index = QModelIndex | QPersistentModelIndex
_WIDEST_COLUMN = 12  # in heights of a line
_NARROWEST_NAME = 6  # the same
_ROOT = QModelIndex()


class _Texts(QAbstractTableModel):
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    colours: Sequence[str] = ()
    meanings: Mapping[str, str] = MappingProxyType({})  # of the headings

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        text = self.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.TextAlignmentRole and text.lstrip("+-<")[:1].isdigit():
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
    """Ctrl+C copies the selected rows, or all, with their headings."""

    def __init__(self, name: str, meanings: Mapping[str, str] | None = None) -> None:
        """`meanings` has a tooltip for each heading that needs one."""
        super().__init__()
        self.texts = _Texts(self)
        self.texts.meanings = meanings or {}
        self.setModel(self.texts)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setIconSize(QSize(12, 12))
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        em = self.fontMetrics().height()
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(em + 6)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self._least_widths: list[int] = []

    def show_rows(self, rows: Sequence[Sequence[str]], colours: Sequence[str] = ()) -> None:
        """The first has the headings. Each of the others may begin with a swatch."""
        self.texts.beginResetModel()
        self.texts.headings = rows[0] if rows else ()
        self.texts.rows = rows[1:]
        self.texts.colours = colours
        self.texts.endResetModel()
        self.resizeColumnsToContents()
        widest = _WIDEST_COLUMN * self.fontMetrics().height()
        columns = range(len(self.texts.headings))
        self._least_widths = [min(self.columnWidth(k), widest) for k in columns]
        self._fill_width()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fill_width()

    def _fill_width(self) -> None:
        """The columns share any width to spare. Long names give way if that saves scrolling."""
        widths = list(self._least_widths)
        spare = self.viewport().width() - sum(widths)
        if spare >= 0:
            widths = [width + (spare + k) // len(widths) for k, width in enumerate(widths)]
        elif widths and widths[0] + spare >= _NARROWEST_NAME * self.fontMetrics().height():
            widths[0] += spare
        for k, width in enumerate(widths):
            self.setColumnWidth(k, width)

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Qt makes the first row the current one, which is not the user's choice of it."""
        with QSignalBlocker(self.selectionModel()):
            super().focusInEvent(event)
        self.viewport().update()

    def fit_height(self, most_rows: int) -> None:
        rows = min(len(self.texts.rows), most_rows) * self.verticalHeader().defaultSectionSize()
        bars = self.horizontalHeader().sizeHint() + self.horizontalScrollBar().sizeHint()
        self.setFixedHeight(rows + bars.height() + 2 * self.frameWidth())

    def selected_rows(self) -> list[int]:
        return sorted(index.row() for index in self.selectionModel().selectedRows())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            super().keyPressEvent(event)
            return
        rows = [self.texts.rows[i] for i in self.selected_rows()] or self.texts.rows
        lines = ("\t".join(map(_for_spreadsheet, row)) for row in [self.texts.headings, *rows])
        QApplication.clipboard().setText("\n".join(lines))


def _for_spreadsheet(text: str) -> str:
    is_number = text.lstrip("+-").replace(".", "", 1).isdigit()
    return text if is_number else as_cell(" ".join(text.split()))
