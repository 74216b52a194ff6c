"""One picture of the grid, with its title and marks."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics, QPen
from PySide6.QtWidgets import QGraphicsRectItem, QGraphicsScene, QGraphicsSimpleTextItem

from hsu_app.core.arrays import Array
from hsu_app.gui.panels.maps.marks import MarksItem


class _View(pg.ViewBox):
    """`on_drag` returns whether it has dealt with the event."""

    def __init__(self, on_click: Callable[[Any], None], on_drag: Callable[[Any], bool]) -> None:
        super().__init__(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0)
        self._on_click = on_click
        self._on_drag = on_drag
        self.disableAutoRange()
        self.setFlag(self.GraphicsItemFlag.ItemIsFocusable, False)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() != Qt.MouseButton.RightButton and not self._on_drag(event):
            super().mouseDragEvent(event, axis)

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self._on_click(event)


class Layer(pg.ImageItem):
    def __init__(self) -> None:
        super().__init__(axisOrder="row-major")

    def place(self, rgba: Array, top: int, left: int, step: int) -> None:
        self.setImage(rgba, autoLevels=False, levels=None)
        self.setRect(QRectF(left, top, step * rgba.shape[1], step * rgba.shape[0]))


class Tile:
    def __init__(
        self,
        scene: QGraphicsScene,
        on_click: Callable[["Tile", Any], None],
        on_drag: Callable[["Tile", Any], bool],
    ) -> None:
        self.view = _View(lambda event: on_click(self, event), lambda event: on_drag(self, event))
        self.text = ""
        self.image = Layer()
        self.detail = Layer()
        self.marks = MarksItem()
        for layer in (self.image, self.detail, self.marks):
            self.view.addItem(layer, ignoreBounds=True)
        self.title = QGraphicsSimpleTextItem()
        self.swatch = QGraphicsRectItem(0, 0, 10, 10)
        self.title.setCursor(Qt.CursorShape.PointingHandCursor)
        self.swatch.setPen(QPen(Qt.PenStyle.NoPen))
        for item in (self.view, self.title, self.swatch):
            scene.addItem(item)

    @property
    def heading(self) -> QRectF:
        box = self.view.geometry()
        return QRectF(box.left(), self.title.y(), box.width(), box.top() - self.title.y())

    def set_visible(self, visible: bool) -> None:
        for item in (self.view, self.title, self.swatch):
            item.setVisible(visible)

    def place_title(self, metrics: QFontMetrics, room: float, aspect: float | None) -> None:
        """With the `aspect` of a picture that is fitted whole, and may be thinner than the tile."""
        box = self.view.geometry()
        indent = 14 if self.swatch.brush().color().alpha() else 0
        self.title.setText(
            metrics.elidedText(self.text, Qt.TextElideMode.ElideRight, int(room) - indent)
        )
        wide = self.title.boundingRect().width() + indent
        thin = box.width() if aspect is None else box.height() / aspect
        left = box.left() + max(0.0, box.width() - max(wide, thin)) / 2
        self.title.setPos(left + indent, box.top() - metrics.height() - 1)
        self.swatch.setPos(left, box.top() - metrics.height() / 2 - 6)
