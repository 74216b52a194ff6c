"""The search that maps minerals by their absorptions."""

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
from hsu_app.pipeline.libraries import open_recipe_library
from hsu_app.pipeline.minerals.model import STRENGTH_NOTE, GroupMaps, MineralGroup, MineralModel
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches.findings import (
    Findings,
    ModelInputs,
    Raster,
    SearchKind,
    View,
    stream_into,
)
from hsu_app.pipeline.searches.layer_store import LayerStore

# A pixel has at most two minerals of a group, so each group is stored as five layers.
_LAYERS_PER_GROUP = 5
_STRENGTH = 0  # the depth of the stronger mineral's absorption; 0 for none, NaN for no data
_MINERAL = 1  # its index in the group, which counts only where its strength is above 0
_SECOND_STRENGTH = 2  # as `_STRENGTH`, for the weaker mineral
_SECOND_MINERAL = 3  # as `_MINERAL`, for the weaker mineral
_FIT = 4  # from 0 to 1

# How many minerals get a picture of their own. A judgement: more would crowd the sheet.
_MOST_PICTURES = 6
# The share of the scene on which a mineral must be dominant to get a picture and be named in the
# notes. A judgement: with less, minerals that only noise brought about would be named.
LEAST_WIDESPREAD_SHARE = 0.001
# The depth that stands in for a mean strength in the colour scale when no mineral is pictured.
_DEFAULT_STRENGTH = 0.1
# The legend of a group that no pixel shows.
_EMPTY_LEGEND = Tag("none", "#999999")
# A mineral has one colour in every scene. These are mapped most often, so they get the palette's
# first colours, which are the easiest to tell apart.
_COMMON_MINERALS = (
    *("Kaolinite", "Alunite", "Montmorillonite", "Muscovite", "Halloysite", "Hematite"),
    *("Goethite", "Chalcedony", "Chlorite", "Jarosite", "Calcite", "Dickite"),
)


@dataclass
class _GroupSums:
    """Running totals for one group. Each array has an entry for each of its minerals.

    anywhere: the pixels that have the mineral, as the stronger or the weaker.
    pixels: those where it is dominant, which is to say the stronger.
    area, strength, fit: sums over the pixels where it is dominant. The area is in m².
    with_data: the pixels that have data in the group's range.
    """

    anywhere: Array
    pixels: Array
    area: Array
    strength: Array
    fit: Array
    with_data: int = 0

    @classmethod
    def zeros(cls, count: int) -> "_GroupSums":
        return cls(
            anywhere=np.zeros(count, int),
            pixels=np.zeros(count, int),
            area=np.zeros(count),
            strength=np.zeros(count),
            fit=np.zeros(count),
        )

    def add(self, layers: Array, pixel_areas: Array | float) -> None:
        """Counts a block of the group's five layers."""
        has_mineral = layers[_STRENGTH] > 0
        has_second = layers[_SECOND_STRENGTH] > 0
        minerals = layers[_MINERAL][has_mineral].astype(int)
        seconds = layers[_SECOND_MINERAL][has_second].astype(int)
        areas = np.broadcast_to(pixel_areas, has_mineral.shape)[has_mineral]

        total = partial(np.bincount, minlength=len(self.pixels))
        self.with_data += int(np.isfinite(layers[_STRENGTH]).sum())
        self.pixels += total(minerals)
        self.anywhere += total(minerals) + total(seconds)
        self.area += total(minerals, areas)
        self.strength += total(minerals, layers[_STRENGTH][has_mineral])
        self.fit += total(minerals, layers[_FIT][has_mineral])

    def mean_strength(self, index: int) -> float:
        return float(self.strength[index] / max(self.pixels[index], 1))

    def mean_fit(self, index: int) -> float:
        return float(self.fit[index] / max(self.pixels[index], 1))


@dataclass(frozen=True)
class MappedMineral:
    """A mineral that some pixel has.

    group: the index of its group in the model.
    index: its index among that group's minerals.
    """

    tag: Tag
    group: int
    index: int


@dataclass(frozen=True, eq=False)
class MineralFindings(Findings):
    """A cube's maps of minerals. They have no threshold, so any `share` gives the same.

    sums: for each of the model's groups.
    has_areas: whether the pixels' areas on the ground are known.
    """

    cube: Cube
    store: LayerStore
    model: MineralModel
    sums: Sequence[_GroupSums]
    has_areas: bool
    quantity = "Depth of the absorption"

    @cached_property
    def _colours(self) -> dict[str, str]:
        names = [name for group in self.model.groups for name in group.minerals]
        in_turn = dict.fromkeys([*_COMMON_MINERALS, *sorted(names)])
        return dict(zip(in_turn, colour_sequence(), strict=False))

    @cached_property
    def found(self) -> list[MappedMineral]:
        """The minerals that some pixel has: group by group, the most widespread first.

        One that is in two groups has its range added to its name in the second.
        """
        found: list[MappedMineral] = []
        for number, (group, sums) in enumerate(zip(self.model.groups, self.sums, strict=True)):
            by_extent = np.lexsort([-sums.anywhere, -sums.pixels])
            for index in by_extent[: np.count_nonzero(sums.anywhere)]:
                name = group.minerals[index]
                colour = self._colours[name]
                if any(name == each.tag.name for each in found):
                    name = f"{name} ({range_of(group)})"
                found.append(MappedMineral(Tag(name, colour), number, int(index)))
        return found

    def _found_in(self, group: int) -> list[MappedMineral]:
        return [each for each in self.found if each.group == group]

    def _dominant_in(self, group: int) -> list[MappedMineral]:
        """The group's minerals that are the stronger in some pixel. They lead `_found_in`."""
        return [each for each in self._found_in(group) if self.sums[group].pixels[each.index]]

    def _share_as_dominant(self, mineral: MappedMineral) -> float:
        sums = self.sums[mineral.group]
        return float(sums.pixels[mineral.index] / max(sums.with_data, 1))

    def share_as_second(self, mineral: MappedMineral) -> float:
        """The share of the scene where it is the weaker of a pixel's two minerals."""
        sums = self.sums[mineral.group]
        return float((sums.anywhere - sums.pixels)[mineral.index] / max(sums.with_data, 1))

    def is_widespread(self, mineral: MappedMineral) -> bool:
        """Whether it is dominant on too much of the scene to be put down to noise."""
        return self._share_as_dominant(mineral) >= LEAST_WIDESPREAD_SHARE

    def rasters(self) -> list[Raster]:
        """The strengths, the fits, and the dominant mineral of each group that has any."""
        groups = self.model.groups
        # A GeoTIFF needs a band, also where there is nothing to tell.
        names = [each.tag.name for each in self.found] or ["no mineral"]
        fit_names = [f"fit of {group.title}" for group in groups]
        rasters = [
            Raster(MINERALS.name, names, self._strengths),
            Raster("mineral_fit", fit_names, lambda layers: layers[_FIT::_LAYERS_PER_GROUP]),
        ]
        for number, group in enumerate(groups):
            if self._found_in(number):
                stem = f"mineral_classes_{group.key}"
                legend = [Tag(name, self._colours[name]) for name in group.minerals]
                rasters.append(Raster(stem, [group.title], partial(_class_numbers, number), legend))
        return rasters

    def _strengths(self, layers: Array) -> Array:
        if not self.found:
            return np.stack([layers[_STRENGTH]])
        return np.stack([_strength_of(each, layers) for each in self.found])

    def views(self, share: float) -> list[View]:
        """Each group's dominant mineral, the most widespread ones' strengths, and the fits."""
        dominant_views = []
        fit_views = []
        for number, group in enumerate(self.model.groups):
            near = f"near {range_of(group)}"
            legend = [each.tag for each in self._dominant_in(number)] or [_EMPTY_LEGEND]
            indices = partial(self._legend_indices, number)
            dominant_views.append(View(f"Minerals {near}", indices, legend=legend))
            fit_views.append(View(f"Fit {near}", partial(_fit_of, number)))
        return [*dominant_views, *self._strength_views(), *fit_views]

    def _strength_views(self) -> list[View]:
        widespread = [each for each in self.found if self.is_widespread(each)]
        pictured = sorted(widespread, key=self._share_as_dominant, reverse=True)[:_MOST_PICTURES]
        means = [self.sums[each.group].mean_strength(each.index) for each in pictured]
        # Twice the largest mean strength leaves few pixels beyond the scale.
        top = float(f"{2 * max(means, default=_DEFAULT_STRENGTH):.1g}")
        return [
            View(each.tag.name, partial(_strength_of, each), (0, top), colour=each.tag.colour)
            for each in self.found
            if each in pictured
        ]

    def _legend_indices(self, group: int, layers: Array) -> Array:
        """For each pixel, the dominant mineral's index in `_found_in` that group, or NaN."""
        found = self._found_in(group)
        in_legend = np.zeros(len(self.model.groups[group].minerals), np.float32)
        in_legend[[each.index for each in found]] = range(len(found))

        group_layers = _layers_of(group, layers)
        minerals = np.nan_to_num(group_layers[_MINERAL]).astype(int)
        return np.where(group_layers[_STRENGTH] > 0, in_legend[minerals], np.float32(np.nan))

    def table(self, share: float) -> Table:
        """A row for each mineral that was found, and a note on each group."""
        sentences = [self._sentence_on(group) for group in range(len(self.sums))]
        return Table([self._row(each) for each in self.found], (*sentences, STRENGTH_NOTE))

    def _row(self, mineral: MappedMineral) -> dict[str, Any]:
        sums = self.sums[mineral.group]
        index = mineral.index
        pixels = int(sums.pixels[index])
        return {
            "mineral": mineral.tag.name,
            "group": self.model.groups[mineral.group].key,
            "class": index + 1,
            "colour": mineral.tag.colour,
            "pixels": pixels,
            "share_of_scene": self._share_as_dominant(mineral),
            "area_m2": float(sums.area[index]) if self.has_areas else None,
            "mean_strength": sums.mean_strength(index) if pixels else None,
            "mean_fit": sums.mean_fit(index) if pixels else None,
            "pixels_as_second": int(sums.anywhere[index]) - pixels,
        }

    def _sentence_on(self, group: int) -> str:
        """Says how much of the scene shows the group, and which of its minerals."""
        title = self.model.groups[group].title
        sums = self.sums[group]
        pixels = sums.pixels.sum()
        dominant = self._dominant_in(group)
        widespread = [each for each in dominant if self.is_widespread(each)]
        rare_count = len(dominant) - len(widespread)

        if not dominant:
            return f"No pixel shows {title}."
        if not widespread:
            return f"The {title} are on only {counted(pixels, 'pixel')}, which may be noise."
        shares = [f"{each.tag.name} {self._share_as_dominant(each):.1%}" for each in widespread]
        sentence = f"{pixels / sums.with_data:.1%} of the scene shows {title}: {', '.join(shares)}."
        if rare_count:
            sentence += (
                f" Under {LEAST_WIDESPREAD_SHARE:.1%} goes to each of {rare_count} more, which "
                "may be noise."
            )
        return sentence

    def describe_pixel(self, row: int, column: int) -> str:
        """A pixel's minerals, with the depths of their absorptions."""
        layers = self.store.at(row, column)[:, None, None]
        if np.isnan(layers).all():
            return "no data"
        depths = {each.tag.name: _strength_of(each, layers).item() for each in self.found}
        parts = [f"{name} depth {depth:.3f}" for name, depth in depths.items() if depth > 0]
        return ", ".join(parts) or "no mineral"


def range_of(group: MineralGroup) -> str:
    """The wavelength that ends the group's title, such as "1 µm"."""
    return group.title.rpartition("near ")[2]


def _layers_of(group: int, layers: Array) -> Array:
    first = group * _LAYERS_PER_GROUP
    return layers[first : first + _LAYERS_PER_GROUP]


def _strength_of(mineral: MappedMineral, layers: Array) -> Array:
    group_layers = _layers_of(mineral.group, layers)
    as_stronger = group_layers[_STRENGTH] * (group_layers[_MINERAL] == mineral.index)
    as_weaker = group_layers[_SECOND_STRENGTH] * (group_layers[_SECOND_MINERAL] == mineral.index)
    return as_stronger + as_weaker


def _class_numbers(group: int, layers: Array) -> Array:
    """One band with the dominant mineral's number from 1, and 0 for none.

    The numbers depend only on the library, so the maps of neighbouring tiles can be joined.
    """
    group_layers = _layers_of(group, layers)
    return np.where(group_layers[_STRENGTH] > 0, group_layers[_MINERAL] + 1, 0)[None]


def _fit_of(group: int, layers: Array) -> Array:
    return _layers_of(group, layers)[_FIT]


def _as_layers(maps: GroupMaps) -> Array:
    """A group's maps as the five layers that are stored."""
    remaining = maps.strengths.copy()
    layers = np.empty((_LAYERS_PER_GROUP, *maps.fit.shape), np.float32)
    for strength, mineral in ((_STRENGTH, _MINERAL), (_SECOND_STRENGTH, _SECOND_MINERAL)):
        strongest = remaining.argmax(axis=2, keepdims=True)
        layers[strength] = np.take_along_axis(remaining, strongest, axis=2)[..., 0]
        layers[mineral] = strongest[..., 0]
        np.put_along_axis(remaining, strongest, 0, axis=2)
    layers[_FIT] = maps.fit
    return np.where(np.isnan(maps.fit), np.float32(np.nan), layers)


def _make_model(inputs: ModelInputs, notes: list[str]) -> Steps[MineralModel]:
    scene = inputs.scene
    recipe = inputs.recipe
    assert recipe.minerals is not None
    library = yield from open_recipe_library(recipe.minerals, recipe.library_layout, scene.cube)
    return MineralModel.of(library.spectra, scene.cube, scene.bands, scene.probe, notes)


def _search(model: MineralModel, cube: Cube, area: Area | None) -> Steps[Findings]:
    ground = ground_areas(cube)
    sums = [_GroupSums.zeros(len(group.minerals)) for group in model.groups]
    store = LayerStore(_LAYERS_PER_GROUP * len(sums), cube.samples)

    def map_block(span: tuple[int, int]) -> tuple[int, Array]:
        top, bottom = span
        by_group = model.map(cube.read(top, bottom))
        return top, np.concatenate([_as_layers(maps) for maps in by_group])

    def add_to_sums(top: int, layers: Array) -> None:
        _, lines, samples = layers.shape
        areas = _pixel_areas(ground, top, lines, samples)
        for group, group_sums in enumerate(sums):
            group_sums.add(_layers_of(group, layers), areas)

    blocks = in_order(map_block, cube.blocks())
    yield from stream_into(store, blocks, cube, area, add_to_sums, "Mapping minerals")
    return MineralFindings(cube, store, model, sums, has_areas=ground is not None)


def _pixel_areas(ground: GroundAreas | None, top: int, lines: int, samples: int) -> Array | float:
    """The area of each pixel of a block in m², or one for them all. It is 0 if unknown."""
    if ground is None:
        return 0.0
    return ground.constant or ground.at(top + np.arange(lines), np.arange(samples))


MINERALS = SearchKind(
    name="minerals",
    title="Minerals",
    needs_settings=True,
    is_asked_for_by=lambda recipe: bool(recipe.minerals),
    settings=lambda recipe, materials: recipe.minerals,
    left_out_of=lambda recipe: recipe.changed(minerals=None),
    make_model=_make_model,
    restore_model=MineralModel.from_arrays,
    search=_search,
)
