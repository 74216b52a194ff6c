"""The table of materials, where they are renamed, recoloured, merged and locked."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QItemSelectionModel, QPoint, QSignalBlocker, Qt, Signal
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
from hsu_app.gui.panels.cover_text import AreaUnit, area_unit, format_value, format_with_range
from hsu_app.gui.panels.sizes import SWATCH_SIZE
from hsu_app.gui.widgets.basic import button, column, row, swatch, tooltip
from hsu_app.pipeline.result import Result
from hsu_app.workbench import editing
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.canvas import Frame

NAME, COVER, AREA, EXAMPLES, LOCK = range(5)  # the indices of the columns
_CELL_PADDING = 8  # what a cell's width and height have beyond its text's, in pixels
_MIN_COLUMN_WIDTH = 20  # in pixels


class _Heading(NamedTuple):
    """A column's title, its tooltip, and a text as wide as the column needs to be."""

    title: str
    tip: str
    widest_text: str


_COVER_TIP = (
    "The mean fraction over the scene. In brackets is the model's own range, unless that says "
    "nothing. It leaves out the map's bias: for a figure to quote, use Cover > Draw plots"
)
_HEADINGS = (
    _Heading(
        "Name", "Double-click a name to change it. ⚠ marks a doubt; point at it to read why", ""
    ),
    _Heading("Cover", _COVER_TIP, "≈ Cover (range)"),
    _Heading("Area", "The cover as ground area. Point at one for its range", "8,888"),
    _Heading("Spectra", "How many spectra the class is learned from", "Spectra"),
    _Heading("Lock", "Keep this spectrum while the others are learned", "Lock"),
)


def _describe_material(result: Result, material: Material) -> str:
    """A material's name, how many components were merged into it, and how repeatable it is."""
    components = len(material.components)
    text = material.name + (f" ({components} merged)." if components > 1 else ".")
    spread = result.spread_of(material)
    if not np.isnan(spread):
        text += f" Repeated attempts found its spectrum to within {spread:.1f}°."
    return text


def _new_item(column_index: int) -> QTableWidgetItem:
    """An empty cell. Only a name can be edited, and only a lock ticked."""
    item = QTableWidgetItem()
    flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
    if column_index == NAME:
        flags |= Qt.ItemFlag.ItemIsEditable
    elif column_index == LOCK:
        flags |= Qt.ItemFlag.ItemIsUserCheckable
    item.setFlags(flags)
    if column_index != NAME:
        item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return item


class _ShortNames(QStyledItemDelegate):
    """Shows names in their short form, while editing still starts from the whole name.

    short: each name's short form.
    doubted: the names that get a warning sign.
    """

    short: Mapping[str, str] = {}
    doubted: Collection[str] = ()

    def displayText(self, value: Any, locale: Any) -> str:
        """The text that is painted for a name."""
        warning = "⚠ " if value in self.doubted else ""
        return warning + self.short.get(value, str(value))


class MaterialsPanel(QWidget):
    """A row for each material or class, and the buttons that act on the selected ones."""

    selection_changed = Signal()

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._session = bench.session
        self._scene_totals = bench.scene_totals
        self._jobs = bench.jobs
        self._shown: tuple[Material, ...] = ()
        # The user's selection is kept by name, as its materials may come and go between frames.
        self._selected_names: set[str] = set()

        self._make_table()
        self._make_headings()
        self._make_buttons()
        self.setLayout(column(self.table, self._buttons))
        self._connect()
        self._on_selected()

    def _make_table(self) -> None:
        table = QTableWidget(0, len(_HEADINGS))
        table.setAccessibleName("Materials")
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        table.setTabKeyNavigation(False)

        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setTextElideMode(Qt.TextElideMode.ElideMiddle)  # names often differ at their ends
        table.setIconSize(SWATCH_SIZE)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + _CELL_PADDING)

        self._name_delegate = _ShortNames(table)
        table.setItemDelegateForColumn(NAME, self._name_delegate)
        self.table = table

    def _make_headings(self) -> None:
        table = self.table
        table.horizontalHeader().setMinimumSectionSize(_MIN_COLUMN_WIDTH)
        table.horizontalHeader().setHighlightSections(False)
        for index, heading in enumerate(_HEADINGS):
            item = QTableWidgetItem(heading.title)
            item.setToolTip(tooltip(heading.tip))
            table.setHorizontalHeaderItem(index, item)
            self._fit_column(index, [heading.widest_text])
        table.horizontalHeader().setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)

    def _make_buttons(self) -> None:
        self.colour = button("Colour…", self._recolour)
        self.merge = button(
            "Merge",
            lambda: editing.merge(self._session, self.selected()),
            "Add the selected varieties into one material",
        )
        self.split = button(
            "Split", lambda: editing.split(self._session, self.selected()[0]), "Undo a merge"
        )
        self._buttons = QWidget()
        self._buttons.setLayout(row(self.colour, self.merge, self.split))

    def _connect(self) -> None:
        self.table.customContextMenuRequested.connect(self._show_context_menu)
        self.table.itemChanged.connect(self._on_edited)
        self.table.itemSelectionChanged.connect(self._on_users_selection)
        for event in (self._scene_totals.counted, self._session.frame_changed, self._jobs.changed):
            event.connect(self._refresh)
        self._session.cube_changed.connect(lambda: self._selected_names.clear())

    def selected(self) -> list[Material]:
        """The selected materials, in the table's order."""
        rows = sorted(index.row() for index in self.table.selectionModel().selectedRows())
        return [self._shown[i] for i in rows if i < len(self._shown)]

    def select(self, name: str) -> None:
        """Selects only the material with this name, or none if there is no such material."""
        self._selected_names = {name}
        with QSignalBlocker(self.table):
            self._select_by_name()
        self._on_selected()

    def rename(self) -> None:
        """Starts editing the first selected name, or else the one that the keyboard is on."""
        if not self._shown:
            return
        chosen = self.selected()
        index = self._shown.index(chosen[0]) if chosen else max(self.table.currentRow(), 0)
        self.table.setFocus()
        self.table.setCurrentCell(index, NAME)
        self.table.editItem(self._item(index, NAME))

    def _show_context_menu(self, position: QPoint) -> None:
        if not self.selected():
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Rename\tF2", self.rename)
        for each in (self.colour, self.merge, self.split):
            action = menu.addAction(each.text(), each.click)
            action.setEnabled(each.isEnabled())
        menu.popup(self.table.viewport().mapToGlobal(position))

    def _on_users_selection(self) -> None:
        self._selected_names = {material.name for material in self.selected()}
        self._on_selected()

    def _on_selected(self) -> None:
        chosen = self.selected()
        self._buttons.setVisible(bool(chosen))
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
                self._show_doubts(frame)
                self._show_locks_or_examples(frame.result)

    def _show_cover(self, frame: Frame) -> None:
        """Fills the columns of cover and area."""
        cover, areas, is_exact = self._scene_totals.totals(frame)
        unit = area_unit(0 if areas is None else areas.sum())
        prefix = "" if is_exact else "≈ "  # until every pixel has been counted
        for column_index, title in ((COVER, "Cover (range)"), (AREA, unit.symbol)):
            if heading := self.table.horizontalHeaderItem(column_index):
                heading.setText(prefix + title)
        self.table.setColumnHidden(AREA, areas is None)

        for index, (below, above) in enumerate(self._scene_totals.cover_margins(frame)):
            offsets = np.array([0, -below, above])  # from the cover to itself, its low and its high
            text = format_with_range(100 * np.clip(cover[index] + offsets, 0, 1), "%")
            self._item(index, COVER).setText(text)
            self._item(index, COVER).setToolTip(tooltip(text))
            if areas is not None:
                figures = np.maximum(areas[index] + offsets * areas.sum(), 0)
                self._show_area(index, figures, unit, area_unit(areas[index]))

        if frame.final:  # estimates would make the width jitter
            texts = [self._item(index, COVER).text() for index in range(len(cover))]
            self._fit_column(COVER, [_HEADINGS[COVER].widest_text, *texts])

    def _show_area(
        self, index: int, figures: Array, column_unit: AreaUnit, tip_unit: AreaUnit
    ) -> None:
        """Shows an area, with its range as a tooltip. `figures` are value, low and high in m²."""
        item = self._item(index, AREA)
        item.setText(format_value(figures / column_unit.square_metres))
        tip = format_with_range(figures / tip_unit.square_metres, f" {tip_unit.symbol}")
        item.setToolTip(tooltip(tip))

    def _show_doubts(self, frame: Frame) -> None:
        """Marks each material that a final result doubts, and gives every name its tooltip."""
        result = frame.result
        doubts = result.doubts if frame.final else ()
        doubted = set()
        for index, material in enumerate(result.materials):
            sentences = [doubt.sentence for doubt in doubts if doubt.name == material.name]
            if sentences:
                doubted.add(material.name)
            tip = " ".join([_describe_material(result, material), *sentences])
            self._item(index, NAME).setToolTip(tooltip(tip))

        if doubted != self._name_delegate.doubted:
            self._name_delegate.doubted = doubted
            self.table.viewport().update()

    def _show_locks_or_examples(self, result: Result) -> None:
        """Shows whether each material is locked, or how many spectra each class has."""
        self.table.setColumnHidden(LOCK, result.classes is not None)
        self.table.setColumnHidden(EXAMPLES, result.classes is None)
        locks = editing.locks(result)
        for index, material in enumerate(result.materials):
            if result.classes is not None:
                self._item(index, EXAMPLES).setText(f"{result.classes.library.counts[index]:,}")
            is_locked = all(component in locks for component in material.components)
            state = Qt.CheckState.Checked if is_locked else Qt.CheckState.Unchecked
            self._item(index, LOCK).setCheckState(state)

    def _fit_column(self, column_index: int, texts: list[str]) -> None:
        widest = max(map(self.fontMetrics().horizontalAdvance, texts))
        self.table.setColumnWidth(column_index, widest + _CELL_PADDING)

    def _item(self, row_index: int, column_index: int) -> QTableWidgetItem:
        item = self.table.item(row_index, column_index)
        assert item is not None
        return item

    def _rebuild(self, materials: tuple[Material, ...]) -> None:
        self._shown = materials
        names = [material.name for material in materials]
        self._name_delegate.short = dict(zip(names, for_display(names), strict=True))

        self.table.setRowCount(len(materials))
        for index, material in enumerate(materials):
            for column_index in range(len(_HEADINGS)):
                if self.table.item(index, column_index) is None:
                    self.table.setItem(index, column_index, _new_item(column_index))
            self._item(index, NAME).setText(material.name)
            self._item(index, NAME).setIcon(swatch(material.colour))

        self._select_by_name()
        self._on_selected()

    def _select_by_name(self) -> None:
        """Selects the rows that the selected materials now have."""
        selection = self.table.selectionModel()
        selection.clearSelection()
        flags = QItemSelectionModel.SelectionFlag
        for i, material in enumerate(self._shown):
            if material.name in self._selected_names:
                selection.select(self.table.model().index(i, NAME), flags.Select | flags.Rows)

    def _on_edited(self, item: QTableWidgetItem) -> None:
        if item.column() == LOCK:
            is_locked = item.checkState() == Qt.CheckState.Checked
            editing.set_locked(self._session, self._shown[item.row()], is_locked)
        elif item.column() == NAME:
            self._on_renamed(item)

    def _on_renamed(self, item: QTableWidgetItem) -> None:
        index = item.row()
        old_name = self._shown[index].name
        new_name = " ".join(item.text().split())
        is_taken = any(material.name == new_name for material in self._shown)
        if old_name in self._selected_names and new_name and not is_taken:
            self._selected_names.remove(old_name)
            self._selected_names.add(new_name)

        editing.rename(self._session, self._shown[index], item.text())
        with QSignalBlocker(self.table):  # the name may have been tidied or refused
            item.setText(self._shown[index].name)

    def _recolour(self) -> None:
        chosen = self.selected()[0]
        colour = QColorDialog.getColor(QColor(chosen.colour), self, "Choose a colour")
        for material in self._shown:  # a solve may have finished while the dialog was open
            if material.name == chosen.name and colour.isValid():
                editing.recolour(self._session, material, colour.name())
