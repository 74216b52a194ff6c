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

# The colour of a selection in ArcGIS.
_SELECTED = "#00e5ff"
# In the screen's pixels. Each line and dot has a rim, to show on any colour.
_LINE = 2
_DOT = 6
_RIM = 2
_PIN_RADIUS = 8
# Wide, smooth lines take about 3 µs for each corner and map, which would slow live frames.
_MOST_SMOOTH_CORNERS = 1500


@dataclass(frozen=True, eq=False)
class Ink:
    """Shapes of one colour, in the cube's (column, row).

    dots: the points, and also the centres of polygons that are too small to see when zoomed out.
    """

    colour: str
    lines: QPainterPath
    dots: QPolygonF
    is_selection: bool = False

    @classmethod
    def of(cls, colour: str | None, shapes: Sequence[Any]) -> "Ink":
        """A `colour` of None is for those that are selected."""
        import shapely

        lines = QPainterPath()
        for ring in shapely.get_rings(polygons_in(shapes)):
            lines.addPolygon(_polygon(shapely.get_coordinates(ring)))
        points = [
            shape if shapely.get_dimensions(shape) == 0 else shape.centroid
            for shape in shapes
            if shape.area < 1.5 and not shape.is_empty  # up to a single pixel's square
        ]
        dots = _polygon(shapely.get_coordinates(points))
        return cls(colour or _SELECTED, lines, dots, is_selection=colour is None)


@dataclass(frozen=True)
class Marks:
    """sketch: the corners of an outline that is being drawn."""

    inks: tuple[Ink, ...] = ()
    pins: tuple[Pin, ...] = ()
    sketch: tuple[tuple[float, float], ...] = ()


class MarksItem(pg.GraphicsObject):
    def __init__(self) -> None:
        super().__init__()
        self.marks = Marks()
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def show_marks(self, marks: Marks) -> None:
        self.marks = marks
        self.setVisible(marks != Marks())  # even an empty item takes time to paint
        self.update()

    def boundingRect(self) -> QRectF:
        """Whatever is in view, as marks keep their size on the screen."""
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_screen = painter.worldTransform()
        painter.setWorldTransform(QTransform())
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for ink in self.marks.inks:
            _paint_ink(painter, ink, to_screen)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.marks.sketch:
            painter.setPen(_pen(AREA_COLOUR, _RIM))
            painter.drawPolygon(to_screen.map(_polygon(np.array(self.marks.sketch))))
        for pin in self.marks.pins:
            row, column = pin.pixel
            number = str(pin.number) if len(self.marks.pins) > 1 else ""
            centre = to_screen.map(QPointF(column + 0.5, row + 0.5))
            _paint_pin(painter, centre, pin.colour or "white", number)


def _paint_ink(painter: QPainter, ink: Ink, to_screen: QTransform) -> None:
    lines = to_screen.map(ink.lines)
    dots = to_screen.map(ink.dots)
    is_simple = ink.lines.elementCount() <= _MOST_SMOOTH_CORNERS
    swell = _RIM if ink.is_selection else 0
    for colour, rim in ((_rim_for(ink.colour), _RIM), (ink.colour, 0)):
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, is_simple)
        painter.setPen(_pen(colour, _LINE + rim + swell / 2 if is_simple else 0))
        if is_simple or not rim:
            painter.drawPath(lines)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(_pen(colour, _DOT + 1.5 * rim + 2 * swell))
        painter.drawPoints(dots)


def _paint_pin(painter: QPainter, centre: QPointF, colour: str, number: str) -> None:
    """A ring, as a cross would hide the very pixel."""
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for ink, width in ((_rim_for(colour), 2 * _RIM), (colour, _RIM)):
        painter.setPen(_pen(ink, width))
        painter.drawEllipse(centre, _PIN_RADIUS, _PIN_RADIUS)
    if number:
        height = painter.fontMetrics().height()
        box = QRectF(centre.x() + _PIN_RADIUS, centre.y() - height - _RIM, 0.8 * height, height)
        painter.fillRect(box, QColor(0, 0, 0, 190))
        painter.setPen(QColor("white"))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, number)


def _rim_for(colour: str) -> str:
    return "black" if qGray(QColor(colour).rgb()) > 127 else "white"


def _pen(colour: str, width: float) -> QPen:
    return QPen(QColor(colour), width, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin)


def _polygon(corners: Any) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in corners.tolist()])
