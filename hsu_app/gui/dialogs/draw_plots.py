"""Asking how many plots to draw."""

from PySide6.QtWidgets import QDialog, QSpinBox, QWidget

from hsu_app.core.materials import is_default_name
from hsu_app.core.recipe_values import MAX_DRAWN_PLOTS, MIN_PLOTS
from hsu_app.gui.dialogs.prompts import DIALOG_MARGIN_PIXELS, ok_and_cancel
from hsu_app.gui.widgets.basic import column, label, make, row
from hsu_app.results.drawn_plots import HOW_TO_FILL, expectation, half_widths_for
from hsu_app.workbench.canvas import Frame

# How many plots are suggested, as in the examples of docs/cover.md. A judgement: the dialog says
# how wide an interval each count gives.
_SUGGESTED_COUNT = 30
_COUNT_STEP = 10  # plots for each click on an arrow
_WIDTH_EMS = 26  # at least; an em is the height of a line of text
_ADVICE_TO_NAME = "Name and merge the materials first: the plots get a column for each."


class DrawPlotsDialog(QDialog):
    """Asks for a `count` of reference plots, and says how wide an interval to expect from it.

    frame: the final one of a solve, whose uncertainty gives that width.
    """

    def __init__(self, parent: QWidget, frame: Frame) -> None:
        super().__init__(parent)
        self.setWindowTitle("Draw plots")
        self._names = frame.result.names
        self._deviations = frame.result.deviations(frame.maps)

        self.count = make(QSpinBox, accessibleName="How many plots", singleStep=_COUNT_STEP)
        self.count.setRange(MIN_PLOTS, MAX_DRAWN_PLOTS)
        self.expected = label(wrap=True)
        self.count.valueChanged.connect(self._show_expectation)
        self.count.setValue(_SUGGESTED_COUNT)
        self._arrange()

    def _arrange(self) -> None:
        advice = [_ADVICE_TO_NAME] if any(map(is_default_name, self._names)) else []
        self.setLayout(
            column(
                label(" ".join([*advice, HOW_TO_FILL]), wrap=True),
                row(label("Plots"), self.count, None),
                self.expected,
                ok_and_cancel(self),
                margin=DIALOG_MARGIN_PIXELS,
            )
        )
        self.setMinimumWidth(_WIDTH_EMS * self.fontMetrics().height())

    def _show_expectation(self, count: int) -> None:
        half_widths = half_widths_for(self._names, self._deviations, count)
        self.expected.setText(expectation(count, half_widths))
