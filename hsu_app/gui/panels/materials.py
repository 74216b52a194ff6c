"""The table of materials, where they are renamed, recoloured, merged and locked."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QAbstractItemView,
    QColorDialog,
    QHeaderView,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from hsu_app.core.arrays import Array
from hsu_app.core.materials import Material, for_display
from hsu_app.gui.widgets.basic import button, column, row, swatch, tooltip
from hsu_app.workbench import editing
from hsu_app.workbench.census import Census
from hsu_app.workbench.session import Session

NAME, COVER, AREA, SPREAD, LOCK = range(5)
_OWN_RANGE = (
    "The mean fraction over the scene. In brackets is the model's own range, unless that says "
    "nothing. It leaves out the map's bias: for a figure to quote, use Cover > Draw plots"
)
_HEADINGS = (
    ("Name", "Double-click a name to change it", ""),
    ("Cover", _OWN_RANGE, "88.8% (88.8–88.8)"),
    ("Area", "The cover as ground area. Point at one for its range", "8,888"),
    ("±", "How far the spectrum moves from one start to another; ⚠ marks a doubt", "⚠ 8.8°"),
    ("Lock", "Keep this spectrum while the others are learned", "Lock"),
)


def area_unit(total: float) -> tuple[float, str]:
    """The m² in a unit that suits so many m², and its name."""
    return (1e6, "km²") if total >= 1e6 else (1e4, "ha") if total >= 1e4 else (1.0, "m²")


def with_range(figures: Array, unit: str) -> str:
    """A value, its low and its high as "23% (14–35)", with only digits that mean something."""
    value, low, high = figures
    if math.isnan(low):
        return f"{value:,.{_decimals(value / 100, 2)}f}{unit}"
    decimals = _decimals(min((high - low) / 4, value), 3)
    return f"{value:,.{decimals}f}{unit} ({low:,.{decimals}f}–{high:,.{decimals}f})"


def _decimals(step: float, most: int) -> int:
    """That show a difference of this size."""
    return min(most, max(0, -math.floor(math.log10(max(step, 1e-9)))))


class _ShortNames(QStyledItemDelegate):
    """Shows the short form; editing still starts from the whole name."""

    short: Mapping[str, str] = {}

    def displayText(self, value: Any, locale: Any) -> str:
        return self.short.get(value, str(value))


class MaterialsPanel(QWidget):
    selection_changed = Signal()

    def __init__(self, session: Session, census: Census) -> None:
        super().__init__()
        self._session, self._census = session, census
        self._shown: tuple[Material, ...] = ()
        self.table = table = QTableWidget(0, len(_HEADINGS))
        table.setAccessibleName("Materials")
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setTabKeyNavigation(False)
        table.setIconSize(QSize(12, 12))
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        table.horizontalHeader().setMinimumSectionSize(20)
        table.horizontalHeader().setHighlightSections(False)
        for i, (text, tip, widest) in enumerate(_HEADINGS):
            table.setHorizontalHeaderItem(i, heading := QTableWidgetItem(text))
            heading.setToolTip(tooltip(tip))
            table.setColumnWidth(i, self.fontMetrics().horizontalAdvance(widest) + 8)
        table.horizontalHeader().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        self._names = _ShortNames(table)
        table.setItemDelegateForColumn(NAME, self._names)
        table.itemChanged.connect(self._on_edited)
        table.itemSelectionChanged.connect(self._on_selected)
        self.colour = button("Colour…", self._recolour)
        self.merge = button(
            "Merge",
            lambda: editing.merge(session, self.selected()),
            "Add the selected varieties into one material",
        )
        self.split = button(
            "Split", lambda: editing.split(session, self.selected()[0]), "Undo a merge"
        )
        self.setLayout(column(table, row(self.colour, self.merge, self.split), margin=3))
        census.counted.connect(self._refresh)
        session.frame_changed.connect(self._refresh)
        self._on_selected()

    def selected(self) -> list[Material]:
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self._shown[i] for i in rows if i < len(self._shown)]

    def _on_selected(self) -> None:
        chosen = self.selected()
        self.colour.setEnabled(len(chosen) == 1)
        self.merge.setEnabled(len(chosen) > 1)
        self.split.setEnabled(len(chosen) == 1 and editing.is_merged(self._session, chosen[0]))
        self.selection_changed.emit()

    def _refresh(self) -> None:
        frame = self._session.frame
        materials = () if frame is None else frame.result.materials
        with QSignalBlocker(self.table):
            if materials != self._shown:
                self._rebuild(materials)
            if frame is None:
                return
            result, locks = frame.result, editing.locks(frame.result)
            cover, areas, is_exact = self._census.totals(frame)
            size, unit = area_unit(0 if areas is None else areas.sum())
            about = "" if is_exact else "≈ "  # until every pixel has been counted
            for heading, text in ((COVER, "Cover (range)"), (AREA, unit)):
                if title := self.table.horizontalHeaderItem(heading):
                    title.setText(about + text)
            self.table.setColumnHidden(AREA, areas is None)
            for heading in (SPREAD, LOCK):
                self.table.setColumnHidden(heading, result.classes is not None)
            margins = self._census.cover_margins(frame)
            for i, material in enumerate(materials):
                spread = result.spread_of(material)
                doubts = [
                    d.sentence for d in result.doubts if d.name == material.name and frame.final
                ]
                below, above = margins[i]
                reach = np.array([0, -below, above])
                shown = with_range(100 * np.clip(cover[i] + reach, 0, 1), "%")
                self._item(i, COVER).setText(shown)
                self._item(i, COVER).setToolTip(tooltip(shown))
                if areas is not None:
                    figures = np.maximum(areas[i] + reach * areas.sum(), 0)
                    self._item(i, AREA).setText(with_range(figures / size, " ").split()[0])
                    own_size, own_unit = area_unit(areas[i])
                    shown = with_range(figures / own_size, f" {own_unit}")
                    self._item(i, AREA).setToolTip(tooltip(shown))
                degrees = "" if np.isnan(spread) else f"{spread:.{int(spread < 9.95)}f}°"
                self._item(i, SPREAD).setText(f"⚠ {degrees}" if doubts else degrees)
                self._item(i, SPREAD).setToolTip(tooltip(" ".join(doubts)))
                locked = all(k in locks for k in material.components)
                self._item(i, LOCK).setCheckState(
                    Qt.CheckState.Checked if locked else Qt.CheckState.Unchecked
                )

    def _item(self, place: int, heading: int) -> QTableWidgetItem:
        item = self.table.item(place, heading)
        assert item is not None
        return item

    def _rebuild(self, materials: tuple[Material, ...]) -> None:
        if len(materials) != len(self._shown):
            self.table.clearSelection()
        self._shown, names = materials, [material.name for material in materials]
        self._names.short = dict(zip(names, for_display(names), strict=True))
        self.table.setRowCount(len(materials))
        plain = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        for i, material in enumerate(materials):
            for heading in range(len(_HEADINGS)):
                if self.table.item(i, heading) is None:
                    self.table.setItem(i, heading, item := QTableWidgetItem())
                    extra = {
                        NAME: Qt.ItemFlag.ItemIsEditable,
                        LOCK: Qt.ItemFlag.ItemIsUserCheckable,
                    }
                    item.setFlags(plain | extra.get(heading, plain))
                    if heading != NAME:
                        item.setTextAlignment(
                            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
                        )
            name, parts = self._item(i, NAME), len(material.components)
            name.setText(material.name)
            name.setIcon(swatch(material.colour))
            name.setToolTip(tooltip(material.name + (f" ({parts} merged)" if parts > 1 else "")))
        self._on_selected()

    def _on_edited(self, item: QTableWidgetItem) -> None:
        place = item.row()
        if item.column() == LOCK:
            editing.set_locked(
                self._session, self._shown[place], item.checkState() == Qt.CheckState.Checked
            )
        elif item.column() == NAME:
            editing.rename(self._session, self._shown[place], item.text())
            with QSignalBlocker(self.table):
                item.setText(self._shown[place].name)

    def _recolour(self) -> None:
        name = self.selected()[0].name
        colour = QColorDialog.getColor(QColor(self.selected()[0].colour), self, "Choose a colour")
        for material in self._shown:  # a solve may have finished while the dialog was open
            if material.name == name and colour.isValid():
                editing.recolour(self._session, material, colour.name())
