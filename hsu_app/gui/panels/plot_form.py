"""Stepping through the plots, and typing what is seen in each."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.materials import for_display
from hsu_app.gui.panels.sizes import MAX_NAME_IN_LIST
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, make, row
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.plot_checking import PlotChecker
from hsu_app.workbench.plot_sheet import PlotSheet

_HINT = "Type percentages. Enter goes to the next field, and at 100% to the next plot."


class PlotForm(QWidget):
    """One plot at a time, with a field for each class. Leaving a field or a plot saves it.

    go_to: shows a pixel on the maps.
    place: the index of the plot that is shown.
    entries: the fields, by the name of their class. There are none if the plots cannot be edited.
    """

    def __init__(self, checker: PlotChecker, go_to: Callable[[Pixel], None]) -> None:
        super().__init__()
        self._checker = checker
        self._go_to = go_to
        self._sheet: PlotSheet | None = None
        self.place = 0
        self.entries: dict[str, QLineEdit] = {}

        self._make_widgets()
        self._lay_out()
        checker.changed.connect(self._follow_sheet)
        self._follow_sheet()

    def _make_widgets(self) -> None:
        self.title = ElidedLabel()
        self.previous = button("Previous", lambda: self.step(-1))
        self.next = button("Next", lambda: self.step(1))
        self.zoom_to_plot = button("Show", lambda: self.step(0), "Zoom the maps to this plot")
        self.position = label(muted=True)
        self.position.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.hint = label(muted=True, wrap=True)

    def _lay_out(self) -> None:
        self._fields = QFormLayout()
        layout = column(
            row(self.previous, self.next, self.zoom_to_plot), row(self.title, self.position)
        )
        layout.addLayout(self._fields)
        layout.addWidget(self.hint)
        self.setLayout(layout)

    def step(self, by: int) -> None:
        """Goes so many plots on, and shows that one on the maps. It stays if saving fails."""
        if self._sheet is None or not self._save():
            return
        self.place = min(max(self.place + by, 0), len(self._sheet) - 1)
        self._show_plot(discard_typing=True)
        if (pixel := self._sheet.pixel(self.place)) is not None:
            self._go_to(pixel)
        if self.entries:
            first_entry = next(iter(self.entries.values()))
            _start_typing(first_entry)

    def _follow_sheet(self) -> None:
        """Takes over the checker's sheet. Another reading of the same plots keeps the place."""
        before = self._sheet
        sheet = self._checker.sheet
        if sheet is before:
            self.setVisible(sheet is not None)
            return
        if sheet is None:
            self._save()
        self._sheet = sheet
        self.setVisible(sheet is not None)
        if sheet is None:
            return

        is_new = before is None or _identity_of(before) != _identity_of(sheet)
        if is_new:
            self._rebuild(sheet)
        self._show_plot(discard_typing=is_new)

    def _rebuild(self, sheet: PlotSheet) -> None:
        """Makes the fields for other plots, and goes to the first that is not filled in."""
        self.entries = {}
        while self._fields.rowCount():
            self._fields.removeRow(0)

        titles = sheet.classes if sheet.is_editable else []
        for title, shown in zip(titles, for_display(titles), strict=True):
            entry = make(QLineEdit, accessibleName=f"{title} in percent", placeholderText="%")
            entry.returnPressed.connect(partial(self._advance, title))
            entry.editingFinished.connect(self._save)
            self._fields.addRow(label(shown[:MAX_NAME_IN_LIST]), entry)
            self.entries[title] = entry

        unfilled = (place for place in range(len(sheet)) if not sheet.is_filled(place))
        self.place = next(unfilled, 0) if sheet.is_editable else 0

    def _show_plot(self, discard_typing: bool) -> None:
        if (sheet := self._sheet) is None:
            return
        name = sheet.plots.names[self.place]
        number = self.place + 1
        title = f"Plot {number} of {len(sheet)}"
        self.title.setText(title if name == str(number) else f"{title}: {name}")
        self.position.setText(sheet.plots.faults[self.place] or sheet.position(self.place))
        self.previous.setEnabled(self.place > 0)
        self.next.setEnabled(self.place < len(sheet) - 1)

        if discard_typing or not self._has_unsaved_typing():
            self._show_percentages(sheet, discard_typing)
            self.hint.setText(_HINT if self.entries else "")
        self.hint.setVisible(bool(self.entries))

    def _show_percentages(self, sheet: PlotSheet, discard_typing: bool) -> None:
        stored = sheet.percentages()[self.place] if self.entries else {}
        for title, entry in self.entries.items():
            text = "" if math.isnan(stored[title]) else f"{stored[title]:.4g}"
            # Setting the same text again would drop the field's selection.
            if discard_typing or entry.text() != text:
                entry.setText(text)

    def _has_unsaved_typing(self) -> bool:
        return any(entry.isModified() for entry in self.entries.values())

    def _save(self) -> bool:
        """Stores what was typed. Returns False if it cannot, and the hint then says why."""
        if self._sheet is None or not self._has_unsaved_typing():
            return True
        typed = {title: entry.text() for title, entry in self.entries.items() if entry.isModified()}
        try:
            self._sheet.fill(self.place, typed)
        except HsuError as error:
            self.hint.setText(f"⚠ Not saved. {error.message}")
            return False

        for entry in self.entries.values():
            entry.setModified(False)
        self.hint.setText(_HINT)
        self._checker.check_again()
        return True

    def _advance(self, title: str) -> None:
        """Goes on from the field of this class: to the next, or at 100 % to the next plot."""
        if self._sheet is None or not self._save():
            return
        titles = list(self.entries)
        later = titles[titles.index(title) + 1 :]
        if later and not self._sheet.is_whole(self.place):
            _start_typing(self.entries[later[0]])
        else:
            self.step(1)


def _start_typing(entry: QLineEdit) -> None:
    entry.setFocus()
    entry.selectAll()


def _identity_of(sheet: PlotSheet) -> tuple[object, ...]:
    """What two readings of the same plots share, whatever was filled in between them."""
    return sheet.plots.features.path, sheet.classes, sheet.plots.names, sheet.is_editable
