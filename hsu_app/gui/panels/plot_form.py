"""Stepping through the plots, and typing what is seen in each."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.materials import for_display
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, make, row
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.plot_checking import PlotChecker
from hsu_app.workbench.plot_sheet import PlotSheet

_HOW = "Type percentages. Enter goes to the next field, and at 100% to the next plot."


class PlotForm(QWidget):
    """What is typed is saved whenever the plot or a field is left."""

    def __init__(self, checker: PlotChecker, go_to: Callable[[Pixel], None]) -> None:
        super().__init__()
        self._checker = checker
        self._go_to = go_to
        self._sheet: PlotSheet | None = None
        self.place = 0
        self.entries: dict[str, QLineEdit] = {}
        self.title = ElidedLabel()
        self.previous = button("Previous", lambda: self.step(-1))
        self.next = button("Next", lambda: self.step(1))
        self.show_it = button("Show", lambda: self.step(0), "Zoom the maps to this plot")
        self.position = label(muted=True)
        self.position.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hint = label(muted=True, wrap=True)
        self._fields = QFormLayout()
        layout = column(row(self.previous, self.next, self.show_it), row(self.title, self.position))
        layout.addLayout(self._fields)
        layout.addWidget(self.hint)
        self.setLayout(layout)
        checker.changed.connect(self._follow)
        self._follow()

    def step(self, by: int) -> None:
        if self._sheet is None or not self._save():
            return
        self.place = min(max(self.place + by, 0), len(self._sheet) - 1)
        self._show(whatever_was_typed=True)
        if (pixel := self._sheet.pixel(self.place)) is not None:
            self._go_to(pixel)
        for entry in list(self.entries.values())[:1]:
            entry.setFocus()
            entry.selectAll()

    def _follow(self) -> None:
        before = self._sheet
        sheet = self._checker.sheet
        if sheet is before:
            self.setVisible(sheet is not None)
            return
        if sheet is None:
            self._save()
        self._sheet = sheet
        self.setVisible(sheet is not None)
        is_new = sheet is not None and (before is None or _outline(before) != _outline(sheet))
        if sheet is not None and is_new:
            self._rebuild(sheet)
        self._show(whatever_was_typed=is_new)

    def _rebuild(self, sheet: PlotSheet) -> None:
        self.entries = {}
        while self._fields.rowCount():
            self._fields.removeRow(0)
        titles = sheet.classes if sheet.is_editable else []
        for title, shown in zip(titles, for_display(titles), strict=True):
            entry = make(QLineEdit, accessibleName=f"{title} in percent", placeholderText="%")
            entry.returnPressed.connect(partial(self._advance, title))
            entry.editingFinished.connect(self._save)
            self._fields.addRow(label(shown[:24]), entry)
            self.entries[title] = entry
        unfilled = (place for place in range(len(sheet)) if not sheet.is_filled(place))
        self.place = next(unfilled, 0) if sheet.is_editable else 0

    def _show(self, whatever_was_typed: bool) -> None:
        if (sheet := self._sheet) is None:
            return
        name = sheet.plots.names[self.place]
        number = f"{self.place + 1} of {len(sheet)}"
        self.title.setText(f"Plot {number}" + ("" if name == str(self.place + 1) else f": {name}"))
        self.position.setText(sheet.plots.faults[self.place] or sheet.position(self.place))
        self.previous.setEnabled(self.place > 0)
        self.next.setEnabled(self.place < len(sheet) - 1)
        if whatever_was_typed or not self._is_typed_in():
            stored = sheet.percentages()[self.place] if self.entries else {}
            for title, entry in self.entries.items():
                text = "" if math.isnan(stored[title]) else f"{stored[title]:.4g}"
                if whatever_was_typed or entry.text() != text:
                    entry.setText(text)
            self.hint.setText(_HOW if self.entries else "")
        self.hint.setVisible(bool(self.entries))

    def _is_typed_in(self) -> bool:
        return any(entry.isModified() for entry in self.entries.values())

    def _save(self) -> bool:
        """False if what is typed cannot be stored. The hint then says why."""
        if self._sheet is None or not self._is_typed_in():
            return True
        typed = {title: entry.text() for title, entry in self.entries.items() if entry.isModified()}
        try:
            self._sheet.fill(self.place, typed)
        except HsuError as error:
            self.hint.setText(f"⚠ Not saved. {error.message}")
            return False
        for entry in self.entries.values():
            entry.setModified(False)
        self.hint.setText(_HOW)
        self._checker.check_again()
        return True

    def _advance(self, title: str) -> None:
        if self._sheet is None or not self._save():
            return
        titles = list(self.entries)
        later = titles[titles.index(title) + 1 :]
        if later and not self._sheet.is_whole(self.place):
            self.entries[later[0]].setFocus()
            self.entries[later[0]].selectAll()
        else:
            self.step(1)


def _outline(sheet: PlotSheet) -> tuple[object, ...]:
    """Equal for two readings of the same plots, whatever was filled in between them."""
    return sheet.plots.features.path, sheet.classes, sheet.plots.names, sheet.is_editable
