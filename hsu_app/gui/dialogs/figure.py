"""Asking for a figure's format and size."""

from PySide6.QtWidgets import QComboBox, QDialog, QFormLayout, QSpinBox, QWidget

from hsu_app.core.optional_outputs import FIGURE_DPI, FIGURE_SIDES
from hsu_app.gui.dialogs.prompts import ok_and_cancel
from hsu_app.gui.widgets.basic import make
from hsu_app.results.figures.page import FORMATS, Page

# The resolutions that are offered, in dots an inch: from a screen's to that of fine print.
_DPI_RANGE = (72, 1200)


class FigureDialog(QDialog):
    """Asks for a figure's format, size and resolution, suggesting a `width` and `height` in mm."""

    def __init__(self, parent: QWidget, width: int, height: int) -> None:
        super().__init__(parent)
        self.setWindowTitle("Save as a figure")
        form = QFormLayout()
        self.format = make(QComboBox, accessibleName="Format")
        self.format.addItems([suffix.upper() for suffix in FORMATS])
        form.addRow("Format", self.format)

        self.numbers: dict[str, QSpinBox] = {}
        for name, unit, limits, value in (
            ("Width", "mm", FIGURE_SIDES, width),
            ("Height", "mm", FIGURE_SIDES, height),
            ("Resolution", "dpi", _DPI_RANGE, FIGURE_DPI),
        ):
            box = make(QSpinBox, suffix=f" {unit}", accessibleName=name)
            box.setRange(*limits)
            box.setValue(value)
            form.addRow(name, box)
            self.numbers[name] = box
        form.addRow(ok_and_cancel(self))
        self.setLayout(form)

    @property
    def suffix(self) -> str:
        """The chosen format as a file's suffix, without the dot."""
        return self.format.currentText().lower()

    def page(self) -> Page:
        """A page of the chosen size and resolution."""
        width, height, dpi = (box.value() for box in self.numbers.values())
        return Page((width, height), dpi)
