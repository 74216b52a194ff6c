"""A scene joined to its preview, ready to turn any endmembers into a frame."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.ground_area import GroundAreas, ground_areas
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.assess.assessment import Assessment
from hsu_app.pipeline.classes.models import unmodelled_notes
from hsu_app.pipeline.fractions.maps import Maps, map_pixels, merged
from hsu_app.pipeline.learn.rank import RankSuggestion, least_errors, suggest_rank
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.fill import blanked
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.result import Result
from hsu_app.workbench.preview import Preview
from solvers.hapke import Hapke
from solvers.pixels import Pixels

# Frames that are not final map a grid of pixels with no more fractions than this.
_LIVE_FRACTIONS = 120_000


@dataclass(frozen=True, eq=False)
class Plane:
    """The scene's principal plane, seen from the origin so that brightness drops out."""

    axes: Array
    pixels: Array  # 2 x n
    hapke: Hapke | None = None

    @classmethod
    def of(cls, scene: Scene) -> "Plane":
        axes = np.pad(scene.axes[:, :3], ((0, 0), (0, max(0, 3 - scene.axes.shape[1]))))
        axes = axes * scene.weights[:, None]
        pixels = scene.sample[:, scene.small]
        return cls(axes, cls(axes, axes).project(pixels / scene.weights[:, None]), scene.hapke)

    def place(self, spectra: Array) -> Array:
        """Of spectra in the cube's units."""
        return self.project(spectra if self.hapke is None else self.hapke.albedo(spectra))

    def project(self, spectra: Array) -> Array:
        depth, *position = self.axes.T @ spectra
        return np.array(position) / np.maximum(
            depth, 0.05 * np.linalg.norm(spectra, axis=0) + 1e-30
        )


@dataclass(frozen=True, eq=False)
class Frame:
    """A result, or an estimate of it unless `final`. Its maps have every `stride`th row and column:
    the preview's, or only some of those for an estimate.
    """

    result: Result
    maps: Maps
    plane: Plane
    inside: Array | None  # where it was learned from, unless that was everywhere
    final: bool
    ground: GroundAreas | None
    stride: int
    area: Area
    least_errors: Array  # for each rank from 1

    def mapped(self, values: Array, rows: Array, columns: Array) -> Maps:
        """Other pixels of the cube, by the same result."""
        result = self.result
        inside = self.area.inside(rows)[:, columns] if result.recipe.clip else None
        return map_pixels(
            Pixels.from_image(values, result.band_indices), len(columns), result.model, inside
        )

    @cached_property
    def fractions(self) -> Array:
        """A layer for each material, after merges."""
        return merged(self.maps.fractions, self.result.groups)

    @cached_property
    def cover(self) -> Array:
        """Each material's mean fraction."""
        valid = self.maps.valid
        sums = (self.fractions if valid.all() else self.fractions[:, valid]).reshape(
            len(self.fractions), -1
        )
        return sums.sum(axis=1) / max(sums.shape[1], 1)

    @cached_property
    def areas(self) -> Array | None:
        """In m², if the cube has a place on the ground."""
        if self.ground is None:
            return None
        cube = self.result.cube
        (lines, samples) = self.fractions.shape[1:]
        rows = np.arange(lines) * self.stride
        columns = np.arange(samples) * self.stride
        stood_for = cube.lines * cube.samples / (lines * samples)
        return self.ground.covered(self.fractions, rows, columns) * stood_for

    @cached_property
    def cover_margins(self) -> Array:
        return self.result.cover_margins(self.maps)

    @cached_property
    def settings(self) -> Recipe:
        """Its recipe as the controls hold it: without the names, which are kept apart."""
        return self.result.recipe.changed(labels=())

    @property
    def assessment(self) -> Assessment | None:
        """None for an estimate, which is yet to change."""
        return self.result.assessment if self.final else None

    @property
    def warnings(self) -> list[str]:
        unmodelled = unmodelled_notes(self.maps.rejected_pixels, int(self.maps.valid.sum()))
        return [*self.result.warnings, *unmodelled]

    def showing(self, result: Result, order: list[int] | None = None) -> "Frame":
        """The same maps for a result whose components are these, in that order."""
        if order is None or order == sorted(order):
            return replace(self, result=result)
        return replace(
            self, result=result, maps=replace(self.maps, fractions=self.maps.fractions[order])
        )


@dataclass(frozen=True, eq=False)
class Canvas:
    scene: Scene
    values: Array  # the preview's
    plane: Plane
    inside: Array | None
    stride: int
    _packed: dict[tuple[int, bytes], Pixels] = field(default_factory=dict)

    def frame(self, result: Result, final: bool) -> Frame:
        plane = self.plane
        if not np.array_equal(result.band_indices, self.scene.bands):  # a stored result's
            axes = np.zeros((result.cube.bands, 3))
            axes[self.scene.bands] = plane.axes
            plane = replace(plane, axes=axes[result.band_indices])
        lines, samples = self.values.shape[:2]
        step = 1 if final else math.ceil(math.sqrt(lines * samples * result.rank / _LIVE_FRACTIONS))
        # An earlier result keeps the mask that it was made with, though the file has changed.
        area = result.area or self.scene.surveys[0].area
        inside = (
            self.inside
            if area is self.scene.surveys[0].area
            else _on_grid(area, result.cube, self.stride)
        )
        clip = inside[::step, ::step] if inside is not None and result.recipe.clip else None
        pixels = self.pixels(step, result.band_indices)
        width = -(-samples // step)
        maps = map_pixels(pixels, width, result.model, clip)
        # A swath's areas take a second or two to work out, which a first frame should not wait for.
        ground = self._ground if final or self.scene.cube.lookup is None else None
        errors = least_errors(self.scene)
        stride = self.stride * step
        return Frame(result, maps, plane, inside, final, ground, stride, area, errors)

    @cached_property
    def suggestion(self) -> RankSuggestion:
        return suggest_rank(self.scene)

    @cached_property
    def _ground(self) -> GroundAreas | None:
        return ground_areas(self.scene.cube)

    def pixels(self, step: int, bands: Array) -> Pixels:
        if (key := (step, bands.tobytes())) not in self._packed:
            for other in [each for each in self._packed if each[1] != key[1]]:
                del self._packed[other]
            self._packed[key] = Pixels.from_image(self.values[::step, ::step], bands)
        return self._packed[key]


def make_canvas(preview: Preview, recipe: Recipe) -> Steps[Canvas]:
    yield from within(preview.complete(), 0.0, 0.5)
    scene = yield from within(prepare(preview.cube, recipe), 0.5, 1.0)
    yield Progress("Sampling", 1.0)
    survey = scene.surveys[0]
    stride = preview.stride
    values = preview.values
    if survey.cube is not preview.cube:  # it found undeclared fill
        values = blanked(values, survey.cube)
    inside = _on_grid(survey.area, preview.cube, stride)
    return Canvas(scene, values, Plane.of(scene.lit), inside, stride)


def _on_grid(area: Area, cube: Cube, stride: int) -> Array | None:
    """None if the area is everything."""
    if area.is_everything:
        return None
    return area.inside(np.arange(0, cube.lines, stride))[:, ::stride]
