"""The scene, and the maps of the chosen kind: all of them, or one large."""

import math
from collections.abc import Callable
from dataclasses import astuple, replace
from typing import Any

from PySide6.QtCore import QPoint, QPointF, QSize, QSizeF, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QComboBox, QMenu, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.ground_area import pixel_width
from hsu_app.gui.dialogs import prompts
from hsu_app.gui.dialogs.maps import GoToDialog
from hsu_app.gui.panels.maps.bearings import Overview, ScaleBar
from hsu_app.gui.panels.maps.controls import ColourBar, LargeMapBar, SceneColours
from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.gui.panels.maps.pointer import Mode, Pointer
from hsu_app.gui.panels.maps.readout import fractions_in, said_of
from hsu_app.gui.widgets.basic import ElidedLabel, column, keep_room, make, menu_text, row, tooltip
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.layers import (
    ABUNDANCES,
    ANGLE,
    COMPOSITE,
    DOMINANT,
    KINDS,
    RMSE,
    UNCERTAINTY,
    Picture,
    is_a_list,
)
from hsu_app.workbench import editing, pins, positions, seeking
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import MAP_KINDS, Job
from hsu_app.workbench.painting import Look, Painting, ScenePicture
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.search_painting import SearchPainting
from hsu_app.workbench.searching import SearchRunner

_ABOUT_KINDS = {
    ABUNDANCES: "The fraction of each pixel that each material covers",
    COMPOSITE: "The materials' colours, mixed by their fractions",
    DOMINANT: "The colour of the material that covers most of each pixel",
    RMSE: "How badly the materials fit each pixel",
    ANGLE: "How far each pixel's shape is from its fit, whatever its brightness",
    UNCERTAINTY: "The standard deviation of each fraction, once the maps are finished",
}


class MapsPanel(QWidget):
    """removal_wanted: carries regions that the user has asked to remove."""

    look_changed = Signal()
    count_changed = Signal()
    removal_wanted = Signal(object)

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._bench = bench
        self._session = session = bench.session
        self._search_runners = search_runners = bench.search_runners
        self._zoom = bench.zoom
        self._pixel_probe = bench.pixel_probe
        self._scene_totals = bench.scene_totals
        self.look = Look()
        self.count = 1  # of the pictures, also while one of them is large
        self._kind_before_picking = ABUNDANCES
        self._scene: ScenePicture | None = None
        self._painting: Painting | SearchPainting | None = None
        self._is_rough = False
        self._skip = 1
        self._hovered: Pixel | None = None
        self.kind = make(QComboBox, accessibleName="Kind of map")
        self.kind.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.grid = MapGrid()
        self.pointer = Pointer(bench, self.grid)
        self.readout = ElidedLabel(Mode.PIN.value, muted=True)
        self.colours = SceneColours(self._paint_scene)
        self.large = LargeMapBar(self.change)
        self.legend = ColourBar(lambda style: self.change(style=style))
        keep_room(self.legend)
        self.overview = Overview(self.grid)
        self.scale_bar = ScaleBar(self.grid)
        header = row(self.kind, None, self.colours)
        footer = row(self.readout, self.scale_bar, self.legend)
        self.setLayout(layout := column(header, self.large, self.grid, footer, margin=2))
        layout.setSpacing(2)
        self._list_kinds()
        self.kind.textActivated.connect(self.show_kind)
        self.grid.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.grid.customContextMenuRequested.connect(self._offer_menu)
        self.grid.hovered.connect(self._on_hover)
        self.grid.title_clicked.connect(self.toggle_large)
        self.grid.rested.connect(self._on_rest)
        self.grid.moved.connect(self._offer_scale_bar)
        self.pointer.mode_changed.connect(self._on_mode)
        self.pointer.class_changed.connect(self._describe)
        session.cube_changed.connect(self._on_cube)
        session.frame_changed.connect(self._refresh)
        session.recipe_changed.connect(self._list_kinds)
        session.pin_changed.connect(self._describe)
        bench.jobs.changed.connect(self._on_job)
        bench.pixel_probe.arrived.connect(self._describe)
        bench.zoom.changed.connect(self._show_detail)
        bench.scene_totals.counted.connect(self._on_census)
        search_runners.share_changed.connect(self._on_search)
        for search_runner in search_runners.by_title.values():
            search_runner.changed.connect(self._on_search)
            search_runner.detail_changed.connect(self._show_detail)

    def show_kind(self, kind: str) -> None:
        """One of the job's `MAP_KINDS`. Limits that were typed for another mean nothing for it."""
        if kind != self.look.kind:
            self.change(kind=kind, style=replace(self.look.style, limits=None))
            self._list_kinds()

    def show_anomalies(self) -> None:
        if ANOMALIES.title not in MAP_KINDS[self._bench.jobs.current]:
            self._bench.jobs.choose(Job.TARGET)
        self._search_runners[ANOMALIES].want()
        self.show_kind(ANOMALIES.title)

    def change(self, **changes: Any) -> None:
        self.look = replace(self.look, **changes)
        self._refresh()
        self.look_changed.emit()

    def picture_width(self, room: QSize) -> float:
        """What each picture would have if this panel had that size."""
        chrome = self.kind.sizeHint().height() + self.legend.sizeHint().height()
        return self.grid.picture_width(QSizeF(room.width(), room.height() - chrome), self.count)

    def learn_from_the_view(self) -> None:
        """The keyboard's way to an area."""
        top, bottom, left, right = astuple(self.grid.window_seen())[:4]
        self._session.change(region=[(left, top), (right, top), (right, bottom), (left, bottom)])

    def toggle_large(self, place: int = 1) -> None:
        self.change(large=place if self.look.large is None else None)

    def step_large(self, step: int) -> None:
        if self._painting is not None:
            self.change(large=((self.look.large or 0) + step) % len(self._painting.slots))

    def toggle_overlay(self, place: int | None = None) -> None:
        is_on = self.look.large is not None and self.look.opacity is not None
        self.change(
            large=self.look.large or place or 1, opacity=None if is_on else self.large.share
        )

    def go_to(self, pixel: Pixel) -> None:
        self.grid.go_to(*pixel, closer=True)
        self._session.pin(pixel)

    @property
    def shows_only_scene(self) -> bool:
        return self.look.large == 0

    @property
    def tells_fractions(self) -> bool:
        """Not with the scene alone, which is how plots are judged without the map's opinion."""
        return self._bench.jobs.frame is not None and not self.shows_only_scene

    def go_to_unseen(self, pixel: Pixel) -> None:
        """With the maps hidden, for someone who is to judge the pixel without them."""
        self.change(large=0)
        self.go_to(pixel)

    def ask_where(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        dialog = GoToDialog(self, positions.ways_to_place(cube))

        def go() -> None:
            try:
                self.go_to(positions.locate(cube, dialog.way.currentText(), dialog.entry.text()))
                self.pointer.take_the_keyboard()
            except HsuError as error:
                self._session.report(error)

        prompts.ask(dialog, go)

    def drawing(self) -> MapDrawing:
        """What is in view, for a figure."""
        painting = self._painting
        preview = self._session.preview
        detail = self._zoom.detail
        assert painting is not None
        assert preview is not None
        seen = self.grid.window_seen()
        top = 0
        left = 0
        step = preview.stride
        pictures = self._in_detail() if detail and detail.window.covers(seen) else None
        if pictures and detail:
            top = detail.window.top
            left = detail.window.left
            step = detail.window.step
        i = (seen.top - top) // step
        j = (seen.left - left) // step
        part = slice(i, -((top - seen.bottom) // step)), slice(j, -((left - seen.right) // step))
        pictures = [replace(p, rgba=p.rgba[part]) for p in pictures or painting.overall()]
        corner = top + i * step, left + j * step
        return MapDrawing(
            preview.cube, pictures, painting.quantity, painting.scale, painting.legend, corner, step
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Those that the grid passes on."""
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

    def _offer_menu(self, position: QPoint) -> None:
        place, point = self.grid.under(QPointF(position))
        pixel = self.grid.pixel_at(point)
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if point is not None and (region := self.pointer.region_at(point)) is not None:
            self._bench.regions.select([region])
            what = f"this example of {region.name}" if region.pixels else region.name
            menu.addAction(
                f"Remove {menu_text(what[:50])}\tDel", lambda: self.removal_wanted.emit([region])
            )
            menu.addSeparator()
        is_large = self.look.large is not None
        menu.addAction(
            "All maps\tEnter" if is_large else "Enlarge\tEnter",
            lambda: self.toggle_large(place or 0),
        )
        menu.addAction("Over the scene\tO", lambda: self.toggle_overlay(place))
        # Not `addMenu`, after which PySide takes the legend's menu to be deleted with this one.
        menu.addAction(self.legend.menu.menuAction())
        menu.addSeparator()
        menu.addAction("Fit\t0", self.grid.fit)
        menu.addAction("Go to…\tG", self.ask_where)
        if pixel is not None:
            self._pixel_probe.at(pixel)  # so that it has been read by the time it is wanted
            menu.addAction("Zoom to this pixel", lambda: self.go_to(pixel))
            menu.addAction(
                "Copy its position and fractions",
                lambda: QApplication.clipboard().setText(self._said_of(pixel)),
            )
            menu.addAction("Find more like it", lambda: self._find_like(pixel))
            if self._bench.jobs.current is Job.MATERIALS:
                menu.addAction("Use it as a material", lambda: self._adopt(pixel))
        menu.popup(self.grid.mapToGlobal(position))

    def _adopt(self, pixel: Pixel) -> None:
        if (probed := self._pixel_probe.at(pixel)) is not None:
            editing.adopt(self._session, probed)

    def _find_like(self, pixel: Pixel) -> None:
        if (probed := self._pixel_probe.at(pixel)) is not None:
            seeking.seek_pixel(self._session, probed)

    def _on_search(self) -> None:
        self._list_kinds()
        if self.kind.findText(self.look.kind) < 0:  # its search is no longer asked for
            self.show_kind(self.kind.itemText(0))
        elif self._search_runner is not None:
            self._refresh()

    def _list_kinds(self) -> None:
        """The job's first, and those of the others that there are."""
        jobs = self._bench.jobs
        first, *others = MAP_KINDS[jobs.current]
        search_runners = self._search_runners.by_title
        kinds = [
            first,
            *(k for k in others if k not in search_runners or search_runners[k].is_asked_for),
        ]
        if kinds != [self.kind.itemText(i) for i in range(self.kind.count())]:
            self.kind.clear()
            for place, kind in enumerate(kinds):
                self.kind.addItem(kind)
                tip = tooltip(_ABOUT_KINDS.get(kind, ""))
                self.kind.setItemData(place, tip, Qt.ItemDataRole.ToolTipRole)
        self.kind.setCurrentText(self.look.kind)
        self.kind.setVisible(len(kinds) > 1 and (jobs.has_maps or self.look.kind != first))

    def _on_job(self) -> None:
        kinds = MAP_KINDS[self._bench.jobs.current]
        is_shared = self.look.kind in KINDS and self.look.kind in kinds
        style = self.look.style if is_shared else replace(self.look.style, limits=None)
        self.change(kind=self.look.kind if is_shared else kinds[0], style=style, large=None)
        self._list_kinds()

    def _on_mode(self) -> None:
        is_picking = self.pointer.mode is Mode.PICK
        if is_picking != self.look.is_picking:
            if is_picking:
                self._kind_before_picking = self.look.kind
            kind = DOMINANT if is_picking else self._kind_before_picking
            large = 0 if self.shows_only_scene else None
            self.change(is_picking=is_picking, kind=kind, large=large)
            self._list_kinds()
        self._describe()

    @property
    def _search_runner(self) -> SearchRunner | None:
        """That whose maps are chosen."""
        return self._search_runners.by_title.get(self.look.kind)

    def _on_hover(self, pixel: Pixel | None) -> None:
        self._hovered = pixel
        self._describe()

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        self._hovered = None
        self.grid.set_scene(cube.shape[:2])
        self.scale_bar.pixel_width = pixel_width(cube)
        self.colours.offer(self._session.preview)

    def _on_rest(self) -> None:
        self._zoom.look_at(self.grid.window_seen())
        if self._skip != self._fitting_skip():
            self._refresh()

    def _on_census(self) -> None:
        if self._painting and any(self._painting.scale.own):
            self._refresh()

    def _offer_scale_bar(self) -> None:
        preview = self._session.preview
        is_close = self.grid.is_zoomed or self.look.large is not None
        self.scale_bar.setVisible(
            bool(preview and is_close and not is_a_list(*preview.cube.shape[:2]))
        )

    def _paint_scene(self) -> None:
        preview = self._session.preview
        assert preview is not None
        self._is_rough = bool(preview.unread)
        self._scene = ScenePicture(preview, self.colours.bands)
        self.overview.set_scene(self._scene.rgba, preview.cube.shape[:2])
        self._refresh()

    def _fitting_skip(self) -> int:
        """Small pictures need only some of the preview's pixels."""
        stride = self._session.preview.stride if self._session.preview else 1
        if self._search_runner is not None:  # a picture that the screen shrinks could lose a find
            return max(1, math.ceil(self.grid.scale / self.devicePixelRatioF() / stride - 1e-6))
        return max(1, self.grid.window_seen().step // stride)

    def _new_painting(self, scene: ScenePicture) -> Painting | SearchPainting:
        if (search_runner := self._search_runner) is None:
            if (frame := self._bench.jobs.frame) is None:
                return Painting(self.look, scene, ())
            frames = tuple(filter(None, (frame, self._session.document.compared)))
            return Painting(self.look, scene, frames, self._scene_totals.peaks(frame))
        if search_runner.searched is None or self._session.frame is None:
            return Painting(self.look, scene, ())
        return SearchPainting(
            self.look, scene, search_runner, search_runner.searched, self._search_runners.share
        )

    def _refresh(self) -> None:
        session = self._session
        look = self.look
        frame = self._session.frame
        if self._scene is None or self._scene.preview is not session.preview:
            return
        if self._is_rough and frame is not None and not self._scene.preview.unread:
            self._paint_scene()
            return
        self._painting = painting = self._new_painting(self._scene)
        self.large.show_look(look, [slot.title for slot in painting.slots])
        self.legend.setVisible(painting.quantity is not None)
        self.legend.show_scale(painting.scale, look.style, "°" if look.kind == ANGLE else "")
        self.grid.make_room(len(painting.shown), painting.is_paired)
        self._skip = self._fitting_skip()
        self.grid.show_pictures(
            painting.overall(self._skip), self._scene.preview.stride * self._skip
        )
        self._show_detail()
        if len(painting.slots) != self.count:
            self.count = len(painting.slots)
            self.count_changed.emit()
        if frame is None or frame.final:
            self._describe()

    def _in_detail(self) -> list[Picture] | None:
        detail = self._zoom.detail
        painting = self._painting
        if detail is None or painting is None:
            return None
        return painting.in_detail(detail)

    def _show_detail(self) -> None:
        self.grid.show_details(
            self._in_detail(), self._zoom.detail.window if self._zoom.detail else None
        )

    def _describe(self) -> None:
        pixel = self._hovered or self._session.document.pinned
        is_pinning = self.pointer.mode is Mode.PIN
        self.readout.setText(self._said_of(pixel) if pixel and is_pinning else self.pointer.hint)

    def _said_of(self, pixel: Pixel) -> str:
        assert self._session.preview is not None
        values = ""
        if self._search_runner is not None and self._search_runner.searched is not None:
            values = self._search_runner.searched.findings.said_of(*pixel)
        elif self.tells_fractions and (probed := self._pixel_probe.at(pixel)) is not None:
            values = fractions_in(probed)
        return said_of(self._session.preview.cube, pixel, values)
