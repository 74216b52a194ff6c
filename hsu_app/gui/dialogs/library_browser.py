"""A library as it was understood, to search, to draw from and to pick from."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QCheckBox,
    QDialog,
    QLineEdit,
    QTableView,
    QWidget,
)

from hsu_app.core import limits
from hsu_app.core.materials import shortened
from hsu_app.core.spectrum import Spectrum
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, make, row, tooltip
from hsu_app.pipeline.detect.target_model import MOST_SPECTRA
from hsu_app.workbench import editing, seeking
from hsu_app.workbench.library_matching import LibraryMatcher, search
from hsu_app.workbench.session import Session

# How many of the selected spectra are drawn. A judgement: more could not be told apart.
_MOST_DRAWN = 8
_SIZE_PIXELS = (680, 460)  # the dialog's width and height at first
_MARGIN_PIXELS = 10  # around its contents
_ROW_PADDING_PIXELS = 6  # added to the height of a line of text
_NAME_WIDTH_LETTERS = 22  # at least, in widths of an "m"
_SEARCH_HELP = "Words in a name or attribute. -word excludes; class=soil looks in one column."
# The columns that come before those of the spectra's attributes.
_FIRST_HEADINGS = ("Name", "Wavelengths")

_Index: TypeAlias = QModelIndex | QPersistentModelIndex


class _SpectraModel(QAbstractTableModel):
    """A library's spectra as a table. `shown` has the index of the spectrum in each row."""

    def __init__(self, parent: QWidget, spectra: Sequence[Spectrum]) -> None:
        super().__init__(parent)
        self._spectra = spectra
        self._names = shortened([spectrum.name for spectrum in spectra])
        titles = (title for spectrum in spectra for title in spectrum.attributes)
        self._headings = [*_FIRST_HEADINGS, *dict.fromkeys(titles)]
        self.shown = list(range(len(spectra)))

    def filter(self, query: str, first: list[int]) -> None:
        """Lists the spectra with the indices `first`, and then those that match the query."""
        self.beginResetModel()
        self.shown = list(dict.fromkeys([*first, *search(self._spectra, query)]))
        self.endResetModel()

    def rowCount(self, parent: _Index | None = None) -> int:
        return len(self.shown)

    def columnCount(self, parent: _Index | None = None) -> int:
        return len(self._headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self._headings[section] if is_title else None

    def data(self, index: _Index, role: int = 0) -> Any:
        in_library = self.shown[index.row()]
        spectrum = self._spectra[in_library]
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(spectrum.name)
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        if index.column() == 0:
            return self._names[in_library]
        if index.column() == 1:
            return _describe_range(spectrum)
        return spectrum.attributes.get(self._headings[index.column()], "")


class LibraryBrowser(QDialog):
    """Lists the matcher's library, and lets the user unmix with or find a selection of it.

    draw: takes the selected spectra, to plot them.
    """

    def __init__(
        self,
        parent: QWidget,
        session: Session,
        matcher: LibraryMatcher,
        draw: Callable[[list[Spectrum]], None],
    ) -> None:
        super().__init__(parent)
        assert matcher.library is not None
        self._session = session
        self._matcher = matcher
        self._draw = draw
        self._spectra = matcher.library.spectra
        self.setWindowTitle("Library")
        self.resize(*_SIZE_PIXELS)

        self.understood = label(matcher.library.description(), wrap=True)
        self.query = self._make_search_field()
        self._model = _SpectraModel(self, self._spectra)
        self.table = self._make_table()
        footer = self._make_footer()
        self.setLayout(
            column(self.understood, self.query, self.table, footer, margin=_MARGIN_PIXELS)
        )
        self._on_selected()

    def _make_search_field(self) -> QLineEdit:
        field = make(
            QLineEdit,
            placeholderText="Search",
            accessibleName="Search",
            clearButtonEnabled=True,
            toolTip=tooltip(_SEARCH_HELP),
        )
        field.textChanged.connect(self._filter)
        return field

    def _make_table(self) -> QTableView:
        table = make(QTableView, accessibleName="Spectra", showGrid=False, wordWrap=False)
        table.setModel(self._model)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setTabKeyNavigation(False)
        table.verticalHeader().hide()
        row_height = self.fontMetrics().height() + _ROW_PADDING_PIXELS
        table.verticalHeader().setDefaultSectionSize(row_height)
        table.selectionModel().selectionChanged.connect(self._on_selected)
        return table

    def _make_footer(self) -> QBoxLayout:
        narrow_text = "Match only those listed"
        self.narrow = make(QCheckBox, narrow_text, accessibleName=narrow_text)
        self.narrow.toggled.connect(self._narrow)
        self.count = ElidedLabel(muted=True)
        self.unmix = button("Unmix with them", self._unmix, "Use the selected as known spectra")
        self.seek = button("Find them", self._seek, "Score each pixel for the selected spectra")
        return row(self.narrow, self.count, self.seek, self.unmix, button("Close", self.close))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Gives the names whatever width the other columns leave."""
        super().resizeEvent(event)
        table = self.table
        other_columns = sum(map(table.columnWidth, range(1, self._model.columnCount())))
        bar_and_frame = table.verticalScrollBar().sizeHint().width() + 2 * table.frameWidth()
        least = self.fontMetrics().horizontalAdvance("m" * _NAME_WIDTH_LETTERS)
        table.setColumnWidth(0, max(table.width() - bar_and_frame - other_columns, least))

    def _selected(self) -> list[Spectrum]:
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self._spectra[self._model.shown[i]] for i in rows]

    def _filter(self, query: str) -> None:
        # What is selected stays listed, so that a set can be picked over several searches.
        selection = self.table.selectionModel()
        selected = [self._model.shown[index.row()] for index in selection.selectedRows()]
        kept = selected[: limits.MAX_MATERIALS]
        self._model.filter(query, kept)

        flags = QItemSelectionModel.SelectionFlag
        for i in range(len(kept)):
            selection.select(self._model.index(i, 0), flags.Select | flags.Rows)
        self._on_selected()
        if self.narrow.isChecked():
            self._narrow()

    def _narrow(self) -> None:
        """Has the materials matched with the listed spectra only, or with all again."""
        listed = [self._spectra[index] for index in self._model.shown]
        self._matcher.narrow_to(listed if self.narrow.isChecked() else self._spectra)

    def _on_selected(self) -> None:
        selected = self._selected()
        self.count.setText(f"{len(self._model.shown)} listed, {len(selected)} selected")
        can_use = bool(selected) and self._session.preview is not None
        self.unmix.setEnabled(can_use and len(selected) <= limits.MAX_MATERIALS)
        self.seek.setEnabled(can_use and len(selected) <= MOST_SPECTRA)
        if self._matcher.candidates:
            self._draw(selected[:_MOST_DRAWN])

    def _seek(self) -> None:
        seeking.seek(self._session, self._selected())
        self.close()

    def _unmix(self) -> None:
        editing.use_library(self._session, self._selected())
        self.close()


def _describe_range(spectrum: Spectrum) -> str:
    """Says where a spectrum has values, which may be less than its library's wavelengths."""
    has_value = np.isfinite(spectrum.packed)
    if not spectrum.wavelengths or not has_value.any():
        return f"{has_value.sum()} bands"
    nm = np.array(spectrum.wavelengths)[has_value]
    return f"{nm.min():.0f}-{nm.max():.0f} nm"
