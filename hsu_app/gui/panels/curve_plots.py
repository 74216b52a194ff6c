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
        self.titles["left"] = "log₁₀ of the cost to go"  # a figure has plain numbers as ticks
        self.getAxis("left").setTicks([[(power, f"1e{power}") for power in range(-8, 3)]])
        self.follow(session)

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
        self.setToolTip(
            tooltip(
                "The least error that each number of materials could reach. "
                "The ring is the current number, and the dot the suggested one."
            )
        )
        self.plotItem.setContentsMargins(2, 2, 4, 0)
        self.points = pg.ScatterPlotItem(pen=None)
        self.points.setZValue(10)
        self.plotItem.vb.addItem(self.points)
        self._shown: object = None
        session.recipe_changed.connect(self.refresh)
        self.follow(session)

    def refresh(self) -> None:
        frame = self._session.frame
        suggestion = self._session.document.suggestion
        rank = frame.result.rank if frame else 0
        suggested = suggestion.rank if suggestion else 0
        count = max(rank + 2, suggestion.plausible[1] + 2 if suggestion else 0, 6)
        least = frame.least_errors[:count].tolist() if frame else []
        if self._shown == (shown := (least, rank, suggested, self.theme)):
            return
        self._shown = shown
        self.begin()
        self.points.clear()
        if least:
            errors = np.log10(100 * np.maximum(least, 1e-6))
            ranks = np.arange(1, len(least) + 1)
            self.draw(ranks, errors, self.theme.muted, 1)
            brush = pg.mkBrush(self.theme.accent)
            ring = pg.mkPen(self.theme.text, width=1.5)
            looks = {"size": 8, "brush": brush}, {"size": 13, "brush": None, "pen": ring}
            marked = zip((suggested, rank), looks, strict=True)
            self.points.setData(
                [{"pos": (r, errors[r - 1]), **look} for r, look in marked if r in ranks]
            )
            self.getAxis("bottom").setTicks([[(r, str(r)) for r in ranks[:: 1 + len(ranks) // 9]]])
            self.getAxis("left").setTicks(
                [[(e, f"{10**e:.2g} %") for e in (errors.min(), errors.max())]]
            )
            self.plotItem.vb.setRange(xRange=(0.5, len(ranks) + 0.5), padding=0)
            self.plotItem.vb.setYRange(errors.min(), errors.max(), padding=0.22)
        self.end()
