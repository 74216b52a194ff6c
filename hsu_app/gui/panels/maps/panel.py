"""The scene, and the maps of the chosen kind: all of them, or one large."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QPoint, QPointF, QSize, QSizeF, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QMenu, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.ground_area import pixel_width
from hsu_app.gui.dialogs import prompts
from hsu_app.gui.dialogs.maps import GoToDialog
from hsu_app.gui.panels.maps.bearings import Overview, ScaleBar
from hsu_app.gui.panels.maps.context_menu import add_pixel_entries, add_region_entry
from hsu_app.gui.panels.maps.controls import ColourBar, LargeMapBar, SceneColours
from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.gui.panels.maps.kind_choice import KindChoice
from hsu_app.gui.panels.maps.pointer import Mode, Pointer
from hsu_app.gui.panels.maps.readout import Readout
from hsu_app.gui.panels.maps.rendering import MapRenderer
from hsu_app.gui.panels.sizes import PICTURE_MARGIN
from hsu_app.gui.widgets.basic import column, keep_room, row
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.layers import ABUNDANCES, ANGLE, DOMINANT, KINDS, is_list_of_spectra
from hsu_app.workbench import pins, positions
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import MAP_KINDS, Job
from hsu_app.workbench.painting import Look
from hsu_app.workbench.pixel_probe import Pixel

_SCENE = 0  # the index of the scene's picture
_FIRST_MAP = 1  # the index of the picture that follows it


class MapsPanel(QWidget):
    """The grid of maps with its controls. It owns the `Look`, and keeps them all true to it.

    look: which maps are shown, and how. It is set by `change`, which emits `look_changed`.
    count: the number of pictures, also while only one of them is shown large.
    removal_wanted: carries the regions that the user has asked to remove.
    """

    look_changed = Signal()
    count_changed = Signal()
    removal_wanted = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._session = bench.session
        self.look = Look()
        self.count = 1
        self._kind_before_picking = ABUNDANCES

        self._make_widgets()
        self._renderer = MapRenderer(bench, self.grid)
        self._lay_out()
        self._list_kinds()
        self._connect_widgets()
        self._connect_workbench()

    def _make_widgets(self) -> None:
        self.kind = KindChoice(self._bench)
        self.grid = MapGrid()
        self.pointer = Pointer(self._bench, self.grid)
        self.readout = Readout(
            self._bench, self.pointer, lambda: self.look.kind, lambda: self.shows_fractions
        )
        self.colours = SceneColours(self._paint_scene)
        self.large = LargeMapBar(self.change)
        self.legend = ColourBar(lambda style: self.change(style=style))
        keep_room(self.legend)
        self.overview = Overview(self.grid)
        self.scale_bar = ScaleBar(self.grid)

    def _lay_out(self) -> None:
        header = row(self.kind, None, self.colours)
        footer = row(self.readout, self.scale_bar, self.legend)
        layout = column(header, self.large, self.grid, footer, margin=PICTURE_MARGIN)
        self.setLayout(layout)
        layout.setSpacing(PICTURE_MARGIN)

    def _connect_widgets(self) -> None:
        self.kind.textActivated.connect(self.show_kind)
        self.grid.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.grid.customContextMenuRequested.connect(self._show_context_menu)
        self.grid.hovered.connect(self.readout.hover)
        self.grid.title_clicked.connect(self.toggle_large)
        self.grid.rested.connect(self._on_rest)
        self.grid.moved.connect(self._show_or_hide_scale_bar)
        self.pointer.mode_changed.connect(self._on_mode)
        self.pointer.class_changed.connect(self.readout.refresh)

    def _connect_workbench(self) -> None:
        bench = self._bench
        bench.session.cube_changed.connect(self._on_cube)
        bench.session.frame_changed.connect(self._refresh)
        bench.session.recipe_changed.connect(self._list_kinds)
        bench.session.pin_changed.connect(self.readout.refresh)
        bench.jobs.changed.connect(self._on_job)
        bench.pixel_probe.arrived.connect(self.readout.refresh)
        bench.zoom.changed.connect(self._renderer.show_detail)
        bench.scene_totals.counted.connect(self._on_scene_totals)
        bench.search_runners.share_changed.connect(self._on_search)
        for search_runner in bench.search_runners.by_title.values():
            search_runner.changed.connect(self._on_search)
            search_runner.detail_changed.connect(self._renderer.show_detail)

    @property
    def shows_only_scene(self) -> bool:
        """Whether the scene is the large picture, so that no map is in sight."""
        return self.look.large == _SCENE

    @property
    def shows_fractions(self) -> bool:
        """Whether the window may show a pixel's fractions.

        It may not with the scene alone, which is how plots are judged without the map's opinion.
        """
        return self._bench.jobs.frame is not None and not self.shows_only_scene

    def change(self, **changes: Any) -> None:
        """Changes some fields of the `Look`, and repaints."""
        self.look = replace(self.look, **changes)
        self._refresh()
        self.look_changed.emit()

    def show_kind(self, kind: str) -> None:
        """Shows one of the job's `MAP_KINDS`, without the limits that were typed for another."""
        if kind != self.look.kind:
            self.change(kind=kind, style=replace(self.look.style, limits=None))
            self._list_kinds()

    def show_anomalies(self) -> None:
        """Asks for the map of anomalies and shows it, in the Target job if this one lacks it."""
        if ANOMALIES.title not in MAP_KINDS[self._bench.jobs.current]:
            self._bench.jobs.choose(Job.TARGET)
        self._bench.search_runners[ANOMALIES].want()
        self.show_kind(ANOMALIES.title)

    def toggle_large(self, index: int = _FIRST_MAP) -> None:
        """Enlarges the picture with this index, or goes back to all if one is large."""
        self.change(large=index if self.look.large is None else None)

    def step_large(self, step: int) -> None:
        """Enlarges the picture that is `step` after the large one, going round at the ends."""
        if (painting := self._renderer.painting) is not None:
            current = self.look.large or _SCENE
            self.change(large=(current + step) % len(painting.slots))

    def toggle_overlay(self, index: int | None = None) -> None:
        """Lays a map over the scene, or takes it off: the large one, or else that at `index`."""
        is_overlaid = self.look.large is not None and self.look.opacity is not None
        # `or` also passes over the scene's index, 0: the scene is not laid over itself.
        large = self.look.large or index or _FIRST_MAP
        self.change(large=large, opacity=None if is_overlaid else self.large.share)

    def go_to(self, pixel: Pixel) -> None:
        """Zooms to a pixel and pins it."""
        self.grid.go_to(*pixel, closer=True)
        self._session.pin(pixel)

    def go_to_without_maps(self, pixel: Pixel) -> None:
        """Goes to a pixel with the maps hidden, for someone who is to judge it without them."""
        self.change(large=_SCENE)
        self.go_to(pixel)

    def ask_where(self) -> None:
        """Asks for a position, and goes there."""
        assert self._session.preview is not None
        cube = self._session.preview.cube
        dialog = GoToDialog(self, positions.ways_to_place(cube))

        def go() -> None:
            try:
                self.go_to(positions.locate(cube, dialog.way.currentText(), dialog.entry.text()))
                self.pointer.focus_maps()
            except HsuError as error:
                self._session.report(error)

        prompts.ask(dialog, go)

    def learn_from_the_view(self) -> None:
        """Makes what is in view the area to learn from, for those who cannot drag around one."""
        seen = self.grid.window_seen()
        corners = [
            (seen.left, seen.top),
            (seen.right, seen.top),
            (seen.right, seen.bottom),
            (seen.left, seen.bottom),
        ]
        self._session.change(region=corners)

    def picture_width(self, room: QSize) -> float:
        """The width in pixels that each picture would have if this panel had the size `room`."""
        bars_height = self.kind.sizeHint().height() + self.legend.sizeHint().height()
        grid_size = QSizeF(room.width(), room.height() - bars_height)
        return self.grid.picture_width(grid_size, self.count)

    def drawing(self) -> MapDrawing:
        """What is in view, for a figure."""
        return self._renderer.drawing()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Handles the keys that the grid passes on."""
        actions: dict[str, Callable[[], None]] = {
            "\r": self.toggle_large,
            "[": lambda: self.step_large(-1),
            "]": lambda: self.step_large(1),
            "o": self.toggle_overlay,
            "g": self.ask_where,
            "k": lambda: pins.keep_pin(self._session),
        }
        if not self.grid.hasFocus():
            event.ignore()
        elif self.pointer.mode is Mode.PICK and event.text().isalpha():
            self.pointer.naming_begun.emit(event.text())
        elif event.text() in actions:
            actions[event.text()]()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.removal_wanted.emit(list(self._bench.regions.selected))
        else:
            event.ignore()

    def _show_context_menu(self, position: QPoint) -> None:
        hit = self.grid.hit_at(QPointF(position))
        pixel = self.grid.pixel_at(hit.point)
        region = None if hit.point is None else self.pointer.region_at(hit.point)
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

        if region is not None:
            self._bench.regions.select([region])
            add_region_entry(menu, region, self.removal_wanted.emit)
            menu.addSeparator()
        self._add_view_entries(menu, hit.picture)
        if pixel is not None:
            add_pixel_entries(menu, self._bench, pixel, self.go_to, self.readout.describe)
        menu.popup(self.grid.mapToGlobal(position))

    def _add_view_entries(self, menu: QMenu, index: int | None) -> None:
        """Adds the entries that change the view. `index` is the clicked picture's, if any."""
        text = "Enlarge\tEnter" if self.look.large is None else "All maps\tEnter"
        menu.addAction(text, lambda: self.toggle_large(index or _SCENE))
        menu.addAction("Over the scene\tO", lambda: self.toggle_overlay(index))
        # Not `addMenu`, after which PySide takes the legend's menu to be deleted with this one.
        menu.addAction(self.legend.menu.menuAction())
        menu.addSeparator()
        menu.addAction("Fit\t0", self.grid.fit)
        menu.addAction("Go to…\tG", self.ask_where)

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        self.readout.hovered = None
        self.grid.set_scene(cube.shape[:2])
        self.scale_bar.pixel_width = pixel_width(cube)
        self.colours.offer(self._session.preview)

    def _on_job(self) -> None:
        """Keeps the kind of map if it is a map of fractions that the new job has too."""
        kinds = MAP_KINDS[self._bench.jobs.current]
        if self.look.kind in KINDS and self.look.kind in kinds:
            self.change(large=None)
        else:
            self.change(kind=kinds[0], style=replace(self.look.style, limits=None), large=None)
        self._list_kinds()

    def _on_search(self) -> None:
        self._list_kinds()
        if self.kind.findText(self.look.kind) < 0:  # its search is no longer asked for
            self.show_kind(self.kind.itemText(0))
        elif self.look.kind in self._bench.search_runners.by_title:
            self._refresh()

    def _on_scene_totals(self) -> None:
        """Repaints if any map has a scale of its own, since that depends on the scene's peaks."""
        painting = self._renderer.painting
        if painting and any(painting.scale.own):
            self._refresh()

    def _on_mode(self) -> None:
        """Shows the dominant class while examples are picked, and the earlier kind afterwards."""
        is_picking = self.pointer.mode is Mode.PICK
        if is_picking != self.look.is_picking:
            if is_picking:
                self._kind_before_picking = self.look.kind
            kind = DOMINANT if is_picking else self._kind_before_picking
            large = _SCENE if self.shows_only_scene else None
            self.change(is_picking=is_picking, kind=kind, large=large)
            self._list_kinds()
        self.readout.refresh()

    def _on_rest(self) -> None:
        self._bench.zoom.look_at(self.grid.window_seen())
        if not self._renderer.has_fitting_resolution(self.look):
            self._refresh()

    def _list_kinds(self) -> None:
        self.kind.list_kinds(self.look.kind)

    def _show_or_hide_scale_bar(self) -> None:
        preview = self._session.preview
        is_image = preview is not None and not is_list_of_spectra(*preview.cube.shape[:2])
        is_close = self.grid.is_zoomed or self.look.large is not None
        self.scale_bar.setVisible(is_image and is_close)

    def _paint_scene(self) -> None:
        scene = self._renderer.paint_scene(self.colours.bands)
        self.overview.set_scene(scene.rgba, scene.preview.cube.shape[:2])
        self._refresh()

    def _refresh(self) -> None:
        if not self._renderer.has_scene:
            return
        if self._renderer.can_improve_scene:
            self._paint_scene()  # which comes back here
            return

        look = self.look
        frame = self._session.frame
        painting = self._renderer.plan(look)
        self.large.show_look(look, [slot.title for slot in painting.slots])
        self.legend.setVisible(painting.quantity is not None)
        self.legend.show_scale(painting.scale, look.style, "°" if look.kind == ANGLE else "")
        self._renderer.show_pictures(look)

        if len(painting.slots) != self.count:
            self.count = len(painting.slots)
            self.count_changed.emit()
        if frame is None or frame.final:
            self.readout.refresh()
