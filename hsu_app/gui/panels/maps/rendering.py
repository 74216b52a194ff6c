"""Fills the grid with pictures of the scene and its maps, as fine as the screen can show.

Each picture has two layers: a coarse one of the whole scene, made from the preview, and over it
the detail of the part in view, once the zoom has read that from the cube.
"""

import math
from dataclasses import replace

from hsu_app.core.colours import Bands
from hsu_app.gui.panels.maps.grid import MapGrid
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.layers import Picture
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.painting import Look, Painting, ScenePicture
from hsu_app.workbench.search_painting import SearchPainting

# Keeps a ratio that is whole but for a rounding error from being rounded up to the next number.
_ROUNDING_TOLERANCE = 1e-6


class MapRenderer:
    """Makes the pictures that a `Look` asks for, and puts them in the grid.

    painting: what the latest call of `plan` chose to show, or None before the first.
    """

    def __init__(self, bench: Workbench, grid: MapGrid) -> None:
        self._bench = bench
        self._session = bench.session
        self._grid = grid
        self.painting: Painting | SearchPainting | None = None
        self._scene: ScenePicture | None = None
        self._is_scene_rough = False  # painted while part of the preview was unread
        self._skip = 1  # the coarse pictures have every so-manyth pixel of the preview

    @property
    def has_scene(self) -> bool:
        """Whether the scene of the cube that is open has been painted."""
        return self._scene is not None and self._scene.preview is self._session.preview

    @property
    def can_improve_scene(self) -> bool:
        """Whether the scene was painted from a partial preview that has since been completed."""
        if self._scene is None or self._session.frame is None:
            return False
        return self._is_scene_rough and not self._scene.preview.unread

    def paint_scene(self, bands: Bands) -> ScenePicture:
        """Paints the scene with these bands as red, green and blue."""
        preview = self._session.preview
        assert preview is not None
        self._is_scene_rough = bool(preview.unread)
        self._scene = ScenePicture(preview, bands)
        return self._scene

    def plan(self, look: Look) -> Painting | SearchPainting:
        """Chooses the pictures and their colour scale. `show_pictures` then shows them."""
        self.painting = self._new_painting(look)
        return self.painting

    def show_pictures(self, look: Look) -> None:
        """Puts both layers of the planned pictures in the grid."""
        painting = self.painting
        assert painting is not None
        assert self._scene is not None

        self._grid.make_room(len(painting.shown), painting.is_paired)
        self._skip = self._fitting_skip(look)
        step = self._scene.preview.stride * self._skip
        self._grid.show_pictures(painting.overall(self._skip), step)
        self.show_detail()

    def show_detail(self) -> None:
        """Lays the zoom's detail over the coarse pictures, or hides it if there is none."""
        detail = self._bench.zoom.detail
        self._grid.show_details(self._detailed_pictures(), detail.window if detail else None)

    def has_fitting_resolution(self, look: Look) -> bool:
        """Whether the coarse pictures still have the resolution that the view calls for."""
        return self._skip == self._fitting_skip(look)

    def drawing(self) -> MapDrawing:
        """The part of the pictures that is in view, for a figure. It uses the detail if it can."""
        painting = self.painting
        preview = self._session.preview
        detail = self._bench.zoom.detail
        assert painting is not None
        assert preview is not None
        seen = self._grid.window_seen()

        # The pictures have every `step`th pixel of the cube from row `top` and column `left`.
        pictures = self._detailed_pictures() if detail and detail.window.covers(seen) else None
        if pictures and detail:
            top = detail.window.top
            left = detail.window.left
            step = detail.window.step
        else:
            pictures = painting.overall()
            top = 0
            left = 0
            step = preview.stride

        rows = _covering_slice(seen.top - top, seen.bottom - top, step)
        columns = _covering_slice(seen.left - left, seen.right - left, step)
        cropped = [replace(picture, rgba=picture.rgba[rows, columns]) for picture in pictures]
        corner = (top + rows.start * step, left + columns.start * step)
        return MapDrawing(
            preview.cube, cropped, painting.quantity, painting.scale, painting.legend, corner, step
        )

    def _new_painting(self, look: Look) -> Painting | SearchPainting:
        """A painting of a search's maps or of fractions, or of the scene alone without either."""
        scene = self._scene
        assert scene is not None
        search_runners = self._bench.search_runners
        search_runner = search_runners.by_title.get(look.kind)
        if search_runner is None:
            return self._painting_of_fractions(look, scene)

        searched = search_runner.searched
        if searched is None or self._session.frame is None:
            return Painting(look, scene, ())
        return SearchPainting(look, scene, search_runner, searched, search_runners.share)

    def _painting_of_fractions(self, look: Look, scene: ScenePicture) -> Painting:
        frame = self._bench.jobs.frame
        if frame is None:
            return Painting(look, scene, ())
        compared = self._session.document.compared
        frames = (frame,) if compared is None else (frame, compared)
        return Painting(look, scene, frames, self._bench.scene_totals.peaks(frame))

    def _detailed_pictures(self) -> list[Picture] | None:
        detail = self._bench.zoom.detail
        if detail is None or self.painting is None:
            return None
        return self.painting.in_detail(detail)

    def _fitting_skip(self, look: Look) -> int:
        """The step through the preview's pixels that suits the size of the pictures on screen."""
        preview = self._session.preview
        stride = preview.stride if preview else 1
        if look.kind not in self._bench.search_runners.by_title:
            return max(1, self._grid.window_seen().step // stride)

        # For a search it is rounded up, as a picture that the screen shrinks could lose a find.
        exact_skip = self._grid.scale / self._grid.devicePixelRatioF() / stride
        return max(1, math.ceil(exact_skip - _ROUNDING_TOLERANCE))


def _covering_slice(start: int, stop: int, step: int) -> slice:
    """The cells, each `step` pixels wide, that together cover the pixels `start:stop`."""
    return slice(start // step, math.ceil(stop / step))
