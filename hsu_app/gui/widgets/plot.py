"""What the plots have in common."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QPainter

from hsu_app.core.arrays import Array
from hsu_app.gui.theme import Theme
from hsu_app.pipeline.result import Result
from hsu_app.results.figures.plots import (
    DASHES,
    LINE,
    PlotDrawing,
    Series,
    spectrum_line,
    value_title,
)
from hsu_app.workbench.session import Session

_MOST_SMOOTH = 8  # materials


class Plot(pg.PlotWidget):
    """Curves are reused from frame to frame: `begin`, then `draw` each, then `end`."""

    delay = 50  # in ms; the plots differ in this, so that they take turns

    def __init__(self, name: str, view: Any = None) -> None:
        super().__init__(viewBox=view, enableMenu=False)
        self.setAccessibleName(name)
        self.plotItem.hideButtons()
        em = self.fontMetrics().height()
        self.plotItem.setContentsMargins(2, 6, em, 0)
        # The label of a tick at the very end may reach into that margin.
        self.getAxis("bottom").setStyle(hideOverlappingLabels=em)
        self.plotItem.vb.disableAutoRange()
        self.plotItem.vb.setMouseEnabled(False, False)
        self.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.setMinimumSize(120, 70)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # no key does anything here
        self.curves: list[Any] = []
        self.series: list[Series] = []  # what is drawn, in the colours for paper
        self.titles = {"bottom": "", "left": ""}
        self.theme: Theme
        self._drawn = 0
        self._smooth = True
        self._later = QTimer(self, singleShot=True, interval=self.delay)
        self._later.timeout.connect(self.refresh)
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=0, tickLength=3)
            self.getAxis(side).setTickDensity(1.6)

    def apply_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.canvas)
        for side in ("left", "bottom"):
            # A pen's width is in the screen's own pixels. The last pen colours the axis's title.
            self.getAxis(side).setPen(theme.rule, width=self.devicePixelRatioF())
            self.getAxis(side).setTextPen(theme.muted)
        self.refresh()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.DevicePixelRatioChange and hasattr(self, "theme"):
            self.apply_theme(self.theme)
        return bool(super().event(event))

    def refresh(self) -> None:
        raise NotImplementedError

    @property
    def is_behind(self) -> bool:
        return self._later.isActive()

    def follow(self, session: Session) -> None:
        """Frames are drawn a moment later, so that they do not hold up the maps."""

        def on_frame() -> None:
            if session.frame is None:
                self.refresh()
            elif not self._later.isActive() and self.isVisible():
                self._later.start()

        session.frame_changed.connect(on_frame)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.refresh()

    def name_axis(self, side: str, text: str) -> None:
        self.titles[side] = text
        if self.getAxis(side).labelText != text:
            self.setLabel(side, text)

    def drawing(self) -> PlotDrawing:
        across, up = self.plotItem.vb.viewRange()
        return PlotDrawing(self.series, self.titles["bottom"], self.titles["left"], across, up)

    def begin_frame(self, session: Session) -> None:
        is_crowded = session.frame is not None and session.frame.result.rank > _MOST_SMOOTH
        self.begin(smooth=not (session.is_solving or is_crowded))

    def begin(self, smooth: bool = True) -> None:
        """Smooth lines are several times slower to paint, so frames in motion go without."""
        self._drawn = 0
        self._smooth = smooth
        self.series = []

    def draw(
        self,
        x: Array,
        y: Array,
        colour: Any,
        width: float = 2,
        dashed: bool = False,
        name: str = "",
    ) -> None:
        on_paper = {self.theme.text: "#000000", self.theme.muted: "#666666"}
        shade = QColor(colour)
        ink = on_paper.get(shade.name(), shade.name()) + f"{shade.alpha():02x}"
        self.series.append(Series(name, x, y, ink, DASHES if dashed else LINE))
        if self._drawn == len(self.curves):
            self.curves.append(pg.PlotCurveItem())
            self.plotItem.vb.addItem(self.curves[-1])
        curve = self.curves[self._drawn]
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        pen = pg.mkPen(colour, width=width * self.devicePixelRatioF(), style=style, cosmetic=True)
        curve.setSegmentedLineMode("off" if self._smooth or dashed else "on")
        curve.setData(
            np.asarray(x, float),
            np.asarray(y, float),
            pen=pen,
            connect="finite",
            antialias=self._smooth,
        )
        curve.show()
        self._drawn += 1

    def end(self) -> None:
        for curve in self.curves[self._drawn :]:
            curve.hide()

    def draw_spectrum(
        self,
        result: Result,
        name: str,
        values: Array,
        colour: Any,
        width: float = 2,
        dashed: bool = False,
    ) -> None:
        self.titles["left"] = value_title(result)
        self.draw(*spectrum_line(result, values), colour, width, dashed, name)

    def fit_height(self, values: Array, exactly: bool = True, from_zero: bool = True) -> None:
        """Unless `exactly`, the axis only moves when it must, so that live curves do not jitter."""
        known = values[np.isfinite(values)]
        if len(known):
            low = float(known.min(initial=0 if from_zero else np.inf))
            high = float(known.max())
            bottom, top = self.plotItem.vb.viewRange()[1]
            if exactly or low < bottom or not 0.5 * top < high <= top:
                self.plotItem.vb.setYRange(low, high, padding=0.05)
