"""The figures from which a result is assessed.

These are what a reopened result is judged by, and not its stored verdict, since that also depends
on how the user merges and names the materials.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import finish
from hsu_app.pipeline.assess.library_fit import Confusion, library_fit
from hsu_app.pipeline.assess.likeness import error_gain
from hsu_app.pipeline.classes.models import ClassModel
from hsu_app.pipeline.fractions.endmember_model import EndmemberModel
from hsu_app.pipeline.fractions.maps import Estimate, Model
from hsu_app.pipeline.learn import purity
from hsu_app.pipeline.learn.rank import RankSuggestion, cloud_to_set_apart
from hsu_app.pipeline.prepare.neighbours import Neighbours
from hsu_app.pipeline.prepare.scene import Scene
from solvers.pixels import Pixels

# MESMA can take a millisecond for each pixel, so a class model is judged on at most this many.
_MOST_CLASS_PIXELS = 512
# The least weight of a material's map in the maps' coherence, as a cover. A material with less is
# too rare for neighbours to show whether it is speckle. A judgement.
_MIN_COHERENCE_WEIGHT = 0.02
# A pixel with this fraction of shade or more is mostly shade, and says little of the materials.
_MOSTLY_SHADE = 0.5
# A spectrum can stand for black ground if it has under this share of the median norm of the other
# pixels. Water in libraries has about 0.1, and fresh asphalt 0.3.
_MAX_DARK_SPECTRUM_RATIO = 0.2
# A pixel is dark ground mapped as a bright material if it has under this share of the norm of its
# materials. Jasper's lake has under 0.1 with SPA, and about 1 with a spectrum of its own.
_MAX_DARK_PIXEL_RATIO = 0.2
# It must also miss their shape by this relative error beyond the noise, or it is just in shade.
# That lake misses by 0.75, and the shaded crowns of NEON's forests by under 0.2.
_MIN_DARK_PIXEL_MISFIT = 0.35
# The quantile of a band that is its darkest ground. A judgement: high enough that a few faulty
# pixels do not set it.
_DARKEST_QUANTILE = 0.01
# The pool's bands are weighted, so the brightest pixel is sought among this many of its brightest.
# A judgement: with too few it may be missed, which would overstate the overshoot.
_BRIGHT_CANDIDATES = 256


@dataclass(frozen=True)
class Origin:
    """Where the materials or classes of an applied result were learned.

    misfit, floor: as `Measurements` had them there; None for a result that has none.
    brightness: of this cube's mean pixel, where 1 is that cube's.
    """

    name: str
    misfit: float | None
    floor: float | None
    brightness: float


@dataclass(frozen=True)
class Measurements:
    """Figures of a result, from about 2000 pixels. A report stores them under these names.

    A figure is None where it does not apply or cannot be measured.

    pixels, bands: how many pixels the scene's pool has, and how many bands the model uses.
    noise_share: the noise's norm, over that of all the differences between pixels.
    scene_coherence: the median of the bands' `Neighbours.coherence`, with brightness divided out.
    map_coherence: the same of the maps, as a mean weighted by cover.
    misfit: ‖X - fit‖ / ‖X‖ without the noise. For classes, the fit is the library's best.
    brightness_spread: the standard deviation of the pixels' brightness.
    pure_share: of the pixels, that are nearly pure. Black ground is not counted.
    noise_in_fractions: the standard deviation that noise gives the median material's fraction.
    ambiguity: how far the median pixel's misfit would move that fraction, if it pointed its way.
    drift: the mean change in a fraction if each spectrum were the typical one of its purest pixels.
    deviation: the mean standard deviation that a class model gives its own fractions.
    unmodelled_share: of the pixels, that MESMA gives no fractions.
    commonest_class_share: of the pixels, in which the commonest class is the largest.
    stray_black_share: of the pixels, that are black ground with no material of their own.
    dark_as_bright_share: of the pixels, that are far darker than their materials, and unlike them.
    overshoot: the norm of the brightest spectrum, over that of the brightest pixel learned from.
    floor: the darkest ground in the darkest band, as a share of the mean of all values.
    has_cloud: whether some pixels are far brighter than the rest, and white.
    suggested_rank, unexplained_share: as `RankSuggestion` has them.
    confusions: as `LibraryFit` has them.
    """

    pixels: int
    bands: int
    misfit: float
    brightness_spread: float
    pure_share: float
    noise_share: float | None = None
    scene_coherence: float | None = None
    map_coherence: float | None = None
    noise_in_fractions: float | None = None
    ambiguity: float | None = None
    drift: float | None = None
    deviation: float | None = None
    unmodelled_share: float = 0.0
    commonest_class_share: float = 0.0
    stray_black_share: float = 0.0
    dark_as_bright_share: float = 0.0
    overshoot: float | None = None
    floor: float | None = None
    has_cloud: bool = False
    suggested_rank: int | None = None
    unexplained_share: float = 0.0
    confusions: tuple[Confusion, ...] = ()

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Measurements":
        """Reads them from a report. Raises TypeError or ValueError if they are damaged."""
        values = dict(stored)
        confusions = tuple(Confusion(*each) for each in values.pop("confusions", ()))
        if not all(isinstance(value, int | float | None) for value in values.values()):
            raise ValueError
        return cls(**values, confusions=confusions)


def measure_endmembers(
    scene: Scene, bands: Array, model: EndmemberModel, suggestion: RankSuggestion
) -> Measurements:
    """Measures a model of endmembers on the scene's probe. `bands` are those of the model.

    With m bands, the noise's norm ν in one pixel, each pixel's residual r, and g the `error_gain`
    over the median brightness,

        noise_in_fractions = g ν / √m,        ambiguity = g √median(max(‖r‖² - ν², 0)).
    """
    pixels = Pixels.of(scene.on_bands(bands, scene.probe))
    estimate = model.estimate(pixels)
    is_unshaded = _unshaded_pixels(estimate.fractions, model.shade)

    noise = _noise_norm(scene, bands)
    squared_errors = estimate.comparison[0]
    squared_misfits = np.maximum(squared_errors - (noise or 0) ** 2, 0)
    median_brightness = max(float(np.median(estimate.brightness[is_unshaded])), 1e-9)
    gain = error_gain(_without_shade(model)) / median_brightness

    measurements = Measurements(
        pixels=scene.pool.count,
        bands=len(bands),
        misfit=_misfit(float(squared_errors.mean()), noise, pixels),
        brightness_spread=float(estimate.brightness.std()),
        pure_share=purity.nearly_pure(estimate.fractions[:, is_unshaded]),
        noise_in_fractions=None if noise is None else gain * noise / len(bands) ** 0.5,
        ambiguity=gain * float(np.sqrt(np.median(squared_misfits[is_unshaded]))),
        drift=_drift(model, pixels.subset(np.flatnonzero(is_unshaded))),
        stray_black_share=_stray_black_share(scene, bands, model.W),
        dark_as_bright_share=_dark_as_bright_share(
            pixels, model.W @ estimate.fractions, squared_misfits
        ),
        overshoot=_overshoot(scene, bands, model.W),
        has_cloud=cloud_to_set_apart(scene) is not None,
        suggested_rank=suggestion.rank,
        unexplained_share=suggestion.unexplained_share,
    )
    return _with_common_figures(measurements, scene, bands, model, most_pairs=None)


def measure_classes(scene: Scene, bands: Array, model: ClassModel, seed: int) -> Measurements:
    """Measures a model of classes on the scene's probe. `bands` are those of the model."""
    probe = scene.on_bands(bands, scene.probe)
    pixels = Pixels.of(_thinned(probe, _MOST_CLASS_PIXELS))
    estimate = model.estimate(pixels)
    is_modelled = np.isfinite(estimate.brightness)

    fit = library_fit(model, probe, seed)
    squared_error = fit.misfit**2 * pixels.energy / pixels.count

    measurements = Measurements(
        pixels=scene.pool.count,
        bands=len(bands),
        misfit=_misfit(squared_error, _noise_norm(scene, bands), pixels),
        brightness_spread=float(estimate.brightness[is_modelled].std()) if is_modelled.any() else 0,
        pure_share=float((estimate.fractions.max(axis=0) > purity.NEARLY_PURE).mean()),
        deviation=_mean_deviation(estimate, is_modelled),
        unmodelled_share=float(1 - is_modelled.mean()),
        commonest_class_share=_commonest_class_share(estimate.fractions[:, is_modelled]),
        stray_black_share=_stray_black_share(scene, bands, model.library.spectra),
        confusions=fit.confusions,
    )
    return _with_common_figures(measurements, scene, bands, model, _MOST_CLASS_PIXELS)


def _thinned(columns: Array, most: int | None) -> Array:
    """At most that many of the columns, evenly spaced. None keeps them all."""
    step = 1 if most is None else 1 + columns.shape[1] // most
    return columns[:, ::step]


def _unshaded_pixels(fractions: Array, shade: int | None) -> Array:
    """A mask of the pixels that are not mostly shade. If there are none, it has every pixel."""
    if shade is not None:
        is_unshaded = fractions[shade] < _MOSTLY_SHADE
        if is_unshaded.any():
            return is_unshaded
    return np.ones(fractions.shape[1], bool)


def _commonest_class_share(fractions: Array) -> float:
    if not fractions.size:
        return 0.0
    pixels_of_classes = np.bincount(fractions.argmax(axis=0))
    return float(pixels_of_classes.max() / fractions.shape[1])


def _stray_black_share(scene: Scene, bands: Array, spectra: Array) -> float:
    """The scene's share of black ground, unless one of the spectra is dark enough for it."""
    if scene.black_ground is None:
        return 0.0
    other_pixels = scene.on_bands(bands, scene.without_black_ground.probe)
    median_norm = np.median(np.linalg.norm(other_pixels, axis=0))
    darkest_norm = np.linalg.norm(spectra, axis=0).min()
    if darkest_norm < _MAX_DARK_SPECTRUM_RATIO * median_norm:
        return 0.0
    return scene.black_ground.share


def _overshoot(scene: Scene, bands: Array, spectra: Array) -> float:
    candidates = np.argsort(scene.pool.squared_norms)[-_BRIGHT_CANDIDATES:]
    pixels = scene.on_bands(bands, scene.outward(scene.pool.take(candidates)))
    brightest_pixel = max(float(np.linalg.norm(pixels, axis=0).max()), 1e-300)
    return float(np.linalg.norm(spectra, axis=0).max()) / brightest_pixel


def _dark_as_bright_share(pixels: Pixels, mixtures: Array, squared_misfits: Array) -> float:
    """The share of the pixels that are far darker than their mixtures, and of another shape.

    mixtures: bands x pixels: what each pixel's fractions stand for, at full brightness.
    """
    mixture_norms = np.linalg.norm(mixtures, axis=0)
    is_darker = np.sqrt(pixels.squared_norms) < _MAX_DARK_PIXEL_RATIO * mixture_norms
    is_unlike = squared_misfits > _MIN_DARK_PIXEL_MISFIT**2 * pixels.squared_norms
    return float(np.mean(is_darker & is_unlike))


def _mean_deviation(estimate: Estimate, is_modelled: Array) -> float | None:
    """The mean standard deviation of a fraction. None if the model gives none.

    Each class is weighted by its cover, or many absent ones would make any map look sure.
    """
    if estimate.variances is None or not is_modelled.any():
        return None
    deviations = np.sqrt(estimate.variances[:, is_modelled]).mean(axis=1)
    cover = estimate.fractions[:, is_modelled].mean(axis=1).clip(0)
    return float(np.average(deviations, weights=cover))


def _noise_norm(scene: Scene, bands: Array) -> float | None:
    """The norm of the noise in one pixel, in the cube's units. None if it is not known."""
    if scene.noise is None:
        return None
    # The way back to the cube's units need not be linear, so the noise is taken about the mean.
    mean = scene.sample.mean(axis=1) * scene.peak
    noise = scene.outward(mean + scene.noise * scene.peak) - scene.outward(mean)
    return float(np.linalg.norm(scene.on_bands(bands, noise[:, None])))


def _misfit(squared_error: float, noise: float | None, pixels: Pixels) -> float:
    """The relative error beyond the noise: √(max(mean ‖r‖² - ν², 0) / mean ‖x‖²).

    squared_error: the mean of ‖r‖², where r is the residual of a pixel x.
    noise: ν, the norm of the noise in one pixel.
    """
    beyond_noise = max(squared_error - (noise or 0) ** 2, 0)
    return float(np.sqrt(beyond_noise * pixels.count / pixels.energy))


def _without_shade(model: EndmemberModel) -> Array:
    return model.W if model.shade is None else np.delete(model.W, model.shade, axis=1)


def _drift(model: EndmemberModel, pixels: Pixels) -> float:
    """The mean change in a fraction if each spectrum were that of its purest pixels."""

    def fractions_with(directions: Array) -> Array:
        spectra = purity.at_scene_brightness(pixels, directions)
        return EndmemberModel(spectra, sum_to_one=False).estimate(pixels).fractions

    W = _without_shade(model)
    typical = finish(purity.refined(pixels, W, locked=0))
    before = fractions_with(unit_columns(W))
    after = fractions_with(typical)
    return float(np.abs(after - before).mean())


def _with_common_figures(
    measurements: Measurements, scene: Scene, bands: Array, model: Model, most_pairs: int | None
) -> Measurements:
    """Adds the figures that are measured alike for endmembers and for classes."""
    probe = scene.on_bands(bands, scene.probe)
    return replace(
        measurements,
        floor=_floor(probe),
        noise_share=_noise_share(probe, _noise_norm(scene, bands)),
        scene_coherence=_scene_coherence(scene.neighbours),
        map_coherence=_map_coherence(scene, bands, model, most_pairs),
    )


def _floor(probe: Array) -> float | None:
    mean = float(probe.mean())
    if mean > 0:
        darkest = float(np.quantile(probe, _DARKEST_QUANTILE, axis=1).min())
        return max(darkest, 0.0) / mean
    return None


def _noise_share(probe: Array, noise: float | None) -> float | None:
    if noise is None:
        return None
    variation = np.sqrt(probe.var(axis=1).sum())
    return float(min(noise / max(variation, 1e-300), 1))


def _scene_coherence(pairs: Neighbours) -> float | None:
    if not pairs.are_enough:
        return None
    shapes = Neighbours(unit_columns(pairs.left), unit_columns(pairs.right))
    return float(np.median(shapes.coherence()))


def _map_coherence(
    scene: Scene, bands: Array, model: Model, most_pairs: int | None
) -> float | None:
    """Maps up to `most_pairs` of neighbours, and says how alike their fractions are."""
    pairs = scene.neighbours
    if not pairs.are_enough:
        return None

    def fractions_of(side: Array) -> Array:
        pixels = Pixels.of(scene.on_bands(bands, _thinned(side, most_pairs)))
        return model.estimate(pixels).fractions

    left = fractions_of(pairs.left)
    right = fractions_of(pairs.right)
    mapped_pairs = Neighbours(left, right).where(np.isfinite(left + right).all(axis=0))
    if not mapped_pairs.are_enough:
        return None
    cover = mapped_pairs.left.mean(axis=1).clip(_MIN_COHERENCE_WEIGHT)
    return float(np.average(mapped_pairs.coherence(), weights=cover))
