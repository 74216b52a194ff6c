"""Estimated fractions against those of a reference."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QComboBox, QWidget

from hsu_app.gui.widgets.basic import column, label, make, row
from hsu_app.gui.widgets.plot import Plot
from hsu_app.results.figures.plots import DOTS, Series
from hsu_app.results.scoring import describe_pair
from hsu_app.workbench.reference_scoring import Referee

_ALL = "All materials"


class ReferencePlot(Plot):
    def __init__(self, referee: Referee) -> None:
        super().__init__("Estimated against reference fractions")
        self._referee = referee
        self.only: int | None = None  # among the pairs
        self.clouds: list[pg.ScatterPlotItem] = []
        self.name_axis("bottom", "Reference")
        self.name_axis("left", "Estimate")
        self.plotItem.vb.setRange(xRange=(0, 1), yRange=(0, 1), padding=0.03)

    def refresh(self) -> None:
        scored = self._referee.scored
        while self.clouds:
            self.plotItem.vb.removeItem(self.clouds.pop())
        self.begin()
        if scored is not None:
            self.draw(np.arange(2), np.arange(2), self.theme.muted, 1, dashed=True)
        self.end()
        for i, points in enumerate(scored.points if scored and self.isVisible() else ()):
            if scored and self.only in (None, i):
                colour = QColor(scored.result.materials[points.material].colour)
                place, name = (
                    (points.reference, points.estimate),
                    scored.result.names[points.material],
                )
                self.series.append(Series(name, *place, colour.name(), DOTS))
                colour.setAlpha(130)
                self.clouds.append(pg.ScatterPlotItem(*place, size=3, pen=None, brush=colour))
                self.plotItem.vb.addItem(self.clouds[-1])


class ReferencePanel(QWidget):
    def __init__(self, referee: Referee) -> None:
        super().__init__()
        self._referee, self.plot = referee, ReferencePlot(referee)
        self.material = make(QComboBox, accessibleName="Material to compare")
        self.material.setMinimumContentsLength(12)
        self.material.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.material.activated.connect(self._show)
        self.figures = label(wrap=True)
        self.figures.setFixedWidth(self.material.sizeHint().width())
        self.setLayout(
            layout := row(self.plot, column(self.material, self.figures, None), margin=3)
        )
        layout.setStretch(0, 1)
        referee.changed.connect(self._refresh)

    def _refresh(self) -> None:
        if (scored := self._referee.scored) is not None and scored.points:
            chosen = self.material.currentText()
            self.material.clear()
            self.material.addItems([_ALL, *(pair["material"] for pair in scored.scores["pairs"])])
            self.material.setCurrentText(chosen)
        self._show()

    def _show(self) -> None:
        scored, place = self._referee.scored, self.material.currentIndex()
        self.plot.only = place - 1 if place > 0 else None
        self.plot.refresh()
        if scored is None or not scored.points:
            self.figures.setText("")
        elif self.plot.only is None:
            self.figures.setText(f"RMSE {scored.scores['fraction_rmse']:.3f}")
        else:
            pair = scored.scores["pairs"][self.plot.only]
            lines = [
                *describe_pair(pair).rpartition(": ")[2].split(", "),
                f"{pair['pixels']:,} pixels",
            ]
            if pair["within_two_deviations"] is not None:
                lines.append(f"{pair['within_two_deviations']:.0%} within 2σ")
            self.figures.setText("\n".join([f"Against {pair['reference']}", *lines]))
