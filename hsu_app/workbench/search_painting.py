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
    """The pictures of the scene and of a search, with the same members as a `Painting`.

    search_runner: supplies the layers of a zoomed window.
    share: the part of the scene that is above the threshold.
    """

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
        """The colour scale of the scores."""
        return search_pictures.scale_of(self._views, self.look.style)

    @property
    def quantity(self) -> str:
        """What the colour bar measures."""
        return self.searched.findings.quantity

    @property
    def legend(self) -> list[Material]:
        """The classes to list for the pictures that are on screen."""
        shown = [self._views[slot.layer or 0] for slot in self.shown if slot.run is not None]
        return search_pictures.legend_of(shown)

    @cached_property
    def slots(self) -> list[Slot]:
        """Every picture that there is to show: the scene, and then each view of the findings."""
        slots = [Slot("Scene")]
        for layer, view in enumerate(self._views):
            title = search_pictures.title_of(view, self._views, self.look.style)
            slots.append(Slot(title, run=0, layer=layer))
        return slots

    @property
    def shown(self) -> list[Slot]:
        """The slots that are on screen."""
        return self.look.shown_among(self.slots)

    def overall(self, skip: int = 1) -> list[Picture]:
        """A picture of the whole cube for each shown slot, from every `skip`th preview pixel."""
        layers = self.searched.findings.store.shrunk(self.searched.overview, skip)
        return self._pictures(self.scene.rgba[::skip, ::skip], layers)

    def in_detail(self, detail: Detail) -> list[Picture] | None:
        """A picture of the zoomed window for each shown slot. None until it has been read."""
        layers = self.search_runner.detail_in(detail.window)
        scene = self.scene.of(detail)
        if layers is None or scene is None:
            return None
        return self._pictures(scene, layers)

    def _pictures(self, scene: Array, layers: Array) -> list[Picture]:
        return [self._picture(slot, scene, layers) for slot in self.shown]

    def _picture(self, slot: Slot, scene: Array, layers: Array) -> Picture:
        if slot.run is None:
            return Picture(slot.title, scene)

        look = self.look
        view = self._views[slot.layer or 0]
        picture = search_pictures.picture_of(view, self._views, layers, scene, look.style)
        if look.large is None or look.opacity is None:
            return picture

        if view.legend:  # the scene itself is to show where there is no class
            picture.rgba[np.isnan(view.of(layers)), 3] = 0
        overlaid = colours.laid_over(scene, picture.rgba, look.opacity)
        return Picture(picture.title, overlaid, picture.colour)
