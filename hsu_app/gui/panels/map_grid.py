"""A grid of pictures of one scene, which pan and zoom together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPen
from PySide6.QtWidgets import QGraphicsRectItem, QGraphicsSimpleTextItem

from hsu_app.core.arrays import Array
from hsu_app.gui.theme import Theme

_GAP = 8


@dataclass(frozen=True, eq=False)
class Picture:
    title: str
    rgba: Array
    colour: str | None = None


class _View(pg.ViewBox):
    def __init__(self, grid: "MapGrid") -> None:
        super().__init__(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0)
        self._grid = grid
        self.disableAutoRange()

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if self._grid.is_drawing and event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            points = [event.buttonDownPos()] * event.isStart() + [event.pos()]
            self._grid.trace(
                [self.mapToView(point) for point in points], event.isStart(), event.isFinish()
            )
        else:
            super().mouseDragEvent(event, axis)

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            if event.double():
                self._grid.fit()
            else:
                self._grid.clicked.emit(self._grid.pixel_at(self.mapToView(event.pos())))


class Tile:
    def __init__(self, grid: "MapGrid") -> None:
        self.view, self.text = _View(grid), ""
        self.rgba: Array | None = None
        self.image = pg.ImageItem(axisOrder="row-major")
        self.outline = pg.PlotCurveItem(pen=pg.mkPen("#ff3b6b", width=2))
        self.pin = pg.ScatterPlotItem(symbol="+", size=15, brush="w", pen=pg.mkPen("k"))
        for item in (self.image, self.outline, self.pin):
            self.view.addItem(item)
        self.title, self.swatch = QGraphicsSimpleTextItem(), QGraphicsRectItem(0, 0, 10, 10)
        self.swatch.setPen(QPen(Qt.PenStyle.NoPen))
        for item in (self.view, self.title, self.swatch):
            grid.scene().addItem(item)


class MapGrid(pg.GraphicsView):
    """Coordinates are the cube's columns and rows. Signals carry (row, column), or None."""

    hovered = Signal(object)
    clicked = Signal(object)
    region_drawn = Signal(object)

    def __init__(self) -> None:
        self.tiles: list[Tile] = []
        self._count = 0
        super().__init__()
        self.setAccessibleName("Maps")
        self.setMinimumSize(240, 160)
        self.is_drawing = False
        self._size, self._stride, self._paired = (1, 1), 1, False
        self._zoomed = False
        self._outline: Sequence[tuple[float, float]] = ()
        self._pin: tuple[int, int] | None = None
        self._text_colour = QColor()
        self.scene().sigMouseMoved.connect(self._on_moved)

    def apply_theme(self, theme: Theme) -> None:
        self.setBackground(theme.canvas)
        self._text_colour = QColor(theme.text)
        for tile in self.tiles:
            tile.title.setBrush(self._text_colour)

    def set_scene(self, size: tuple[int, int], stride: int) -> None:
        self._size, self._stride, self._zoomed, self._count = size, stride, False, 0

    def show_pictures(self, pictures: Sequence[Picture], paired: bool = False) -> None:
        """If `paired`, each picture of the first half stands above its partner in the second."""
        while len(self.tiles) < len(pictures):
            self.tiles.append(tile := Tile(self))
            tile.title.setBrush(self._text_colour)
            tile.view.sigRangeChangedManually.connect(lambda _, tile=tile: self._follow(tile))
            self._mark(tile)
        rearrange = (len(pictures), paired) != (self._count, self._paired)
        self._count, self._paired = len(pictures), paired
        for tile, picture in zip(self.tiles, pictures, strict=False):
            if tile.rgba is not picture.rgba:
                tile.rgba = picture.rgba
                tile.image.setImage(picture.rgba, autoLevels=False, levels=None)
            if rearrange:
                rows, columns = (self._stride * n for n in picture.rgba.shape[:2])
                tile.image.setRect(QRectF(0, 0, columns, rows))
            tile.swatch.setBrush(QColor(picture.colour or "transparent"))
            if tile.text != picture.title:
                tile.text = picture.title
                self._place_title(tile)
        if rearrange:
            self._arrange()

    def show_marks(
        self, outline: Sequence[tuple[float, float]], pin: tuple[int, int] | None
    ) -> None:
        if (outline, pin) != (self._outline, self._pin):
            self._outline, self._pin = outline, pin
            for tile in self.tiles:
                self._mark(tile)

    def trace(self, points: list[QPointF], is_start: bool, is_finish: bool) -> None:
        corners = [] if is_start else list(self._outline)
        for point in points:
            corner = round(point.x(), 1), round(point.y(), 1)
            if not corners or math.dist(corner, corners[-1]) >= 0.5:
                corners.append(corner)
        self.show_marks(corners, self._pin)
        if is_finish:
            self.region_drawn.emit(corners)

    def fit(self) -> None:
        self._zoomed = False
        self._set_ranges(QRectF(0, 0, self._size[1], self._size[0]))

    def pixel_at(self, point: QPointF) -> tuple[int, int] | None:
        """The sampled pixel that is drawn at this point."""
        row, column = math.floor(point.y()), math.floor(point.x())
        if 0 <= row < self._size[0] and 0 <= column < self._size[1]:
            return row - row % self._stride, column - column % self._stride
        return None

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._arrange()

    def leaveEvent(self, event: Any) -> None:
        super().leaveEvent(event)
        self.hovered.emit(None)

    def _on_moved(self, position: QPointF) -> None:
        views = [t.view for t in self.tiles[: self._count] if t.view.geometry().contains(position)]
        self.hovered.emit(self.pixel_at(views[0].mapSceneToView(position)) if views else None)

    def _follow(self, leader: Tile) -> None:
        self._zoomed = True
        self._set_ranges(leader.view.viewRect(), leader)

    def _set_ranges(self, rectangle: QRectF, leader: Tile | None = None) -> None:
        for tile in self.tiles[: self._count]:
            if tile is not leader:
                tile.view.setRange(rectangle, padding=0)

    def _mark(self, tile: Tile) -> None:
        corners = np.array([*self._outline, *self._outline[:1]], float).reshape(-1, 2)
        tile.outline.setData(*corners.T)
        pins = np.array([self._pin] if self._pin else [], float).reshape(-1, 2) + self._stride / 2
        tile.pin.setData(pins[:, 1], pins[:, 0])

    def _arrange(self) -> None:
        if not self._count:
            return
        seen, heading = self.tiles[0].view.viewRect(), self.fontMetrics().height() + 4
        groups, layers = (self._count // 2, 2) if self._paired else (self._count, 1)
        aspect = self._size[0] / self._size[1]

        def cell(columns: int) -> tuple[float, float]:
            rows = layers * math.ceil(groups / columns)
            return (self.width() - _GAP) / columns - _GAP, (
                self.height() - _GAP
            ) / rows - heading - _GAP / 2

        columns = max(range(1, groups + 1), key=lambda n: min(cell(n)[0], cell(n)[1] / aspect))
        room, height = (max(8.0, length) for length in cell(columns))
        width, height = min(room, max(height / aspect, 110)), min(height, max(room * aspect, 60))
        pitch_x, pitch_y = min(room, width + 16) + _GAP, height + heading + _GAP / 2
        left = (self.width() - pitch_x * (columns - 1) - width) / 2
        top = (self.height() - pitch_y * layers * math.ceil(groups / columns)) / 2
        for i, tile in enumerate(self.tiles):
            for item in (tile.view, tile.title, tile.swatch):
                item.setVisible(i < self._count)
            if i < self._count:
                layer, (band, place) = i // groups, divmod(i % groups, columns)
                y = top + (band * layers + layer) * pitch_y + heading
                tile.view.setGeometry(
                    QRectF(*map(round, (left + place * pitch_x, y, width, height)))
                )
                self._place_title(tile)
        if self._zoomed:
            self._set_ranges(seen)
        else:
            self.fit()

    def _place_title(self, tile: Tile) -> None:
        box, metrics = tile.view.geometry(), self.fontMetrics()
        indent = 14 if tile.swatch.brush().color().alpha() else 0
        tile.title.setText(
            metrics.elidedText(tile.text, Qt.TextElideMode.ElideRight, int(box.width()) - indent)
        )
        tile.title.setPos(box.left() + indent, box.top() - metrics.height() - 2)
        tile.swatch.setPos(box.left(), box.top() - metrics.height() / 2 - 7)
