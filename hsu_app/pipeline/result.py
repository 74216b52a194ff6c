"""The result of unmixing a cube. Its maps are computed from the cube when they are wanted."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, brightest
from hsu_app.core.digests import digest_of_arrays
from hsu_app.core.materials import Material, is_default_name
from hsu_app.core.methods import DEFAULT_METHOD
from hsu_app.core.progress import Curve, Progress, Steps, finish
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Label
from hsu_app.pipeline.assess.assessment import Assessment, Case, assess
from hsu_app.pipeline.assess.doubts import Doubt, find_doubts
from hsu_app.pipeline.assess.likeness import likeness_of
from hsu_app.pipeline.assess.measuring import (
    Measurements,
    Origin,
    measure_classes,
    measure_endmembers,
)
from hsu_app.pipeline.classes.labelled_places import picked_counts
from hsu_app.pipeline.classes.models import ClassModel, RegressionModel, mixer_for, train
from hsu_app.pipeline.fractions import margins
from hsu_app.pipeline.fractions.blocks import MappedBlocks, join_blocks, map_blocks
from hsu_app.pipeline.fractions.components import Components
from hsu_app.pipeline.fractions.correction import CorrectedModel, Correction
from hsu_app.pipeline.fractions.endmember_model import EndmemberModel
from hsu_app.pipeline.fractions.maps import Maps, Model, merged
from hsu_app.pipeline.identify.labels import HELD_BACK, Labelling, apply_labels
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.learn.bindings import picks_pixels
from hsu_app.pipeline.learn.rank import RankSuggestion, suggest_rank
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.offsets import doubts_the_offset
from hsu_app.pipeline.prepare.scene import Scene, hapke_of, prepare_again
from hsu_app.pipeline.searches.findings import Search, SearchKind
from hsu_app.pipeline.searches.kinds import prepare_searches
from solvers.uncertainty import FractionErrors

# Joins the recipe's seed, so that the simulated noise has a random stream of its own.
_UNCERTAINTY_STREAM = 6


@dataclass(frozen=True, eq=False)
class Result(Components):
    """A cube's materials and their maps. `api/result.py` says which members are public.

    A pixel ≈ brightness x Σ abundance x endmember. The maps are worked out on first use. The
    spectra and their names are described in `Components`.

    How it was learned:

    converged: False if the solver was still moving at its iteration limit.
    lam: the λ that was used, or None for a method without one.
    refined: whether the spectra were moved to those of their purest pixels.
    decision: what hsu chose for this scene and why, in words.
    unrefined: the spectra before they were refined, in any order and scale. It is not stored.
    curve: how the solver converged: pairs of an iteration and the objective over ‖X‖².
    suggestion: the count of the materials, if hsu counted them.
    seconds: the time to read, and the time to solve.

    What decides the maps, besides the spectra:

    sum_to_one: whether each pixel's abundances must sum to 1.
    shade: which component is shade or black ground, if any is.
    black_below: if it is black ground, the brightness under which it begins.
    cloud_above: see `EndmemberModel`.
    classes: the model of a result that maps classes, or None for one of endmembers.
    correction: what reference plots change in the fractions.

    What it was made from:

    scene: the samples of the cube. It is not stored, and is taken again when it is needed.
    area: the pixels that it was learned from. It is not stored.
    digests: of the files that it was made from, by the recipe's field, as they were then.
    origin: where it was learned, if it was applied to this cube.

    What is added to it:

    searches: by their kind's name. `with_searches` makes anew any that the recipe has outdated.
    measurements: the figures for its assessment, from `with_measurements`.
    errors: how far off the endmembers' fractions may be, from `calibrated`.
    uncertainty_file: where to take `uncertainty` from, as another method than today's wrote it.
    notes: what was assumed, as sentences. `warnings` adds the doubts.
    verdicts: what a library says of each component, or nothing without a library.
    """

    converged: bool = True
    lam: float | None = None
    refined: bool = False
    sum_to_one: bool = False
    decision: str = field(default="", repr=False)
    shade: int | None = None
    black_below: float | None = field(default=None, repr=False)
    cloud_above: float | None = field(default=None, repr=False)
    classes: ClassModel | None = field(default=None, repr=False)
    correction: Correction | None = field(default=None, repr=False)
    searches: Mapping[str, Search] = field(default_factory=dict, repr=False)
    scene: Scene | None = field(default=None, repr=False)
    area: Area | None = field(default=None, repr=False)
    digests: Mapping[str, str | None] = field(default_factory=dict, repr=False)
    measurements: Measurements | None = field(default=None, repr=False)
    origin: Origin | None = field(default=None, repr=False)
    errors: FractionErrors | None = field(default=None, repr=False)
    uncertainty_file: Path | None = field(default=None, repr=False)
    unrefined: Array | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    verdicts: tuple[Verdict, ...] = field(default=(), repr=False)
    curve: Curve = field(default=(), repr=False)
    suggestion: RankSuggestion | None = field(default=None, repr=False)
    seconds: tuple[float, float] = field(default=(0.0, 0.0), repr=False)

    # The model

    @cached_property
    def model(self) -> Model:
        """What turns pixels into fractions: the classes or the endmembers, with any correction."""
        model = self.classes or self.endmember_model
        return model if self.correction is None else CorrectedModel(model, self.correction)

    @property
    def endmember_model(self) -> EndmemberModel:
        """The model that fits pixels with the columns of W, without any correction."""
        return EndmemberModel(
            W=self.W,
            sum_to_one=self.sum_to_one,
            shade=self.shade,
            hapke=hapke_of(self.recipe),
            shade_below=self.black_below or 1.0,
            cloud_above=self.cloud_above,
        )

    @property
    def own_correction(self) -> Correction | None:
        """The correction by this cube's own plots, if there is one.

        One that came with an applied result is a part of the model, and is not this.
        """
        if self.correction is None or self.correction.is_borrowed:
            return None
        return self.correction

    @property
    def uncorrected(self) -> "Result":
        """The result without its `own_correction`."""
        return self if self.own_correction is None else replace(self, correction=None)

    # The maps

    @property
    def abundances(self) -> Array:
        """The fractions, as lines x samples x materials. They sum to 1, or are NaN without data."""
        return np.moveaxis(merged(self._maps.fractions, self.groups), 0, -1)

    @property
    def brightness(self) -> Array:
        """How much light each pixel has, as lines x samples, where 1 is that of the endmembers."""
        return self._maps.quality[0]

    @property
    def rmse(self) -> Array:
        """The fit's root mean square error, as lines x samples, in the cube's units."""
        return self._maps.quality[1]

    @property
    def relative_error(self) -> float:
        """‖X - WH‖ / ‖X‖ over the valid pixels and the bands used."""
        return self._maps.relative_error

    @cached_property
    def mapped_area(self) -> Area | None:
        """The pixels that are mapped, or None for all. The mask is as it was read for the solve."""
        if not self.recipe.clip:
            return None
        return self.area or Area.of(self.cube, self.recipe)

    def blocks(self, channels: Sequence[int] = ()) -> MappedBlocks:
        """Yields each block's first line and its maps, which have a layer for each component.

        channels: the indices of the cube's bands to keep with the maps, to picture the scene.
        """
        return map_blocks(
            self.cube, self.band_indices, self.model, self.rank, self.mapped_area, channels
        )

    def whole_maps(self) -> Steps[Maps]:
        """Maps the whole cube into memory, with a layer for each component."""
        return (yield from join_blocks(self.blocks(), self.cube.lines))

    @cached_property
    def _maps(self) -> Maps:
        return finish(self.whole_maps())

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

        constraints = (self.sum_to_one, self.shade, self.black_below, self.cloud_above, rules)
        area_key = None if self.mapped_area is None else self.mapped_area.key
        return self.cube, digest_of_arrays(*arrays), constraints, hapke_of(self.recipe), area_key

    @property
    def identity(self) -> tuple[object, ...]:
        """A key that is equal for results that would be exported as the same maps and names."""
        return self.maps_key, self.tags

    # The uncertainty

    @cached_property
    def uncertainty(self) -> Array:
        """The standard deviation of each of the `abundances`, as lines x samples x materials."""
        if self.uncertainty_file is not None and self.uncertainty_file.is_file():
            return margins.read_deviations(self.uncertainty_file, self.abundances.shape)

        calibrated = finish(self.calibrated())
        # A class model that was only just calibrated has to map again, to give its variances.
        maps = self._maps if calibrated.classes is self.classes else calibrated._maps
        return np.moveaxis(calibrated.deviations(maps), 0, -1)

    @property
    def is_calibrated(self) -> bool:
        """Whether it can already say how far off its fractions may be."""
        if self.classes is None:
            return self.errors is not None
        return self.classes.trained is not None

    def calibrated(self) -> Steps["Result"]:
        """The same result, able to say how far off its fractions may be."""
        if self.is_calibrated:
            return self
        scene = yield from self._scene()
        probe = scene.on_bands(self.band_indices, scene.probe)
        seed = self.recipe.seed

        if self.classes is not None:
            # MESMA knows how unsure it is only by a regression.
            trained = yield from train(mixer_for(self.classes.library, probe, seed), probe, seed)
            return replace(self, scene=scene, classes=replace(self.classes, trained=trained))

        yield Progress("Working out the uncertainty", 0.0)
        rng = np.random.default_rng([seed, _UNCERTAINTY_STREAM])
        errors = self.endmember_model.errors(probe, rng)
        return replace(self, scene=scene, errors=replace(errors, is_learned=self._is_learned))

    def deviations(self, maps: Maps) -> Array:
        """The standard deviations of the fractions in these maps, as materials x lines x samples.

        The result must be calibrated, and must have been so when it made the maps.
        """
        return margins.deviations(maps, self.errors, self.groups)

    def cover_margins(self, maps: Maps, cover: Array | None = None) -> Array:
        """How far each range reaches below and above the cover, as materials x 2; NaN for none.

        If the maps are only a grid over the scene, pass the whole scene's `cover`.
        """
        return margins.cover_margins(maps, self.errors, self.groups, cover)

    # The assessment and the warnings

    @cached_property
    def assessment(self) -> Assessment:
        """How far to trust the maps: a `level` of "good", "doubtful" or "poor", and `reasons`."""
        return assess(finish(self.with_measurements()).assessment_case)

    def with_measurements(self, suggestion: RankSuggestion | None = None) -> Steps["Result"]:
        """The same result, with the figures for its assessment.

        Pass the scene's `suggestion` to spare counting its materials again.
        """
        if self.measurements is not None:
            return self
        scene = yield from self._scene()
        yield Progress("Assessing", 0.0)

        bands = self.band_indices
        if self.classes is None:
            suggestion = suggestion or self.suggestion or suggest_rank(scene)
            measurements = measure_endmembers(scene, bands, self.endmember_model, suggestion)
        else:
            # The classes' deviations are among the figures.
            calibrated = yield from replace(self, scene=scene).calibrated()
            assert calibrated.classes is not None
            measurements = measure_classes(scene, bands, calibrated.classes, self.recipe.seed)
        return replace(self, measurements=measurements)

    @property
    def assessment_case(self) -> Case:
        """What the assessment looks at. The result must come from `with_measurements`."""
        assert self.measurements is not None
        has_classes = self.classes is not None
        has_mask = bool(self.recipe.mask or self.recipe.region)
        names = [tag.name for tag in self.tags]
        return Case(
            measured=self.measurements,
            names=names,
            has_classes=has_classes,
            is_learned=not has_classes and self._is_learned,
            is_learned_here=not has_classes and self._is_learned_here,
            doubts=self.doubts,
            maps_beyond_mask=has_mask and not self.recipe.clip,
            seems_offset=doubts_the_offset(self.notes),
            clear_share=self.cube.flags.clear_share if self.cube.flags else 1.0,
            origin=self.origin,
            is_default_method=self.method == DEFAULT_METHOD,
            picks_pixels=self._is_learned_here and picks_pixels(self.method),
            picked_counts={} if self.classes is None else picked_counts(self.classes.library),
            likeness=None if has_classes else likeness_of(self.W, names, self.shade),
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was assumed, and what should not be taken on trust."""
        return (*self.notes, *self.naming_doubts, *(doubt.sentence for doubt in self.doubts))

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        """The endmembers that are collapsed, nearly duplicates or unstable. Classes have none."""
        if self.classes is not None:
            return ()
        return find_doubts(
            self.W, self.tags, self.weights, self.spread, self.shade, self._is_learned_here
        )

    # The names

    def verdict_on(self, material: Material) -> Verdict | None:
        """The library's verdict on the material's largest component. None without a library."""
        if not self.verdicts:
            return None
        largest = max(material.components, key=lambda k: self.weights[k])
        return self.verdicts[largest]

    @property
    def naming_doubts(self) -> list[str]:
        """Why the library gave a material only a class, or no name."""
        sentences = []
        for material in self.materials:
            verdict = self.verdict_on(material)
            if verdict and verdict.is_in_doubt(material.name):
                sentences.append(f"{material.name} {verdict.reason}")
        return sentences

    def labelled(
        self, labels: Sequence[Label], pairs: Mapping[int, int] | None = None
    ) -> tuple["Result", Labelling]:
        """This result with the labels' names, colours and order, and how they were matched.

        pairs: each label's component, where that is already known.
        """
        names = [None if is_default_name(tag.name) else tag.name for tag in self.tags]
        given_names = {spectrum.name for spectrum in self.recipe.endmembers}
        given = [k for k, name in enumerate(names) if name in given_names]
        labelling = apply_labels(self.W, names, labels, self.cube, self.band_indices, pairs, given)
        if not labels:
            return self, labelling

        # What an earlier labelling said of the names that it held back no longer holds.
        notes = [note for note in self.notes if f" is {HELD_BACK}: " not in note]
        result = replace(
            self._reordered(labelling.order),
            tags=tuple(labelling.tags),
            notes=tuple(dict.fromkeys([*notes, *labelling.warnings])),
        )
        return result, labelling

    def _reordered(self, order: list[int]) -> "Result":
        """The result whose component k is this one's `order[k]`."""
        return replace(
            self,
            W=self.W[:, order],
            tags=tuple(self.tags[k] for k in order),
            weights=self.weights[order],
            spread=self.spread[order],
            shade=None if self.shade is None else order.index(self.shade),
            errors=None if self.errors is None else self.errors.reordered(order),
            correction=None if self.correction is None else self.correction.reordered(order),
            uncertainty_file=None,
            verdicts=tuple(self.verdicts[k] for k in order) if self.verdicts else (),
        )

    def recoloured(self, colours: Mapping[str, str]) -> "Result":
        """The result with these colours. They are given by name, which is how a class is known."""
        tags = [replace(tag, colour=colours.get(tag.name, tag.colour)) for tag in self.tags]
        return replace(self, tags=tuple(tags))

    # Further work with the same materials

    def fixed_recipe(self) -> Recipe:
        """A recipe that maps the same materials, with their names, in this sensor's other cubes."""
        if self.classes is not None:
            return self.recipe

        spectra = tuple(
            self._as_spectrum(tag.name, self.W[:, k])
            for k, tag in enumerate(self.tags)
            if self.W[:, k].any() or k == self.shade  # only shade may be all zero
        )
        return self.recipe.changed(
            endmembers=spectra,
            rank=len(spectra),
            labels=self.labels() if self.recipe.labels else (),
            library=None,
            shared_endmembers=True,
            **self.black_and_cloud_fields(range(self.rank)),
            fully_constrained=self.sum_to_one,
        )

    def black_and_cloud_fields(self, components: Collection[int]) -> dict[str, Any]:
        """The recipe's fields by which black ground and cloud stay so, if they are among these."""
        return {
            "black_below": self.black_below if self.shade in components else None,
            "cloud_above": self.cloud_above if brightest(self.W) in components else None,
        }

    def with_searches(
        self, kinds: Sequence[SearchKind], scene: Scene | None = None
    ) -> Steps["Result"]:
        """The same result, with only these kinds of search, ready to run.

        Pass the recipe's `scene` to spare sampling the cube again.
        """
        if not kinds and not self.searches:
            return self
        searches = yield from prepare_searches(
            kinds, self.cube, self.recipe, self.material_spectra, self.searches, scene
        )
        return replace(self, searches=searches)

    def _scene(self) -> Steps[Scene]:
        """The result's scene. One that was opened from its folder has to sample its cube again."""
        if self.scene is not None:
            return self.scene
        scene = yield from prepare_again(self.cube, self.recipe)
        return scene.without_surveys()
