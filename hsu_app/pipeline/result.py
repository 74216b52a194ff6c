"""The result of unmixing a cube. Its maps are computed from the cube when they are wanted."""

from collections.abc import Collection, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, brightest, unbroken_runs
from hsu_app.core.cube import Cube
from hsu_app.core.digests import digest_of_arrays
from hsu_app.core.materials import Material, Tag, is_default_name, materials_of
from hsu_app.core.methods import DEFAULT_METHOD
from hsu_app.core.progress import Curve, Progress, Steps, finish
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.core.threads import in_order
from hsu_app.pipeline.assess.assessment import Assessment, Case, assess
from hsu_app.pipeline.assess.doubts import Doubt, find_doubts
from hsu_app.pipeline.assess.likeness import likeness_of
from hsu_app.pipeline.assess.measuring import (
    Measurements,
    Origin,
    measure_classes,
    measure_endmembers,
)
from hsu_app.pipeline.classes.labelled_places import example_pixel
from hsu_app.pipeline.classes.library import ClassLibrary
from hsu_app.pipeline.classes.models import ClassModel, RegressionModel, mixer_for, train
from hsu_app.pipeline.fractions import margins
from hsu_app.pipeline.fractions.correction import CorrectedModel, Correction
from hsu_app.pipeline.fractions.endmember_model import EndmemberModel
from hsu_app.pipeline.fractions.maps import Maps, Model, map_pixels, merged
from hsu_app.pipeline.identify.labels import HELD_BACK, Labelling, apply_labels
from hsu_app.pipeline.identify.resampling import spectrum_of
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.learn.bindings import picks_pixels
from hsu_app.pipeline.learn.rank import RankSuggestion, suggest_rank
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.offsets import doubts_the_offset
from hsu_app.pipeline.prepare.scene import Scene, hapke_of, prepare_again
from hsu_app.pipeline.searches.findings import Search, SearchKind
from hsu_app.pipeline.searches.kinds import readied
from solvers.pixels import Pixels
from solvers.uncertainty import FractionErrors


@dataclass(frozen=True, eq=False)
class Result:
    """A cube's materials and their maps. `api/result.py` says which members are public.

    A pixel ≈ brightness x Σ abundance x endmember. The maps are worked out on first use.
    """

    cube: Cube
    recipe: Recipe
    band_indices: Array = field(repr=False)
    W: Array = field(repr=False)  # a column for each component; merged ones share a tag's name
    tags: tuple[Tag, ...]
    weights: Array = field(repr=False)  # each component's mean abundance
    spread: Array = field(repr=False)  # degrees across the starts; NaN where there were none
    converged: bool = True
    lam: float | None = None
    refined: bool = False
    sum_to_one: bool = False
    decision: str = field(default="", repr=False)
    shade: int | None = None  # which component is shade or black ground
    black_below: float | None = field(default=None, repr=False)  # if it is the latter
    cloud_above: float | None = field(default=None, repr=False)  # see `EndmemberModel`
    classes: ClassModel | None = field(default=None, repr=False)  # then W has their means
    correction: Correction | None = field(default=None, repr=False)  # from reference plots
    # By job. One whose settings are no longer the recipe's is made anew; see `readied`.
    searches: Mapping[str, Search] = field(default_factory=dict, repr=False)
    scene: Scene | None = field(default=None, repr=False)  # not stored; see `_scene`
    area: Area | None = field(default=None, repr=False)  # that it was learned from; not stored
    # Of the files that it was made from, by the recipe's field, as they were then.
    digests: Mapping[str, str | None] = field(default_factory=dict, repr=False)
    measurements: Measurements | None = field(default=None, repr=False)  # see `with_measurements`
    origin: Origin | None = field(default=None, repr=False)  # if it was applied to this cube
    errors: FractionErrors | None = field(default=None, repr=False)  # see `calibrated`
    # A file to take `uncertainty` from, because another method than today's wrote it.
    uncertainty_file: Path | None = field(default=None, repr=False)
    unrefined: Array | None = field(default=None, repr=False)  # in any order and scale; not stored
    notes: tuple[str, ...] = field(default=(), repr=False)
    verdicts: tuple[Verdict, ...] = field(default=(), repr=False)  # a library's, by component
    curve: Curve = field(default=(), repr=False)
    suggestion: RankSuggestion | None = field(default=None, repr=False)
    seconds: tuple[float, float] = field(default=(0.0, 0.0), repr=False)  # to read, to solve

    @property
    def rank(self) -> int:
        """How many endmembers were fitted, before any were merged."""
        return self.W.shape[1]

    @property
    def method(self) -> str:
        return self.recipe.class_method or self.recipe.method

    @property
    def names(self) -> tuple[str, ...]:
        """The materials' names, in the order of `endmembers` and `abundances`."""
        return tuple(material.name for material in self.materials)

    @property
    def bands(self) -> Array:
        """The numbers, from 1, of the cube's bands that were used."""
        return self.band_indices + 1

    @property
    def wavelengths(self) -> Array | None:
        """Those bands' wavelengths in nm, if the cube has them."""
        return None if self.cube.wavelengths is None else self.cube.wavelengths[self.band_indices]

    @property
    def spectral_axis(self) -> Array:
        """What spectra are drawn against: the wavelengths, or else the bands' numbers."""
        return self.bands if (wavelengths := self.wavelengths) is None else wavelengths

    @property
    def endmembers(self) -> Array:
        """Bands used x materials, in the cube's units."""
        return merged_spectra(self.W, self.weights, self.materials)

    @property
    def abundances(self) -> Array:
        """Lines x samples x materials: fractions that sum to 1, NaN where there is no data."""
        return np.moveaxis(merged(self._maps.fractions, self.groups), 0, -1)

    @cached_property
    def uncertainty(self) -> Array:
        """Lines x samples x materials: the standard deviation of each of the `abundances`."""
        if self.uncertainty_file is not None and self.uncertainty_file.is_file():
            return margins.read_deviations(self.uncertainty_file, self.abundances.shape)
        ready = finish(self.calibrated())
        maps = self._maps if ready.classes is self.classes else ready._maps
        return np.moveaxis(ready.deviations(maps), 0, -1)

    @property
    def brightness(self) -> Array:
        """Lines x samples: how much light each pixel has, where 1 is that of the endmembers."""
        return self._maps.quality[0]

    @property
    def rmse(self) -> Array:
        """Lines x samples: the fit's root mean square error over the bands, in the cube's units."""
        return self._maps.quality[1]

    @property
    def relative_error(self) -> float:
        """‖X - WH‖ / ‖X‖ over the valid pixels and the bands used."""
        return self._maps.relative_error

    @cached_property
    def assessment(self) -> Assessment:
        """How far to trust the maps: a `level` of "good", "doubtful" or "poor", and `reasons`."""
        return assess(finish(self.with_measurements()).to_assess)

    @property
    def to_assess(self) -> Case:
        """What the assessment looks at. The result must come from `with_measurements`."""
        assert self.measurements is not None
        has_classes = self.classes is not None
        names = [tag.name for tag in self.tags]
        return Case(
            measured=self.measurements,
            names=names,
            has_classes=has_classes,
            is_learned=not has_classes and self._is_from_scene,
            is_learned_here=not has_classes and self._has_learned,
            doubts=self.doubts,
            maps_beyond_mask=bool(self.recipe.mask or self.recipe.region) and not self.recipe.clip,
            seems_offset=doubts_the_offset(self.notes),
            clear_share=self.cube.flags.clear_share if self.cube.flags else 1.0,
            origin=self.origin,
            is_default_method=self.method == DEFAULT_METHOD,
            picks_pixels=self._has_learned and picks_pixels(self.method),
            picked_counts={} if self.classes is None else _picked_counts(self.classes.library),
            likeness=None if has_classes else likeness_of(self.W, names, self.shade),
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed, and what should not be taken on trust."""
        return (*self.notes, *self.naming_doubts, *(doubt.sentence for doubt in self.doubts))

    @property
    def naming_doubts(self) -> list[str]:
        """Why the library gave a material only a class, or no name."""
        return [
            f"{material.name} {verdict.reason}"
            for material in self.materials
            if (verdict := self.verdict_on(material)) and verdict.is_in_doubt(material.name)
        ]

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        if self.classes is not None:
            return ()
        return find_doubts(
            self.W, self.tags, self.weights, self.spread, self.shade, self._has_learned
        )

    @property
    def _has_learned(self) -> bool:
        return self.rank > len(self.recipe.endmembers)

    @property
    def _is_from_scene(self) -> bool:
        """Whether any endmember was learned, now or earlier, from this cube or its batch."""
        return self._has_learned or self.recipe.shared_endmembers

    @cached_property
    def materials(self) -> tuple[Material, ...]:
        return materials_of(self.tags)

    @property
    def groups(self) -> list[tuple[int, ...]]:
        return [material.components for material in self.materials]

    def verdict_on(self, material: Material) -> Verdict | None:
        """Of a merged material, that on its largest component."""
        return (
            self.verdicts[max(material.components, key=self.weights.__getitem__)]
            if self.verdicts
            else None
        )

    def spread_of(self, material: Material) -> float:
        return float(np.fmax.reduce(self.spread[list(material.components)]))

    def labels(self) -> tuple[Label, ...]:
        """What makes a later solve take these names, colours, places and merges."""
        # On one scale, so that a dark material is known as such.
        shapes = np.round(self.W / max(np.abs(self.W).max(), 1e-300), 6)
        return tuple(
            Label(
                spectrum_of(tag.name, shape, self.cube, self.band_indices),
                tag.colour,
            )
            for tag, shape in zip(self.tags, shapes.T, strict=True)
        )

    @cached_property
    def line_order(self) -> Array:
        """The places of the bands along a drawn spectrum, with -1 wherever the line breaks."""
        breaks = [run[0] for run in unbroken_runs(self.bands, self.spectral_axis)[1:]]
        return np.insert(np.arange(len(self.bands)), breaks, -1)

    def labelled(
        self, labels: Sequence[Label], pairs: Mapping[int, int] | None = None
    ) -> tuple["Result", Labelling]:
        """This result with the labels' names, colours and order, and how they were matched."""
        names = [None if is_default_name(tag.name) else tag.name for tag in self.tags]
        known = {spectrum.name for spectrum in self.recipe.endmembers}
        given = [k for k, name in enumerate(names) if name in known]
        found = apply_labels(self.W, names, labels, self.cube, self.band_indices, pairs, given)
        if not labels:
            return self, found
        order = found.order
        notes = [note for note in self.notes if f" is {HELD_BACK}: " not in note]
        result = replace(
            self,
            W=self.W[:, order],
            tags=tuple(found.tags),
            weights=self.weights[order],
            spread=self.spread[order],
            shade=None if self.shade is None else order.index(self.shade),
            errors=self.errors and self.errors.reordered(order),
            correction=self.correction and self.correction.reordered(order),
            uncertainty_file=None,
            verdicts=tuple(self.verdicts[k] for k in order if self.verdicts),
            notes=tuple(dict.fromkeys([*notes, *found.warnings])),
        )
        return result, found

    @cached_property
    def maps_key(self) -> tuple[object, ...]:
        """Everything that decides each component's map. What is derived from them is keyed on it.

        It is made of what the maps are worked out from, and not of the settings that led to that.
        Names and merges are not in it.
        """
        arrays = [self.W, self.band_indices]
        rules = None
        if isinstance(self.classes, RegressionModel):
            arrays += self.classes.trained.arrays().values()
        elif self.classes is not None:
            arrays += [self.classes.library.spectra, self.classes.library.classes]
            rules = self.classes.rules
        if self.correction is not None:
            arrays += [self.correction.classes, *vars(self.correction.fitted).values()]
        model = self.sum_to_one, self.shade, self.black_below, self.cloud_above, rules
        clipped_to = self.mapped_area and self.mapped_area.key
        return self.cube, digest_of_arrays(*arrays), model, hapke_of(self.recipe), clipped_to

    @property
    def identity(self) -> tuple[object, ...]:
        """Equal for two results that would be exported as the same maps under the same names."""
        return self.maps_key, self.tags

    @cached_property
    def mapped_area(self) -> Area | None:
        """None if that is the whole cube. The mask is as it was read for the solve."""
        if not self.recipe.clip:
            return None
        return self.area or Area.of(self.cube, self.recipe)

    def fixed_recipe(self) -> Recipe:
        """For mapping the same materials, with their names, in other cubes of this sensor."""
        if self.classes is not None:
            return self.recipe
        spectra = tuple(
            spectrum_of(tag.name, column, self.cube, self.band_indices)
            for k, (tag, column) in enumerate(zip(self.tags, self.W.T, strict=True))
            if column.any() or k == self.shade
        )
        return self.recipe.changed(
            endmembers=spectra,
            rank=len(spectra),
            labels=self.labels() if self.recipe.labels else (),
            library=None,
            shared_endmembers=True,
            **self.limits_of(range(self.rank)),
            fully_constrained=self.sum_to_one,
        )

    def limits_of(self, components: Collection[int]) -> dict[str, Any]:
        """The recipe's fields by which black ground and cloud stay so, if they are among these."""
        return {
            "black_below": self.black_below if self.shade in components else None,
            "cloud_above": self.cloud_above if brightest(self.W) in components else None,
        }

    def recoloured(self, colours: Mapping[str, str]) -> "Result":
        """By name, which is how a class is known."""
        tags = [replace(tag, colour=colours.get(tag.name, tag.colour)) for tag in self.tags]
        return replace(self, tags=tuple(tags))

    @cached_property
    def model(self) -> Model:
        model = self.classes or self.endmember_model
        return model if self.correction is None else CorrectedModel(model, self.correction)

    @property
    def uncorrected(self) -> "Result":
        """Without what its own plots changed."""
        return self if self.own_correction is None else replace(self, correction=None)

    @property
    def own_correction(self) -> Correction | None:
        """One that came with an applied result is a part of the model, and is not this."""
        return None if self.correction is None or self.correction.is_borrowed else self.correction

    @property
    def endmember_model(self) -> EndmemberModel:
        return EndmemberModel(
            W=self.W,
            sum_to_one=self.sum_to_one,
            shade=self.shade,
            hapke=hapke_of(self.recipe),
            shade_below=self.black_below or 1.0,
            cloud_above=self.cloud_above,
        )

    def blocks(self, channels: Sequence[int] = ()) -> Generator[tuple[int, Maps], None, None]:
        """Each block's first line and its maps, with a layer for each component."""
        area = self.mapped_area
        model = self.model

        def map_block(span: tuple[int, int]) -> tuple[int, Maps]:
            pixels = Pixels.from_image(values := self.cube.read(*span), self.band_indices)
            inside = None if area is None else area.inside(np.arange(*span))
            maps = map_pixels(pixels, self.cube.samples, model, inside)
            if channels:
                maps = replace(maps, channels=values.transpose(2, 0, 1)[list(channels)])
            return span[0], maps

        return in_order(map_block, self.cube.blocks())

    @cached_property
    def _maps(self) -> Maps:
        return finish(self.whole_maps())

    def whole_maps(self) -> Steps[Maps]:
        parts = []
        with closing(self.blocks()) as blocks:
            for first_line, maps in blocks:
                parts.append(maps)
                yield Progress("Mapping", first_line / self.cube.lines)
        return Maps.joined(parts)

    @property
    def is_calibrated(self) -> bool:
        return (self.errors if self.classes is None else self.classes.trained) is not None

    def calibrated(self) -> Steps["Result"]:
        """The same result, able to say how far off its fractions may be."""
        if self.is_calibrated:
            return self
        scene = yield from self._scene()
        probe = scene.on_bands(self.band_indices, scene.probe)
        seed = self.recipe.seed
        if self.classes is None:
            yield Progress("Working out the uncertainty", 0.0)
            rng = np.random.default_rng([seed, 6])
            errors = self.endmember_model.errors(probe, rng)
            return replace(
                self, scene=scene, errors=replace(errors, is_learned=self._is_from_scene)
            )
        trained = yield from train(mixer_for(self.classes.library, probe, seed), probe, seed)
        return replace(self, scene=scene, classes=replace(self.classes, trained=trained))

    def with_measurements(self, suggestion: RankSuggestion | None = None) -> Steps["Result"]:
        """The same result, with the figures for its assessment.

        Pass the scene's `suggestion` to spare counting its materials again.
        """
        if self.measurements is not None:
            return self
        scene = yield from self._scene()
        yield Progress("Assessing", 0.0)
        if self.classes is not None:
            # MESMA knows how unsure it is only by a regression.
            classes = (yield from replace(self, scene=scene).calibrated()).classes or self.classes
            found = measure_classes(scene, self.band_indices, classes, self.recipe.seed)
        else:
            suggestion = suggestion or self.suggestion or suggest_rank(scene)
            found = measure_endmembers(scene, self.band_indices, self.endmember_model, suggestion)
        return replace(self, measurements=found)

    @cached_property
    def material_spectra(self) -> list[Spectrum]:
        return [
            spectrum_of(name, values, self.cube, self.band_indices)
            for name, values in zip(self.names, self.endmembers.T, strict=True)
            if values.any()
        ]

    def with_searches(
        self, jobs: Sequence[SearchKind], scene: Scene | None = None
    ) -> Steps["Result"]:
        """The same result, with only these jobs, ready to run. `scene` is as in `readied`."""
        if not (jobs or self.searches):
            return self
        steps = readied(jobs, self.cube, self.recipe, self.material_spectra, self.searches, scene)
        return replace(self, searches=(yield from steps))

    def _scene(self) -> Steps[Scene]:
        """A result that was opened from its folder has to sample its cube again."""
        return self.scene or (yield from prepare_again(self.cube, self.recipe)).without_surveys()

    def deviations(self, maps: Maps) -> Array:
        """A layer for each material. The result must be calibrated, as it was for the maps."""
        return margins.deviations(maps, self.errors, self.groups)

    def cover_margins(self, maps: Maps, cover: Array | None = None) -> Array:
        """Materials x 2: how far each range reaches below and above the cover; NaN for none.

        If the maps are only a grid over the scene, pass the whole scene's `cover`.
        """
        return margins.cover_margins(maps, self.errors, self.groups, cover)


def _picked_counts(library: ClassLibrary) -> dict[str, int]:
    """For each class that has nothing but picked pixels, how many different ones."""
    pixels: dict[str, set[tuple[int, int] | None]] = {name: set() for name in library.names}
    for title, k in zip(library.titles, library.classes, strict=True):
        pixels[library.names[k]].add(example_pixel(title))
    return {name: len(found) for name, found in pixels.items() if None not in found}


def merged_spectra(W: Array, weights: Array, materials: Sequence[Material]) -> Array:
    """A merged material's spectrum is the mean of its components, weighted by abundance."""
    columns = [list(material.components) for material in materials]
    return np.column_stack(
        [
            W[:, ks[0]] if len(ks) == 1 else np.average(W[:, ks], 1, weights[ks] + 1e-30)
            for ks in columns
        ]
    )
