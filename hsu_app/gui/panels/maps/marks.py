"""What is drawn over every map: regions, pins, and the outline under the pointer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF, QTransform, qGray

from hsu_app.io.features.placing import polygons_in
from hsu_app.workbench.pins import Pin
from hsu_app.workbench.regions.region import AREA_COLOUR

_SELECTION_COLOUR = "#00e5ff"  # that of a selection in ArcGIS
_NUMBER_BACKGROUND = QColor(0, 0, 0, 190)  # nearly opaque black
_MID_GREY = 127  # of 255: a lighter colour gets a black rim, and a darker a white one

_LINE_WIDTH = 2  # in the screen's pixels
_DOT_WIDTH = 6  # in the screen's pixels
_SELECTED_LINE_WIDTH = 3  # in the screen's pixels
_SELECTED_DOT_WIDTH = 10  # in the screen's pixels
_LINE_RIM = 2  # what its rim adds to the width of a line, in the screen's pixels
_DOT_RIM = 3  # what its rim adds to the width of a dot, in the screen's pixels
_HAIRLINE = 0  # the width for which Qt draws one pixel
_PIN_RADIUS = 8  # in the screen's pixels
_NUMBER_WIDTH = 0.8  # of the box with a pin's number, in ems
_NUMBER_LIFT = 2  # of that box above the pin's centre, in the screen's pixels

# Shapes with more corners than this are drawn as hairlines. Wide, smooth lines take about 3 µs for
# each corner and map, which would slow live frames.
_MAX_SMOOTH_CORNERS = 1500
# A shape with a smaller area, in the cube's pixels, gets a dot. It lies between 1 and 2, so as to
# take in a single pixel's square whatever the rounding.
_MAX_DOT_AREA = 1.5


@dataclass(frozen=True, eq=False)
class ShapeGroup:
    """Shapes of one colour, in the cube's (column, row).

    dots: the points, and also the centres of polygons that are too small to see when zoomed out.
    """

    colour: str
    lines: QPainterPath
    dots: QPolygonF
    is_selection: bool = False

    @classmethod
    def of(cls, colour: str | None, shapes: Sequence[Any]) -> "ShapeGroup":
        """Converts shapely geometries. A `colour` of None is for those that are selected."""
        import shapely

        lines = QPainterPath()
        for ring in shapely.get_rings(polygons_in(shapes)):
            lines.addPolygon(_polygon(shapely.get_coordinates(ring)))

        points = []
        for shape in shapes:
            if shape.area < _MAX_DOT_AREA and not shape.is_empty:
                points.append(shape if shapely.get_dimensions(shape) == 0 else shape.centroid)
        dots = _polygon(shapely.get_coordinates(points))
        return cls(colour or _SELECTION_COLOUR, lines, dots, is_selection=colour is None)


@dataclass(frozen=True)
class Marks:
    """All that is drawn over a map.

    sketch: the corners of an outline that is being drawn, each a (column, row).
    """

    shape_groups: tuple[ShapeGroup, ...] = ()
    pins: tuple[Pin, ...] = ()
    sketch: tuple[tuple[float, float], ...] = ()


class MarksItem(pg.GraphicsObject):
    """The graphics item that paints `Marks` on one picture, at the same size at every zoom."""

    def __init__(self) -> None:
        super().__init__()
        self.marks = Marks()
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def show_marks(self, marks: Marks) -> None:
        """Replaces the marks, and repaints."""
        self.marks = marks
        self.setVisible(marks != Marks())  # even an empty item takes time to paint
        self.update()

    def boundingRect(self) -> QRectF:
        """The bounds are whatever is in view, as marks keep their size on the screen."""
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        """Tells Qt that the bounds have changed with the view."""
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        """Paints the regions, the sketch and the pins, in the screen's coordinates."""
        to_screen = painter.worldTransform()
        painter.setWorldTransform(QTransform())
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for group in self.marks.shape_groups:
            _paint_shapes(painter, group, to_screen)

        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.marks.sketch:
            painter.setPen(_pen(AREA_COLOUR, _LINE_WIDTH))
            painter.drawPolygon(to_screen.map(_polygon(np.array(self.marks.sketch))))

        for pin in self.marks.pins:
            row, column = pin.pixel
            number = str(pin.number) if len(self.marks.pins) > 1 else ""
            centre = to_screen.map(QPointF(column + 0.5, row + 0.5))
            _paint_pin(painter, centre, pin.colour or "white", number)


def _paint_shapes(painter: QPainter, group: ShapeGroup, to_screen: QTransform) -> None:
    """Paints lines and dots over wider ones in black or white, so that they show on any colour."""
    lines = to_screen.map(group.lines)
    dots = to_screen.map(group.dots)
    is_smooth = group.lines.elementCount() <= _MAX_SMOOTH_CORNERS
    line_width = _SELECTED_LINE_WIDTH if group.is_selection else _LINE_WIDTH
    dot_width = _SELECTED_DOT_WIDTH if group.is_selection else _DOT_WIDTH

    def paint_lines(colour: str, width: float) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_smooth)
        painter.setPen(_pen(colour, width))
        painter.drawPath(lines)

    def paint_dots(colour: str, width: float) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(_pen(colour, width))
        painter.drawPoints(dots)

    rim_colour = _rim_colour(group.colour)
    if is_smooth:
        paint_lines(rim_colour, line_width + _LINE_RIM)
    paint_dots(rim_colour, dot_width + _DOT_RIM)
    paint_lines(group.colour, line_width if is_smooth else _HAIRLINE)
    paint_dots(group.colour, dot_width)


def _paint_pin(painter: QPainter, centre: QPointF, colour: str, number: str) -> None:
    """Paints a ring, as a cross would hide the very pixel, and any number beside it."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for pen in (_pen(_rim_colour(colour), _LINE_WIDTH + _LINE_RIM), _pen(colour, _LINE_WIDTH)):
        painter.setPen(pen)
        painter.drawEllipse(centre, _PIN_RADIUS, _PIN_RADIUS)

    if number:
        em = painter.fontMetrics().height()
        left = centre.x() + _PIN_RADIUS
        top = centre.y() - em - _NUMBER_LIFT
        box = QRectF(left, top, _NUMBER_WIDTH * em, em)
        painter.fillRect(box, _NUMBER_BACKGROUND)
        painter.setPen(QColor("white"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, number)


def _rim_colour(colour: str) -> str:
    return "black" if qGray(QColor(colour).rgb()) > _MID_GREY else "white"


def _pen(colour: str, width: float) -> QPen:
    return QPen(QColor(colour), width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)


def _polygon(corners: Any) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in corners.tolist()])
