"""Two small line plots: the solver's convergence, and the error against the rank."""

import numpy as np
import pyqtgraph as pg

from hsu_app.gui.widgets.basic import tooltip
from hsu_app.gui.widgets.plot import Plot
from hsu_app.workbench.session import Session


class ConvergencePlot(Plot):
    def __init__(self, session: Session) -> None:
        super().__init__("Convergence")
        self.setToolTip(
            tooltip("The solver's cost above its lowest, as a share of the scene's energy.")
        )
        self._session = session
        self.name_axis("bottom", "Iteration")
        self.name_axis("left", "Cost to go")
        self.getAxis("left").setTicks([[(power, f"1e{power}") for power in range(-8, 3)]])
        session.frame_changed.connect(self.refresh)

    def refresh(self) -> None:
        frame = self._session.frame
        self.begin()
        if frame is not None and len(frame.result.curve) > 1 and self.isVisible():
            iterations, cost = np.transpose(frame.result.curve)
            excess = np.log10(np.maximum(cost - cost.min(), 1e-8))
            self.draw(iterations, excess, self.theme.accent)
            self.plotItem.vb.setRange(
                xRange=(0, iterations[-1]), yRange=(-8, np.ceil(max(excess.max(), -7)))
            )
        self.end()


class RankPlot(Plot):
    def __init__(self, session: Session) -> None:
        super().__init__("Error against the number of materials")
        self._session = session
        self.setFixedHeight(78)
        self.plotItem.setContentsMargins(2, 2, 4, 0)
        self.points = pg.ScatterPlotItem(pen=None)
        self.points.setZValue(10)
        self.plotItem.vb.addItem(self.points)
        self._shown: object = None
        session.recipe_changed.connect(self.refresh)

    def refresh(self) -> None:
        suggestion = self._session.suggestion
        if self._shown == (suggestion, self.theme):
            return
        self._shown = suggestion, self.theme
        self.begin()
        self.points.clear()
        if suggestion is not None and suggestion.errors:
            errors = np.log10(100 * np.maximum(suggestion.errors, 1e-6))
            ranks = np.arange(1, len(errors) + 1)
            self.draw(ranks, errors, self.theme.muted, 1)
            chosen = ranks == suggestion.rank
            colours = [self.theme.accent if is_it else self.theme.muted for is_it in chosen]
            self.points.setData(
                ranks, errors, size=4 + 5 * chosen, brush=list(map(pg.mkBrush, colours))
            )
            self.getAxis("bottom").setTicks([[(r, str(r)) for r in ranks[:: 1 + len(ranks) // 12]]])
            self.getAxis("left").setTicks(
                [[(e, f"{10**e:.2g} %") for e in (errors.min(), errors.max())]]
            )
            self.plotItem.vb.setRange(xRange=(0.7, len(ranks) + 0.3), padding=0)
            self.plotItem.vb.setYRange(errors.min(), errors.max(), padding=0.22)
            self.setToolTip(
                tooltip(f"The fit's error for each number of materials. {suggestion.reason}")
            )
        self.end()
