"""Two small line plots: the solver's convergence, and the error against the rank."""

import numpy as np
import pyqtgraph as pg

from hsu_app.core.arrays import Array
from hsu_app.gui.widgets.basic import tooltip
from hsu_app.gui.widgets.plot import Plot
from hsu_app.workbench.session import Session

# The convergence plot's axis runs between these powers of ten, and a smaller cost is drawn at the
# lowest. A judgement: the logarithm needs a floor, since the lowest cost has no excess at all.
_MIN_COST_POWER = -8
_MAX_COST_POWER = 2  # the highest that gets a tick
# The floor under the relative errors, for the same reason: the last rank can have an error of 0.
_MIN_RELATIVE_ERROR = 1e-6

_RANK_PLOT_HEIGHT = 78  # in pixels
_RANK_PLOT_MARGINS = (2, 2, 4, 0)  # left, top, right and bottom, in pixels
_ERROR_PADDING = 0.22  # above and below the curve, as a share of its range
_MIN_RANKS_SHOWN = 6  # along the axis
_EXTRA_RANKS = 2  # that are shown beyond the current rank and the plausible ones
_MAX_RANK_TICKS = 9  # along the axis
_DOT_WIDTH = 8  # in pixels
_RING_WIDTH = 13  # in pixels
_RING_THICKNESS = 1.5  # in pixels
_ABOVE_CURVES = 10  # a z-value; the curves have 0


class ConvergencePlot(Plot):
    """The solver's cost to go at each iteration t: log₁₀(cost(t) − the lowest cost)."""

    def __init__(self, session: Session) -> None:
        super().__init__("Convergence")
        self.setToolTip(
            tooltip("The solver's cost above its lowest, as a share of the scene's energy.")
        )
        self._session = session
        self.name_axis("bottom", "Iteration")
        self.name_axis("left", "Cost to go")
        self.titles["left"] = "log₁₀ of the cost to go"  # a figure has plain numbers as ticks
        powers = range(_MIN_COST_POWER, _MAX_COST_POWER + 1)
        self.getAxis("left").setTicks([[(power, f"1e{power}") for power in powers]])
        self.follow(session)

    def refresh(self) -> None:
        """Draws the curve of the result on screen, if it has one."""
        frame = self._session.frame
        self.begin()
        if frame is not None and len(frame.result.curve) > 1 and self.isVisible():
            iterations, cost = np.transpose(frame.result.curve)
            log_excess = np.log10(np.maximum(cost - cost.min(), 10.0**_MIN_COST_POWER))
            self.draw(iterations, log_excess, self.theme.accent)
            top = np.ceil(max(log_excess.max(), _MIN_COST_POWER + 1))
            self.plotItem.vb.setRange(xRange=(0, iterations[-1]), yRange=(_MIN_COST_POWER, top))
        self.end()


class RankPlot(Plot):
    """The least relative error that each rank could reach, as log₁₀ of a percentage."""

    def __init__(self, session: Session) -> None:
        super().__init__("Error against the number of materials")
        self._session = session
        self.setFixedHeight(_RANK_PLOT_HEIGHT)
        self.setToolTip(
            tooltip(
                "The least error that each number of materials could reach. "
                "The ring is the current number, and the dot the suggested one."
            )
        )
        self.plotItem.setContentsMargins(*_RANK_PLOT_MARGINS)

        self.points = pg.ScatterPlotItem(pen=None)
        self.points.setZValue(_ABOVE_CURVES)
        self.plotItem.vb.addItem(self.points)
        self._shown: object = None  # what the plot was last drawn from

        session.recipe_changed.connect(self.refresh)
        self.follow(session)

    def refresh(self) -> None:
        """Draws the errors and marks the ranks, unless nothing has changed."""
        frame = self._session.frame
        suggestion = self._session.document.suggestion
        rank = frame.result.rank if frame else 0
        suggested = suggestion.rank if suggestion else 0
        most_plausible = suggestion.plausible[1] if suggestion else 0
        count = max(max(rank, most_plausible) + _EXTRA_RANKS, _MIN_RANKS_SHOWN)
        least_errors = frame.least_errors[:count].tolist() if frame else []

        shown = (least_errors, rank, suggested, self.theme)
        if shown == self._shown:
            return
        self._shown = shown

        self.begin()
        self.points.clear()
        if least_errors:
            log_errors = np.log10(100 * np.maximum(least_errors, _MIN_RELATIVE_ERROR))
            ranks = np.arange(1, len(least_errors) + 1)
            self.draw(ranks, log_errors, self.theme.muted, width=1)
            self._mark_ranks(log_errors, suggested, rank)
            self._fit_axes(ranks, log_errors)
        self.end()

    def _mark_ranks(self, log_errors: Array, suggested: int, current: int) -> None:
        """Puts a dot on the suggested rank and a ring on the current one, if they are in sight."""
        dot = {"size": _DOT_WIDTH, "brush": pg.mkBrush(self.theme.accent)}
        pen = pg.mkPen(self.theme.text, width=_RING_THICKNESS)
        ring = {"size": _RING_WIDTH, "brush": None, "pen": pen}
        markers = []
        for rank, style in ((suggested, dot), (current, ring)):
            if 1 <= rank <= len(log_errors):
                markers.append({"pos": (rank, log_errors[rank - 1]), **style})
        self.points.setData(markers)

    def _fit_axes(self, ranks: Array, log_errors: Array) -> None:
        tick_step = 1 + len(ranks) // _MAX_RANK_TICKS
        self.getAxis("bottom").setTicks([[(rank, str(rank)) for rank in ranks[::tick_step]]])
        ends = (log_errors.min(), log_errors.max())
        self.getAxis("left").setTicks([[(end, f"{10**end:.2g} %") for end in ends]])
        self.plotItem.vb.setRange(xRange=(0.5, len(ranks) + 0.5), padding=0)
        self.plotItem.vb.setYRange(*ends, padding=_ERROR_PADDING)
