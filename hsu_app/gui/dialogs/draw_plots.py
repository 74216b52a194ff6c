"""Asking how many plots to draw."""

from PySide6.QtWidgets import QDialog, QSpinBox, QWidget

from hsu_app.core.materials import is_default_name
from hsu_app.core.recipe_values import LEAST_PLOTS, MOST_DRAWN_PLOTS
from hsu_app.gui.dialogs.prompts import ok_and_cancel
from hsu_app.gui.widgets.basic import column, label, make, row
from hsu_app.results.drawn_plots import HOW_TO_FILL, expectation, half_widths_for
from hsu_app.workbench.canvas import Frame

_USUAL_COUNT = 30
_NAME_FIRST = "Name and merge the materials first: the plots get a column for each."


class DrawPlotsDialog(QDialog):
    def __init__(self, parent: QWidget, frame: Frame) -> None:
        """The frame is a final one."""
        super().__init__(parent)
        self.setWindowTitle("Draw plots")
        self._names = frame.result.names
        self._deviations = frame.result.deviations(frame.maps)
        self.count = make(QSpinBox, accessibleName="How many plots", singleStep=10)
        self.count.setRange(LEAST_PLOTS, MOST_DRAWN_PLOTS)
        self.expected = label(wrap=True)
        self.count.valueChanged.connect(self._describe)
        self.count.setValue(_USUAL_COUNT)
        advice = [_NAME_FIRST] if any(map(is_default_name, self._names)) else []
        self.setLayout(
            column(
                label(" ".join([*advice, HOW_TO_FILL]), wrap=True),
                row(label("Plots"), self.count, None),
                self.expected,
                ok_and_cancel(self),
                margin=12,
            )
        )
        self.setMinimumWidth(26 * self.fontMetrics().height())

    def _describe(self, count: int) -> None:
        half_widths = half_widths_for(self._names, self._deviations, count)
        self.expected.setText(expectation(count, half_widths))
