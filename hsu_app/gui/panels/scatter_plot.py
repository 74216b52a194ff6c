"""The pixels in their principal plane, with the endmembers' simplex over them."""

import itertools
from functools import cache, partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QMouseEvent
from PySide6.QtWidgets import QGraphicsItem

from hsu_app.core.arrays import Array
from hsu_app.gui.widgets.basic import tooltip
from hsu_app.gui.widgets.plot import Plot
from hsu_app.results.figures.plots import DOTS, MARKERS, Series
from hsu_app.workbench.canvas import Frame, Plane
from hsu_app.workbench.session import Session

_DOT_WIDTH = 3  # of a pixel, in the screen's pixels
_DOT_COLOUR = QColor(128, 138, 150, 110)  # a translucent grey
_CORNER_WIDTH = 12  # of a material's dot, in the screen's pixels
_CORNER_RIM = 1.5  # in the screen's pixels
_ABOVE_EDGES = 10  # a z-value; the edges and the pixels have 0
_EDGE_OPACITY = 170  # of 255
_CROWDED_EDGE_OPACITY = 60  # of 255
_PADDING = 0.1  # on each side, as a share of the axis
# From this rank the edges are drawn faintly. A judgement: r (r − 1) / 2 of them hide the pixels.
_MIN_CROWDED_RANK = 7
# The view takes in the pixels between these percentiles of each axis. A judgement: with 0 and 100
# a few outliers would shrink the cloud, and narrower ones cut off its tips.
_VIEW_PERCENTILES = (0.5, 99.5)

# pyqtgraph draws a symbol afresh for each brush or pen that it has not seen.
_brush = cache(pg.mkBrush)
_rim = cache(partial(pg.mkPen, width=_CORNER_RIM))


class ScatterPlot(Plot):
    """The pixels and the endmembers, placed by the shapes of their spectra: see `Plane`.

    cloud: the pixels' dots.
    corners: the endmembers' dots. After refinement they may lie off the corners of the outline.
    """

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
        self._extent = np.eye(2)  # 2 x n: the points that the view is fitted to
        self.titles = {"bottom": "Second component over the first", "left": "Third over the first"}

        self._add_items()
        self.plotItem.vb.setMouseEnabled(True, True)
        self.plotItem.hideAxis("left")
        self.plotItem.hideAxis("bottom")
        self.follow(session)

    def _add_items(self) -> None:
        self.cloud = pg.ScatterPlotItem(size=_DOT_WIDTH, pen=None, brush=_DOT_COLOUR)
        self.cloud.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.corners = pg.ScatterPlotItem(size=_CORNER_WIDTH)
        self.corners.setZValue(_ABOVE_EDGES)
        self.plotItem.vb.addItem(self.cloud)
        self.plotItem.vb.addItem(self.corners)

    def refresh(self) -> None:
        """Draws the frame on screen. The view is fitted to a new plane or to a final result."""
        frame = self._session.frame
        self.begin_frame(self._session)
        self.cloud.setVisible(frame is not None)
        self.corners.setVisible(frame is not None)
        if frame is not None and self.isVisible():
            self._draw_frame(frame)
        self.end()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Undoes any panning and zooming."""
        self._fit_view()

    def _draw_frame(self, frame: Frame) -> None:
        plane = frame.plane
        result = frame.result
        is_new_plane = plane is not self._plane
        self._plane = plane
        if is_new_plane:
            self.cloud.setData(*plane.pixels)
        self.series.append(Series("", plane.pixels[0], plane.pixels[1], _DOT_COLOUR.name(), DOTS))

        corners = plane.place(result.W)
        self._draw_materials(frame, corners)
        if result.shade is not None:  # it has no direction, and so no corner
            corners = np.delete(corners, result.shade, axis=1)
        simplex = corners if result.unrefined is None else plane.project(result.unrefined)
        self._draw_edges(simplex, result.rank)

        if is_new_plane or frame.final:
            cloud_bounds = np.percentile(plane.pixels, _VIEW_PERCENTILES, axis=1).T
            self._extent = np.hstack([corners, simplex, cloud_bounds])
            self._fit_view()

    def _draw_materials(self, frame: Frame, corners: Array) -> None:
        """Draws a coloured dot for each endmember, at the 2 x r `corners`."""
        tags = frame.result.tags
        brushes = [_brush(tag.colour) for tag in tags]
        self.corners.setData(*corners, brush=brushes, pen=_rim(self.theme.canvas))
        for tag, (x, y) in zip(tags, corners.T, strict=True):
            self.series.append(Series(tag.name, x[None], y[None], tag.colour, MARKERS))

    def _draw_edges(self, simplex: Array, rank: int) -> None:
        """Joins every two of the 2 x n vertices, as one curve with a gap after each edge."""
        gap = np.full(2, np.nan)
        points = []
        for start, end in itertools.combinations(simplex.T, 2):
            points += [start, end, gap]
        if not points:
            return

        colour = QColor(self.theme.text)
        colour.setAlpha(_EDGE_OPACITY if rank < _MIN_CROWDED_RANK else _CROWDED_EDGE_OPACITY)
        x, y = np.transpose(points)
        self.draw(x, y, colour, width=1)

    def _fit_view(self) -> None:
        x, y = self._extent
        x_range = (float(x.min()), float(x.max()))
        y_range = (float(y.min()), float(y.max()))
        self.plotItem.vb.setRange(xRange=x_range, yRange=y_range, padding=_PADDING)
