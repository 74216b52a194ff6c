"""What is known about a cube before any method runs. Moving a slider does not change it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import are_named_apart
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import INTIMATE
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.prepare import sampling
from hsu_app.pipeline.prepare.black_ground import BlackGround, find_black_ground
from hsu_app.pipeline.prepare.cloud import Cloud, find_cloud
from hsu_app.pipeline.prepare.gaps import GapFiller, learn_gap_filler
from hsu_app.pipeline.prepare.neighbours import Neighbours
from hsu_app.pipeline.prepare.noise import Whitened
from hsu_app.pipeline.prepare.noise_bands import find_noise_bands, noise_bands_note
from hsu_app.pipeline.prepare.reflectance import check_reflectance
from hsu_app.pipeline.prepare.sample import Sample
from hsu_app.pipeline.prepare.survey import Survey, holds_data, survey
from solvers.hapke import Hapke
from solvers.pixels import Pixels

# Three nested samples, as large as a solve of a fifth of a second allows. The pool is refined on.
_POOL_PIXELS = 24_576
# The solvers converge on the sample.
_SAMPLE_PIXELS = 6144
# Starts are tried on the small one, which still has two pixels of a material on 0.1 % of them.
_SMALL_PIXELS = 2048
# Filling a pixel's gaps takes a solve of its own, so a scene with more such pixels is thinned.
_MOST_PIXELS_TO_FILL = 16_384
# Enough to know a share of the scene to about one point.
_PROBE_PIXELS = 2048
# The band centres of one sensor drift by about this much from one flight to another.
_SAME_SENSOR_NM = 2.0
_NOTHING_SHARED = (
    "The {} and {} have no usable wavelengths in common. Check the units and range of each."
)


@dataclass(frozen=True, eq=False)
class Scene:
    """`pool` is without faulty pixels or gaps. `sample` is a part of it divided by `peak`, and
    `observed` is the sample with its gaps left open.

    All three have their bands multiplied by `weights`, and with `hapke` they are in albedo, where
    the mixtures are linear. `inward` and `outward` convert from and to the cube's units.
    """

    surveys: tuple[Survey, ...]
    bands: Array
    pool: Pixels
    peak: float
    sample: Array
    observed: Array
    small: Array  # columns of the sample
    moments: Array  # XXᵀ/n of the sample
    powers: Array
    axes: Array
    weights: Array
    noise: Array | None  # in each band of the sample
    neighbours: Neighbours  # on the scene's bands, in the cube's units
    filler: GapFiller | None
    hapke: Hapke | None
    faulty_count: int  # of the pixels that were left out of the pool as saturated or isolated
    warnings: tuple[str, ...] = ()

    @property
    def cube(self) -> Cube:
        return self.surveys[0].cube

    def inward(self, values: Array) -> Array:
        return ((values if self.hapke is None else self.hapke.albedo(values)).T * self.weights).T

    def outward(self, values: Array) -> Array:
        values = (values.T / self.weights).T
        return values if self.hapke is None else self.hapke.reflectance(values)

    def on_bands(self, bands: Array, values: Array) -> Array:
        """Columns that have the scene's bands, on those of a result. It seldom has any other."""
        if np.isin(bands, self.bands).all():
            return values[np.searchsorted(self.bands, bands)]
        return np.column_stack([np.interp(bands, self.bands, column) for column in values.T])

    def without_surveys(self) -> "Scene":
        """Small enough for a result to keep. It has no `cube`."""
        return replace(self, surveys=())

    def among(self, is_kept: Array) -> "Scene":
        """With only these columns of the sample."""
        sample = self.sample[:, is_kept]
        powers, axes = sampling.principal_axes(sample, moments := sampling.moments_of(sample))
        return replace(
            self,
            sample=sample,
            observed=self.observed[:, is_kept],
            small=(np.cumsum(is_kept) - 1)[self.small[is_kept[self.small]]],
            moments=moments,
            powers=powers,
            axes=axes,
        )

    @cached_property
    def black_ground(self) -> BlackGround | None:
        """In the pool's units. Grains that are mixed intimately have no such thing."""
        return find_black_ground(self.pool) if self.hapke is None else None

    # These two are not cached where they are the scene itself: the circle would keep it in memory.
    @property
    def lit(self) -> "Scene":
        """Without the black ground and its shore."""
        return self if self.black_ground is None else self._without_black_ground

    @property
    def clear(self) -> "Scene":
        """Without the cloud as well."""
        return self.lit if self.cloud is None else self._without_cloud

    @cached_property
    def cloud(self) -> Cloud | None:
        """In the pool's units."""
        return find_cloud(self.lit.pool) if self.hapke is None else None

    @cached_property
    def _without_black_ground(self) -> "Scene":
        assert self.black_ground is not None
        return self._without(self.black_ground.holds)

    @cached_property
    def _without_cloud(self) -> "Scene":
        assert self.cloud is not None
        return self.lit._without(self.cloud.veils)

    def _without(self, is_left_out: Callable[[Array], Array]) -> "Scene":
        """`is_left_out` takes bands x pixels, in the pool's units."""
        pool = self.pool.subset(np.flatnonzero(~is_left_out(self.pool.matrix())))
        return replace(self.among(~is_left_out(self.sample * np.float32(self.peak))), pool=pool)

    @cached_property
    def probe(self) -> Array:
        """Pixels that are a fair picture of the scene, in the cube's units."""
        places = np.linspace(0, self.pool.count - 1, min(self.pool.count, _PROBE_PIXELS))
        return self.outward(self.pool.take(places.astype(int)))

    @cached_property
    def whitened(self) -> Whitened:
        return Whitened.of(self.sample, self.moments, self.noise)

    @cached_property
    def packed_sample(self) -> Pixels:
        return Pixels.of(self.sample)

    @cached_property
    def packed_small_sample(self) -> Pixels:
        return Pixels.of(self.sample[:, self.small])


def scene_key(cube: Cube, recipe: Recipe) -> tuple[Any, ...]:
    """Equal for any two recipes that can share a scene."""
    covered = _covered_bands(cube, recipe).tobytes()
    exclusions = recipe.exclude_bands, recipe.exclude_wavelengths, recipe.keep_noisy_bands
    mask = recipe.mask and (recipe.mask, recipe.mask_values, dependency_digest(Path(recipe.mask)))
    return cube, recipe.seed, exclusions, mask, recipe.region, covered, hapke_of(recipe)


def hapke_of(recipe: Recipe) -> Hapke | None:
    return Hapke(recipe.incidence, recipe.emergence) if recipe.mixing == INTIMATE else None


def prepare(cube: Cube, recipe: Recipe) -> Steps[Scene]:
    seen = yield from within(survey(cube, recipe), 0.0, 0.8)
    return (yield from within(scene_of([seen], recipe), 0.8, 1.0))


def prepare_again(cube: Cube, recipe: Recipe) -> Steps[Scene]:
    """For a stored result, whose mask may be gone, and which may have kept its noisy bands."""
    if recipe.mask is not None and not Path(recipe.mask).exists():
        recipe = recipe.changed(mask=None)
    return prepare(cube, recipe.changed(keep_noisy_bands=True))


def scene_of(surveys: Sequence[Survey], recipe: Recipe) -> Steps[Scene]:
    """The surveyed cubes must have the same bands."""
    warnings = [warning for part in surveys for warning in part.warnings]
    bands = _shared_bands(surveys, recipe, warnings)
    scene = yield from _sampled(surveys, bands, recipe)
    if not recipe.keep_noisy_bands and (is_noise := _noise_bands(scene)).any():
        warnings.append(noise_bands_note(bands[is_noise]))
        # Their noise has also swayed which pixels were drawn, and which were taken for faulty.
        scene = yield from _sampled(surveys, bands[~is_noise], recipe)
    if scene.hapke is not None:
        check_reflectance(scene.cube, scene.bands, _some_pixels(surveys[0], scene.bands))
    return replace(scene, warnings=tuple(warnings))


def _noise_bands(scene: Scene) -> Array:
    unweighting = scene.peak / scene.weights.astype(float)
    levels = np.sqrt(np.diag(scene.moments)) * unweighting
    noise = None if scene.noise is None else scene.noise * unweighting
    neighbours = scene.neighbours
    pixels = None
    if not all(part.area.is_everything for part in scene.surveys):
        everywhere = _joined_neighbours([part.everywhere for part in scene.surveys])
        pixels = everywhere.on(scene.bands).left
    if scene.hapke is not None:
        neighbours = Neighbours(*map(scene.hapke.albedo, (neighbours.left, neighbours.right)))
        pixels = None if pixels is None else scene.hapke.albedo(pixels)
    wavelengths = scene.cube.wavelengths
    wavelengths = None if wavelengths is None else wavelengths[scene.bands]
    return find_noise_bands(levels, noise, neighbours, pixels, wavelengths)


def _some_pixels(part: Survey, bands: Array) -> Array:
    columns = np.arange(0, part.pool.count, 1 + part.pool.count // _PROBE_PIXELS)
    return part.pool.take(columns)[np.searchsorted(part.bands, bands)]


def _sampled(surveys: Sequence[Survey], bands: Array, recipe: Recipe) -> Steps[Scene]:
    """The scene on these bands, as yet without its warnings."""
    rng = np.random.default_rng([recipe.seed, 0])
    observed = _joined(surveys, bands)
    spikes = sampling.spikes(observed)
    if len(spikes):
        observed = observed.subset(np.setdiff1d(np.arange(observed.count), spikes))
    if (hapke := hapke_of(recipe)) is not None:
        observed = hapke.pixels_in_albedo(observed)
    observed, pool, filler = yield from _without_gaps(observed, rng)
    yield Progress("Sampling", 1.0)
    ranked = np.argsort(-sampling.novelty(pool, rng))
    lone = sampling.lone_pixels(pool, ranked, rng)
    ranked = ranked[~np.isin(ranked, lone)]
    keys = rng.random(pool.count)
    kept = sampling.stratified(ranked, keys, _POOL_PIXELS)
    ranked = _among(ranked, kept)
    chosen = sampling.stratified(ranked, keys, _SAMPLE_PIXELS)
    peak = float(np.quantile(sampling.largest_magnitudes(pool)[chosen], 0.999, method="lower"))
    yield Progress("Sampling", 1.0)
    drawn = Sample.of(pool, chosen, peak)
    if (thinned := drawn.thinned(pool, ranked, rng)) is not None:
        chosen = sampling.stratified(thinned, keys, _SAMPLE_PIXELS)
        drawn = drawn.redrawn(pool, chosen)
    weights = drawn.weights
    small = sampling.stratified(_among(ranked, chosen), keys, _SMALL_PIXELS)
    with_gaps = drawn.values
    if filler is not None:
        with_gaps = observed.take(chosen) * (weights / peak)[:, None]
    if len(kept) < pool.count:
        pool = pool.subset(kept)
    if weights.min() < 1:
        pool = pool.scaled(weights)
    return Scene(
        surveys=tuple(surveys),
        bands=bands,
        pool=pool,
        peak=peak,
        sample=drawn.values,
        observed=with_gaps,
        small=np.searchsorted(chosen, small),
        moments=drawn.moments,
        powers=drawn.powers,
        axes=drawn.axes,
        weights=weights,
        noise=drawn.noise,
        neighbours=_joined_neighbours([part.neighbours for part in surveys]).on(bands),
        filler=filler,
        hapke=hapke,
        faulty_count=len(spikes) + len(lone),
    )


def _joined_neighbours(parts: Sequence[Neighbours]) -> Neighbours:
    return Neighbours(
        np.hstack([part.left for part in parts]),
        np.hstack([part.right for part in parts]),
    )


def _among(ranked: Array, chosen: Array) -> Array:
    return ranked[np.isin(ranked, chosen, kind="table")]


def have_same_bands(cube: Cube, other: Cube) -> bool:
    if cube.bands != other.bands or cube.wavelengths is None or other.wavelengths is None:
        return cube.bands == other.bands and not are_named_apart(cube.band_names, other.band_names)
    return bool(np.nanmax(np.abs(cube.wavelengths - other.wavelengths)) <= _SAME_SENSOR_NM)


def _covered_bands(cube: Cube, recipe: Recipe) -> Array:
    if not recipe.endmembers:
        return np.arange(cube.bands)
    return np.flatnonzero(np.isfinite(on_bands(recipe.endmembers, cube)).all(axis=1))


def _shared_bands(surveys: Sequence[Survey], recipe: Recipe, warnings: list[str]) -> Array:
    cube = surveys[0].cube
    usable: Array = reduce(np.intersect1d, (part.bands for part in surveys))
    bands = np.intersect1d(usable, _covered_bands(cube, recipe))
    if len(bands) < 2 and not recipe.endmembers:
        raise HsuError(_NOTHING_SHARED.format("other cubes", cube.name))
    called = "materials learned earlier" if recipe.shared_endmembers else "given endmembers"
    warnings += coverage_notes(called, cube, len(bands), len(usable))
    return bands


def coverage_notes(called: str, cube: Cube, covered: int, usable: int) -> list[str]:
    """For spectra that cover that many of the cube's usable bands. Too few are refused."""
    if covered < 2:
        raise HsuError(_NOTHING_SHARED.format(called, cube.name))
    if covered == usable:
        return []
    return [
        f"The {called} cover only {covered} of the cube's {usable} usable bands; the other "
        "wavelengths were left out."
    ]


def _joined(surveys: Sequence[Survey], bands: Array) -> Pixels:
    if len(surveys) == 1 and len(bands) == len(surveys[0].bands):
        return surveys[0].pool
    parts = [part.pool.matrix()[np.searchsorted(part.bands, bands)] for part in surveys]
    joined = Pixels.of(np.concatenate(parts, axis=1))
    usable = np.flatnonzero(holds_data(joined))
    if len(usable) == 0:
        raise HsuError("No pixel has data in the bands that are left. Exclude fewer bands.")
    return joined.subset(usable)


def _without_gaps(
    observed: Pixels, rng: np.random.Generator
) -> Steps[tuple[Pixels, Pixels, GapFiller | None]]:
    if observed.complete:
        return observed, observed, None
    order = rng.permutation(observed.count)
    if (observed.observed < observed.bands).sum() > _MOST_PIXELS_TO_FILL:
        observed = observed.subset(np.sort(order[:_MOST_PIXELS_TO_FILL]))
        order = rng.permutation(observed.count)
    filler = yield from learn_gap_filler(observed.take(np.sort(order[:3000])))
    return observed, Pixels.of(filler.fill(observed.matrix())), filler
