"""The table of materials, where they are renamed, recoloured, merged and locked."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from PySide6.QtCore import QItemSelectionModel, QPoint, QSignalBlocker, QSize, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QAbstractItemView,
    QColorDialog,
    QHeaderView,
    QMenu,
    QStyledItemDelegate,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from hsu_app.core.arrays import Array
from hsu_app.core.materials import Material, for_display
from hsu_app.gui.widgets.basic import button, column, row, swatch, tooltip
from hsu_app.pipeline.result import Result
from hsu_app.workbench import editing
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.canvas import Frame

NAME, COVER, AREA, EXAMPLES, LOCK = range(5)
_OWN_RANGE = (
    "The mean fraction over the scene. In brackets is the model's own range, unless that says "
    "nothing. It leaves out the map's bias: for a figure to quote, use Cover > Draw plots"
)
# Each column's title, its tip, and a text as wide as it needs to be.
_HEADINGS = (
    ("Name", "Double-click a name to change it. ⚠ marks a doubt; point at it to read why", ""),
    ("Cover", _OWN_RANGE, "≈ Cover (range)"),
    ("Area", "The cover as ground area. Point at one for its range", "8,888"),
    ("Spectra", "How many spectra the class is learned from", "Spectra"),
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


def _about(result: Result, material: Material) -> str:
    parts = len(material.components)
    said = material.name + (f" ({parts} merged)." if parts > 1 else ".")
    if not np.isnan(spread := result.spread_of(material)):
        said += f" Repeated attempts found its spectrum to within {spread:.1f}°."
    return said


class _ShortNames(QStyledItemDelegate):
    """Shows the short form; editing still starts from the whole name."""

    short: Mapping[str, str] = {}
    doubted: Collection[str] = ()

    def displayText(self, value: Any, locale: Any) -> str:
        return ("⚠ " if value in self.doubted else "") + self.short.get(value, str(value))


class MaterialsPanel(QWidget):
    selection_changed = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._session = session = bench.session
        self._scene_totals = bench.scene_totals
        self._jobs = bench.jobs
        self._wanted: set[str] = set()  # the names that the user selected, which may come and go
        self._shown: tuple[Material, ...] = ()
        self.table = table = QTableWidget(0, len(_HEADINGS))
        table.setAccessibleName("Materials")
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        table.customContextMenuRequested.connect(self._offer_menu)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # names often differ at their ends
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
        table.itemSelectionChanged.connect(self._on_users_selection)
        self.colour = button("Colour…", self._recolour)
        self.merge = button(
            "Merge",
            lambda: editing.merge(session, self.selected()),
            "Add the selected varieties into one material",
        )
        self.split = button(
            "Split", lambda: editing.split(session, self.selected()[0]), "Undo a merge"
        )
        self._actions = QWidget()
        self._actions.setLayout(row(self.colour, self.merge, self.split))
        self.setLayout(column(table, self._actions))
        for event in (bench.scene_totals.counted, session.frame_changed, bench.jobs.changed):
            event.connect(self._refresh)
        session.cube_changed.connect(lambda: self._wanted.clear())
        self._on_selected()

    def selected(self) -> list[Material]:
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self._shown[i] for i in rows if i < len(self._shown)]

    def select(self, name: str) -> None:
        """That alone; or none, if there is no such material."""
        self._wanted.clear()
        self._wanted.add(name)
        with QSignalBlocker(self.table):
            self._select_the_wanted()
        self._on_selected()

    def rename(self) -> None:
        """The first that is selected, or else the one that the keyboard is on."""
        chosen = self.selected()
        place = self._shown.index(chosen[0]) if chosen else max(self.table.currentRow(), 0)
        if self._shown:
            self.table.setFocus()
            self.table.setCurrentCell(place, NAME)
            self.table.editItem(self._item(place, NAME))

    def _offer_menu(self, position: QPoint) -> None:
        if not self.selected():
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Rename\tF2", self.rename)
        for each in (self.colour, self.merge, self.split):
            menu.addAction(each.text(), each.click).setEnabled(each.isEnabled())
        menu.popup(self.table.viewport().mapToGlobal(position))

    def _on_users_selection(self) -> None:
        self._wanted.clear()
        self._wanted.update(material.name for material in self.selected())
        self._on_selected()

    def _on_selected(self) -> None:
        chosen = self.selected()
        self._actions.setVisible(bool(chosen))
        self.colour.setEnabled(len(chosen) == 1)
        self.merge.setEnabled(len(chosen) > 1)
        self.split.setEnabled(len(chosen) == 1 and editing.is_merged(self._session, chosen[0]))
        self.selection_changed.emit()

    def _refresh(self) -> None:
        frame = self._jobs.frame
        materials = () if frame is None else frame.result.materials
        with QSignalBlocker(self.table):
            if materials != self._shown:
                self._rebuild(materials)
            if frame is not None:
                self._show_cover(frame)
                self._show_standing(frame)

    def _show_cover(self, frame: Frame) -> None:
        cover, areas, is_exact = self._scene_totals.totals(frame)
        size, unit = area_unit(0 if areas is None else areas.sum())
        about = "" if is_exact else "≈ "  # until every pixel has been counted
        for heading, text in ((COVER, "Cover (range)"), (AREA, unit)):
            if title := self.table.horizontalHeaderItem(heading):
                title.setText(about + text)
        self.table.setColumnHidden(AREA, areas is None)
        for i, (below, above) in enumerate(self._scene_totals.cover_margins(frame)):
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
        if frame.final:  # estimates would make it jitter
            texts = ["≈ Cover (range)", *(self._item(i, COVER).text() for i in range(len(cover)))]
            widest = max(map(self.fontMetrics().horizontalAdvance, texts))
            self.table.setColumnWidth(COVER, widest + 8)

    def _show_standing(self, frame: Frame) -> None:
        """Of each material: its doubts and its lock, or a class's number of spectra."""
        result = frame.result
        locks = editing.locks(result)
        self.table.setColumnHidden(LOCK, result.classes is not None)
        self.table.setColumnHidden(EXAMPLES, result.classes is None)
        doubted = set()
        for i, material in enumerate(result.materials):
            doubts = [d.sentence for d in result.doubts if d.name == material.name and frame.final]
            doubted |= {material.name} if doubts else set()
            self._item(i, NAME).setToolTip(tooltip(" ".join([_about(result, material), *doubts])))
            if result.classes is not None:
                self._item(i, EXAMPLES).setText(f"{result.classes.library.counts[i]:,}")
            is_locked = all(k in locks for k in material.components)
            self._item(i, LOCK).setCheckState(
                Qt.CheckState.Checked if is_locked else Qt.CheckState.Unchecked
            )
        if doubted != self._names.doubted:
            self._names.doubted = doubted
            self.table.viewport().update()

    def _item(self, place: int, heading: int) -> QTableWidgetItem:
        item = self.table.item(place, heading)
        assert item is not None
        return item

    def _rebuild(self, materials: tuple[Material, ...]) -> None:
        self._shown = materials
        names = [material.name for material in materials]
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
            self._item(i, NAME).setText(material.name)
            self._item(i, NAME).setIcon(swatch(material.colour))
        self._select_the_wanted()
        self._on_selected()

    def _select_the_wanted(self) -> None:
        """The selection is of materials, and not of rows."""
        selection = self.table.selectionModel()
        selection.clearSelection()
        flags = QItemSelectionModel.SelectionFlag
        for i, material in enumerate(self._shown):
            if material.name in self._wanted:
                selection.select(self.table.model().index(i, NAME), flags.Select | flags.Rows)

    def _on_edited(self, item: QTableWidgetItem) -> None:
        place = item.row()
        if item.column() == LOCK:
            editing.set_locked(
                self._session, self._shown[place], item.checkState() == Qt.CheckState.Checked
            )
        elif item.column() == NAME:
            old = self._shown[place].name
            new = " ".join(item.text().split())
            if old in self._wanted and new not in ("", *(each.name for each in self._shown)):
                self._wanted = self._wanted - {old} | {new}
            editing.rename(self._session, self._shown[place], item.text())
            with QSignalBlocker(self.table):
                item.setText(self._shown[place].name)

    def _recolour(self) -> None:
        name = self.selected()[0].name
        colour = QColorDialog.getColor(QColor(self.selected()[0].colour), self, "Choose a colour")
        for material in self._shown:  # a solve may have finished while the dialog was open
            if material.name == name and colour.isValid():
                editing.recolour(self._session, material, colour.name())
