"""What is known about a cube before any method runs. Moving a slider does not change it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import band_names_conflict
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import INTIMATE
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.prepare.black_ground import BlackGround, find_black_ground
from hsu_app.pipeline.prepare.cloud import Cloud, find_cloud
from hsu_app.pipeline.prepare.gaps import GapFiller, learn_gap_filler
from hsu_app.pipeline.prepare.neighbours import Neighbours
from hsu_app.pipeline.prepare.noise import WhitenedAxes
from hsu_app.pipeline.prepare.noise_bands import find_noise_bands, noise_bands_note
from hsu_app.pipeline.prepare.pca import moments_of, principal_axes
from hsu_app.pipeline.prepare.reflectance import check_reflectance
from hsu_app.pipeline.prepare.sample import draw_samples
from hsu_app.pipeline.prepare.sampling import spiking_pixels
from hsu_app.pipeline.prepare.survey import Survey, holds_data, survey
from solvers.hapke import Hapke
from solvers.pixels import Pixels

# Keeps the random numbers of sampling apart from others that have the same seed.
_RANDOM_STREAM = 0
# Filling a pixel's gaps takes a solve of its own, so a scene with more such pixels than this is
# thinned. A judgement that bounds the time.
_MAX_PIXELS_TO_FILL = 16_384
# The gap filler is learned from this many pixels. A judgement: each round fills them all.
_PIXELS_TO_LEARN_GAPS = 3000
# Enough to know a share of the scene to about one point.
_PROBE_PIXELS = 2048
# The band centres of one sensor drift by about this much from one flight to another.
_SAME_SENSOR_NM = 2.0

_NOTHING_SHARED = (
    "The {} and {} have no usable wavelengths in common. Check the units and range of each."
)


@dataclass(frozen=True, eq=False)
class Scene:
    """The pixels that materials are learned from, and their statistics.

    Spectra come in three units. The *cube's* are as it reads. The *pool's* have each band
    multiplied by `weights`, and with `hapke` are in albedo, where the mixtures are linear. `inward`
    and `outward` convert between those two. The *sample's* are the pool's divided by `peak`.

    surveys: one for each cube that the pixels come from.
    bands: the cube's bands that are used, from 0.
    pool: up to some 25,000 pixels, without faulty ones, and with their gaps filled.
    peak: nearly the largest value in the pool.
    sample: bands x pixels, a part of the pool in the sample's units.
    sample_with_gaps: the same, with NaN where a value was missing.
    small: the columns of the sample that make up the small sample.
    moments, powers, axes: XXᵀ/n of the sample X, and its `principal_axes`.
    weights: for each band, 1 or less if it is noisy.
    noise: its standard deviation in each band of the sample; None if it cannot be measured.
    neighbours: on the scene's bands, in the cube's units.
    filler: None if no pixel has a gap.
    hapke: None unless the mixing is intimate.
    faulty_count: how many pixels were left out of the pool as saturated or isolated.
    """

    surveys: tuple[Survey, ...]
    bands: Array
    pool: Pixels
    peak: float
    sample: Array
    sample_with_gaps: Array
    small: Array
    moments: Array
    powers: Array
    axes: Array
    weights: Array
    noise: Array | None
    neighbours: Neighbours
    filler: GapFiller | None
    hapke: Hapke | None
    faulty_count: int
    warnings: tuple[str, ...] = ()

    @property
    def cube(self) -> Cube:
        """The first of the surveyed cubes."""
        return self.surveys[0].cube

    def inward(self, values: Array) -> Array:
        """Converts a spectrum, or bands x spectra, from the cube's units to the pool's."""
        if self.hapke is not None:
            values = self.hapke.albedo(values)
        return (values.T * self.weights).T

    def outward(self, values: Array) -> Array:
        """Converts a spectrum, or bands x spectra, from the pool's units to the cube's."""
        values = (values.T / self.weights).T
        return values if self.hapke is None else self.hapke.reflectance(values)

    def on_bands(self, bands: Array, values: Array) -> Array:
        """Brings columns from the scene's bands to a result's, interpolating any that it lacks."""
        if np.isin(bands, self.bands).all():
            return values[np.searchsorted(self.bands, bands)]
        return np.column_stack([np.interp(bands, self.bands, column) for column in values.T])

    def without_surveys(self) -> "Scene":
        """A copy that is small enough for a result to keep. It has no `cube`."""
        return replace(self, surveys=())

    def restricted_to(self, is_kept: Array) -> "Scene":
        """The scene with only the marked columns of its sample. The pool stays whole."""
        sample = self.sample[:, is_kept]
        moments = moments_of(sample)
        powers, axes = principal_axes(sample, moments)
        new_columns = np.cumsum(is_kept) - 1
        return replace(
            self,
            sample=sample,
            sample_with_gaps=self.sample_with_gaps[:, is_kept],
            small=new_columns[self.small[is_kept[self.small]]],
            moments=moments,
            powers=powers,
            axes=axes,
        )

    @cached_property
    def black_ground(self) -> BlackGround | None:
        """The black water or deep shadow, in the pool's units. Intimate mixtures have none."""
        return find_black_ground(self.pool) if self.hapke is None else None

    @cached_property
    def cloud(self) -> Cloud | None:
        """The cloud or salt, in the pool's units. Intimate mixtures have none."""
        return find_cloud(self.without_black_ground.pool) if self.hapke is None else None

    # These two are not cached where they are the scene itself: the circle would keep it in memory.
    @property
    def without_black_ground(self) -> "Scene":
        """The scene without the pixels of black ground and its shore."""
        return self if self.black_ground is None else self._black_ground_removed

    @property
    def clear_ground(self) -> "Scene":
        """The scene without black ground, and without cloud and its edges too."""
        return self.without_black_ground if self.cloud is None else self._cloud_removed

    @cached_property
    def _black_ground_removed(self) -> "Scene":
        assert self.black_ground is not None
        return self._without(self.black_ground.holds)

    @cached_property
    def _cloud_removed(self) -> "Scene":
        assert self.cloud is not None
        return self.without_black_ground._without(self.cloud.veils)

    def _without(self, is_left_out: Callable[[Array], Array]) -> "Scene":
        """The scene without the pixels that fail a test of bands x pixels, in the pool's units."""
        stays_in_pool = ~is_left_out(self.pool.matrix())
        stays_in_sample = ~is_left_out(self.sample * np.float32(self.peak))
        pool = self.pool.subset(np.flatnonzero(stays_in_pool))
        return replace(self.restricted_to(stays_in_sample), pool=pool)

    @cached_property
    def probe(self) -> Array:
        """Bands x some pixels that are a fair picture of the scene, in the cube's units."""
        places = np.linspace(0, self.pool.count - 1, min(self.pool.count, _PROBE_PIXELS))
        return self.outward(self.pool.take(places.astype(int)))

    @cached_property
    def whitened(self) -> WhitenedAxes:
        """The sample's principal directions, with the same noise in every band."""
        return WhitenedAxes.of(self.sample, self.moments, self.noise)

    @cached_property
    def packed_sample(self) -> Pixels:
        """The sample, as the solvers take it."""
        return Pixels.of(self.sample)

    @cached_property
    def packed_small_sample(self) -> Pixels:
        """The small sample, as the solvers take it."""
        return Pixels.of(self.sample[:, self.small])


def scene_key(cube: Cube, recipe: Recipe) -> tuple[Any, ...]:
    """A value that is equal for any two recipes that can share a scene of this cube."""
    covered = _covered_bands(cube, recipe).tobytes()
    exclusions = recipe.exclude_bands, recipe.exclude_wavelengths, recipe.keep_noisy_bands
    mask = None
    if recipe.mask:
        mask = recipe.mask, recipe.mask_values, dependency_digest(Path(recipe.mask))
    return cube, recipe.seed, exclusions, mask, recipe.region, covered, hapke_of(recipe)


def hapke_of(recipe: Recipe) -> Hapke | None:
    """Hapke's model at the recipe's angles, or None if the mixing is linear."""
    return Hapke(recipe.incidence, recipe.emergence) if recipe.mixing == INTIMATE else None


def prepare(cube: Cube, recipe: Recipe) -> Steps[Scene]:
    """Surveys one cube, and makes its scene."""
    surveyed = yield from within(survey(cube, recipe), 0.0, 0.8)
    return (yield from within(scene_of([surveyed], recipe), 0.8, 1.0))


def prepare_again(cube: Cube, recipe: Recipe) -> Steps[Scene]:
    """Makes the scene of a stored result, whose mask may be gone, and whose bands may be noisy."""
    if recipe.mask is not None and not Path(recipe.mask).exists():
        recipe = recipe.changed(mask=None)
    return prepare(cube, recipe.changed(keep_noisy_bands=True))


def scene_of(surveys: Sequence[Survey], recipe: Recipe) -> Steps[Scene]:
    """Makes one scene from the surveys of one or more cubes, which must have the same bands."""
    warnings: list[str] = []
    for part in surveys:
        warnings += part.warnings
    bands = _shared_bands(surveys, recipe, warnings)
    scene = yield from _sample_scene(surveys, bands, recipe)

    if not recipe.keep_noisy_bands:
        is_noise = _noise_bands(scene)
        if is_noise.any():
            warnings.append(noise_bands_note(bands[is_noise]))
            # Their noise has also swayed which pixels were drawn, and which were taken for faulty.
            scene = yield from _sample_scene(surveys, bands[~is_noise], recipe)

    if scene.hapke is not None:
        check_reflectance(scene.cube, scene.bands, _some_pixels(surveys[0], scene.bands))
    return replace(scene, warnings=tuple(warnings))


def _noise_bands(scene: Scene) -> Array:
    """Whether each of the scene's bands is mostly noise. It is judged without their weights."""
    unweighting = scene.peak / scene.weights.astype(float)
    levels = np.sqrt(np.diag(scene.moments)) * unweighting
    noise = None if scene.noise is None else scene.noise * unweighting

    neighbours = scene.neighbours
    pixels = None
    if not all(part.area.is_everything for part in scene.surveys):
        everywhere = _joined_neighbours([part.neighbours_everywhere for part in scene.surveys])
        pixels = everywhere.on(scene.bands).left
    if scene.hapke is not None:
        albedo = scene.hapke.albedo
        neighbours = Neighbours(albedo(neighbours.left), albedo(neighbours.right))
        pixels = None if pixels is None else albedo(pixels)

    wavelengths = None if scene.cube.wavelengths is None else scene.cube.wavelengths[scene.bands]
    return find_noise_bands(levels, noise, neighbours, pixels, wavelengths)


def _some_pixels(part: Survey, bands: Array) -> Array:
    """Evenly spaced pixels of a survey on these bands, in the cube's units."""
    columns = np.arange(0, part.pool.count, 1 + part.pool.count // _PROBE_PIXELS)
    return part.pool.take(columns)[np.searchsorted(part.bands, bands)]


def _sample_scene(surveys: Sequence[Survey], bands: Array, recipe: Recipe) -> Steps[Scene]:
    """Makes the scene on these bands, as yet without its warnings."""
    rng = np.random.default_rng([recipe.seed, _RANDOM_STREAM])
    observed = _joined_pools(surveys, bands)
    spikes = spiking_pixels(observed)
    if len(spikes):
        observed = observed.subset(np.setdiff1d(np.arange(observed.count), spikes))
    hapke = hapke_of(recipe)
    if hapke is not None:
        observed = hapke.pixels_in_albedo(observed)

    pool = observed
    filler = None
    if not observed.complete:
        observed, filler = yield from _learn_to_fill(observed, rng)
        pool = Pixels.of(filler.fill(observed.matrix()))

    drawn = yield from draw_samples(pool, rng)
    sample = drawn.sample
    with_gaps = sample.values
    if filler is not None:
        with_gaps = observed.take(drawn.sample_columns) * (sample.weights / sample.peak)[:, None]
    if len(drawn.pool_columns) < pool.count:
        pool = pool.subset(drawn.pool_columns)
    if sample.weights.min() < 1:
        pool = pool.scaled(sample.weights)

    return Scene(
        surveys=tuple(surveys),
        bands=bands,
        pool=pool,
        peak=sample.peak,
        sample=sample.values,
        sample_with_gaps=with_gaps,
        small=np.searchsorted(drawn.sample_columns, drawn.small_columns),
        moments=sample.moments,
        powers=sample.powers,
        axes=sample.axes,
        weights=sample.weights,
        noise=sample.noise,
        neighbours=_joined_neighbours([part.neighbours for part in surveys]).on(bands),
        filler=filler,
        hapke=hapke,
        faulty_count=len(spikes) + drawn.isolated_count,
    )


def _learn_to_fill(observed: Pixels, rng: np.random.Generator) -> Steps[tuple[Pixels, GapFiller]]:
    """The pixels, thinned if too many have gaps, and a filler that is learned from some of them."""
    order = rng.permutation(observed.count)
    if (observed.observed < observed.bands).sum() > _MAX_PIXELS_TO_FILL:
        observed = observed.subset(np.sort(order[:_MAX_PIXELS_TO_FILL]))
        order = rng.permutation(observed.count)
    filler = yield from learn_gap_filler(observed.take(np.sort(order[:_PIXELS_TO_LEARN_GAPS])))
    return observed, filler


def _joined_pools(surveys: Sequence[Survey], bands: Array) -> Pixels:
    """The pixels of all the surveys that hold data on these bands."""
    if len(surveys) == 1 and len(bands) == len(surveys[0].bands):
        return surveys[0].pool
    parts = [part.pool.matrix()[np.searchsorted(part.bands, bands)] for part in surveys]
    joined = Pixels.of(np.concatenate(parts, axis=1))
    usable = np.flatnonzero(holds_data(joined))
    if len(usable) == 0:
        raise HsuError("No pixel has data in the bands that are left. Exclude fewer bands.")
    return joined.subset(usable)


def _joined_neighbours(parts: Sequence[Neighbours]) -> Neighbours:
    return Neighbours(
        np.hstack([part.left for part in parts]),
        np.hstack([part.right for part in parts]),
    )


def have_same_bands(cube: Cube, other: Cube) -> bool:
    """Whether two cubes' bands agree in number, and in wavelength or failing that in name."""
    if cube.bands != other.bands:
        return False
    if cube.wavelengths is None or other.wavelengths is None:
        return not band_names_conflict(cube.band_names, other.band_names)
    return bool(np.nanmax(np.abs(cube.wavelengths - other.wavelengths)) <= _SAME_SENSOR_NM)


def _covered_bands(cube: Cube, recipe: Recipe) -> Array:
    """The cube's bands in which all the given endmembers have a value."""
    if not recipe.endmembers:
        return np.arange(cube.bands)
    return np.flatnonzero(np.isfinite(on_bands(recipe.endmembers, cube)).all(axis=1))


def _shared_bands(surveys: Sequence[Survey], recipe: Recipe, warnings: list[str]) -> Array:
    """The bands that every survey can use, and that the given endmembers cover."""
    cube = surveys[0].cube
    usable: Array = reduce(np.intersect1d, (part.bands for part in surveys))
    bands = np.intersect1d(usable, _covered_bands(cube, recipe))
    if len(bands) < 2 and not recipe.endmembers:
        raise HsuError(_NOTHING_SHARED.format("other cubes", cube.name))
    called = "materials learned earlier" if recipe.shared_endmembers else "given endmembers"
    warnings += coverage_notes(called, cube, len(bands), len(usable))
    return bands


def coverage_notes(called: str, cube: Cube, covered: int, usable: int) -> list[str]:
    """A note if some spectra cover only part of the cube's usable bands.

    called: what the note calls the spectra.
    covered, usable: numbers of bands.

    Raises `HsuError` if they cover fewer than two.
    """
    if covered < 2:
        raise HsuError(_NOTHING_SHARED.format(called, cube.name))
    if covered == usable:
        return []
    return [
        f"The {called} cover only {covered} of the cube's {usable} usable bands; the other "
        "wavelengths were left out."
    ]
