"""Where the view is in the scene, and how large things are."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from hsu_app.core.arrays import Array
from hsu_app.core.ground_area import scale_bar
from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.gui.widgets.basic import pixmap_of

_OVERVIEW = QSize(110, 110)
_THINNEST = 14
_LONGEST_BAR = 90


class Overview(QWidget):
    """The whole scene in a corner of the zoomed maps. A click or a drag moves the view."""

    def __init__(self, grid: MapGrid) -> None:
        super().__init__(grid)
        self.setAccessibleName("Overview")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._grid = grid
        self._picture = QPixmap()
        self._size = (1, 1)
        grid.moved.connect(self._follow)
        self.hide()

    def set_scene(self, rgba: Array, size: tuple[int, int]) -> None:
        fitted = QSize(size[1], size[0]).scaled(_OVERVIEW, Qt.AspectRatioMode.KeepAspectRatio)
        self.resize(fitted.expandedTo(QSize(_THINNEST, _THINNEST)))
        smooth = Qt.TransformationMode.SmoothTransformation
        self._picture = pixmap_of(rgba).scaled(self.size() * 2, mode=smooth)
        self._size = size

    def paintEvent(self, event: QPaintEvent) -> None:
        seen = self._grid.seen
        (across, down) = self._ratios()
        box = QRectF(0, 0, max(seen.width() / across, 4), max(seen.height() / down, 4))
        box.moveCenter(QPointF(seen.center().x() / across, seen.center().y() / down))
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.drawPixmap(self.rect(), self._picture)
            painter.setPen(QPen(QColor("white"), 2))
            painter.drawRect(self.rect())
            painter.setPen(QPen(QColor("#ff3b6b"), 2))
            painter.drawRect(box)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        across, down = self._ratios()
        self._grid.go_to(event.position().y() * down, event.position().x() * across)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def _ratios(self) -> tuple[float, float]:
        return self._size[1] / self.width(), self._size[0] / self.height()

    def _follow(self) -> None:
        self.move(self._grid.width() - self.width() - 8, self._grid.height() - self.height() - 6)
        self.setVisible(self._grid.is_zoomed)
        self.update()


class ScaleBar(QWidget):
    def __init__(self, grid: MapGrid) -> None:
        super().__init__()
        self.setAccessibleName("Scale bar")
        self.setFixedWidth(_LONGEST_BAR + self.fontMetrics().horizontalAdvance("5000 pixels") + 10)
        self._grid = grid
        self.pixel_width: float | None = None  # in metres
        grid.moved.connect(self.update)

    def measure(self) -> tuple[int, str]:
        """Its length on the screen, and its label."""
        columns, text = scale_bar(_LONGEST_BAR * self._grid.scale, self.pixel_width)
        return int(np.round(columns / self._grid.scale)), text

    def paintEvent(self, event: QPaintEvent) -> None:
        (length, text) = self.measure()
        middle = self.height() // 2
        left = self.width() - self.fontMetrics().horizontalAdvance(text) - length - 12
        with QPainter(self) as painter:
            painter.fillRect(left, middle - 1, length, 3, self.palette().text())
            painter.drawText(
                self.rect().adjusted(left + length + 4, 0, 0, 0),
                Qt.AlignmentFlag.AlignVCenter,
                text,
            )
