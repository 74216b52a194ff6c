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


@dataclass(frozen=True)
class Look:
    kind: str = layers.ABUNDANCES
    style: Style = field(default_factory=Style)
    large: int | None = None  # the one picture to show
    opacity: float | None = None  # of that, over the scene
    # While examples are picked, the scene has one partner whatever there is to show, so that
    # nothing moves between two clicks.
    is_picking: bool = False

    def shown_among(self, slots: "list[Slot]") -> "list[Slot]":
        return slots if self.large is None else [slots[min(self.large, len(slots) - 1)]]


@dataclass(frozen=True)
class Slot:
    """A map of the frame `run`, or the scene if that is None, or a blank if `layer` is."""

    title: str
    colour: str | None = None
    run: int | None = None
    layer: int | None = 0


@dataclass(frozen=True, eq=False)
class ScenePicture:
    preview: Preview
    bands: Bands
    _close: dict[Window, Array] = field(default_factory=dict)

    @cached_property
    def _contrast(self) -> tuple[Array, Array]:
        return self.preview.contrast(self.bands)

    @cached_property
    def rgba(self) -> Array:
        return colours.stretched(
            self.preview.values[..., self.bands], self.preview.valid, *self._contrast
        )

    def of(self, detail: Detail) -> Array | None:
        if detail.window not in self._close and detail.blocks:
            self._close.clear()
            self._close[detail.window] = self._drawn(detail.blocks)
        return self._close.get(detail.window)

    def _drawn(self, blocks: list[Array]) -> Array:
        channels = np.concatenate([block[..., self.bands] for block in blocks])
        red, green, blue = np.moveaxis(channels, 2, 0)
        is_fill = np.isnan(red) | ((red == green) & (green == blue) & (len(set(self.bands)) > 1))
        return colours.stretched(channels, ~is_fill, *self._contrast)


@dataclass(frozen=True, eq=False)
class Painting:
    """`frames` holds the one on screen, if any, and then the one that it is compared with."""

    look: Look
    scene: ScenePicture
    frames: tuple[Frame, ...]
    peaks: Array | None = None

    @cached_property
    def scale(self) -> Scale:
        if not self.frames:
            return Scale(0.0, 1.0, (), self.look.style.colour_map)
        return layers.scale_for(self.look.kind, self._values, self.look.style, self.peaks)

    @property
    def is_paired(self) -> bool:
        is_many = self.look.large is None and self.look.kind in layers.FOR_EACH_MATERIAL
        return is_many and len(self.frames) == 2 and not self.look.is_picking

    @cached_property
    def slots(self) -> list[Slot]:
        runs = [self._slots_of(run) for run in range(len(self.frames))]
        if self.look.is_picking:
            waiting = Slot("The map appears with the second class", layer=None)
            return [Slot("Scene"), runs[0][0] if runs else waiting]
        return (
            _side_by_side(*runs) if len(runs) == 2 else [Slot("Scene"), *(runs[0] if runs else ())]
        )

    @property
    def shown(self) -> list[Slot]:
        return self.look.shown_among(self.slots)

    @property
    def quantity(self) -> str | None:
        """What the colour bar measures, if there is one."""
        return layers.QUANTITIES.get(self.look.kind) if self.frames else None

    @property
    def legend(self) -> Sequence[Material]:
        has_one = self.frames and self.look.kind in layers.IN_MATERIALS_COLOURS
        return self.frames[0].result.materials if has_one else ()

    def overall(self, skip: int = 1) -> list[Picture]:
        """Of every `skip`th pixel of the preview."""
        scene = self.scene.rgba[::skip, ::skip]
        inside = self.frames[0].inside if self.frames else None
        scene = scene if inside is None else _dimmed(scene, inside[::skip, ::skip])
        preview = self.scene.preview
        layers_shown = []
        for frame, values in zip(self.frames, self._values, strict=True):
            if (step := frame.stride // preview.stride) == 1:
                layers_shown.append(values[:, ::skip, ::skip])
            else:
                rows, columns = (np.arange(0, size, skip) // step for size in preview.valid.shape)
                layers_shown.append(values.take(columns, axis=2).take(rows, axis=1))
        return self._pictures(scene, layers_shown)

    def in_detail(self, detail: Detail) -> list[Picture] | None:
        """None if its maps are of another rank, or its pixels are gone."""
        values = []
        for run, frame in enumerate(self.frames):
            if (maps := detail.maps_for(run, frame)) is None:
                return None
            values.append(layers.values_of(self.look.kind, frame.result, maps))
        rows = detail.window.rows
        columns = detail.window.columns
        if self.look.opacity is None and all(slot.run is not None for slot in self.shown):
            return self._pictures(np.zeros((len(rows), len(columns), 4), np.uint8), values)
        if (scene := self.scene.of(detail)) is None:
            return None
        if self.frames and self.frames[0].inside is not None:
            scene = _dimmed(scene, self.frames[0].area.inside(rows)[:, columns])
        return self._pictures(scene, values)

    @cached_property
    def _values(self) -> list[Array]:
        return [layers.values_of(self.look.kind, frame.result, frame.maps) for frame in self.frames]

    def _slots_of(self, run: int) -> list[Slot]:
        kind = self.look.kind
        result = self.frames[run].result
        return [
            Slot(
                title,
                result.materials[k].colour if kind in layers.FOR_EACH_MATERIAL else None,
                run,
                k,
            )
            for k, title in enumerate(layers.titles_of(kind, result, self.scale))
        ]

    def _pictures(self, scene: Array, values: list[Array]) -> list[Picture]:
        pictures = []
        look = self.look
        for slot in self.shown:
            if slot.layer is None or slot.run is None:
                rgba = np.zeros_like(scene) if slot.layer is None else scene
            else:
                result = self.frames[slot.run].result
                rgba = layers.picture_of(
                    look.kind, result, values[slot.run], self.scale, slot.layer
                )
                if look.large is not None and look.opacity is not None:
                    rgba = colours.laid_over(scene, rgba, look.opacity)
            pictures.append(Picture(slot.title, rgba, slot.colour))
        return pictures


def _dimmed(scene: Array, inside: Array) -> Array:
    dimmed = scene.copy()
    dimmed[~inside, 3] //= 3
    return dimmed


def _side_by_side(now: list[Slot], then: list[Slot]) -> list[Slot]:
    """Each material keeps its column, even if one run lacks it."""
    left = list(then)
    partners = list[Slot | None]([None] * len(now))
    for feature in ("title", "colour"):  # one of the two may have been changed since
        for i, slot in enumerate(now):
            alike = [other for other in left if getattr(other, feature) == getattr(slot, feature)]
            if alike and partners[i] is None:
                partners[i] = alike[0]
                left.remove(alike[0])
    runs = ("Now", [*now, *[None] * len(left)]), ("Earlier", [*partners, *left])
    return [
        Slot("", layer=None) if slot is None else replace(slot, title=f"{when}: {slot.title}")
        for when, run in runs
        for slot in run
    ]
