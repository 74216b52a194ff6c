"""Asking where to go, and between which values to stretch the colours."""

import math

from PySide6.QtWidgets import QComboBox, QDialog, QLineEdit, QWidget

from hsu_app.gui.dialogs.prompts import BUTTONS, DIALOG_MARGIN_PIXELS, ok_and_cancel
from hsu_app.gui.widgets.basic import column, label, make, row

_POSITION_WIDTH_PIXELS = 220  # at least


class GoToDialog(QDialog):
    """Asks for a position: its kind in `way`, which lists the `ways`, and its text in `entry`."""

    def __init__(self, parent: QWidget, ways: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Go to")
        self.way = make(QComboBox, accessibleName="Kind of position")
        self.way.addItems(ways)
        self.entry = make(QLineEdit, accessibleName="Position", placeholderText="two numbers")
        self.entry.setMinimumWidth(_POSITION_WIDTH_PIXELS)
        self.setLayout(
            column(row(self.way, self.entry), ok_and_cancel(self), margin=DIALOG_MARGIN_PIXELS)
        )
        self.entry.setFocus()


class LimitsDialog(QDialog):
    """Asks for the values at the two ends of a map's colours, which are now `low` and `top`."""

    def __init__(self, parent: QWidget, low: float, top: float) -> None:
        super().__init__(parent)
        self.setWindowTitle("Stretch")
        self.entries = [
            make(QLineEdit, f"{value:g}", accessibleName=name)
            for name, value in (("Lowest value", low), ("Highest value", top))
        ]
        buttons = ok_and_cancel(self)
        ok = buttons.button(BUTTONS.Ok)
        for entry in self.entries:
            entry.textChanged.connect(lambda: ok.setEnabled(self.limits() is not None))

        line = row(label("From"), self.entries[0], label("to"), self.entries[1])
        self.setLayout(column(line, buttons, margin=DIALOG_MARGIN_PIXELS))

    def limits(self) -> tuple[float, float] | None:
        """The lowest and the highest value, or None unless they are finite and in that order."""
        try:
            low, top = (float(entry.text().replace(",", ".")) for entry in self.entries)
        except ValueError:
            return None
        is_range = math.isfinite(low) and math.isfinite(top) and low < top
        return (low, top) if is_range else None
