"""The job of mapping minerals by their absorptions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.ground_area import GroundAreas, ground_areas
from hsu_app.core.materials import Tag, colour_sequence, counted
from hsu_app.core.progress import Steps
from hsu_app.core.table import Table
from hsu_app.core.threads import in_order
from hsu_app.pipeline.libraries import library_named
from hsu_app.pipeline.minerals.model import STRENGTH_NOTE, GroupMaps, MineralGroup, MineralModel
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches.findings import (
    Findings,
    Raster,
    Request,
    SearchKind,
    View,
    stream_into,
)
from hsu_app.pipeline.searches.layer_store import LayerStore

_NAME = "minerals"
# A pixel has at most two minerals of a group, so each group is stored as these five layers. A
# mineral is its place in the group, and counts only where its strength is above 0.
_STRENGTH, _MINERAL, _SECOND_STRENGTH, _SECOND_MINERAL, _FIT = _LAYERS = range(5)
# The minerals that get a picture of their own: so many, each the stronger on at least this share.
_MOST_PICTURES = 6
_LEAST_PICTURED = 0.001
# A mineral has one colour in every scene. These are mapped most often, so they get the palette's
# first colours, which are the easiest to tell apart.
_COMMON_MINERALS = (
    *("Kaolinite", "Alunite", "Montmorillonite", "Muscovite", "Halloysite", "Hematite"),
    *("Goethite", "Chalcedony", "Chlorite", "Jarosite", "Calcite", "Dickite"),
)


@dataclass
class _Sums:
    """For each mineral of a group. All but `anywhere` are over the pixels where it is stronger."""

    anywhere: Array
    pixels: Array
    area: Array
    strength: Array
    fit: Array
    with_data: int = 0

    def add(self, layers: Array, areas: Array | float) -> None:
        self.with_data += int(np.isfinite(layers[_STRENGTH]).sum())
        has_one = layers[_STRENGTH] > 0
        minerals = layers[_MINERAL][has_one].astype(int)
        seconds = layers[_SECOND_MINERAL][layers[_SECOND_STRENGTH] > 0].astype(int)
        count = partial(np.bincount, minlength=len(self.pixels))
        self.pixels += count(minerals)
        self.anywhere += count(minerals) + count(seconds)
        self.area += count(minerals, np.broadcast_to(areas, has_one.shape)[has_one])
        self.strength += count(minerals, layers[_STRENGTH][has_one])
        self.fit += count(minerals, layers[_FIT][has_one])


@dataclass(frozen=True)
class Found:
    """A mineral that some pixel has. `group` and `place` say which of the model's it is."""

    tag: Tag
    group: int
    place: int


@dataclass(frozen=True, eq=False)
class MineralFindings(Findings):
    cube: Cube
    store: LayerStore
    model: MineralModel
    sums: Sequence[_Sums]
    has_areas: bool
    quantity = "Depth of the absorption"

    @cached_property
    def _colours(self) -> dict[str, str]:
        names = [name for group in self.model.groups for name in group.minerals]
        in_turn = dict.fromkeys([*_COMMON_MINERALS, *sorted(names)])
        return dict(zip(in_turn, colour_sequence(), strict=False))

    @cached_property
    def found(self) -> list[Found]:
        """Group by group, the most widespread first. One that is in two groups has two names."""
        found: list[Found] = []
        for number, (group, sums) in enumerate(zip(self.model.groups, self.sums, strict=True)):
            by_extent = np.lexsort([-sums.anywhere, -sums.pixels])
            for place in by_extent[: np.count_nonzero(sums.anywhere)]:
                name = group.minerals[place]
                colour = self._colours[name]
                if any(name == each.tag.name for each in found):
                    name = f"{name} ({range_of(group)})"
                found.append(Found(Tag(name, colour), number, int(place)))
        return found

    def _dominant(self, number: int) -> list[Found]:
        """Those of the group that are the stronger in some pixel. They come first in it."""
        return [each for each in self._of_group(number) if self.sums[number].pixels[each.place]]

    def _of_group(self, number: int) -> list[Found]:
        return [each for each in self.found if each.group == number]

    def rasters(self) -> list[Raster]:
        groups = self.model.groups
        # A GeoTIFF needs a band, also where there is nothing to tell.
        names = [each.tag.name for each in self.found] or ["no mineral"]
        fits = [f"fit of {group.title}" for group in groups]
        return [
            Raster(_NAME, names, self._strengths),
            Raster("mineral_fit", fits, lambda layers: layers[_FIT :: len(_LAYERS)]),
            *(
                Raster(
                    f"mineral_classes_{group.key}",
                    [group.title],
                    partial(_class_numbers, number),
                    [Tag(name, self._colours[name]) for name in group.minerals],
                )
                for number, group in enumerate(groups)
                if self._of_group(number)
            ),
        ]

    def _strengths(self, layers: Array) -> Array:
        return np.stack([_strength_of(each, layers) for each in self.found] or [layers[_STRENGTH]])

    def _classes(self, number: int, layers: Array) -> Array:
        """The stronger mineral's place among those that the group has, or NaN."""
        own = _layers_of(number, layers)
        places = np.zeros(len(self.model.groups[number].minerals), np.float32)
        found = self._of_group(number)
        places[[each.place for each in found]] = range(len(found))
        minerals = np.nan_to_num(own[_MINERAL]).astype(int)
        return np.where(own[_STRENGTH] > 0, places[minerals], np.float32(np.nan))

    def views(self, share: float) -> list[View]:
        widespread = [each for each in self.found if self._share(each) >= _LEAST_PICTURED]
        pictured = sorted(widespread, key=self._share, reverse=True)[:_MOST_PICTURES]
        # Twice the largest mean strength leaves few pixels beyond the scale.
        top = float(f"{2 * max((self._mean(f, 'strength') for f in pictured), default=0.1):.1g}")
        groups = list(enumerate(self.model.groups))
        return [
            *(
                View(
                    f"Minerals near {range_of(group)}",
                    partial(self._classes, number),
                    legend=[each.tag for each in self._dominant(number)]
                    or [Tag("none", "#999999")],
                )
                for number, group in groups
            ),
            *(
                View(each.tag.name, partial(_strength_of, each), (0, top), colour=each.tag.colour)
                for each in self.found
                if each in pictured
            ),
            *(
                View(f"Fit near {range_of(group)}", partial(_fit_of, number))
                for number, group in groups
            ),
        ]

    def _share(self, found: Found) -> float:
        sums = self.sums[found.group]
        return float(sums.pixels[found.place] / max(sums.with_data, 1))

    def share_as_second(self, found: Found) -> float:
        """Of the scene, where it is the weaker of a pixel's two minerals."""
        sums = self.sums[found.group]
        return float((sums.anywhere - sums.pixels)[found.place] / max(sums.with_data, 1))

    def _mean(self, found: Found, quantity: str) -> float:
        sums = self.sums[found.group]
        return float(getattr(sums, quantity)[found.place] / max(sums.pixels[found.place], 1))

    def table(self, share: float) -> Table:
        sentences = map(self._sentence, range(len(self.sums)))
        return Table([self._row(each) for each in self.found], (*sentences, STRENGTH_NOTE))

    def _row(self, found: Found) -> dict[str, Any]:
        sums = self.sums[found.group]
        pixels = int(sums.pixels[found.place])
        return {
            "mineral": found.tag.name,
            "group": self.model.groups[found.group].key,
            "class": found.place + 1,
            "colour": found.tag.colour,
            "pixels": pixels,
            "share_of_scene": self._share(found),
            "area_m2": float(sums.area[found.place]) if self.has_areas else None,
            "mean_strength": self._mean(found, "strength") if pixels else None,
            "mean_fit": self._mean(found, "fit") if pixels else None,
            "pixels_as_second": int(sums.anywhere[found.place]) - pixels,
        }

    def _sentence(self, number: int) -> str:
        """On the group at that place."""
        title = self.model.groups[number].title
        sums = self.sums[number]
        found = self._dominant(number)
        main = [each for each in found if self._share(each) >= _LEAST_PICTURED]
        pixels = sums.pixels.sum()
        if not found:
            return f"No pixel shows {title}."
        if not main:
            return f"The {title} are on only {counted(pixels, 'pixel')}, which may be noise."
        shares = ", ".join(f"{each.tag.name} {self._share(each):.1%}" for each in main)
        sentence = f"{pixels / sums.with_data:.1%} of the scene shows {title}: {shares}."
        if rare := len(found) - len(main):
            sentence += (
                f" Under {_LEAST_PICTURED:.1%} goes to each of {rare} more, which may be noise."
            )
        return sentence

    def said_of(self, row: int, column: int) -> str:
        layers = self.store.at(row, column)[:, None, None]
        if np.isnan(layers).all():
            return "no data"
        strengths = {each.tag.name: _strength_of(each, layers).item() for each in self.found}
        found = [f"{name} depth {depth:.3f}" for name, depth in strengths.items() if depth > 0]
        return ", ".join(found) or "no mineral"


def range_of(group: MineralGroup) -> str:
    """Such as "1 µm"."""
    return group.title.rpartition("near ")[2]


def _layers_of(group: int, layers: Array) -> Array:
    return layers[group * len(_LAYERS) :][: len(_LAYERS)]


def _strength_of(found: Found, layers: Array) -> Array:
    own = _layers_of(found.group, layers)
    as_stronger = own[_STRENGTH] * (own[_MINERAL] == found.place)
    return as_stronger + own[_SECOND_STRENGTH] * (own[_SECOND_MINERAL] == found.place)


def _class_numbers(group: int, layers: Array) -> Array:
    """They depend only on the library, so the maps of neighbouring tiles can be joined."""
    own = _layers_of(group, layers)
    return np.where(own[_STRENGTH] > 0, own[_MINERAL] + 1, 0)[None]


def _fit_of(group: int, layers: Array) -> Array:
    return _layers_of(group, layers)[_FIT]


def _as_layers(maps: GroupMaps) -> Array:
    strengths = maps.strengths.copy()
    layers = np.empty((len(_LAYERS), *maps.fit.shape), np.float32)
    for strength, mineral in ((_STRENGTH, _MINERAL), (_SECOND_STRENGTH, _SECOND_MINERAL)):
        strongest = strengths.argmax(axis=2, keepdims=True)
        layers[strength] = np.take_along_axis(strengths, strongest, axis=2)[..., 0]
        layers[mineral] = strongest[..., 0]
        np.put_along_axis(strengths, strongest, 0, axis=2)
    layers[_FIT] = maps.fit
    return np.where(np.isnan(maps.fit), np.float32(np.nan), layers)


def _model_for(request: Request, notes: list[str]) -> Steps[MineralModel]:
    assert request.recipe.minerals is not None
    scene = request.scene
    library = yield from library_named(
        request.recipe.minerals, request.recipe.library_layout, scene.cube
    )
    return MineralModel.of(library.spectra, scene.cube, scene.bands, scene.probe, notes)


def _search(model: MineralModel, cube: Cube, area: Area | None) -> Steps[Findings]:
    def mapped(span: tuple[int, int]) -> tuple[int, Array]:
        return span[0], np.concatenate([*map(_as_layers, model.map(cube.read(*span)))])

    def add(top: int, layers: Array) -> None:
        areas = _areas(ground, top, layers.shape[1:])
        for number, each in enumerate(sums):
            each.add(_layers_of(number, layers), areas)

    ground = ground_areas(cube)
    sums = [
        _Sums(*np.zeros((2, count), int), *np.zeros((3, count)))
        for count in (len(group.minerals) for group in model.groups)
    ]
    store = LayerStore(len(_LAYERS) * len(sums), cube.samples)
    yield from stream_into(
        store, in_order(mapped, cube.blocks()), cube, area, add, "Mapping minerals"
    )
    return MineralFindings(cube, store, model, sums, ground is not None)


def _areas(ground: GroundAreas | None, top: int, size: tuple[int, ...]) -> Array | float:
    if ground is None:
        return 0.0
    return ground.constant or ground.at(top + np.arange(size[0]), np.arange(size[1]))


MINERALS = SearchKind(
    _NAME,
    "Minerals",
    lambda recipe, _: recipe.minerals,
    lambda recipe: recipe.changed(minerals=None),
    _model_for,
    MineralModel.from_arrays,
    _search,
)
