"""A grid of pictures of one scene, which pan and zoom together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent

from hsu_app.gui.panels.maps.marks import Marks
from hsu_app.gui.panels.maps.tile import Tile
from hsu_app.gui.theme import Theme
from hsu_app.results.layers import Picture, is_a_list
from hsu_app.workbench.zoom import Window

_GAP = 6
_REST_MILLISECONDS = 40
_LARGEST_PIXEL, _CLOSE_PIXEL = 80, 6  # in the screen's pixels
_PIN_STEP = 8  # for each press of Shift and an arrow, in the screen's pixels
_LIST_ASPECT = 2.0  # height over width of a list of spectra, which has no shape of its own
_ADDING_KEYS = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
_KEY = Qt.Key
_PANS = {
    _KEY.Key_Left: (-1, 0),
    _KEY.Key_Right: (1, 0),
    _KEY.Key_Up: (0, -1),
    _KEY.Key_Down: (0, 1),
}
_ZOOMS = {_KEY.Key_Plus: 0.5, _KEY.Key_Equal: 0.5, _KEY.Key_Minus: 2.0}


class MapGrid(pg.GraphicsView):
    """Coordinates are the cube's columns and rows.

    hovered: carries (row, column), or None.
    clicked: carries the place, and whether Shift or Ctrl asks to add to what is chosen.
    pin_moved: carries where the keyboard has put the pin.
    """

    hovered = Signal(object)
    clicked = Signal(QPointF, bool)
    double_clicked = Signal()
    pin_moved = Signal(object)
    region_drawn = Signal(object)
    title_clicked = Signal(int)
    moved = Signal()
    rested = Signal()

    def __init__(self) -> None:
        self.tiles: list[Tile] = []
        self._count = 0
        super().__init__()
        self.setAccessibleName("Maps")
        self.setMinimumSize(240, 160)
        self.is_drawing = self.is_zoomed = False
        self._size = (1, 1)
        self._paired = False
        self._room = 0.0
        self.marks = Marks()
        self.pinned: tuple[int, int] | None = None
        self._detailed: Window | None = None
        self._text_colour = QColor()
        self._rule_colour = QColor()
        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self._on_rest)
        self.scene().sigMouseMoved.connect(
            lambda place: self.hovered.emit(self.pixel_at(self.under(place)[1]))
        )

    def apply_theme(self, theme: Theme) -> None:
        self.setBackground(theme.canvas)
        self._text_colour = QColor(theme.text)
        self._rule_colour = QColor(theme.rule)
        for tile in self.tiles:
            tile.title.setBrush(self._text_colour)
        self._arrange()

    def set_scene(self, size: tuple[int, int]) -> None:
        self._size = size
        self.is_zoomed = False
        self._count = 0

    def make_room(self, count: int, paired: bool = False) -> None:
        """If `paired`, each picture of the first half stands above its partner in the second."""
        while len(self.tiles) < count:
            self.tiles.append(tile := Tile(self.scene(), self._on_click, self._on_drag))
            tile.title.setBrush(self._text_colour)
            tile.view.sigRangeChangedManually.connect(
                lambda _, t=tile: self.look(t.view.viewRect())
            )
            tile.marks.show_marks(self.marks)
        if (count, paired) != (self._count, self._paired):
            self._count = count
            self._paired = paired
            self._arrange()
            self._rest.start()

    def show_pictures(self, pictures: Sequence[Picture], step: int) -> None:
        for tile, picture in zip(self.tiles, pictures, strict=False):
            tile.image.place(picture.rgba, 0, 0, step)
            tile.swatch.setBrush(QColor(picture.colour or "transparent"))
            tile.text = picture.title
            self._place_title(tile)

    def show_details(self, pictures: Sequence[Picture] | None, window: Window | None) -> None:
        self._detailed = window if pictures else None
        for i, tile in enumerate(self.tiles[: self._count]):
            tile.detail.setVisible(self._detailed is not None)
            if pictures and window:
                tile.detail.place(pictures[i].rgba, window.top, window.left, window.step)
        self._hide_what_is_covered()

    def mark(self, **changes: Any) -> None:
        """Changes some fields of its `Marks`."""
        if (marks := replace(self.marks, **changes)) != self.marks:
            self.marks = marks
            for tile in self.tiles:
                tile.marks.show_marks(marks)

    def picture_width(self, room: QSizeF, count: int) -> float:
        """That of each of so many pictures of the whole scene, if the grid had this size."""
        aspect = _LIST_ASPECT if is_a_list(*self._size) else self._size[0] / self._size[1]
        _, width, height = self._best_cell(room, count, 1, aspect)
        return min(width, height / aspect)

    @property
    def is_at_rest(self) -> bool:
        return not self._rest.isActive()

    @property
    def seen(self) -> QRectF:
        return self.tiles[0].view.viewRect() if self._count else QRectF(0, 0, 1, 1)

    @property
    def scale(self) -> float:
        """How many columns lie across one pixel of the screen."""
        return self.seen.width() / max(self.tiles[0].view.width(), 1) if self._count else 1.0

    def window_seen(self) -> Window:
        seen = self.seen
        (lines, samples) = self._size
        down = seen.height() / max(self.tiles[0].view.height(), 1) if self._count else 1.0
        return Window(
            max(0, math.floor(seen.top())),
            min(lines, math.ceil(seen.bottom())),
            max(0, math.floor(seen.left())),
            min(samples, math.ceil(seen.right())),
            max(1, math.ceil(min(self.scale, down) / self.devicePixelRatioF() - 0.25)),
        )

    def fit(self) -> None:
        self.is_zoomed = False
        self._arrange()
        self._rest.start()

    def look(self, wanted: QRectF) -> None:
        lines, samples = self._size
        if wanted.width() >= samples and wanted.height() >= lines:
            self.fit()
            return
        closest = self.tiles[0].view.height() / _LARGEST_PIXEL
        size = wanted.size() * max(1.0, closest / wanted.height())
        centre = wanted.center()
        if wanted.height() < closest * 0.999:
            centre = self.seen.center()
        centre = QPointF(min(max(centre.x(), 0), samples), min(max(centre.y(), 0), lines))
        if is_a_list(lines, samples) and samples < lines:
            centre = QPointF(samples / 2, centre.y())
            size = QSizeF(samples, size.height())
        self.is_zoomed = True
        self._set_ranges(_around(centre, size))
        self._rest.start()

    def go_to(self, row: float, column: float, closer: bool = False) -> None:
        """If `closer`, near enough to tell single pixels apart."""
        if self._count:
            down = self.seen.height() / self.tiles[0].view.height()
            factor = min(1.0, 1 / (_CLOSE_PIXEL * down)) if closer else 1.0
            self.look(_around(QPointF(column + 0.5, row + 0.5), self.seen.size() * factor))

    def zoom(self, factor: float) -> None:
        self.look(_around(self.seen.center(), self.seen.size() * factor))

    def under(self, position: QPointF) -> tuple[int | None, QPointF | None]:
        """Which picture is at this place in the widget, and which place in the cube."""
        for i, tile in enumerate(self.tiles[: self._count]):
            if tile.view.geometry().contains(position):
                return i, tile.view.mapSceneToView(position)
            if tile.heading.contains(position):
                return i, None
        return None, None

    def pixel_at(self, point: QPointF | None) -> tuple[int, int] | None:
        if point is None:
            return None
        row = math.floor(point.y())
        column = math.floor(point.x())
        return (row, column) if 0 <= row < self._size[0] and 0 <= column < self._size[1] else None

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self._count:
            self._arrange()
            self._rest.start()

    def leaveEvent(self, event: Any) -> None:
        super().leaveEvent(event)
        self.hovered.emit(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        headings = [tile.heading.contains(event.position()) for tile in self.tiles[: self._count]]
        if event.button() == Qt.MouseButton.LeftButton and any(headings):
            self.title_clicked.emit(headings.index(True))
        else:
            super().mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = _KEY(event.key())
        seen = self.seen
        is_shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        if key in _PANS and is_shifted:
            self._move_pin(*_PANS[key])
        elif key in _PANS:
            self.look(
                seen.translated(_PANS[key][0] * seen.width() / 4, _PANS[key][1] * seen.height() / 4)
            )
        elif key in _ZOOMS:
            self.zoom(_ZOOMS[key])
        elif key in (_KEY.Key_0, _KEY.Key_Home):
            self.fit()
        elif key == _KEY.Key_Space:
            self.clicked.emit(self._keyboards_place(), False)
        else:
            event.ignore()

    def _keyboards_place(self) -> QPointF:
        """The pinned pixel if it is in view, and else the centre."""
        if self.pinned is not None:
            place = QPointF(self.pinned[1] + 0.5, self.pinned[0] + 0.5)
            if self.seen.contains(place):
                return place
        return self.seen.center()

    def _move_pin(self, across: int, down: int) -> None:
        step = max(1, round(_PIN_STEP * self.scale))
        if pixel := self.pixel_at(self._keyboards_place() + QPointF(across, down) * step):
            if self.is_zoomed and not self.seen.contains(pixel[1] + 0.5, pixel[0] + 0.5):
                self.go_to(*pixel)
            self.pin_moved.emit(pixel)

    def _on_click(self, tile: Tile, event: Any) -> None:
        if event.double() and not self.is_drawing:  # two quick picks must not move the view
            self.fit()
            self.double_clicked.emit()
        else:
            is_adding = bool(event.modifiers() & _ADDING_KEYS)
            self.clicked.emit(tile.view.mapToView(event.pos()), is_adding)

    def _on_drag(self, tile: Tile, event: Any) -> bool:
        if not self.is_drawing or event.button() != Qt.MouseButton.LeftButton:
            return False
        event.accept()
        corners = [] if event.isStart() else list(self.marks.sketch)
        for place in (event.buttonDownPos(), event.pos()) if event.isStart() else (event.pos(),):
            point = tile.view.mapToView(place)
            corner = (round(point.x(), 1), round(point.y(), 1))
            if not corners or math.dist(corner, corners[-1]) >= 0.5:
                corners.append(corner)
        self.mark(sketch=tuple(corners))
        if event.isFinish():
            self.region_drawn.emit(corners)
        return True

    def _on_rest(self) -> None:
        """Only now, or the pictures would change places under a turning wheel."""
        if self.is_zoomed:
            self._arrange()
        self.rested.emit()

    def _set_ranges(self, rectangle: QRectF) -> None:
        for tile in self.tiles[: self._count]:
            tile.view.setRange(rectangle, padding=0)
        self._hide_what_is_covered()
        self.moved.emit()

    def _hide_what_is_covered(self) -> None:
        """The coarse picture would show through the detail's nodata."""
        is_covered = self._detailed is not None and self._detailed.covers(self.window_seen())
        for tile in self.tiles[: self._count]:
            tile.image.setVisible(not is_covered)

    def _place_title(self, tile: Tile) -> None:
        fills = self.is_zoomed or is_a_list(*self._size)
        tile.place_title(
            self.fontMetrics(), self._room, None if fills else self._size[0] / self._size[1]
        )

    def _best_cell(
        self, size: QSizeF, groups: int, layers: int, aspect: float
    ) -> tuple[int, float, float]:
        """The columns that make pictures of this height over width largest, and each one's room.

        A group is so many `layers` of pictures, which stand above one another.
        """
        heading = self.fontMetrics().height() + 2

        def cell(columns: int) -> tuple[float, float]:
            rows = layers * math.ceil(groups / columns)
            return (size.width() - _GAP) / columns - _GAP, (size.height() - 2) / rows - heading - 2

        columns = max(range(1, groups + 1), key=lambda n: min(cell(n)[0], cell(n)[1] / aspect))
        width, height = cell(columns)
        return columns, max(8.0, width), max(8.0, height)

    def _arrange(self) -> None:
        if not self._count:
            return
        first = self.tiles[0].view
        is_list = is_a_list(*self._size)
        seen = first.viewRect()
        before = first.geometry()
        heading = self.fontMetrics().height() + 2
        groups, layers = (self._count // 2, 2) if self._paired else (self._count, 1)
        aspect = 1.0 if self.is_zoomed else self._size[0] / self._size[1]
        aspect = _LIST_ASPECT if is_list else aspect
        columns, room, height = self._best_cell(QSizeF(self.size()), groups, layers, aspect)
        width = room
        if not self.is_zoomed and self._count > 1:
            width = min(room, max(height / aspect, 110))
            height = min(height, max(room * aspect, 60))
        self._room = min(room, width + 16)
        pitch_x = self._room + _GAP
        pitch_y = height + heading + 2
        left = (self.width() - pitch_x * (columns - 1) - width) / 2
        top = (self.height() - pitch_y * layers * math.ceil(groups / columns)) / 2
        for i, tile in enumerate(self.tiles):
            tile.set_visible(i < self._count)
            if i < self._count:
                layer = i // groups
                (band, place) = divmod(i % groups, columns)
                y = top + (band * layers + layer) * pitch_y + heading
                tile.view.setAspectLocked(not is_list)
                # Or, over nodata, a title would seem to belong to the picture above it.
                tile.view.setBorder(self._rule_colour if self.is_zoomed else None)
                tile.view.setGeometry(
                    QRectF(*map(round, (left + place * pitch_x, y, width, height)))
                )
                self._place_title(tile)
        if not self.is_zoomed:
            seen = QRectF(0, 0, self._size[1], self._size[0])
        elif not is_list:  # at the same scale
            seen = _around(seen.center(), first.geometry().size() * (seen.width() / before.width()))
        self._set_ranges(seen)
        # Qt repaints only where it thinks that items were, which is wrong for clipped ones.
        self.viewport().update()


def _around(centre: QPointF, size: QSizeF) -> QRectF:
    return QRectF(centre - QPointF(size.width(), size.height()) / 2, size)
