"""What a click or a drag on the maps does, and the marks that show it."""

from collections import defaultdict
from enum import Enum
from typing import Any

from PySide6.QtCore import QObject, QPointF, Qt, Signal

from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.gui.panels.maps.marks import Ink
from hsu_app.workbench import pins
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.class_editing import Corners
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.regions.region import Region

# In the screen's pixels: how near a click must be to a mark to select it.
_REACH = 6


class Mode(Enum):
    """The value is the hint under the maps."""

    PIN = "Click to pin a pixel, scroll to zoom. Right-click for more."
    AREA = "Drag around the area to learn from. Esc cancels."
    PICK = "Click pixels of {}, or drag around some. Type to name the next class; Esc ends."


class Pointer(QObject):
    """naming_begun: carries a letter that was typed on the maps while picking."""

    mode_changed = Signal()
    class_changed = Signal()
    naming_begun = Signal(str)

    def __init__(self, bench: Workbench, grid: MapGrid) -> None:
        super().__init__(grid)
        self._bench = bench
        self._session = bench.session
        self._grid = grid
        self._inks: tuple[Ink, ...] = ()
        self.mode = Mode.PIN
        self._class_name = ""
        self._pinned_before_click: Pixel | None = None
        grid.clicked.connect(self._on_click)
        # Its first click has moved the pin, which was not meant.
        grid.double_clicked.connect(lambda: self._session.pin(self._pinned_before_click))
        grid.region_drawn.connect(self._on_outline)
        bench.regions.changed.connect(self._mark_regions)
        bench.regions.selection_changed.connect(self._mark_selection)
        grid.pin_moved.connect(self._session.pin)
        for event in (self._session.pin_changed, self._session.history_changed):
            event.connect(self._mark_pins)
        for event in (self._session.cube_changed, bench.jobs.changed):
            event.connect(lambda: self.set_mode(Mode.PIN))

    @property
    def hint(self) -> str:
        return self.mode.value.format(self._class_name.strip()[:30] or "the class")

    def pick_for(self, class_name: str) -> None:
        self._class_name = class_name
        self.class_changed.emit()

    def set_mode(self, mode: Mode) -> None:
        if mode is not self.mode:
            self.mode = mode
            self._grid.is_drawing = mode is not Mode.PIN
            shapes = Qt.CursorShape
            self._grid.setCursor(shapes.ArrowCursor if mode is Mode.PIN else shapes.CrossCursor)
            self._grid.mark(sketch=())
            self.mode_changed.emit()

    def take_the_keyboard(self) -> None:
        self._grid.setFocus(Qt.FocusReason.TabFocusReason)

    def region_at(self, place: QPointF) -> Region | None:
        """`place` is in the cube's columns and rows."""
        return self._bench.regions.at(place.x(), place.y(), _REACH * self._grid.scale)

    def _on_click(self, place: QPointF, is_adding: bool) -> None:
        pixel = self._grid.pixel_at(place)
        if self.mode is Mode.PICK and pixel is not None:
            self._bench.class_editor.add_pixel(self._class_name, pixel)
        elif self.mode is Mode.PIN:
            self._select(self.region_at(place), is_adding)
            self._pin(pixel, is_adding)

    def _select(self, region: Region | None, is_adding: bool) -> None:
        regions = self._bench.regions
        clicked = frozenset(filter(None, [region]))
        regions.select(regions.selected ^ clicked if is_adding else clicked)

    def _pin(self, pixel: Pixel | None, is_adding: bool) -> None:
        self._pinned_before_click = self._session.document.pinned
        if is_adding:
            pins.keep_pin(self._session)
        self._session.pin(pixel)

    def _on_outline(self, corners: Corners) -> None:
        self._grid.mark(sketch=())
        if self.mode is Mode.AREA and len(corners) >= 3:
            self._session.change(region=corners)
            self.set_mode(Mode.PIN)
        elif self.mode is Mode.PICK and len(corners) >= 3:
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
        self._inks = tuple(Ink.of(colour, shapes) for colour, shapes in by_colour.items())
        self._mark_selection()

    def _mark_selection(self) -> None:
        shapes = [region.shape for region in self._bench.regions.selected]
        self._grid.mark(inks=(*self._inks, Ink.of(None, shapes)) if shapes else self._inks)
