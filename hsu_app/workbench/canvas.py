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
from hsu_app.pipeline.fractions.maps import QUALITY_NAMES, Maps, map_pixels, merged
from hsu_app.pipeline.learn.rank import RankSuggestion, least_errors, suggest_rank
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.fill import blanked
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.result import Result
from hsu_app.workbench.preview import Preview
from solvers.hapke import Hapke
from solvers.pixels import Pixels

# About the most fractions (pixels x materials) that an estimate maps. A judgement: more makes the
# estimates sharper and fewer to the second. The final frame maps the whole preview.
_MAX_ESTIMATE_FRACTIONS = 120_000
# The first principal axis gives the depth, and the next two the position in the plane.
_PLANE_AXES = 3
# The least depth that a spectrum is divided by, as a share of its norm. A judgement: it keeps one
# that is at right angles to the scene within 20 units of the centre, and not at infinity.
_MIN_RELATIVE_DEPTH = 0.05
# Added to that depth, so that a spectrum of zeros is not divided by zero. It is normal in float32.
_TINY_DEPTH = 1e-30


@dataclass(frozen=True, eq=False)
class Plane:
    """The scene's principal plane, seen from the origin so that brightness drops out.

    With A the `axes` and (d, u, v) = Aᵀx, a spectrum x lies at (u, v) / max(d, ε‖x‖), where ε is
    `_MIN_RELATIVE_DEPTH`. Mixtures of some spectra then lie within the polygon of those.

    axes: bands x 3, the first principal axes times the bands' weights.
    pixels: 2 x n, where the pixels of the scene's small sample lie.
    hapke: the model of intimate mixing, if there is one. The plane is then in albedo.
    """

    axes: Array
    pixels: Array
    hapke: Hapke | None = None

    @classmethod
    def of(cls, scene: Scene) -> "Plane":
        """The plane of a scene. If that has fewer than three axes, the others are zero."""
        missing = max(0, _PLANE_AXES - scene.axes.shape[1])
        axes = np.pad(scene.axes[:, :_PLANE_AXES], ((0, 0), (0, missing)))
        axes = axes * scene.weights[:, None]
        unweighted_pixels = scene.sample[:, scene.small] / scene.weights[:, None]
        return cls(axes, _project(axes, unweighted_pixels), scene.hapke)

    def place(self, spectra: Array) -> Array:
        """The positions, 2 x n, of spectra that are bands x n in the cube's units."""
        return self.project(spectra if self.hapke is None else self.hapke.albedo(spectra))

    def project(self, spectra: Array) -> Array:
        """The positions, 2 x n, of spectra that are already in albedo if the plane is."""
        return _project(self.axes, spectra)


def _project(axes: Array, spectra: Array) -> Array:
    depth, *position = axes.T @ spectra
    min_depth = _MIN_RELATIVE_DEPTH * np.linalg.norm(spectra, axis=0) + _TINY_DEPTH
    return np.array(position) / np.maximum(depth, min_depth)


@dataclass(frozen=True, eq=False)
class Frame:
    """A result or an estimate, with its maps and all else that the panels draw of it.

    maps: of every `stride`th row and column of the cube.
    plane: for the scatter plot.
    inside: on the preview's grid, where it was learned from. None if that was everywhere.
    final: whether it is the finished result, and not an estimate.
    ground: the pixels' areas. None if the cube has none, and for an estimate of a swath.
    stride: the preview's, or for an estimate a multiple of that.
    area: where it was learned from, for any pixel of the cube.
    least_errors: for each rank from 1, the lowest relative error that it could reach.
    """

    result: Result
    maps: Maps
    plane: Plane
    inside: Array | None
    final: bool
    ground: GroundAreas | None
    stride: int
    area: Area
    least_errors: Array

    def mapped(self, values: Array, rows: Array, columns: Array) -> Maps:
        """The maps of other pixels of the cube, by the same result.

        values: rows x columns x all the cube's bands.
        rows, columns: where in the cube those lie.
        """
        result = self.result
        inside = self.area.inside(rows)[:, columns] if result.recipe.clip else None
        pixels = Pixels.from_image(values, result.band_indices)
        return map_pixels(pixels, len(columns), result.model, inside)

    @cached_property
    def fractions(self) -> Array:
        """A layer for each material, after merges."""
        return merged(self.maps.fractions, self.result.groups)

    @cached_property
    def cover(self) -> Array:
        """Each material's mean fraction, over the frame's pixels that have data."""
        valid = self.maps.valid
        fractions = self.fractions if valid.all() else self.fractions[:, valid]
        fractions = fractions.reshape(len(self.fractions), -1)
        return fractions.sum(axis=1) / max(fractions.shape[1], 1)

    @cached_property
    def areas(self) -> Array | None:
        """Each material's area in m², scaled up to the whole cube. None without `ground`."""
        if self.ground is None:
            return None
        cube = self.result.cube
        lines, samples = self.fractions.shape[1:]
        rows = np.arange(lines) * self.stride
        columns = np.arange(samples) * self.stride
        cube_pixels_per_mapped = cube.lines * cube.samples / (lines * samples)
        return self.ground.covered(self.fractions, rows, columns) * cube_pixels_per_mapped

    @cached_property
    def cover_margins(self) -> Array:
        """Materials x 2: how far each range reaches below and above `cover`; NaN for none."""
        return self.result.cover_margins(self.maps)

    @cached_property
    def settings(self) -> Recipe:
        """Its recipe as the controls hold it: without the names, which are kept apart."""
        return self.result.recipe.changed(labels=())

    @property
    def assessment(self) -> Assessment | None:
        """The verdict on the result. None for an estimate, which is yet to change."""
        return self.result.assessment if self.final else None

    @property
    def warnings(self) -> list[str]:
        """The result's warnings, and any on the frame's pixels that no model fits."""
        unmodelled = unmodelled_notes(self.maps.rejected_pixels, int(self.maps.valid.sum()))
        return [*self.result.warnings, *unmodelled]

    def showing(self, result: Result, order: list[int] | None = None) -> "Frame":
        """The same maps for another form of the result, such as one with other names.

        order: for each of that result's components, which of this one's it is. None if the same.
        """
        if order is None or order == sorted(order):
            return replace(self, result=result)
        maps = replace(self.maps, fractions=self.maps.fractions[order])
        return replace(self, result=result, maps=maps)


@dataclass(frozen=True, eq=False)
class Canvas:
    """What the frames of one prepared scene share. It is for the worker thread only.

    values: the preview's, rows x columns x bands, without any fill that the survey found.
    inside: on the same grid, where the scene is learned from. None if that is everywhere.
    stride: the preview's.
    """

    scene: Scene
    values: Array
    plane: Plane
    inside: Array | None
    stride: int
    # The values as the kernels take them, by step and bands.
    _packed: dict[tuple[int, bytes], Pixels] = field(default_factory=dict)

    def frame(self, result: Result, final: bool) -> Frame:
        """Maps a result on the preview: on all of it if `final`, and else on a coarser grid."""
        # An earlier result keeps the mask that it was made with, though the file has changed.
        scene_area = self.scene.surveys[0].area
        area = result.area or scene_area
        inside = self.inside if area is scene_area else _on_grid(area, result.cube, self.stride)

        lines, samples = self.values.shape[:2]
        step = 1
        if not final:
            step = math.ceil(math.sqrt(lines * samples * result.rank / _MAX_ESTIMATE_FRACTIONS))
        clip = inside[::step, ::step] if inside is not None and result.recipe.clip else None
        pixels = self._pixels(step, result.band_indices)
        maps = map_pixels(pixels, math.ceil(samples / step), result.model, clip)

        # A swath's areas take a second or two to work out, which a first frame should not wait for.
        is_swath = self.scene.cube.lookup is not None
        return Frame(
            result=result,
            maps=maps,
            plane=self._plane_for(result),
            inside=inside,
            final=final,
            ground=self._ground if final or not is_swath else None,
            stride=self.stride * step,
            area=area,
            least_errors=least_errors(self.scene),
        )

    @cached_property
    def suggestion(self) -> RankSuggestion:
        """The number of materials that the scene seems to hold."""
        return suggest_rank(self.scene)

    @cached_property
    def _ground(self) -> GroundAreas | None:
        return ground_areas(self.scene.cube)

    def _plane_for(self, result: Result) -> Plane:
        """The plane on the result's bands, which differ from the scene's only if it was stored."""
        if np.array_equal(result.band_indices, self.scene.bands):
            return self.plane
        axes = np.zeros((result.cube.bands, _PLANE_AXES))
        axes[self.scene.bands] = self.plane.axes
        return replace(self.plane, axes=axes[result.band_indices])

    def _pixels(self, step: int, bands: Array) -> Pixels:
        """Every `step`th row and column on these bands. Only one choice of bands is cached."""
        bands_key = bands.tobytes()
        if (step, bands_key) not in self._packed:
            for cached_step, cached_bands in list(self._packed):
                if cached_bands != bands_key:
                    del self._packed[cached_step, cached_bands]
            self._packed[step, bands_key] = Pixels.from_image(self.values[::step, ::step], bands)
        return self._packed[step, bands_key]


def make_canvas(preview: Preview, recipe: Recipe) -> Steps[Canvas]:
    """Reads the rest of the preview, and prepares the scene that the recipe asks for."""
    yield from within(preview.complete(), 0.0, 0.5)
    scene = yield from within(prepare(preview.cube, recipe), 0.5, 1.0)
    yield Progress("Sampling", 1.0)

    survey = scene.surveys[0]
    values = preview.values
    if survey.cube is not preview.cube:  # it found undeclared fill
        values = blanked(values, survey.cube)
    inside = _on_grid(survey.area, preview.cube, preview.stride)
    return Canvas(scene, values, Plane.of(scene.without_black_ground), inside, preview.stride)


def rmse_of(maps: Maps) -> Array:
    """The layer of the maps' quality that holds each pixel's RMSE, lines x samples."""
    return maps.quality[QUALITY_NAMES.index("RMSE")]


def _on_grid(area: Area, cube: Cube, stride: int) -> Array | None:
    """Whether each pixel of a grid over the cube is in the area. None if that is everything."""
    if area.is_everything:
        return None
    return area.inside(np.arange(0, cube.lines, stride))[:, ::stride]
