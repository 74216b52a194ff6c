"""What a click or a drag on the maps does, and the marks that show it."""

from collections import defaultdict
from enum import Enum
from typing import Any

from PySide6.QtCore import QObject, QPointF, Qt, Signal

from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.gui.panels.maps.marks import ShapeGroup
from hsu_app.gui.panels.sizes import MAX_NAME_IN_SENTENCE
from hsu_app.workbench import pins
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.class_editing import Corners
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.regions.region import Region

_CLICK_REACH = 6  # how near a click must be to a mark to select it, in the screen's pixels
_MIN_OUTLINE_CORNERS = 3  # fewer enclose nothing


class Mode(Enum):
    """What a click or a drag on the maps does. The value is the hint under them."""

    PIN = "Click to pin a pixel, scroll to zoom. Right-click for more."
    AREA = "Drag around the area to learn from. Esc cancels."
    PICK = "Click pixels of {}, or drag around some. Type to name the next class; Esc ends."


class Pointer(QObject):
    """Turns the grid's clicks and outlines into pins, selections, areas and examples of classes.

    class_changed: is emitted when the name of the class that is being picked changes.
    naming_begun: carries a letter that was typed on the maps while picking.
    """

    mode_changed = Signal()
    class_changed = Signal()
    naming_begun = Signal(str)

    def __init__(self, bench: Workbench, grid: MapGrid) -> None:
        super().__init__(grid)
        self._bench = bench
        self._session = bench.session
        self._grid = grid
        self.mode = Mode.PIN
        self._region_groups: tuple[ShapeGroup, ...] = ()
        self._class_name = ""
        self._pinned_before_click: Pixel | None = None
        self._connect()

    def _connect(self) -> None:
        session = self._session
        self._grid.clicked.connect(self._on_click)
        # The first click of a double click has moved the pin, which was not meant.
        self._grid.double_clicked.connect(lambda: session.pin(self._pinned_before_click))
        self._grid.region_drawn.connect(self._on_outline)
        self._grid.pin_moved.connect(session.pin)

        self._bench.regions.changed.connect(self._mark_regions)
        self._bench.regions.selection_changed.connect(self._mark_selection)
        for event in (session.pin_changed, session.history_changed):
            event.connect(self._mark_pins)
        for event in (session.cube_changed, self._bench.jobs.changed):
            event.connect(lambda: self.set_mode(Mode.PIN))

    @property
    def hint(self) -> str:
        """The sentence under the maps that says what a click does now."""
        class_name = self._class_name.strip()[:MAX_NAME_IN_SENTENCE]
        return self.mode.value.format(class_name or "the class")

    def pick_for(self, class_name: str) -> None:
        """Names the class that picked pixels and outlines become examples of."""
        self._class_name = class_name
        self.class_changed.emit()

    def set_mode(self, mode: Mode) -> None:
        """Changes what clicks and drags do, and drops any unfinished outline."""
        if mode is not self.mode:
            self.mode = mode
            self._grid.is_drawing = mode is not Mode.PIN
            shapes = Qt.CursorShape
            self._grid.setCursor(shapes.ArrowCursor if mode is Mode.PIN else shapes.CrossCursor)
            self._grid.mark(sketch=())
            self.mode_changed.emit()

    def focus_maps(self) -> None:
        """Gives the maps the keyboard's focus."""
        self._grid.setFocus(Qt.FocusReason.TabFocusReason)

    def region_at(self, point: QPointF) -> Region | None:
        """The region at or near a point in the cube's columns and rows, if any."""
        return self._bench.regions.at(point.x(), point.y(), _CLICK_REACH * self._grid.scale)

    def _on_click(self, point: QPointF, is_adding: bool) -> None:
        pixel = self._grid.pixel_at(point)
        if self.mode is Mode.PICK and pixel is not None:
            self._bench.class_editor.add_pixel(self._class_name, pixel)
        elif self.mode is Mode.PIN:
            self._select(self.region_at(point), is_adding)
            self._pin(pixel, is_adding)

    def _select(self, region: Region | None, is_adding: bool) -> None:
        regions = self._bench.regions
        clicked = frozenset([] if region is None else [region])
        regions.select(regions.selected ^ clicked if is_adding else clicked)

    def _pin(self, pixel: Pixel | None, is_adding: bool) -> None:
        self._pinned_before_click = self._session.document.pinned
        if is_adding:
            pins.keep_pin(self._session)
        self._session.pin(pixel)

    def _on_outline(self, corners: Corners) -> None:
        self._grid.mark(sketch=())
        is_outline = len(corners) >= _MIN_OUTLINE_CORNERS
        if self.mode is Mode.AREA and is_outline:
            self._session.change(region=corners)
            self.set_mode(Mode.PIN)
        elif self.mode is Mode.PICK and is_outline:
            self._bench.class_editor.add_outline(self._class_name, corners)
        else:  # a click in which the hand slipped
            self._on_click(QPointF(*corners[0]), is_adding=False)

    def _mark_pins(self) -> None:
        self._grid.pinned = self._session.document.pinned
        self._grid.mark(pins=tuple(pins.pins_of(self._session)))

    def _mark_regions(self) -> None:
        regions = self._bench.regions
        by_colour: dict[str, list[Any]] = defaultdict(list)
        for region in regions.shown:
            by_colour[regions.colour_of(region)].append(region.shape)
        self._region_groups = tuple(
            ShapeGroup.of(colour, shapes) for colour, shapes in by_colour.items()
        )
        self._mark_selection()

    def _mark_selection(self) -> None:
        groups = self._region_groups
        if selected := [region.shape for region in self._bench.regions.selected]:
            groups = (*groups, ShapeGroup.of(None, selected))
        self._grid.mark(shape_groups=groups)
