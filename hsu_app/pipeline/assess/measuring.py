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
# A material with less cover than this is too rare for neighbours to show whether it is speckle.
_LEAST_COVER = 0.02
# A spectrum can stand for black ground if it has under this share of a lit pixel's norm. Water in
# libraries has about 0.1, and fresh asphalt 0.3.
_DARK_SPECTRUM = 0.2
# A pixel is dark ground mapped as a bright material if it has under this share of the norm of its
# materials. Jasper's lake has under 0.1 with SPA, and about 1 with a spectrum of its own.
_FAR_DARKER = 0.2
# It must also miss their shape by this relative error beyond the noise, or it is just in shade.
# That lake misses by 0.75, and the shaded crowns of NEON's forests by under 0.2.
_OTHER_SHAPE = 0.35
# Of the pixels: enough that a few faulty ones are not a scene's darkest ground.
_DARKEST_SHARE = 0.01
# The pool's bands are weighted, so the brightest pixel is sought among this many of its brightest.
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
    """Of about 2000 pixels. A figure is None where it does not apply or cannot be measured.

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
        """Raises TypeError or ValueError if it is damaged."""
        values = dict(stored)
        confusions = tuple(Confusion(*each) for each in values.pop("confusions", ()))
        if not all(isinstance(value, int | float | None) for value in values.values()):
            raise ValueError
        return cls(**values, confusions=confusions)


def measure_endmembers(
    scene: Scene, bands: Array, model: EndmemberModel, suggestion: RankSuggestion
) -> Measurements:
    """`bands` are those of the model."""
    pixels = Pixels.of(scene.on_bands(bands, scene.probe))
    estimate = model.estimate(pixels)
    noise = _noise_norm(scene, bands)
    is_lit = np.ones(pixels.count, bool)
    if model.shade is not None and (estimate.fractions[model.shade] < 0.5).any():
        is_lit = estimate.fractions[model.shade] < 0.5
    squared_misfits = np.maximum(estimate.comparison[0] - (noise or 0) ** 2, 0)
    brightness = max(float(np.median(estimate.brightness[is_lit])), 1e-9)
    gain = error_gain(_without_shade(model)) / brightness
    found = Measurements(
        pixels=scene.pool.count,
        bands=len(bands),
        misfit=_without_noise(float(estimate.comparison[0].mean()), noise, pixels),
        brightness_spread=float(estimate.brightness.std()),
        pure_share=purity.nearly_pure(estimate.fractions[:, is_lit]),
        noise_in_fractions=None if noise is None else gain * noise / len(bands) ** 0.5,
        ambiguity=gain * float(np.sqrt(np.median(squared_misfits[is_lit]))),
        drift=_drift(model, pixels.subset(np.flatnonzero(is_lit))),
        stray_black_share=_stray_black_share(scene, bands, model.W),
        dark_as_bright_share=_dark_as_bright_share(
            pixels, model.W @ estimate.fractions, squared_misfits
        ),
        overshoot=_overshoot(scene, bands, model.W),
        has_cloud=cloud_to_set_apart(scene) is not None,
        suggested_rank=suggestion.rank,
        unexplained_share=suggestion.unexplained_share,
    )
    return _with_noise_and_speckle(found, scene, bands, model, most_pairs=None)


def measure_classes(scene: Scene, bands: Array, model: ClassModel, seed: int) -> Measurements:
    probe = scene.on_bands(bands, scene.probe)
    pixels = Pixels.of(probe[:, :: 1 + probe.shape[1] // _MOST_CLASS_PIXELS])
    estimate = model.estimate(pixels)
    is_modelled = np.isfinite(estimate.brightness)
    fit = library_fit(model, probe, seed)
    squared_error = fit.misfit**2 * pixels.energy / pixels.count
    found = Measurements(
        pixels=scene.pool.count,
        bands=len(bands),
        misfit=_without_noise(squared_error, _noise_norm(scene, bands), pixels),
        brightness_spread=float(estimate.brightness[is_modelled].std()) if is_modelled.any() else 0,
        pure_share=float((estimate.fractions.max(axis=0) > purity.NEARLY_PURE).mean()),
        deviation=_mean_deviation(estimate, is_modelled),
        unmodelled_share=float(1 - is_modelled.mean()),
        commonest_class_share=_commonest_class_share(estimate.fractions[:, is_modelled]),
        stray_black_share=_stray_black_share(scene, bands, model.library.spectra),
        confusions=fit.confusions,
    )
    return _with_noise_and_speckle(found, scene, bands, model, _MOST_CLASS_PIXELS)


def _commonest_class_share(fractions: Array) -> float:
    if not fractions.size:
        return 0.0
    return float(np.bincount(fractions.argmax(axis=0)).max() / fractions.shape[1])


def _stray_black_share(scene: Scene, bands: Array, spectra: Array) -> float:
    if scene.black_ground is None:
        return 0.0
    usual = np.median(np.linalg.norm(scene.on_bands(bands, scene.lit.probe), axis=0))
    has_dark_spectrum = np.linalg.norm(spectra, axis=0).min() < _DARK_SPECTRUM * usual
    return 0.0 if has_dark_spectrum else scene.black_ground.share


def _overshoot(scene: Scene, bands: Array, spectra: Array) -> float:
    candidates = np.argsort(scene.pool.squared_norms)[-_BRIGHT_CANDIDATES:]
    pixels = scene.on_bands(bands, scene.outward(scene.pool.take(candidates)))
    brightest_pixel = max(float(np.linalg.norm(pixels, axis=0).max()), 1e-300)
    return float(np.linalg.norm(spectra, axis=0).max()) / brightest_pixel


def _dark_as_bright_share(pixels: Pixels, mixtures: Array, squared_misfits: Array) -> float:
    """`mixtures` is bands x pixels: what each pixel's fractions stand for, at full brightness."""
    is_darker = np.sqrt(pixels.squared_norms) < _FAR_DARKER * np.linalg.norm(mixtures, axis=0)
    is_unlike = squared_misfits > _OTHER_SHAPE**2 * pixels.squared_norms
    return float(np.mean(is_darker & is_unlike))


def _mean_deviation(estimate: Estimate, is_modelled: Array) -> float | None:
    """With each class weighted by its cover, or many absent ones would make any map look sure."""
    if estimate.variances is None or not is_modelled.any():
        return None
    deviations = np.sqrt(estimate.variances[:, is_modelled]).mean(axis=1)
    cover = estimate.fractions[:, is_modelled].mean(axis=1).clip(0)
    return float(np.average(deviations, weights=cover))


def _noise_norm(scene: Scene, bands: Array) -> float | None:
    """Of the noise in one pixel, in the cube's units."""
    if scene.noise is None:
        return None
    mean = scene.sample.mean(axis=1) * scene.peak
    noise = scene.outward(mean + scene.noise * scene.peak) - scene.outward(mean)
    return float(np.linalg.norm(scene.on_bands(bands, noise[:, None])))


def _without_noise(squared_error: float, noise: float | None, pixels: Pixels) -> float:
    """A relative error, from the mean squared norm of the pixels' errors."""
    return float(np.sqrt(max(squared_error - (noise or 0) ** 2, 0) * pixels.count / pixels.energy))


def _without_shade(model: EndmemberModel) -> Array:
    return model.W if model.shade is None else np.delete(model.W, model.shade, axis=1)


def _drift(model: EndmemberModel, pixels: Pixels) -> float:
    W = _without_shade(model)
    typical = finish(purity.refined(pixels, W, locked=0))
    before, after = (
        EndmemberModel(purity.at_scene_brightness(pixels, each), False).estimate(pixels).fractions
        for each in (unit_columns(W), typical)
    )
    return float(np.abs(after - before).mean())


def _with_noise_and_speckle(
    found: Measurements, scene: Scene, bands: Array, model: Model, most_pairs: int | None
) -> Measurements:
    probe = scene.on_bands(bands, scene.probe)
    if (level := float(probe.mean())) > 0:
        darkest = float(np.quantile(probe, _DARKEST_SHARE, axis=1).min())
        found = replace(found, floor=max(darkest, 0.0) / level)
    if (noise := _noise_norm(scene, bands)) is not None:
        variation = np.sqrt(probe.var(axis=1).sum())
        found = replace(found, noise_share=float(min(noise / max(variation, 1e-300), 1)))
    pairs = scene.neighbours
    if not pairs.are_enough:
        return found
    step = 1 if most_pairs is None else 1 + pairs.left.shape[1] // most_pairs
    left, right = (
        model.estimate(Pixels.of(scene.on_bands(bands, side[:, ::step]))).fractions
        for side in (pairs.left, pairs.right)
    )
    shapes = Neighbours(unit_columns(pairs.left), unit_columns(pairs.right))
    found = replace(found, scene_coherence=float(np.median(shapes.coherence())))
    maps = Neighbours(left, right).where(np.isfinite(left + right).all(axis=0))
    if not maps.are_enough:
        return found
    cover = maps.left.mean(axis=1).clip(_LEAST_COVER)
    return replace(found, map_coherence=float(np.average(maps.coherence(), weights=cover)))
