"""One picture of the grid, with its title and marks."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics, QPen
from PySide6.QtWidgets import QGraphicsRectItem, QGraphicsScene, QGraphicsSimpleTextItem

from hsu_app.core.arrays import Array
from hsu_app.gui.panels.maps.marks import MarksItem

_SWATCH_SIDE = 10  # in pixels
_SWATCH_GAP = 4  # between the swatch and the title, in pixels
_TITLE_GAP = 1  # between the title and the picture, in pixels


class _View(pg.ViewBox):
    """A view that reports clicks and drags. It pans unless `on_drag` returns True."""

    def __init__(self, on_click: Callable[[Any], None], on_drag: Callable[[Any], bool]) -> None:
        super().__init__(lockAspect=True, invertY=True, enableMenu=False, defaultPadding=0)
        self._on_click = on_click
        self._on_drag = on_drag
        self.disableAutoRange()
        self.setFlag(self.GraphicsItemFlag.ItemIsFocusable, False)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        """Offers a drag to `on_drag`, and otherwise pans. The right button does neither."""
        if event.button() == Qt.MouseButton.RightButton:
            return
        is_handled = self._on_drag(event)
        if not is_handled:
            super().mouseDragEvent(event, axis)

    def mouseClickEvent(self, event: Any) -> None:
        """Reports a click of the left button."""
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self._on_click(event)


class ImageLayer(pg.ImageItem):
    """A picture that is positioned in the cube's columns and rows."""

    def __init__(self) -> None:
        super().__init__(axisOrder="row-major")

    def place(self, rgba: Array, top: int, left: int, step: int) -> None:
        """Shows a picture that has every `step`th pixel from row `top` and column `left`."""
        self.setImage(rgba, autoLevels=False, levels=None)
        self.setRect(QRectF(left, top, step * rgba.shape[1], step * rgba.shape[0]))


class Tile:
    """The graphics items of one picture, which it adds to `scene`.

    on_click, on_drag: are given the tile and pyqtgraph's event. `on_drag` returns whether it has
        dealt with the drag.
    text: the whole title, which `title` may show cut short.
    image: the coarse picture of the whole scene.
    detail: a finer picture of the part in view, which lies over it.
    """

    def __init__(
        self,
        scene: QGraphicsScene,
        on_click: Callable[["Tile", Any], None],
        on_drag: Callable[["Tile", Any], bool],
    ) -> None:
        self.view = _View(lambda event: on_click(self, event), lambda event: on_drag(self, event))
        self.text = ""
        self.image = ImageLayer()
        self.detail = ImageLayer()
        self.marks = MarksItem()
        for layer in (self.image, self.detail, self.marks):
            self.view.addItem(layer, ignoreBounds=True)

        self.title = QGraphicsSimpleTextItem()
        self.swatch = QGraphicsRectItem(0, 0, _SWATCH_SIDE, _SWATCH_SIDE)
        self.title.setCursor(Qt.CursorShape.PointingHandCursor)
        self.swatch.setPen(QPen(Qt.PenStyle.NoPen))
        for item in (self.view, self.title, self.swatch):
            scene.addItem(item)

    @property
    def heading(self) -> QRectF:
        """The strip above the picture that holds its title."""
        box = self.view.geometry()
        return QRectF(box.left(), self.title.y(), box.width(), box.top() - self.title.y())

    def set_visible(self, visible: bool) -> None:
        """Shows or hides the picture with its title."""
        for item in (self.view, self.title, self.swatch):
            item.setVisible(visible)

    def place_title(self, metrics: QFontMetrics, max_width: float, aspect: float | None) -> None:
        """Puts the swatch and the title above the picture's left edge, or centres a longer title.

        max_width: in pixels. The title is cut short to fit.
        aspect: height over width of a picture that is fitted whole, and so may be thinner than the
            tile. None is for one that fills it.
        """
        has_swatch = self.swatch.brush().color().alpha() > 0
        indent = _SWATCH_SIDE + _SWATCH_GAP if has_swatch else 0
        text = metrics.elidedText(self.text, Qt.TextElideMode.ElideRight, int(max_width) - indent)
        self.title.setText(text)

        box = self.view.geometry()
        title_width = self.title.boundingRect().width() + indent
        picture_width = box.width() if aspect is None else box.height() / aspect
        left = box.left() + max(0.0, box.width() - max(title_width, picture_width)) / 2
        bottom = box.top() - _TITLE_GAP
        self.title.setPos(left + indent, bottom - metrics.height())
        self.swatch.setPos(left, bottom - (metrics.height() + _SWATCH_SIDE) / 2)
