"""The pixels in their principal plane, with the endmembers' simplex over them."""

import itertools
from functools import cache, partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QMouseEvent
from PySide6.QtWidgets import QGraphicsItem

from hsu_app.gui.widgets.basic import tooltip
from hsu_app.gui.widgets.plot import Plot
from hsu_app.results.figures.plots import DOTS, MARKERS, Series
from hsu_app.workbench.canvas import Plane
from hsu_app.workbench.session import Session

# pyqtgraph draws a symbol afresh for each brush or pen that it has not seen.
_brush = cache(pg.mkBrush)
_rim = cache(partial(pg.mkPen, width=1.5))


class ScatterPlot(Plot):
    def __init__(self, session: Session) -> None:
        super().__init__("Scatter of the pixels")
        self.setToolTip(
            tooltip(
                "Each dot is a pixel, placed by the shape of its spectrum. Mixtures lie inside the "
                "outline, which a higher λ draws in. Refinement then moves each material from "
                "its corner to the coloured dot."
            )
        )
        self._session = session
        self._plane: Plane | None = None
        self._extent = np.eye(2)
        self.titles = {"bottom": "Second component over the first", "left": "Third over the first"}
        self.cloud = pg.ScatterPlotItem(size=3, pen=None, brush=QColor(128, 138, 150, 110))
        self.cloud.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.corners = pg.ScatterPlotItem(size=12)
        self.corners.setZValue(10)
        self.plotItem.vb.addItem(self.cloud)
        self.plotItem.vb.addItem(self.corners)
        self.plotItem.vb.setMouseEnabled(True, True)
        self.plotItem.hideAxis("left")
        self.plotItem.hideAxis("bottom")
        self.follow(session)

    def refresh(self) -> None:
        frame = self._session.frame
        self.begin_frame(self._session)
        self.cloud.setVisible(frame is not None)
        self.corners.setVisible(frame is not None)
        if frame is not None and self.isVisible():
            is_new = frame.plane is not self._plane
            self._plane = frame.plane
            if is_new:
                self.cloud.setData(*frame.plane.pixels)
            corners = frame.plane.place(frame.result.W)
            brushes = [_brush(tag.colour) for tag in frame.result.tags]
            self.corners.setData(*corners, brush=brushes, pen=_rim(self.theme.canvas))
            self.series.append(
                Series("", frame.plane.pixels[0], frame.plane.pixels[1], "#808a96", DOTS)
            )
            for tag, (x, y) in zip(frame.result.tags, corners.T, strict=True):
                self.series.append(Series(tag.name, x[None], y[None], tag.colour, MARKERS))
            unrefined = frame.result.unrefined
            if frame.result.shade is not None:  # it has no direction, and so no corner
                corners = np.delete(corners, frame.result.shade, axis=1)
            simplex = corners if unrefined is None else frame.plane.project(unrefined)
            gap = np.full(2, np.nan)
            pairs = itertools.combinations(simplex.T, 2)
            if edges := [point for pair in pairs for point in (*pair, gap)]:
                colour = QColor(self.theme.text)
                colour.setAlpha(170 if frame.result.rank < 7 else 60)
                self.draw(*np.transpose(edges), colour, 1)  # type: ignore[call-arg]
            if is_new or frame.final:
                self._extent = np.hstack(
                    [corners, simplex, np.percentile(frame.plane.pixels, (0.5, 99.5), axis=1).T]
                )
                self._fit()
        self.end()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        x, y = ((float(v.min()), float(v.max())) for v in self._extent)
        self.plotItem.vb.setRange(xRange=x, yRange=y, padding=0.1)
