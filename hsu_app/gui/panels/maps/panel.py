"""The scene, and the maps of the chosen kind: all of them, or one large."""

import math
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QMenu, QTabBar, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.ground_area import pixel_width
from hsu_app.core.materials import for_display
from hsu_app.gui.dialogs import prompts
from hsu_app.gui.dialogs.maps import GoToDialog
from hsu_app.gui.panels.maps.bearings import Overview, ScaleBar
from hsu_app.gui.panels.maps.controls import ColourBar, LargeMapBar, SceneColours
from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.gui.widgets.basic import ElidedLabel, column, make, row, tooltip
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.layers import (
    ANGLE,
    KINDS,
    UNCERTAINTY,
    Picture,
    is_a_list,
)
from hsu_app.workbench import editing, positions
from hsu_app.workbench.census import Census
from hsu_app.workbench.painting import Look, Painting, ScenePicture
from hsu_app.workbench.search_painting import SearchPainting
from hsu_app.workbench.searching import Searcher, Searchers
from hsu_app.workbench.session import Session
from hsu_app.workbench.spots import Pixel, Spots
from hsu_app.workbench.zoom import Zoom

_UNCERTAIN = "The standard deviation of each fraction. It appears once the solve has settled."
_HINT = "Scroll to zoom, click to pin a pixel, click a title to enlarge. Right-click for more."


class MapsPanel(QWidget):
    def __init__(
        self, session: Session, zoom: Zoom, spots: Spots, census: Census, searchers: Searchers
    ) -> None:
        super().__init__()
        self._searchers = searchers
        self._session, self._zoom, self._spots, self._census = session, zoom, spots, census
        self.look = Look()
        self._scene: ScenePicture | None = None
        self._painting: Painting | SearchPainting | None = None
        self._is_rough, self._skip = False, 1
        self._hovered: Pixel | None = None
        self.kind = make(QTabBar, accessibleName="Kind of map", expanding=False, drawBase=False)
        self._kinds = [*KINDS, *searchers.by_title]
        for place, kind in enumerate(self._kinds):
            self.kind.addTab(kind)
            self.kind.setTabVisible(place, kind in KINDS)
        self.kind.setTabToolTip(KINDS.index(UNCERTAINTY), tooltip(_UNCERTAIN))
        self.grid, self.readout = MapGrid(), ElidedLabel(_HINT, muted=True)
        self.colours, self.large = SceneColours(self._paint_scene), LargeMapBar(self.change)
        self.legend = ColourBar(lambda style: self.change(style=style))
        self.overview, self.scale_bar = Overview(self.grid), ScaleBar(self.grid)
        footer = row(self.readout, self.scale_bar, self.legend)
        self.setLayout(
            column(row(self.kind, None, self.colours), self.large, self.grid, footer, margin=3)
        )
        self.kind.currentChanged.connect(self._on_kind)
        self.grid.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.grid.customContextMenuRequested.connect(self._offer_menu)
        self.grid.hovered.connect(self._on_hover)
        self.grid.clicked.connect(self._on_clicked)
        self.grid.title_clicked.connect(self.toggle_large)
        self.grid.rested.connect(self._on_rest)
        self.grid.moved.connect(self._offer_scale_bar)
        session.cube_changed.connect(self._on_cube)
        session.frame_changed.connect(self._refresh)
        session.recipe_changed.connect(self._mark)
        session.pin_changed.connect(self._mark)
        session.pin_changed.connect(self._describe)
        spots.arrived.connect(self._describe)
        zoom.changed.connect(self._show_detail)
        census.counted.connect(self._on_census)
        searchers.share_changed.connect(self._on_search)
        for searcher in searchers.by_title.values():
            searcher.changed.connect(self._on_search)
            searcher.detail_changed.connect(self._show_detail)

    def show_kind(self, kind: str) -> None:
        """One of `KINDS`, or a search's title."""
        self.kind.setTabVisible(place := self._kinds.index(kind), True)
        self.kind.setCurrentIndex(place)

    def change(self, **changes: Any) -> None:
        self.look = replace(self.look, **changes)
        self._refresh()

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
            except HsuError as error:
                self._session.report(error)

        prompts.ask(dialog, go)

    def set_drawing(self, on: bool, hint: str = "Drag around the area to learn from.") -> None:
        self.grid.is_drawing = on
        self.grid.setCursor(Qt.CursorShape.CrossCursor if on else Qt.CursorShape.ArrowCursor)
        self.readout.setText(hint if on else _HINT)
        self._mark()

    def drawing(self) -> MapDrawing:
        """What is in view, for a figure."""
        painting, preview, detail = self._painting, self._session.preview, self._zoom.detail
        assert painting is not None
        assert preview is not None
        seen, top, left, step = self.grid.window_seen(), 0, 0, preview.stride
        pictures = self._in_detail() if detail and detail.window.covers(seen) else None
        if pictures and detail:
            top, left, step = detail.window.top, detail.window.left, detail.window.step
        i, j = (seen.top - top) // step, (seen.left - left) // step
        part = slice(i, -((top - seen.bottom) // step)), slice(j, -((left - seen.right) // step))
        pictures = [replace(p, rgba=p.rgba[part]) for p in pictures or painting.overall()]
        corner = top + i * step, left + j * step
        return MapDrawing(
            preview.cube, pictures, painting.quantity, painting.scale, painting.legend, corner, step
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Those that the grid passes on."""
        actions = {
            "\r": self.toggle_large,
            "[": lambda: self.step_large(-1),
            "]": lambda: self.step_large(1),
            "o": self.toggle_overlay,
            "g": self.ask_where,
        }
        if event.text() in actions and self.grid.hasFocus():
            actions[event.text()]()
        else:
            event.ignore()

    def _offer_menu(self, position: QPoint) -> None:
        (place, pixel), menu = self.grid.under(QPointF(position)), QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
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
            self._spots.at(pixel)  # so that it has been read by the time it is wanted
            menu.addAction("Zoom to this pixel", lambda: self.go_to(pixel))
            menu.addAction(
                "Copy its position and fractions",
                lambda: QApplication.clipboard().setText(self._said_of(pixel)),
            )
            menu.addAction("Find more like it", lambda: self._find_like(pixel))
            if self._session.frame and self._session.frame.result.classes is None:
                menu.addAction("Use it as a material", lambda: self._adopt(pixel))
        menu.popup(self.grid.mapToGlobal(position))

    def _adopt(self, pixel: Pixel) -> None:
        if (spot := self._spots.at(pixel)) is not None:
            editing.adopt(self._session, spot)

    def _find_like(self, pixel: Pixel) -> None:
        if (spot := self._spots.at(pixel)) is not None:
            editing.find_like(self._session, spot)

    def _on_search(self) -> None:
        """A search has a tab for as long as it is asked for."""
        for title, searcher in self._searchers.by_title.items():
            if not searcher.is_asked_for and self.look.kind == title:
                self.kind.setCurrentIndex(0)
            self.kind.setTabVisible(self._kinds.index(title), searcher.is_asked_for)
        if self._searcher is not None:
            self._refresh()

    @property
    def _searcher(self) -> Searcher | None:
        """That whose maps are chosen."""
        return self._searchers.by_title.get(self.look.kind)

    def _on_kind(self, place: int) -> None:
        """Limits that were typed for one quantity mean nothing for another."""
        self.change(kind=self._kinds[place], style=replace(self.look.style, limits=None))

    def _on_clicked(self, pixel: Pixel | None) -> None:
        if not self.grid.is_drawing:
            self._session.pin(pixel)

    def _on_hover(self, pixel: Pixel | None) -> None:
        self._hovered = pixel
        self._describe()

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        cube, self._hovered = self._session.preview.cube, None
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
        preview, is_close = (
            self._session.preview,
            self.grid.is_zoomed or self.look.large is not None,
        )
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

    def _mark(self) -> None:
        if not self.grid.is_drawing:
            self.grid.show_marks(self._session.recipe.region, self._session.document.pinned)

    def _fitting_skip(self) -> int:
        """Small pictures need only some of the preview's pixels."""
        stride = self._session.preview.stride if self._session.preview else 1
        if self._searcher is not None:  # a picture that the screen shrinks could lose a find
            return max(1, math.ceil(self.grid.scale / self.devicePixelRatioF() / stride - 1e-6))
        return max(1, self.grid.window_seen().step // stride)

    def _new_painting(self, scene: ScenePicture) -> Painting | SearchPainting:
        frame = self._session.frame
        if (searcher := self._searcher) is None:
            frames = tuple(
                each for each in (frame, self._session.document.compared) if frame and each
            )
            return Painting(self.look, scene, frames, self._census.peaks(frame) if frame else None)
        if searcher.searched is None or frame is None:
            return Painting(self.look, scene, ())
        return SearchPainting(self.look, scene, searcher, searcher.searched, self._searchers.share)

    def _refresh(self) -> None:
        session, look, frame = self._session, self.look, self._session.frame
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
        if frame is None or frame.final:
            self._describe()

    def _in_detail(self) -> list[Picture] | None:
        detail, painting = self._zoom.detail, self._painting
        if detail is None or painting is None:
            return None
        return painting.in_detail(detail)

    def _show_detail(self) -> None:
        self.grid.show_details(
            self._in_detail(), self._zoom.detail.window if self._zoom.detail else None
        )

    def _describe(self) -> None:
        pixel = self._hovered or self._session.document.pinned
        if not self.grid.is_drawing:
            self.readout.setText(_HINT if pixel is None else self._said_of(pixel))

    def _said_of(self, pixel: Pixel) -> str:
        assert self._session.preview is not None
        parts, place = (
            [f"Row {pixel[0]}, column {pixel[1]}"],
            self._session.preview.cube.georeference,
        )
        if place is not None:
            x, y = place.position(pixel[0] + 0.5, pixel[1] + 0.5)
            digits = 1 if place.metres_per_unit else 6
            parts.append(f"x {x:.{digits}f}, y {y:.{digits}f}")
        if self._searcher is not None and self._searcher.searched is not None:
            parts.insert(1, self._searcher.searched.findings.said_of(*pixel))
        elif not self.shows_only_scene and (spot := self._spots.at(pixel)) is not None:
            names = [name[:24] for name in for_display(spot.frame.result.names)]
            shares = sorted(zip(spot.fractions, names, strict=True), reverse=True)
            named = [f"{share:.0%} {name}" for share, name in shares if share >= 0.005]
            parts.insert(1, ", ".join(named) or "no fractions")
        return "  ·  ".join(parts)
