"""A table of texts to read and to copy, of any length."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractItemView, QApplication, QTableView

from hsu_app.gui.widgets.basic import swatch, tooltip
from hsu_app.io.containers.text import as_cell

Index = QModelIndex | QPersistentModelIndex
_WIDEST_COLUMN = 12  # in heights of a line
_ROOT = QModelIndex()


class _Texts(QAbstractTableModel):
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    colours: Sequence[str] = ()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.headings)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        text = self.rows[index.row()][index.column()]
        if role == Qt.ItemDataRole.TextAlignmentRole and text.lstrip("+-")[:1].isdigit():
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.DecorationRole and self.colours and index.column() == 0:
            return swatch(self.colours[index.row()])
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(text)
        return text if role == Qt.ItemDataRole.DisplayRole else None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        is_heading = orientation == Qt.Orientation.Horizontal and section < len(self.headings)
        return (
            self.headings[section] if is_heading and role == Qt.ItemDataRole.DisplayRole else None
        )


class TextTable(QTableView):
    """Ctrl+C copies the selected rows, or all, with their headings."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.texts = _Texts(self)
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
        self.horizontalHeader().setMaximumSectionSize(_WIDEST_COLUMN * em)
        self.horizontalHeader().setResizeContentsPrecision(50)

    def show_rows(self, rows: Sequence[Sequence[str]], colours: Sequence[str] = ()) -> None:
        """The first has the headings. Each of the others may begin with a swatch."""
        self.texts.beginResetModel()
        self.texts.headings = rows[0] if rows else ()
        self.texts.rows = rows[1:]
        self.texts.colours = colours
        self.texts.endResetModel()
        self.resizeColumnsToContents()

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
