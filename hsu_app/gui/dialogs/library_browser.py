"""A library as it was understood, to search, to draw from and to pick from."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QCheckBox, QDialog, QLineEdit, QTableView, QWidget

from hsu_app.core import limits
from hsu_app.core.materials import shortened
from hsu_app.core.spectrum import Spectrum
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, make, row, tooltip
from hsu_app.pipeline.detect.target_model import MOST_SPECTRA
from hsu_app.workbench import editing, seeking
from hsu_app.workbench.library_matching import Matcher, search
from hsu_app.workbench.session import Session

_MOST_DRAWN = 8
_LEAST_NAME_WIDTH = 22  # in ems
_SEARCH_HELP = "Words in a name or attribute. -word excludes; class=soil looks in one column."
Index = QModelIndex | QPersistentModelIndex


class _Spectra(QAbstractTableModel):
    def __init__(self, parent: QWidget, spectra: Sequence[Spectrum]) -> None:
        super().__init__(parent)
        self._spectra = spectra
        self._names = shortened([spectrum.name for spectrum in spectra])
        self._keys = list(dict.fromkeys(key for spectrum in spectra for key in spectrum.attributes))
        self.shown = list(range(len(spectra)))

    def filter(self, query: str, first: list[int]) -> None:
        self.beginResetModel()
        self.shown = list(dict.fromkeys([*first, *search(self._spectra, query)]))
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.shown)

    def columnCount(self, parent: Index | None = None) -> int:
        return 2 + len(self._keys)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return ["Name", "Wavelengths", *self._keys][section] if is_title else None

    def data(self, index: Index, role: int = 0) -> Any:
        place = self.shown[index.row()]
        spectrum = self._spectra[place]
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(spectrum.name)
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        if index.column() == 0:
            return self._names[place]
        if index.column() == 1:
            return _range_of(spectrum)
        return spectrum.attributes.get(self._keys[index.column() - 2], "")


class LibraryBrowser(QDialog):
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        matcher: Matcher,
        draw: Callable[[list[Spectrum]], None],
    ) -> None:
        super().__init__(parent)
        assert matcher.library is not None
        self._session = session
        self._matcher = matcher
        self._draw = draw
        self._spectra = matcher.library.spectra
        self.setWindowTitle("Library")
        self.resize(680, 460)
        self.understood = label(matcher.library.description(), wrap=True)
        self.query = make(
            QLineEdit,
            placeholderText="Search",
            accessibleName="Search",
            clearButtonEnabled=True,
            toolTip=tooltip(_SEARCH_HELP),
        )
        self.query.textChanged.connect(self._filter)
        self._model = _Spectra(self, self._spectra)
        self.table = make(QTableView, accessibleName="Spectra", showGrid=False, wordWrap=False)
        self.table.setModel(self._model)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.selectionModel().selectionChanged.connect(self._on_selected)
        self.narrow = make(
            QCheckBox, "Match only those listed", accessibleName="Match only those listed"
        )
        self.narrow.toggled.connect(self._narrow)
        self.count = ElidedLabel(muted=True)
        self.unmix = button("Unmix with them", self._unmix, "Use the selected as known spectra")
        self.seek = button("Find them", self._seek, "Score each pixel for the selected spectra")
        ending = row(self.narrow, self.count, self.seek, self.unmix, button("Close", self.close))
        self.setLayout(column(self.understood, self.query, self.table, ending, margin=10))
        self._on_selected()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The names get whatever width the other columns leave."""
        super().resizeEvent(event)
        others = sum(map(self.table.columnWidth, range(1, self._model.columnCount())))
        bar = self.table.verticalScrollBar().sizeHint().width() + 2 * self.table.frameWidth()
        least = self.fontMetrics().horizontalAdvance("m" * _LEAST_NAME_WIDTH)
        self.table.setColumnWidth(0, max(self.table.width() - bar - others, least))

    def _selected(self) -> list[Spectrum]:
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self._spectra[self._model.shown[i]] for i in rows]

    def _filter(self, query: str) -> None:
        # What is selected stays listed, so that a set can be picked over several searches.
        kept = [
            self._model.shown[index.row()] for index in self.table.selectionModel().selectedRows()
        ]
        self._model.filter(query, kept[: limits.MAX_MATERIALS])
        flags = QItemSelectionModel.SelectionFlag
        for i in range(min(len(kept), limits.MAX_MATERIALS)):
            self.table.selectionModel().select(self._model.index(i, 0), flags.Select | flags.Rows)
        self._on_selected()
        if self.narrow.isChecked():
            self._narrow()

    def _narrow(self) -> None:
        listed = [self._spectra[place] for place in self._model.shown]
        self._matcher.narrow_to(listed if self.narrow.isChecked() else self._spectra)

    def _on_selected(self) -> None:
        selected = self._selected()
        self.count.setText(f"{len(self._model.shown)} listed, {len(selected)} selected")
        self.unmix.setEnabled(
            0 < len(selected) <= limits.MAX_MATERIALS and self._session.preview is not None
        )
        self.seek.setEnabled(
            0 < len(selected) <= MOST_SPECTRA and self._session.preview is not None
        )
        if self._matcher.candidates:
            self._draw(selected[:_MOST_DRAWN])

    def _seek(self) -> None:
        seeking.seek(self._session, self._selected())
        self.close()

    def _unmix(self) -> None:
        editing.use_library(self._session, self._selected())
        self.close()


def _range_of(spectrum: Spectrum) -> str:
    """Where it has values, which may be less than its library's wavelengths."""
    has_value = np.isfinite(spectrum.packed)
    if not spectrum.wavelengths or not has_value.any():
        return f"{has_value.sum()} bands"
    nm = np.array(spectrum.wavelengths)[has_value]
    return f"{nm.min():.0f}-{nm.max():.0f} nm"
