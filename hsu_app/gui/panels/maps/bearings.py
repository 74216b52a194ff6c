"""Where the view is in the scene, and how large things are."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from PySide6.QtWidgets import QWidget

from hsu_app.core.arrays import Array
from hsu_app.core.ground_area import scale_bar
from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.gui.widgets.basic import pixmap_of

_MAX_OVERVIEW_SIZE = QSize(110, 110)  # in pixels
_MIN_OVERVIEW_SIZE = QSize(14, 14)  # in pixels
_OVERVIEW_RIGHT_MARGIN = 8  # in pixels
_OVERVIEW_BOTTOM_MARGIN = 6  # in pixels
_OVERSAMPLING = 2  # pixels of the picture to each of the widget's, for dense screens
_FRAME_WIDTH = 2  # of the lines around the overview and around the view in it, in pixels
_MIN_VIEW_SIDE = 4  # of the box that marks the view, in pixels
_VIEW_COLOUR = "#ff3b6b"

_MAX_BAR_LENGTH = 90  # in pixels
_BAR_THICKNESS = 3  # in pixels
_BAR_PADDING = 10  # the widget's width beyond the longest bar and label, in pixels
_LABEL_GAP = 4  # between the bar and its label, in pixels
_LABEL_RIGHT_MARGIN = 8  # in pixels


class Overview(QWidget):
    """The whole scene in a corner of the zoomed maps. A click or a drag moves the view."""

    def __init__(self, grid: MapGrid) -> None:
        super().__init__(grid)
        self.setAccessibleName("Overview")
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._grid = grid
        self._picture = QPixmap()
        self._lines = 1
        self._samples = 1
        grid.moved.connect(self._follow_grid)
        self.hide()

    def set_scene(self, rgba: Array, shape: tuple[int, int]) -> None:
        """Takes a picture of the scene, and the cube's lines and samples."""
        self._lines, self._samples = shape
        scene_size = QSize(self._samples, self._lines)
        fitted = scene_size.scaled(_MAX_OVERVIEW_SIZE, Qt.AspectRatioMode.KeepAspectRatio)
        self.resize(fitted.expandedTo(_MIN_OVERVIEW_SIZE))
        smooth = Qt.TransformationMode.SmoothTransformation
        self._picture = pixmap_of(rgba).scaled(self.size() * _OVERSAMPLING, mode=smooth)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paints the scene, with a box around the part that is in view."""
        seen = self._grid.seen
        across, down = self._scales()
        width = max(seen.width() / across, _MIN_VIEW_SIDE)
        height = max(seen.height() / down, _MIN_VIEW_SIDE)
        box = QRectF(0, 0, width, height)
        box.moveCenter(QPointF(seen.center().x() / across, seen.center().y() / down))

        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.drawPixmap(self.rect(), self._picture)
            painter.setPen(QPen(QColor("white"), _FRAME_WIDTH))
            painter.drawRect(self.rect())
            painter.setPen(QPen(QColor(_VIEW_COLOUR), _FRAME_WIDTH))
            painter.drawRect(box)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Centres the view where the pointer is."""
        across, down = self._scales()
        self._grid.go_to(event.position().y() * down, event.position().x() * across)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Moves the view along with a drag."""
        self.mousePressEvent(event)

    def _scales(self) -> tuple[float, float]:
        """The cube's columns and its rows to one pixel of this widget."""
        return self._samples / self.width(), self._lines / self.height()

    def _follow_grid(self) -> None:
        left = self._grid.width() - self.width() - _OVERVIEW_RIGHT_MARGIN
        top = self._grid.height() - self.height() - _OVERVIEW_BOTTOM_MARGIN
        self.move(left, top)
        self.setVisible(self._grid.is_zoomed)
        self.update()


class ScaleBar(QWidget):
    """A bar of a round length on the ground.

    pixel_width: in metres. With None the length is given in pixels.
    """

    def __init__(self, grid: MapGrid) -> None:
        super().__init__()
        self.setAccessibleName("Scale bar")
        widest_label = self.fontMetrics().horizontalAdvance("5000 pixels")
        self.setFixedWidth(_MAX_BAR_LENGTH + widest_label + _BAR_PADDING)
        self._grid = grid
        self.pixel_width: float | None = None
        grid.moved.connect(self.update)

    def measure(self) -> tuple[int, str]:
        """The bar's length in the screen's pixels, and its label."""
        columns, text = scale_bar(_MAX_BAR_LENGTH * self._grid.scale, self.pixel_width)
        return int(np.round(columns / self._grid.scale)), text

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paints the bar and then its label, flush right."""
        length, text = self.measure()
        text_left = self.width() - _LABEL_RIGHT_MARGIN - self.fontMetrics().horizontalAdvance(text)
        text_box = self.rect().adjusted(text_left, 0, 0, 0)
        bar_left = text_left - _LABEL_GAP - length
        bar_top = self.height() // 2 - _BAR_THICKNESS // 2

        with QPainter(self) as painter:
            painter.fillRect(bar_left, bar_top, length, _BAR_THICKNESS, self.palette().text())
            painter.drawText(text_box, Qt.AlignmentFlag.AlignVCenter, text)
