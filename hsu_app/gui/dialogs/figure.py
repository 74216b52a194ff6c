"""Asking for a figure's format and size."""

from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QSpinBox, QWidget

from hsu_app.core.optional_outputs import FIGURE_DPI, FIGURE_SIDES
from hsu_app.gui.dialogs.prompts import ok_and_cancel
from hsu_app.gui.widgets.basic import make
from hsu_app.results.figures.page import FORMATS, Page


class FigureDialog(QDialog):
    def __init__(self, parent: QWidget, width: int, height: int) -> None:
        super().__init__(parent)
        self.setWindowTitle("Save as a figure")
        self.format = make(QComboBox, accessibleName="Format")
        form = QFormLayout()
        self.format.addItems([suffix.upper() for suffix in FORMATS])
        form.addRow("Format", self.format)
        self.numbers: dict[str, QSpinBox] = {}
        for name, unit, limits, value in (
            ("Width", "mm", FIGURE_SIDES, width),
            ("Height", "mm", FIGURE_SIDES, height),
            ("Resolution", "dpi", (72, 1200), FIGURE_DPI),
        ):
            self.numbers[name] = box = make(QSpinBox, suffix=f" {unit}", accessibleName=name)
            box.setRange(*limits)
            box.setValue(value)
            form.addRow(name, box)
        form.addRow(ok_and_cancel(self))
        self.setLayout(form)

    @property
    def suffix(self) -> str:
        return self.format.currentText().lower()

    def page(self) -> Page:
        width, height, dpi = (box.value() for box in self.numbers.values())
        return Page((width, height), dpi)
