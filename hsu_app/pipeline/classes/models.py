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

# How many networks are trained. Two, so that their disagreement can be measured; each more would
# cost as much again.
_NETWORKS = 2
# Each network's steps in each round on the library alone. Another 300 steps, or new networks, lower
# no mean error in benchmarks/fractions.py.
_LIBRARY_ROUNDS = (300, 300)
# Its steps in each further round, with the scene's purest pixels too. From the same benchmark.
_SCENE_ROUNDS = (600,)
_TRAINING_STAGE = "Learning the classes"

# Each joins the recipe's seed, so that a step has a random stream of its own. Any distinct numbers
# would do, but a change alters every result.
_MIXER_STREAM = 3  # the pixels and spectra that the mixer is fitted to
_FEATURE_STREAM = 4  # the untrained regression
_TRAINER_STREAM = 5  # each network's training
_EXAMPLE_STREAM = 7  # the choice among the purest pixels

# The layers of a `Network`, each of which is a stored array.
_NETWORK_LAYERS = 3
# A pixel with fewer bands is not mapped. A judgement: the library fills in the others, and so few
# hardly show a shape.
_LEAST_BANDS = 3
# How many of the library's leading directions fill a pixel's gaps. A judgement: fewer cannot follow
# every class, and more are poorly fixed by the bands that are left.
_FILLING_DIRECTIONS = 12
# The variance of the noise that the filling allows for, as a share of the library's mean square:
# an error of 1 %. A judgement.
_FILLING_NOISE_SHARE = 1e-4
# The quantile of a scene's distances from the library's span that is still usual. A judgement: any
# higher, and the strange pixels themselves would set it.
_USUAL_QUANTILE = 0.9
# A share of the mean pixel's squared norm: an error of 1 %, which is usual even without noise.
_LEAST_USUAL_RESIDUAL = 1e-4
# The standard deviation of a fraction about which a pixel tells nothing. It is about that of a pure
# pixel whose class is drawn by lot: 0.47 among three classes, and 0.43 among four.
_UNKNOWN_DEVIATION = 0.45


@dataclass(frozen=True, eq=False)
class TrainedRegression:
    """A regression, with the way from the cube's bands to the directions that it works in.

    projection: P, as directions x bands. The regression sees a pixel x as its coordinates P x.
    basis: B, as bands x directions. B P x is the part of x within the library's span.
    usual_residual: the ‖x - B P x‖² that is still usual in the scene.
    tolerance: the error to expect of a pixel's mixture. An older stored result lacks it.
    """

    projection: Array
    basis: Array
    regression: Regression
    usual_residual: float
    tolerance: Tolerance | None = None

    def estimate(self, pixels: Pixels, means: Array) -> Estimate:
        """Estimates the fractions of pixels that have no gaps, with their variances.

        means: the classes' mean spectra. The fit is brightness x `means` x fractions.
        """
        estimate, strangeness = self.estimate_and_strangeness(pixels, means)
        assert estimate.variances is not None
        # The networks have seen nothing like a strange pixel, so their own doubt is no guide.
        least_variances = (strangeness * _UNKNOWN_DEVIATION) ** 2
        return replace(estimate, variances=np.maximum(estimate.variances, least_variances))

    def estimate_and_strangeness(self, pixels: Pixels, means: Array) -> tuple[Estimate, Array]:
        """The networks' own estimate, and from 0 to 1 how unlike their mixtures each pixel is.

        A pixel is strange if it lies beyond the mixtures (ρ > 1), far from the library's span, or
        far from the mixture that its fractions stand for. With d and e those two distances, each
        over what is usual, and s the `STRANGE_RATIO`,

            strangeness = clip(max(ρ, d / s, e / s) - 1, 0, 1).
        """
        coordinates = pixels.times(self.projection)
        fractions, variances, remoteness = self.regression.predict(coordinates)
        brightness = brightness_of(pixels, means, fractions)
        abundances = brightness * fractions
        comparison = pixels.compare(means, abundances)

        off_span = pixels.compare(self.basis, coordinates)[0]
        ratios = np.sqrt(off_span / np.float32(self.usual_residual))
        if self.tolerance is not None:
            ratios = np.maximum(ratios, self.tolerance.error_ratios(abundances, comparison))
        strangeness = np.clip(np.maximum(remoteness, ratios / STRANGE_RATIO) - 1, 0, 1)
        return Estimate(fractions, brightness, comparison, variances), strangeness

    def arrays(self) -> dict[str, Array]:
        """The arrays that a result stores, by name. A layer's holds that layer of every network."""
        regression = self.regression
        arrays = {
            "projection": self.projection,
            "basis": self.basis,
            "centre": regression.centre,
            "whitening": regression.whitening,
            "limits": np.array([regression.reach, self.usual_residual]),
        }
        for i in range(_NETWORK_LAYERS):
            arrays[f"layer_{i}"] = np.stack([network.layers[i] for network in regression.networks])
        if self.tolerance is not None:
            arrays["tolerance"] = self.tolerance.as_array()
        return arrays

    @classmethod
    def from_arrays(
        cls, stored: Mapping[str, Array], bands: int, classes: int
    ) -> "TrainedRegression":
        """Reads what `arrays` gave.

        Raises ValueError or KeyError if they are not a model of so many bands and classes.
        """
        # Each is networks x outputs x inputs, and the inputs include a bias.
        layers = [
            np.ascontiguousarray(stored[f"layer_{i}"], np.float32) for i in range(_NETWORK_LAYERS)
        ]
        networks = tuple(Network(each) for each in zip(*layers, strict=True))
        reach, usual_residual = stored["limits"].tolist()

        directions = layers[0].shape[2] - 1
        expected_shapes = {
            "projection": (directions, bands),
            "basis": (bands, directions),
            "centre": (directions, 1),
            "whitening": (directions, directions),
        }
        if {key: stored[key].shape for key in expected_shapes} != expected_shapes:
            raise ValueError
        if layers[-1].shape[1] != 2 * classes:  # a fraction and a deviation for each
            raise ValueError

        regression = Regression(stored["centre"], stored["whitening"], reach, networks)
        tolerance = None
        if "tolerance" in stored:
            tolerance = Tolerance.from_array(stored["tolerance"], classes)
        return cls(stored["projection"], stored["basis"], regression, usual_residual, tolerance)


def mixer_for(library: ClassLibrary, sample: Array, seed: int) -> Mixer:
    """What makes mixtures of the library that resemble a scene's `sample` (bands x pixels)."""
    rng = np.random.default_rng([seed, _MIXER_STREAM])
    return Mixer.of(library.spectra, library.classes, sample, rng)


def train(mixer: Mixer, sample: Array, seed: int) -> Steps[TrainedRegression]:
    """Trains on mixtures of the library, and then also of the scene's purest pixels.

    sample: bands x pixels of the scene, without gaps.
    """
    untrained = Regression.untrained(mixer, np.random.default_rng([seed, _FEATURE_STREAM]))
    trainers = [
        Trainer(untrained, mixer, sample, np.random.default_rng([seed, _TRAINER_STREAM, index]))
        for index in range(_NETWORKS)
    ]
    # The trainers go on changing these networks.
    regression = replace(untrained, networks=tuple(trainer.network for trainer in trainers))

    library_share = sum(_LIBRARY_ROUNDS) / sum(_LIBRARY_ROUNDS + _SCENE_ROUNDS)
    yield Progress(_TRAINING_STAGE, 0.0)
    yield from within(_train_all(trainers, mixer, _LIBRARY_ROUNDS), 0.0, library_share)

    rng = np.random.default_rng([seed, _EXAMPLE_STREAM])
    enriched = _with_purest_pixels(mixer, regression, sample, rng)
    yield from within(_train_all(trainers, enriched, _SCENE_ROUNDS), library_share, 1.0)
    return _calibrated(regression, mixer, Pixels.of(sample))


def _train_all(trainers: Sequence[Trainer], mixer: Mixer, rounds: Sequence[int]) -> Steps[None]:
    """Takes the networks through these rounds, side by side."""

    def train_one(trainer: Trainer) -> Steps[None]:
        for share in trainer.train(mixer, rounds):
            yield Progress(_TRAINING_STAGE, share)

    yield from together([train_one(trainer) for trainer in trainers], _TRAINING_STAGE)


def _with_purest_pixels(
    mixer: Mixer, regression: Regression, sample: Array, rng: np.random.Generator
) -> Mixer:
    """The mixer with the sample's purest pixels as further spectra of their classes.

    Strange pixels are passed over: what the library lacks often seems to be one pure class.
    """
    pixels = Pixels.of(sample)
    means = class_means(mixer.library, mixer.classes)
    draft = _calibrated(regression, mixer, pixels)
    estimate, strangeness = draft.estimate_and_strangeness(pixels, means)

    ordinary = sample[:, strangeness == 0]
    fractions = estimate.fractions[:, strangeness == 0]
    chosen = purest_pixels(ordinary, fractions, mixer.library, mixer.classes, rng)
    return mixer.with_spectra(ordinary[:, chosen], fractions[:, chosen].argmax(axis=0))


def _calibrated(regression: Regression, mixer: Mixer, sample: Pixels) -> TrainedRegression:
    """The regression, with the errors that are usual in this sample of the scene."""
    off_span = sample.compare(mixer.basis, sample.times(mixer.projection))[0]
    least = _LEAST_USUAL_RESIDUAL * sample.energy / sample.count
    usual_residual = max(float(np.quantile(off_span, _USUAL_QUANTILE)), least)
    trained = TrainedRegression(mixer.projection, mixer.basis, regression, usual_residual)

    comparison = trained.estimate(sample, class_means(mixer.library, mixer.classes)).comparison
    return replace(trained, tolerance=Tolerance.of(mixer.library, mixer.classes, comparison))


@dataclass(frozen=True, eq=False)
class _ClassModel:
    """What both models of classes share: a library, which also fills the gaps in pixels."""

    library: ClassLibrary
    least_bands = _LEAST_BANDS

    def _without_gaps(self, pixels: Pixels) -> Pixels:
        """The pixels with each missing value as the library would have it, given the others."""
        if pixels.complete:
            return pixels
        values = pixels.matrix()
        values[:, pixels.observed < _LEAST_BANDS] = 0  # these will not be mapped
        return Pixels.of(self._filler.fill(values))

    @cached_property
    def _filler(self) -> GapFiller:
        """Models a pixel as a random mixture of the library's leading directions, and noise."""
        E = self.library.spectra
        directions, deviations, _ = np.linalg.svd(E / np.sqrt(E.shape[1]), full_matrices=False)
        mean = np.zeros((len(E), 1))
        loadings = (directions * deviations)[:, :_FILLING_DIRECTIONS]
        noise_variance = _FILLING_NOISE_SHARE * (E**2).mean()
        return GapFiller(mean, loadings, noise_variance)


@dataclass(frozen=True, eq=False)
class RegressionModel(_ClassModel):
    """A `Model` whose fractions come from networks that were trained on mixtures of the library."""

    trained: TrainedRegression

    def estimate(self, pixels: Pixels) -> Estimate:
        """The fractions and their variances, with the fit that `fitted` gives."""
        filled = self._without_gaps(pixels)
        estimate = self.trained.estimate(filled, self.library.means)
        if filled is pixels:
            return estimate
        # Only what was measured counts towards the error.
        abundances = estimate.brightness * estimate.fractions
        return replace(estimate, comparison=pixels.compare(self.library.means, abundances))

    def fitted(self, pixels: Pixels) -> Array:
        """Each pixel's brightness x Σ fraction x class mean, as bands x pixels."""
        estimate = self.trained.estimate(self._without_gaps(pixels), self.library.means)
        return self.library.means @ (estimate.brightness * estimate.fractions)


@dataclass(frozen=True, eq=False)
class MesmaModel(_ClassModel):
    """A `Model` that fits each pixel with the best few of the library's spectra, by MESMA.

    rules: what such a fit must meet. A pixel for which none does has no fractions.
    trained: a regression, by which it also knows how far off its fractions may be.
    """

    rules: Rules
    trained: TrainedRegression | None = None

    @property
    def detail_names(self) -> list[str]:
        """The names of the layers of `Estimate.details`.

        A class's layer has the number in the library of its chosen spectrum, or 0 for none.
        """
        return ["shade", "unmodelled", *(f"{name} spectrum" for name in self.library.names)]

    def estimate(self, pixels: Pixels) -> Estimate:
        """The fractions with the shade divided out, and what was chosen for each pixel."""
        filled = self._without_gaps(pixels)
        choice = self._mesma.choose(filled)
        is_modelled = np.isfinite(choice.rmse)
        brightness = np.where(is_modelled, choice.fractions.sum(axis=0), np.nan)
        fractions = choice.fractions / brightness

        # A least-squares fit is at right angles to its residual: ‖fit‖² = ‖x‖² - ‖x - fit‖².
        squared_errors = np.where(is_modelled, choice.rmse**2 * filled.bands, 0)
        squared_fit_norms = np.maximum(filled.squared_norms - squared_errors, 0)
        comparison = np.stack([squared_errors, filled.squared_norms, squared_fit_norms])

        numbers = np.where(choice.spectra < 0, 0, self.library.numbers[choice.spectra])
        details = np.vstack([1 - brightness, ~is_modelled, numbers])
        variances = self._variances(filled, fractions)
        return Estimate(fractions, brightness, comparison, variances, details)

    def _variances(self, pixels: Pixels, fractions: Array) -> Array | None:
        """The regression's variances, plus the squared gap between its fractions and MESMA's."""
        if self.trained is None:
            return None
        expected = self.trained.estimate(pixels, self.library.means)
        assert expected.variances is not None
        return expected.variances + (fractions - expected.fractions) ** 2

    def fitted(self, pixels: Pixels) -> Array:
        """The mixture of each pixel's chosen spectra, as bands x pixels; NaN without a model."""
        choice = self._mesma.choose(self._without_gaps(pixels))
        by_class = zip(choice.spectra, choice.fractions, strict=True)
        fit = sum(self.library.spectra[:, chosen] * abundances for chosen, abundances in by_class)
        return np.where(np.isfinite(choice.rmse), fit, np.nan)

    @cached_property
    def _mesma(self) -> Mesma:
        return Mesma(self.library.spectra, self.library.classes, self.rules)


ClassModel: TypeAlias = RegressionModel | MesmaModel


def unmodelled_notes(unmodelled: int, modelled: int) -> list[str]:
    """A warning about the pixels that MESMA could not model, if there are any."""
    if not unmodelled:
        return []
    share = unmodelled / (unmodelled + modelled)
    return [
        f"{share:.1%} of the pixels fit no model within MESMA's limits. They have no fractions, "
        "and are not in the cover. Add spectra, loosen the limits, or use the default class method."
    ]
