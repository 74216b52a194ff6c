"""A grid of pictures of one scene, which pan and zoom together."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, QSize, QSizeF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent

from hsu_app.gui.panels.maps.arrangement import arrange, best_cell
from hsu_app.gui.panels.maps.marks import Marks
from hsu_app.gui.panels.maps.tile import Tile
from hsu_app.gui.theme import Theme
from hsu_app.results.layers import LIST_ASPECT, Picture, is_list_of_spectra
from hsu_app.workbench.zoom import Window

_MIN_SIZE = QSize(240, 160)  # in the screen's pixels
_TITLE_PADDING = 2  # in the screen's pixels
_MAX_PIXEL_SIZE = 80  # of a cube's pixel at the closest zoom, in the screen's pixels
_CLOSE_PIXEL_SIZE = 6  # of a cube's pixel that can be told apart, in the screen's pixels
_PIN_STEP = 8  # for each press of Shift and an arrow, in the screen's pixels
_PAN_STEP = 0.25  # for each press of an arrow, as a share of the view

# How long the view must be still to count as at rest, which is when its detail is read. A
# judgement: less starts reads between the steps of a wheel, and more keeps the detail waiting.
_REST_MILLISECONDS = 40
# A view is beyond the closest zoom if it has less than this share of that zoom's rows. It is just
# under 1, so that a rounding error does not stop a view at the closest zoom from panning.
_ZOOM_LIMIT_TOLERANCE = 0.999
# The step through the cube's pixels is rounded up, unless it is at most this much above a whole
# number. A judgement: with 0, a view of 1.01 pixels to each of the screen's would skip half.
_STEP_TOLERANCE = 0.25
# The decimals of a drawn corner's column and row. A judgement: more only lengthen the recipe.
_CORNER_DECIMALS = 1
# The least distance between drawn corners, in the cube's pixels. A judgement: less adds corners
# that hardly change which pixels are inside, and more turns a small outline into a click.
_MIN_CORNER_DISTANCE = 0.5

_ADDING_MODIFIERS = Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier
# The direction of each arrow key, across and down.
_ARROW_DIRECTIONS = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1),
    Qt.Key.Key_Down: (0, 1),
}
# What each key multiplies the sides of the view by.
_ZOOM_FACTORS = {Qt.Key.Key_Plus: 0.5, Qt.Key.Key_Equal: 0.5, Qt.Key.Key_Minus: 2.0}


class Hit(NamedTuple):
    """What lies at a position in the grid.

    picture: the index of the picture whose tile or title is there, or None.
    point: the cube's column and row there, or None outside the tiles.
    """

    picture: int | None
    point: QPointF | None


class MapGrid(pg.GraphicsView):
    """Tiles that all show the same part of the scene.

    A point is the cube's (column, row), with fractions. A pixel is a whole (row, column).

    tiles: all that have been made. Those beyond the current number of pictures are hidden.
    is_drawing: whether a drag draws an outline, and does not pan.
    is_zoomed: whether the view is other than that of the whole scene.
    pinned: the pixel that the keyboard moves and clicks on.

    hovered: carries the pixel under the pointer, or None.
    clicked: carries the point, and whether Shift or Ctrl asks to add to what is chosen.
    pin_moved: carries the pixel where the keyboard has put the pin.
    region_drawn: carries the corners of an outline, each a (column, row).
    title_clicked: carries the picture's index.
    moved: is emitted at every change of the view.
    rested: is emitted once the view has been still for a moment.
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
        # These come first, since pyqtgraph's constructor calls `resizeEvent`.
        self.tiles: list[Tile] = []
        self._count = 0
        super().__init__()
        self.setAccessibleName("Maps")
        self.setMinimumSize(_MIN_SIZE)

        self.is_drawing = False
        self.is_zoomed = False
        self.marks = Marks()
        self.pinned: tuple[int, int] | None = None
        self._lines = 1
        self._samples = 1
        self._is_paired = False
        self._title_width = 0.0
        self._detail_window: Window | None = None
        self._text_colour = QColor()
        self._rule_colour = QColor()

        self._rest_timer = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest_timer.timeout.connect(self._on_rest)
        self.scene().sigMouseMoved.connect(self._on_hover)

    def apply_theme(self, theme: Theme) -> None:
        """Takes the colours of the background, the titles and the borders from a theme."""
        self.setBackground(theme.canvas)
        self._text_colour = QColor(theme.text)
        self._rule_colour = QColor(theme.rule)
        for tile in self.tiles:
            tile.title.setBrush(self._text_colour)
        self._arrange()

    def set_scene(self, shape: tuple[int, int]) -> None:
        """Begins a scene of so many lines and samples. `make_room` must follow."""
        self._lines, self._samples = shape
        self.is_zoomed = False
        self._count = 0

    def make_room(self, count: int, is_paired: bool = False) -> None:
        """Arranges tiles for so many pictures.

        is_paired: each picture of the first half stands above its partner in the second.
        """
        while len(self.tiles) < count:
            self._add_tile()
        if count != self._count or is_paired != self._is_paired:
            self._count = count
            self._is_paired = is_paired
            self._arrange()
            self._rest_timer.start()

    def show_pictures(self, pictures: Sequence[Picture], step: int) -> None:
        """Shows coarse pictures, which have every `step`th row and column of the whole scene."""
        for tile, picture in zip(self.tiles, pictures, strict=False):
            tile.image.place(picture.rgba, 0, 0, step)
            tile.swatch.setBrush(QColor(picture.colour or "transparent"))
            tile.text = picture.title
            self._place_title(tile)

    def show_details(self, pictures: Sequence[Picture] | None, window: Window | None) -> None:
        """Lays finer pictures of a window of the scene over the coarse ones. None hides them."""
        self._detail_window = window if pictures else None
        for index, tile in enumerate(self._tiles_in_use):
            tile.detail.setVisible(self._detail_window is not None)
            if pictures and window:
                tile.detail.place(pictures[index].rgba, window.top, window.left, window.step)
        self._hide_covered_pictures()

    def mark(self, **changes: Any) -> None:
        """Changes some fields of the `Marks` that are drawn over every picture."""
        marks = replace(self.marks, **changes)
        if marks != self.marks:
            self.marks = marks
            for tile in self.tiles:
                tile.marks.show_marks(marks)

    def picture_width(self, room: QSizeF, count: int) -> float:
        """The width of each of so many pictures of the whole scene, in a grid of size `room`."""
        aspect = LIST_ASPECT if self._is_list else self._scene_aspect
        return best_cell(room, count, 1, aspect, self._title_height).picture_width(aspect)

    @property
    def is_at_rest(self) -> bool:
        """Whether the view has been still for a moment."""
        return not self._rest_timer.isActive()

    @property
    def seen(self) -> QRectF:
        """The rectangle in view, in the cube's columns and rows. It may reach beyond the scene."""
        return self.tiles[0].view.viewRect() if self._count else QRectF(0, 0, 1, 1)

    @property
    def scale(self) -> float:
        """How many columns lie across one pixel of the screen."""
        return self.seen.width() / max(self.tiles[0].view.width(), 1) if self._count else 1.0

    def window_seen(self) -> Window:
        """The cube's pixels that are in view, with a step that suits the screen's resolution."""
        seen = self.seen
        row_scale = seen.height() / max(self.tiles[0].view.height(), 1) if self._count else 1.0
        exact_step = min(self.scale, row_scale) / self.devicePixelRatioF()
        return Window(
            max(0, math.floor(seen.top())),
            min(self._lines, math.ceil(seen.bottom())),
            max(0, math.floor(seen.left())),
            min(self._samples, math.ceil(seen.right())),
            max(1, math.ceil(exact_step - _STEP_TOLERANCE)),
        )

    def fit(self) -> None:
        """Shows the whole scene."""
        self.is_zoomed = False
        self._arrange()
        self._rest_timer.start()

    def look(self, wanted: QRectF) -> None:
        """Shows a rectangle of columns and rows, as far as the scene and the closest zoom allow."""
        if wanted.width() >= self._samples and wanted.height() >= self._lines:
            self.fit()
            return

        fewest_rows = self.tiles[0].view.height() / _MAX_PIXEL_SIZE
        size = wanted.size() * max(1.0, fewest_rows / wanted.height())
        # Beyond the closest zoom, a turning wheel would otherwise pan towards the pointer.
        is_too_close = wanted.height() < fewest_rows * _ZOOM_LIMIT_TOLERANCE
        centre = self.seen.center() if is_too_close else wanted.center()
        column = min(max(centre.x(), 0), self._samples)
        row = min(max(centre.y(), 0), self._lines)

        if self._is_list and self._samples < self._lines:  # an upright list keeps its whole width
            column = self._samples / 2
            size = QSizeF(self._samples, size.height())

        self.is_zoomed = True
        self._set_ranges(_rectangle_around(QPointF(column, row), size))
        self._rest_timer.start()

    def go_to(self, row: float, column: float, closer: bool = False) -> None:
        """Centres the view on a pixel. If `closer`, it zooms in until single pixels show."""
        if not self._count:
            return
        row_scale = self.seen.height() / self.tiles[0].view.height()
        factor = min(1.0, 1 / (_CLOSE_PIXEL_SIZE * row_scale)) if closer else 1.0
        self.look(_rectangle_around(_centre_of(row, column), self.seen.size() * factor))

    def zoom(self, factor: float) -> None:
        """Multiplies the sides of the view by `factor`, so that less than 1 zooms in."""
        self.look(_rectangle_around(self.seen.center(), self.seen.size() * factor))

    def hit_at(self, position: QPointF) -> Hit:
        """Which picture is at this position in the widget, and which point of the cube."""
        for index, tile in enumerate(self._tiles_in_use):
            if tile.view.geometry().contains(position):
                return Hit(index, tile.view.mapSceneToView(position))
            if tile.heading.contains(position):
                return Hit(index, None)
        return Hit(None, None)

    def pixel_at(self, point: QPointF | None) -> tuple[int, int] | None:
        """The row and column of the pixel that holds a point, or None outside the scene."""
        if point is None:
            return None
        row = math.floor(point.y())
        column = math.floor(point.x())
        is_inside = 0 <= row < self._lines and 0 <= column < self._samples
        return (row, column) if is_inside else None

    def resizeEvent(self, event: Any) -> None:
        """Arranges the tiles for the new size."""
        super().resizeEvent(event)
        if self._count:
            self._arrange()
            self._rest_timer.start()

    def leaveEvent(self, event: Any) -> None:
        """Reports that no pixel is under the pointer."""
        super().leaveEvent(event)
        self.hovered.emit(None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Reports a click on a title, and leaves other presses to the tiles."""
        if event.button() == Qt.MouseButton.LeftButton:
            for index, tile in enumerate(self._tiles_in_use):
                if tile.heading.contains(event.position()):
                    self.title_clicked.emit(index)
                    return
        super().mousePressEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Pans, zooms, moves the pin or clicks. Other keys go on to the parent."""
        key = Qt.Key(event.key())
        is_shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        if key in _ARROW_DIRECTIONS and is_shifted:
            self._move_pin(*_ARROW_DIRECTIONS[key])
        elif key in _ARROW_DIRECTIONS:
            self._pan(*_ARROW_DIRECTIONS[key])
        elif key in _ZOOM_FACTORS:
            self.zoom(_ZOOM_FACTORS[key])
        elif key in (Qt.Key.Key_0, Qt.Key.Key_Home):
            self.fit()
        elif key == Qt.Key.Key_Space:
            self.clicked.emit(self._keyboard_point(), False)
        else:
            event.ignore()

    @property
    def _tiles_in_use(self) -> list[Tile]:
        return self.tiles[: self._count]

    @property
    def _is_list(self) -> bool:
        """Whether the cube is a list of spectra, whose pixels are not drawn square."""
        return is_list_of_spectra(self._lines, self._samples)

    @property
    def _scene_aspect(self) -> float:
        return self._lines / self._samples

    @property
    def _title_height(self) -> int:
        return self.fontMetrics().height() + _TITLE_PADDING

    def _add_tile(self) -> None:
        tile = Tile(self.scene(), self._on_click, self._on_drag)
        self.tiles.append(tile)
        tile.title.setBrush(self._text_colour)
        tile.view.sigRangeChangedManually.connect(lambda _: self.look(tile.view.viewRect()))
        tile.marks.show_marks(self.marks)

    def _keyboard_point(self) -> QPointF:
        """Where the keyboard acts: on the pinned pixel if it is in view, and else at the centre."""
        if self.pinned is not None:
            point = _centre_of(*self.pinned)
            if self.seen.contains(point):
                return point
        return self.seen.center()

    def _pan(self, across: int, down: int) -> None:
        seen = self.seen
        columns = across * seen.width() * _PAN_STEP
        rows = down * seen.height() * _PAN_STEP
        self.look(seen.translated(columns, rows))

    def _move_pin(self, across: int, down: int) -> None:
        step = max(1, round(_PIN_STEP * self.scale))
        pixel = self.pixel_at(self._keyboard_point() + QPointF(across, down) * step)
        if pixel is None:
            return
        if self.is_zoomed and not self.seen.contains(_centre_of(*pixel)):
            self.go_to(*pixel)
        self.pin_moved.emit(pixel)

    def _on_hover(self, position: QPointF) -> None:
        self.hovered.emit(self.pixel_at(self.hit_at(position).point))

    def _on_click(self, tile: Tile, event: Any) -> None:
        if event.double() and not self.is_drawing:  # two quick picks must not move the view
            self.fit()
            self.double_clicked.emit()
        else:
            is_adding = bool(event.modifiers() & _ADDING_MODIFIERS)
            self.clicked.emit(tile.view.mapToView(event.pos()), is_adding)

    def _on_drag(self, tile: Tile, event: Any) -> bool:
        """Extends the outline that is being drawn. Returns False if the drag is to pan instead."""
        if not self.is_drawing or event.button() != Qt.MouseButton.LeftButton:
            return False
        event.accept()

        corners = [] if event.isStart() else list(self.marks.sketch)
        positions = [event.buttonDownPos(), event.pos()] if event.isStart() else [event.pos()]
        for position in positions:
            point = tile.view.mapToView(position)
            corner = (round(point.x(), _CORNER_DECIMALS), round(point.y(), _CORNER_DECIMALS))
            if not corners or math.dist(corner, corners[-1]) >= _MIN_CORNER_DISTANCE:
                corners.append(corner)

        self.mark(sketch=tuple(corners))
        if event.isFinish():
            self.region_drawn.emit(corners)
        return True

    def _on_rest(self) -> None:
        # Not sooner, or the pictures would change places under a turning wheel.
        if self.is_zoomed:
            self._arrange()
        self.rested.emit()

    def _set_ranges(self, rectangle: QRectF) -> None:
        for tile in self._tiles_in_use:
            tile.view.setRange(rectangle, padding=0)
        self._hide_covered_pictures()
        self.moved.emit()

    def _hide_covered_pictures(self) -> None:
        """Hides the coarse pictures while the detail fills the view: they show through its gaps."""
        window = self._detail_window
        is_covered = window is not None and window.covers(self.window_seen())
        for tile in self._tiles_in_use:
            tile.image.setVisible(not is_covered)

    def _place_title(self, tile: Tile) -> None:
        fills_tile = self.is_zoomed or self._is_list
        aspect = None if fills_tile else self._scene_aspect
        tile.place_title(self.fontMetrics(), self._title_width, aspect)

    def _arrange(self) -> None:
        """Places the tiles for the grid's size. A zoomed view keeps its centre and its scale."""
        if not self._count:
            return
        first_view = self.tiles[0].view
        seen = first_view.viewRect()
        width_before = first_view.geometry().width()

        self._place_tiles()

        if not self.is_zoomed:
            seen = QRectF(0, 0, self._samples, self._lines)
        elif not self._is_list:
            scale = seen.width() / width_before
            seen = _rectangle_around(seen.center(), first_view.geometry().size() * scale)
        self._set_ranges(seen)
        # Qt repaints only where it thinks that items were, which is wrong for clipped ones.
        self.viewport().update()

    def _place_tiles(self) -> None:
        aspect: float
        if self._is_list:
            aspect = LIST_ASPECT
        elif self.is_zoomed:
            aspect = 1.0
        else:
            aspect = self._scene_aspect
        arrangement = arrange(
            QSizeF(self.size()),
            self._count,
            aspect,
            self._title_height,
            is_paired=self._is_paired,
            is_zoomed=self.is_zoomed,
        )
        self._title_width = arrangement.title_width

        for tile, box in zip(self._tiles_in_use, arrangement.boxes, strict=True):
            tile.set_visible(True)
            tile.view.setAspectLocked(not self._is_list)
            # Without a border, a title over nodata would seem to belong to the picture above it.
            tile.view.setBorder(self._rule_colour if self.is_zoomed else None)
            tile.view.setGeometry(box)
            self._place_title(tile)
        for tile in self.tiles[self._count :]:
            tile.set_visible(False)


def _centre_of(row: float, column: float) -> QPointF:
    """The point in the middle of a pixel."""
    return QPointF(column + 0.5, row + 0.5)


def _rectangle_around(centre: QPointF, size: QSizeF) -> QRectF:
    return QRectF(centre - QPointF(size.width(), size.height()) / 2, size)
