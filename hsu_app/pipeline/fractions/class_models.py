"""Fractions of classes that have many spectra each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps, together
from hsu_app.pipeline.fractions.class_library import ClassLibrary
from hsu_app.pipeline.fractions.maps import Estimate
from hsu_app.pipeline.prepare.gaps import GapFiller
from solvers.class_regression import Mixer, Regression
from solvers.mesma import Mesma, Rules
from solvers.network import Network
from solvers.pixels import Pixels
from solvers.uncertainty import LARGEST_DEVIATION

_NETWORKS = 2
_LEARNING = "Learning the classes"
_LEAST_BANDS = 3
# A pixel is strange from this many times the misfit of all but the scene's worst tenth.
_STRANGE_MISFIT = 3.0


@dataclass(frozen=True, eq=False)
class Trained:
    """A regression, with the way from the cube's bands to its directions and back."""

    projection: Array
    basis: Array
    regression: Regression
    usual_residual: float  # squared

    def predict(self, pixels: Pixels) -> tuple[Array, Array, Array]:
        """Fractions, their variances, and the comparison with the library's span."""
        places = pixels.times(self.projection)
        fractions, variances, remoteness = self.regression.predict(places)
        comparison = pixels.compare(self.basis, places)
        # The networks have seen nothing like such a pixel, so their own doubt is no guide.
        misfit = np.sqrt(comparison[0] / np.float32(self.usual_residual)) / _STRANGE_MISFIT
        strangeness = np.clip(np.maximum(remoteness, misfit) - 1, 0, 1)
        return fractions, np.maximum(variances, (strangeness * LARGEST_DEVIATION) ** 2), comparison

    def arrays(self) -> dict[str, Array]:
        regression = self.regression
        layers = zip(*(network.layers for network in regression.networks), strict=True)
        return {
            "projection": self.projection,
            "basis": self.basis,
            "centre": regression.centre,
            "whitening": regression.whitening,
            "limits": np.array([regression.reach, self.usual_residual]),
            **{f"layer_{i}": np.stack(each) for i, each in enumerate(layers)},
        }

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Array], bands: int, classes: int) -> "Trained":
        layers = [np.ascontiguousarray(stored[f"layer_{i}"], np.float32) for i in range(3)]
        networks = tuple(Network(each) for each in zip(*layers, strict=True))
        (reach, usual), size = stored["limits"].tolist(), layers[0].shape[2] - 1
        shapes = [stored[key].shape for key in ("projection", "basis", "centre", "whitening")]
        if shapes != [(size, bands), (bands, size), (size, 1), (size, size)]:
            raise ValueError
        if layers[2].shape[1] != 2 * classes:
            raise ValueError
        regression = Regression(stored["centre"], stored["whitening"], reach, networks)
        return cls(stored["projection"], stored["basis"], regression, usual)


def train(mixer: Mixer, sample: Array, seed: int) -> Steps[Trained]:
    """`sample` is bands x pixels of the scene."""
    untrained = Regression.untrained(mixer, np.random.default_rng([seed, 4]))

    def one_network(index: int) -> Steps[Network]:
        rounds = untrained.trained(mixer, sample, np.random.default_rng([seed, 5, index]))
        try:
            while True:
                yield Progress(_LEARNING, next(rounds))
        except StopIteration as end:
            return end.value

    yield Progress(_LEARNING, 0.0)
    networks = yield from together([one_network(i) for i in range(_NETWORKS)], _LEARNING)
    pixels = Pixels.of(sample)
    residuals = pixels.compare(mixer.basis, pixels.times(mixer.projection))[0]
    usual = max(float(np.quantile(residuals, 0.9)), 1e-4 * pixels.energy / pixels.count)
    return Trained(
        mixer.projection, mixer.basis, replace(untrained, networks=tuple(networks)), usual
    )


@dataclass(frozen=True, eq=False)
class _ClassModel:
    library: ClassLibrary
    least_bands = _LEAST_BANDS

    def _without_gaps(self, pixels: Pixels) -> Pixels:
        """Each missing value as the library would have it, given the rest of its pixel."""
        if pixels.complete:
            return pixels
        values, usable = pixels.matrix(), pixels.observed >= _LEAST_BANDS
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
        fractions, variances, comparison = self.trained.predict(whole)
        means = self.library.means
        gram = (means.T @ means).astype(np.float32)
        along = (whole.times(means.T) * fractions).sum(axis=0)
        brightness = np.maximum(along, 0) / (gram @ fractions * fractions).sum(axis=0)
        if whole is not pixels:
            comparison = pixels.compare(self.trained.basis, whole.times(self.trained.projection))
        return Estimate(fractions, brightness, comparison, variances)

    def fitted(self, pixels: Pixels) -> Array:
        return self.trained.basis @ self._without_gaps(pixels).times(self.trained.projection)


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
        fractions, variances = choice.fractions / brightness, None
        measured = whole.squared_norms
        residual = np.where(is_modelled, choice.rmse**2 * whole.bands, 0)
        if self.trained is not None:
            expected, variances, _ = self.trained.predict(whole)
            variances = variances + (fractions - expected) ** 2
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
