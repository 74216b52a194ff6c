"""The pictures of a search, in the place of a `Painting`'s."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core import colours
from hsu_app.core.arrays import Array
from hsu_app.core.materials import Material
from hsu_app.pipeline.searches.findings import View
from hsu_app.results import search_pictures
from hsu_app.results.layers import Picture, Scale
from hsu_app.workbench.painting import Look, ScenePicture, Slot
from hsu_app.workbench.searching import FinishedSearch, SearchRunner
from hsu_app.workbench.zoom import Detail


@dataclass(frozen=True, eq=False)
class SearchPainting:
    look: Look
    scene: ScenePicture
    search_runner: SearchRunner
    searched: FinishedSearch
    share: float
    is_paired = False

    @cached_property
    def _views(self) -> list[View]:
        return self.searched.findings.views(self.share)

    @cached_property
    def scale(self) -> Scale:
        return search_pictures.scale_of(self._views, self.look.style)

    @property
    def quantity(self) -> str:
        return self.searched.findings.quantity

    @property
    def legend(self) -> list[Material]:
        shown = [self._views[slot.layer or 0] for slot in self.shown if slot.run is not None]
        return search_pictures.legend_of(shown)

    @cached_property
    def slots(self) -> list[Slot]:
        titles = (search_pictures.title_of(v, self._views, self.look.style) for v in self._views)
        return [Slot("Scene"), *(Slot(title, None, 0, k) for k, title in enumerate(titles))]

    @property
    def shown(self) -> list[Slot]:
        return self.look.shown_among(self.slots)

    def overall(self, skip: int = 1) -> list[Picture]:
        layers = self.searched.findings.store.shrunk(self.searched.overview, skip)
        return self._pictures(self.scene.rgba[::skip, ::skip], layers)

    def in_detail(self, detail: Detail) -> list[Picture] | None:
        layers = self.search_runner.detail_in(detail.window)
        scene = self.scene.of(detail)
        return None if layers is None or scene is None else self._pictures(scene, layers)

    def _pictures(self, scene: Array, layers: Array) -> list[Picture]:
        return [
            Picture(slot.title, scene) if slot.run is None else self._picture(slot, scene, layers)
            for slot in self.shown
        ]

    def _picture(self, slot: Slot, scene: Array, layers: Array) -> Picture:
        look = self.look
        view = self._views[slot.layer or 0]
        picture = search_pictures.picture_of(view, self._views, layers, scene, look.style)
        if look.large is None or look.opacity is None:
            return picture
        if view.legend:  # the scene itself is to show where there is no class
            picture.rgba[np.isnan(view.of(layers)), 3] = 0
        overlaid = colours.laid_over(scene, picture.rgba, look.opacity)
        return Picture(picture.title, overlaid, picture.colour)
