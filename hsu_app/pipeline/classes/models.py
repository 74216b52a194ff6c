"""Fractions of classes that have many spectra each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps, together, within
from hsu_app.pipeline.classes.examples import purest_pixels
from hsu_app.pipeline.classes.library import ClassLibrary
from hsu_app.pipeline.classes.mixtures import (
    STRANGE_RATIO,
    Tolerance,
    brightness_of,
    class_means,
)
from hsu_app.pipeline.fractions.maps import Estimate
from hsu_app.pipeline.prepare.gaps import GapFiller
from solvers.class_regression import Mixer, Regression, Trainer
from solvers.mesma import Mesma, Rules
from solvers.network import Network
from solvers.pixels import Pixels

# Two, so that their disagreement can be measured; each more would cost as much again.
_NETWORKS = 2
# Each network's steps in each round: on the library alone, and then with the scene's purest pixels.
# Another 300 steps, or new networks, lower no mean error in benchmarks/fractions.py.
_LIBRARY_ROUNDS = (300, 300)
_SCENE_ROUNDS = (600,)
_LEARNING = "Learning the classes"
_LEAST_BANDS = 3
# The quantile of a scene's distances from the library's span that is still usual.
_USUAL_QUANTILE = 0.9
# A share of the mean pixel's squared norm: an error of 1 %, which is usual even without noise.
_LEAST_USUAL_RESIDUAL = 1e-4
# Of a fraction about which a pixel tells nothing. It is about that of a pure pixel whose class is
# drawn by lot: 0.47 among three classes, and 0.43 among four.
_UNKNOWN_DEVIATION = 0.45


@dataclass(frozen=True, eq=False)
class Trained:
    """A regression, with the way from the cube's bands to its directions and back."""

    projection: Array
    basis: Array
    regression: Regression
    usual_residual: float  # the squared distance from the library's span
    tolerance: Tolerance | None = None  # which a stored result may lack

    def estimate(self, pixels: Pixels, means: Array) -> Estimate:
        """The pixels have no gaps, and are compared with brightness x `means` x fractions."""
        estimate, strangeness = self.estimate_and_strangeness(pixels, means)
        assert estimate.variances is not None
        # The networks have seen nothing like a strange pixel, so their own doubt is no guide.
        least_variances = (strangeness * _UNKNOWN_DEVIATION) ** 2
        return replace(estimate, variances=np.maximum(estimate.variances, least_variances))

    def estimate_and_strangeness(self, pixels: Pixels, means: Array) -> tuple[Estimate, Array]:
        """The networks' own estimate, and from 0 to 1 how unlike their mixtures each pixel is.

        A pixel is strange if it lies beyond the mixtures, far from the library's span, or far
        from the mixture that its fractions stand for.
        """
        places = pixels.times(self.projection)
        fractions, variances, remoteness = self.regression.predict(places)
        brightness = brightness_of(pixels, means, fractions)
        amounts = brightness * fractions
        comparison = pixels.compare(means, amounts)
        off_span = pixels.compare(self.basis, places)[0]
        ratios = np.sqrt(off_span / np.float32(self.usual_residual))
        if self.tolerance is not None:
            ratios = np.maximum(ratios, self.tolerance.error_ratios(amounts, comparison))
        strangeness = np.clip(np.maximum(remoteness, ratios / STRANGE_RATIO) - 1, 0, 1)
        return Estimate(fractions, brightness, comparison, variances), strangeness

    def arrays(self) -> dict[str, Array]:
        regression = self.regression
        layers = zip(*(network.layers for network in regression.networks), strict=True)
        arrays = {
            "projection": self.projection,
            "basis": self.basis,
            "centre": regression.centre,
            "whitening": regression.whitening,
            "limits": np.array([regression.reach, self.usual_residual]),
            **{f"layer_{i}": np.stack(each) for i, each in enumerate(layers)},
        }
        if self.tolerance is not None:
            arrays["tolerance"] = self.tolerance.as_array()
        return arrays

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Array], bands: int, classes: int) -> "Trained":
        """Raises ValueError or KeyError if they are not a model of these bands and classes."""
        layers = [np.ascontiguousarray(stored[f"layer_{i}"], np.float32) for i in range(3)]
        networks = tuple(Network(each) for each in zip(*layers, strict=True))
        reach, usual = stored["limits"].tolist()
        size = layers[0].shape[2] - 1
        shapes = [stored[key].shape for key in ("projection", "basis", "centre", "whitening")]
        if shapes != [(size, bands), (bands, size), (size, 1), (size, size)]:
            raise ValueError
        if layers[2].shape[1] != 2 * classes:
            raise ValueError
        regression = Regression(stored["centre"], stored["whitening"], reach, networks)
        tolerance = None
        if "tolerance" in stored:
            tolerance = Tolerance.from_array(stored["tolerance"], classes)
        return cls(stored["projection"], stored["basis"], regression, usual, tolerance)


def train(mixer: Mixer, sample: Array, seed: int) -> Steps[Trained]:
    """On the library, and then also on the purest pixels of `sample` (bands x pixels)."""
    untrained = Regression.untrained(mixer, np.random.default_rng([seed, 4]))
    trainers = [
        Trainer(untrained, mixer, sample, np.random.default_rng([seed, 5, index]))
        for index in range(_NETWORKS)
    ]
    # The trainers go on changing these networks.
    regression = replace(untrained, networks=tuple(trainer.network for trainer in trainers))
    library_share = sum(_LIBRARY_ROUNDS) / sum(_LIBRARY_ROUNDS + _SCENE_ROUNDS)
    yield Progress(_LEARNING, 0.0)
    yield from within(_train_all(trainers, mixer, _LIBRARY_ROUNDS), 0.0, library_share)
    enriched = _with_purest_pixels(mixer, regression, sample, np.random.default_rng([seed, 7]))
    yield from within(_train_all(trainers, enriched, _SCENE_ROUNDS), library_share, 1.0)
    return _calibrated(regression, mixer, Pixels.of(sample))


def _train_all(trainers: Sequence[Trainer], mixer: Mixer, rounds: Sequence[int]) -> Steps[None]:
    def train_one(trainer: Trainer) -> Steps[None]:
        for share in trainer.train(mixer, rounds):
            yield Progress(_LEARNING, share)

    yield from together([train_one(trainer) for trainer in trainers], _LEARNING)


def _with_purest_pixels(
    mixer: Mixer, regression: Regression, sample: Array, rng: np.random.Generator
) -> Mixer:
    """Strange pixels are passed over: what the library lacks often seems to be one pure class."""
    pixels = Pixels.of(sample)
    means = class_means(mixer.library, mixer.classes)
    draft = _calibrated(regression, mixer, pixels)
    estimate, strangeness = draft.estimate_and_strangeness(pixels, means)
    ordinary = sample[:, strangeness == 0]
    fractions = estimate.fractions[:, strangeness == 0]
    chosen = purest_pixels(ordinary, fractions, mixer.library, mixer.classes, rng)
    return mixer.with_spectra(ordinary[:, chosen], fractions[:, chosen].argmax(axis=0))


def _calibrated(regression: Regression, mixer: Mixer, sample: Pixels) -> Trained:
    """With the errors that are usual in this sample of the scene."""
    off_span = sample.compare(mixer.basis, sample.times(mixer.projection))[0]
    least = _LEAST_USUAL_RESIDUAL * sample.energy / sample.count
    usual = max(float(np.quantile(off_span, _USUAL_QUANTILE)), least)
    trained = Trained(mixer.projection, mixer.basis, regression, usual)
    comparison = trained.estimate(sample, class_means(mixer.library, mixer.classes)).comparison
    return replace(trained, tolerance=Tolerance.of(mixer.library, mixer.classes, comparison))


@dataclass(frozen=True, eq=False)
class _ClassModel:
    library: ClassLibrary
    least_bands = _LEAST_BANDS

    def _without_gaps(self, pixels: Pixels) -> Pixels:
        """Each missing value as the library would have it, given the rest of its pixel."""
        if pixels.complete:
            return pixels
        values = pixels.matrix()
        usable = pixels.observed >= _LEAST_BANDS
        values[:, ~usable] = 0
        return Pixels.of(self._filler.fill(values))

    @cached_property
    def _filler(self) -> GapFiller:
        E = self.library.spectra
        axes, sizes, _ = np.linalg.svd(E / np.sqrt(E.shape[1]), full_matrices=False)
        return GapFiller(np.zeros((len(E), 1)), (axes * sizes)[:, :12], 1e-4 * (E**2).mean())


@dataclass(frozen=True, eq=False)
class RegressionModel(_ClassModel):
    trained: Trained

    def estimate(self, pixels: Pixels) -> Estimate:
        whole = self._without_gaps(pixels)
        estimate = self.trained.estimate(whole, self.library.means)
        if whole is pixels:
            return estimate
        # Only what was measured counts towards the error.
        amounts = estimate.brightness * estimate.fractions
        return replace(estimate, comparison=pixels.compare(self.library.means, amounts))

    def fitted(self, pixels: Pixels) -> Array:
        """Brightness x Σ fraction x class mean, as bands x pixels."""
        estimate = self.trained.estimate(self._without_gaps(pixels), self.library.means)
        return self.library.means @ (estimate.brightness * estimate.fractions)


@dataclass(frozen=True, eq=False)
class MesmaModel(_ClassModel):
    """With a `trained` regression, it also knows how far off its fractions may be."""

    rules: Rules
    trained: Trained | None = None

    @property
    def detail_names(self) -> list[str]:
        return ["shade", "unmodelled", *(f"{name} spectrum" for name in self.library.names)]

    def estimate(self, pixels: Pixels) -> Estimate:
        whole = self._without_gaps(pixels)
        choice = self._mesma.choose(whole)
        is_modelled = np.isfinite(choice.rmse)
        brightness = np.where(is_modelled, choice.fractions.sum(axis=0), np.nan)
        fractions = choice.fractions / brightness
        variances = None
        measured = whole.squared_norms
        residual = np.where(is_modelled, choice.rmse**2 * whole.bands, 0)
        if self.trained is not None:
            expected = self.trained.estimate(whole, self.library.means)
            assert expected.variances is not None
            variances = expected.variances + (fractions - expected.fractions) ** 2
        numbers = np.where(choice.spectra < 0, 0, self.library.numbers[choice.spectra])
        details = np.vstack([1 - brightness, ~is_modelled, numbers])
        comparison = np.stack([residual, measured, np.maximum(measured - residual, 0)])
        return Estimate(fractions, brightness, comparison, variances, details)

    def fitted(self, pixels: Pixels) -> Array:
        choice = self._mesma.choose(self._without_gaps(pixels))
        parts = zip(choice.spectra, choice.fractions, strict=True)
        fit = sum(self.library.spectra[:, chosen] * amounts for chosen, amounts in parts)
        return np.where(np.isfinite(choice.rmse), fit, np.nan)

    @cached_property
    def _mesma(self) -> Mesma:
        return Mesma(self.library.spectra, self.library.classes, self.rules)


ClassModel: TypeAlias = RegressionModel | MesmaModel


def unmodelled_notes(unmodelled: int, modelled: int) -> list[str]:
    if not unmodelled:
        return []
    share = unmodelled / (unmodelled + modelled)
    return [
        f"{share:.1%} of the pixels fit no model within MESMA's limits. They have no fractions, "
        "and are not in the cover. Add spectra, loosen the limits, or use the default class method."
    ]


def mixer_for(library: ClassLibrary, sample: Array, seed: int) -> Mixer:
    return Mixer.of(library.spectra, library.classes, sample, np.random.default_rng([seed, 3]))
