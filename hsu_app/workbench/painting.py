"""Which pictures the maps' view holds, and their pixels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hsu_app.core import colours
from hsu_app.core.arrays import Array
from hsu_app.core.colours import Bands
from hsu_app.core.materials import Material
from hsu_app.results import layers
from hsu_app.results.layers import Picture, Scale, Style
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.preview import Preview
from hsu_app.workbench.zoom import Detail, Window

# Outside the area that is learned from, the scene's opacity is divided by this. A judgement: the
# area stands out, and the rest can still be recognised.
_DIMMING = 3


@dataclass(frozen=True)
class Look:
    """How the user has chosen to see the maps.

    kind: the title of the kind of map.
    large: the index of the one slot to show. None shows them all.
    opacity: from 0 to 1, of that one map over the scene. None shows the map alone.
    is_picking: whether examples are being picked. The scene then has one partner whatever there
        is to show, so that nothing moves between two clicks.
    """

    kind: str = layers.ABUNDANCES
    style: Style = field(default_factory=Style)
    large: int | None = None
    opacity: float | None = None
    is_picking: bool = False

    def shown_among(self, slots: "list[Slot]") -> "list[Slot]":
        """All the slots, or only the large one. If that is gone, the last takes its place."""
        if self.large is None:
            return slots
        return [slots[min(self.large, len(slots) - 1)]]


@dataclass(frozen=True)
class Slot:
    """A place in the grid of pictures.

    colour: that of its material, if it has one.
    run: the index of the frame that it shows a map of. None shows the scene.
    layer: which of that frame's maps. None leaves the place blank.
    """

    title: str
    colour: str | None = None
    run: int | None = None
    layer: int | None = 0


@dataclass(frozen=True, eq=False)
class ScenePicture:
    """The scene in three of its bands, with one stretch for the preview and for any detail."""

    preview: Preview
    bands: Bands
    # The picture of the last window that was drawn. It outlasts that window's pixels.
    _detail_cache: dict[Window, Array] = field(default_factory=dict)

    @cached_property
    def _contrast(self) -> tuple[Array, Array]:
        return self.preview.contrast(self.bands)

    @cached_property
    def rgba(self) -> Array:
        """The picture on the preview's grid."""
        channels = self.preview.values[..., self.bands]
        return colours.stretched(channels, self.preview.valid, *self._contrast)

    def of(self, detail: Detail) -> Array | None:
        """The picture of a zoomed window. None if its pixels were let go before it was drawn."""
        if detail.window not in self._detail_cache and detail.blocks:
            self._detail_cache.clear()
            self._detail_cache[detail.window] = self._draw(detail.blocks)
        return self._detail_cache.get(detail.window)

    def _draw(self, blocks: list[Array]) -> Array:
        channels = np.concatenate([block[..., self.bands] for block in blocks])
        red, green, blue = np.moveaxis(channels, 2, 0)
        is_fill = np.isnan(red)
        if len(set(self.bands)) > 1:  # different bands are hardly ever equal, but in fill
            is_fill |= (red == green) & (green == blue)
        return colours.stretched(channels, ~is_fill, *self._contrast)


@dataclass(frozen=True, eq=False)
class Painting:
    """The pictures of the scene and of the fractions, for one look.

    frames: the one on screen, if any, and then the one that it is compared with.
    peaks: each material's highest fraction in the whole cube, once that is known.
    """

    look: Look
    scene: ScenePicture
    frames: tuple[Frame, ...]
    peaks: Array | None = None

    @cached_property
    def scale(self) -> Scale:
        """The colour scale, which all the frames share."""
        if not self.frames:
            return Scale(0.0, 1.0, (), self.look.style.colour_map)
        return layers.scale_for(self.look.kind, self._values, self.look.style, self.peaks)

    @property
    def is_paired(self) -> bool:
        """Whether the slots are two rows, one for each run, with a column for each material."""
        shows_each_material = self.look.large is None and self.look.kind in layers.FOR_EACH_MATERIAL
        return shows_each_material and self._is_comparing and not self.look.is_picking

    @cached_property
    def slots(self) -> list[Slot]:
        """Every picture that there is to show, in order."""
        if not self.frames:
            blank = Slot("The map appears with the second class", layer=None)
            return [Slot("Scene"), blank] if self.look.is_picking else [Slot("Scene")]
        current = self._slots_of(0)
        if self.look.is_picking:
            return [Slot("Scene"), current[0]]
        if self._is_comparing:
            return _side_by_side(current, self._slots_of(1))
        return [Slot("Scene"), *current]

    @property
    def shown(self) -> list[Slot]:
        """The slots that are on screen."""
        return self.look.shown_among(self.slots)

    @property
    def quantity(self) -> str | None:
        """What the colour bar measures, if there is one."""
        return layers.QUANTITIES.get(self.look.kind) if self.frames else None

    @property
    def legend(self) -> Sequence[Material]:
        """The materials to list, if the map is drawn in their colours."""
        if self.frames and self.look.kind in layers.IN_MATERIALS_COLOURS:
            return self.frames[0].result.materials
        return ()

    def overall(self, skip: int = 1) -> list[Picture]:
        """A picture of the whole cube for each shown slot, from every `skip`th preview pixel."""
        scene = self.scene.rgba[::skip, ::skip]
        if self.frames and self.frames[0].inside is not None:
            scene = _dimmed(scene, self.frames[0].inside[::skip, ::skip])
        values = [self._on_preview_grid(run, skip) for run in range(len(self.frames))]
        return self._pictures(scene, values)

    def in_detail(self, detail: Detail) -> list[Picture] | None:
        """A picture of the zoomed window for each shown slot.

        None if the detail's maps are of another rank, or its pixels are gone.
        """
        values = []
        for run, frame in enumerate(self.frames):
            maps = detail.maps_for(run, frame)
            if maps is None:
                return None
            values.append(layers.values_of(self.look.kind, frame.result, maps))

        rows = detail.window.rows
        columns = detail.window.columns
        needs_scene = self.look.opacity is not None or any(slot.run is None for slot in self.shown)
        if not needs_scene:
            return self._pictures(np.zeros((len(rows), len(columns), 4), np.uint8), values)

        scene = self.scene.of(detail)
        if scene is None:
            return None
        if self.frames and self.frames[0].inside is not None:
            scene = _dimmed(scene, self.frames[0].area.inside(rows)[:, columns])
        return self._pictures(scene, values)

    @property
    def _is_comparing(self) -> bool:
        return len(self.frames) > 1

    @cached_property
    def _values(self) -> list[Array]:
        """For each frame, the layers of this kind of map, on the frame's own grid."""
        return [layers.values_of(self.look.kind, frame.result, frame.maps) for frame in self.frames]

    def _on_preview_grid(self, run: int, skip: int) -> Array:
        """A frame's layers at every `skip`th preview pixel. An estimate's pixels are repeated."""
        values = self._values[run]
        preview = self.scene.preview
        step = self.frames[run].stride // preview.stride
        if step == 1:
            return values[:, ::skip, ::skip]
        height, width = preview.valid.shape
        rows = np.arange(0, height, skip) // step
        columns = np.arange(0, width, skip) // step
        return values.take(columns, axis=2).take(rows, axis=1)

    def _slots_of(self, run: int) -> list[Slot]:
        kind = self.look.kind
        result = self.frames[run].result
        slots = []
        for layer, title in enumerate(layers.titles_of(kind, result, self.scale)):
            colour = result.materials[layer].colour if kind in layers.FOR_EACH_MATERIAL else None
            slots.append(Slot(title, colour, run, layer))
        return slots

    def _pictures(self, scene: Array, values: list[Array]) -> list[Picture]:
        """Draws the shown slots from the scene's RGBA and each frame's layers, on one grid."""
        return [
            Picture(slot.title, self._draw(slot, scene, values), slot.colour) for slot in self.shown
        ]

    def _draw(self, slot: Slot, scene: Array, values: list[Array]) -> Array:
        if slot.layer is None:
            return np.zeros_like(scene)
        if slot.run is None:
            return scene

        look = self.look
        result = self.frames[slot.run].result
        rgba = layers.picture_of(look.kind, result, values[slot.run], self.scale, slot.layer)
        if look.large is not None and look.opacity is not None:
            return colours.laid_over(scene, rgba, look.opacity)
        return rgba


def _dimmed(scene: Array, inside: Array) -> Array:
    """A copy of the scene's RGBA that is fainter outside the area."""
    dimmed = scene.copy()
    dimmed[~inside, 3] //= _DIMMING
    return dimmed


def _side_by_side(current: list[Slot], earlier: list[Slot]) -> list[Slot]:
    """Two runs' slots as two rows. Each material keeps its column, even if one run lacks it."""
    unpaired = list(earlier)
    partners: list[Slot | None] = [None] * len(current)
    for feature in ("title", "colour"):  # one of the two may have been changed since
        for column, slot in enumerate(current):
            wanted = getattr(slot, feature)
            alike = [other for other in unpaired if getattr(other, feature) == wanted]
            if alike and partners[column] is None:
                partners[column] = alike[0]
                unpaired.remove(alike[0])

    gaps = [None] * len(unpaired)
    return _row("Now", [*current, *gaps]) + _row("Earlier", [*partners, *unpaired])


def _row(heading: str, slots: Sequence[Slot | None]) -> list[Slot]:
    """The slots with a heading before their titles, and a blank for each None."""
    blank = Slot("", layer=None)
    return [
        blank if slot is None else replace(slot, title=f"{heading}: {slot.title}") for slot in slots
    ]
