"""What the plots have in common."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter

from hsu_app.core.arrays import Array, unbroken_runs
from hsu_app.gui.theme import Theme
from hsu_app.pipeline.unmixing import Unmixing


class Plot(pg.PlotWidget):
    """Curves are reused from frame to frame: `begin`, then `draw` each, then `end`."""

    def __init__(self, name: str, view: Any = None) -> None:
        super().__init__(viewBox=view, enableMenu=False)
        self.setAccessibleName(name)
        self.plotItem.hideButtons()
        self.plotItem.setContentsMargins(2, 6, 8, 0)
        self.plotItem.vb.disableAutoRange()
        self.plotItem.vb.setMouseEnabled(False, False)
        self.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.setMinimumSize(120, 70)
        self.curves: list[Any] = []
        self.theme: Theme
        self._drawn, self._smooth = 0, True
        for side in ("left", "bottom"):
            self.getAxis(side).enableAutoSIPrefix(False)
            self.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=0, tickLength=3)
            self.getAxis(side).setTickDensity(1.6)

    def apply_theme(self, theme: Theme) -> None:
        self.theme = theme
        self.setBackground(theme.canvas)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(theme.rule)
            self.getAxis(side).setTextPen(theme.muted)
        self.refresh()

    def refresh(self) -> None:
        raise NotImplementedError

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.refresh()

    def name_axis(self, side: str, text: str) -> None:
        if self.getAxis(side).labelText != text:
            self.setLabel(side, text)

    def begin(self, smooth: bool = True) -> None:
        """Smooth lines are several times slower to paint, so frames in motion go without."""
        self._drawn, self._smooth = 0, smooth

    def draw(self, x: Array, y: Array, colour: Any, width: float = 2, dashed: bool = False) -> None:
        if self._drawn == len(self.curves):
            self.curves.append(pg.PlotCurveItem())
            self.plotItem.vb.addItem(self.curves[-1])
        curve, style = (
            self.curves[self._drawn],
            Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine,
        )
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
        self, result: Unmixing, values: Array, colour: Any, width: float = 2, dashed: bool = False
    ) -> None:
        axis = result.bands if result.wavelengths is None else result.wavelengths
        breaks = [run[0] for run in unbroken_runs(result.bands, axis)[1:]]
        x, y = (np.insert(np.asarray(v, float), breaks, np.nan) for v in (axis, values))
        self.draw(x, y, colour, width, dashed)

    def fit_height(self, values: Array, exactly: bool = True, from_zero: bool = True) -> None:
        """Unless `exactly`, the axis only moves when it must, so that live curves do not jitter."""
        known = values[np.isfinite(values)]
        if len(known):
            low, high = float(known.min(initial=0 if from_zero else np.inf)), float(known.max())
            bottom, top = self.plotItem.vb.viewRange()[1]
            if exactly or low < bottom or not 0.5 * top < high <= top:
                self.plotItem.vb.setYRange(low, high, padding=0.05)
