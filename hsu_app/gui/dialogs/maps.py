"""Asking where to go, and between which values to stretch the colours."""

import math

from PySide6.QtWidgets import QComboBox, QDialog, QLineEdit, QWidget

from hsu_app.gui.dialogs.prompts import BUTTONS, ok_and_cancel
from hsu_app.gui.widgets.basic import column, label, make, row


class GoToDialog(QDialog):
    def __init__(self, parent: QWidget, ways: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Go to")
        self.way = make(QComboBox, accessibleName="Kind of position")
        self.way.addItems(ways)
        self.entry = make(QLineEdit, accessibleName="Position", placeholderText="two numbers")
        self.entry.setMinimumWidth(220)
        self.setLayout(column(row(self.way, self.entry), ok_and_cancel(self), margin=12))
        self.entry.setFocus()


class LimitsDialog(QDialog):
    def __init__(self, parent: QWidget, low: float, top: float) -> None:
        super().__init__(parent)
        self.setWindowTitle("Stretch")
        self.entries = [
            make(QLineEdit, f"{value:g}", accessibleName=name)
            for name, value in (("Lowest value", low), ("Highest value", top))
        ]
        buttons = ok_and_cancel(self)
        for entry in self.entries:
            entry.textChanged.connect(
                lambda: buttons.button(BUTTONS.Ok).setEnabled(self.limits() is not None)
            )
        line = row(label("From"), self.entries[0], label("to"), self.entries[1])
        self.setLayout(column(line, buttons, margin=12))

    def limits(self) -> tuple[float, float] | None:
        try:
            low, top = (float(entry.text().replace(",", ".")) for entry in self.entries)
        except ValueError:
            return None
        return (low, top) if -math.inf < low < top < math.inf else None
