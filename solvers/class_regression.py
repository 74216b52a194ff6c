"""Class fractions by regression on synthetic mixtures of a library's spectra.

The mixtures are made to resemble the scene. They are shaded, so that darkness alone is no sign of
a dark class. They carry the scene's own residuals, so that what the library cannot explain is not
relied on. And they hold the classes about as often as earlier rounds find them in the scene.
The last round also mixes the scene's own purest pixels, which show each class as it is there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Array
from solvers.least_squares import nnls
from solvers.network import Network
from solvers.pixels import Pixels

_DIRECTIONS = 20
_PROBES = 256
_PROBED_SPECTRA = 48
_MIXTURES = 20_480
_MOST_PARTS = 4
_SAME_CLASS = 0.1
_DEEPEST_SHADE = 0.7
_BRIGHTNESS_SPREAD = 0.15
_NOISE_FLOOR = 2.5e-4  # in each direction, as a share of a spectrum's norm
_LEAST_ODDS = 0.01  # so that a class that is rare in the scene is still learned
# Real pixels stray further than the synthetic mixtures: by this factor, and by at least this much.
_UNFORESEEN = 1.4
_LEAST_DEVIATION = 0.03
# Exponents: how much of a pixel's brightness is divided out, and how far features are whitened.
_DIMMING = 0.8
_WHITENING = 0.7


@dataclass(frozen=True, eq=False)
class Mixer:
    """Makes mixtures in the library's leading directions, where x has the place `projection` x."""

    projection: Array
    basis: Array  # the way back to the bands
    spectra: Array
    classes: Array
    residuals: Array
    misfit: float  # the relative error of the library's best mixtures in the scene
    library: Array  # the same spectra on the bands: bands x spectra

    @classmethod
    def of(cls, E: Array, classes: Array, X: Array, rng: np.random.Generator) -> "Mixer":
        """E is the library (m x N), `classes` count from 0, and X is a sample of the scene."""
        scale = np.linalg.norm(E, axis=0).mean()
        counts = np.bincount(classes)
        X = X[:, rng.permutation(X.shape[1])[:_PROBES]]
        probed = np.argsort(-(rng.random(len(classes)) ** np.sqrt(counts[classes])))
        some = E[:, probed[:_PROBED_SPECTRA]]
        ridge = 1e-3 * scale * np.eye(some.shape[1])  # spectra so much alike are slow to pivot
        R = X - some @ nnls(np.pad(X, ((0, len(ridge)), (0, 0))), np.vstack([some, ridge]))
        misfit = float(np.linalg.norm(R) / np.linalg.norm(X))
        R -= R.mean(axis=1, keepdims=True)
        noise = np.sqrt((R**2).mean(axis=1, keepdims=True)) + 1e-6 * scale
        weights = np.minimum(1, 2 * np.median(noise) / noise) / scale
        library = E
        R = R * weights
        E = E * weights
        # A residual lies outside the library's span, but errors of its kind also lie within.
        for j in range(0, R.shape[1], 2):
            R[:, j] = np.roll(R[:, j], rng.integers(len(R)))
        balanced = E / np.linalg.norm(E, axis=0) / np.sqrt(counts[classes])
        U, sizes, _ = np.linalg.svd(balanced, full_matrices=False)
        U = U[:, : min(_DIRECTIONS, int((sizes > 1e-6 * sizes[0]).sum()))]
        spectra, residuals = (np.ascontiguousarray(A.T @ U, np.float32) for A in (E, R))
        return cls((U * weights).T, U / weights, spectra, classes, residuals, misfit, library)

    def with_spectra(self, E: Array, classes: Array) -> "Mixer":
        """One that also mixes these (bands x spectra). Its directions stay the same."""
        places = (self.projection @ E).T.astype(np.float32)
        return replace(
            self,
            spectra=np.vstack([self.spectra, places]),
            classes=np.concatenate([self.classes, classes]),
            library=np.hstack([self.library, E]),
        )

    def mixtures(self, odds: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Their places (directions x count) and their fractions (classes x count)."""
        shape = (_MOST_PARTS, count)
        counts = np.bincount(self.classes)
        drawn = rng.choice(len(odds), shape, p=odds / odds.sum())
        drawn = np.where(rng.random(shape) < _SAME_CLASS, drawn[0], drawn)
        places = (np.cumsum(counts) - counts)[drawn] + (rng.random(shape) * counts[drawn])
        picks = np.argsort(self.classes, kind="stable")[places.astype(int)]
        is_used = np.arange(_MOST_PARTS)[:, None] <= rng.integers(_MOST_PARTS, size=count)
        shares = rng.standard_exponential(shape) * is_used
        shares /= shares.sum(axis=0)
        light = np.exp(rng.normal(0, _BRIGHTNESS_SPREAD, shape))
        light *= 1 - _DEEPEST_SHADE * rng.random(count) ** 1.5
        Y = self.residuals[rng.integers(len(self.residuals), size=count)]
        Y *= rng.standard_normal((count, 1), np.float32)
        Y += np.float32(_NOISE_FLOOR) * rng.standard_normal(Y.shape, np.float32)
        fractions = np.zeros((len(odds), count), np.float32)
        for part, amounts in enumerate((shares * light).astype(np.float32)):
            Y += amounts[:, None] * self.spectra[picks[part]]
            fractions[drawn[part], np.arange(count)] += shares[part]
        return Y.T, fractions


@dataclass(frozen=True, eq=False)
class Regression:
    """From a pixel's place in a Mixer's directions to its fractions."""

    centre: Array
    whitening: Array
    reach: float  # the norm of the features of the most unusual mixtures
    networks: tuple[Network, ...] = ()

    @classmethod
    def untrained(cls, mixer: Mixer, rng: np.random.Generator) -> "Regression":
        Y = _dimmed(mixer.mixtures(np.ones(mixer.classes.max() + 1), 4096, rng)[0]).astype(float)
        powers, axes = np.linalg.eigh(np.atleast_2d(np.cov(Y)))
        powers = np.maximum(powers, 1e-12)
        whitening = (axes / np.sqrt(powers**_WHITENING * (powers ** (1 - _WHITENING)).mean())).T
        centre = Y.mean(axis=1, keepdims=True)
        reach = float(np.linalg.norm(whitening @ (Y - centre), axis=0).max())
        return cls(centre.astype(np.float32), whitening.astype(np.float32), reach)

    def features(self, Y: Array) -> Array:
        return self.whitening @ (_dimmed(Y) - self.centre)

    def predict(self, Y: Array) -> tuple[Array, Array, Array]:
        """Fractions, their variances, and how far out each pixel lies, where 1 is the edge."""
        Z = self.features(Y)
        fractions, deviations = np.stack([net.predict(Z) for net in self.networks], axis=1)
        variances = _UNFORESEEN**2 * (deviations**2).mean(axis=0) + fractions.var(axis=0)
        variances += _LEAST_DEVIATION**2
        return fractions.mean(axis=0), variances, np.linalg.norm(Z, axis=0) / self.reach


class Trainer:
    """Trains one network, in place, for the scene of which X (bands x pixels) is a sample."""

    def __init__(
        self, regression: Regression, mixer: Mixer, X: Array, rng: np.random.Generator
    ) -> None:
        self._features = regression.features
        self._scene = regression.features(Pixels.of(X).times(mixer.projection))
        self._odds = np.sqrt(np.bincount(mixer.classes))
        self._rng = rng
        self.network = Network.random(len(regression.centre), len(self._odds), rng)

    def train(self, mixer: Mixer, rounds: Sequence[int]) -> Iterator[float]:
        """Each round takes so many steps on new mixtures. Yields the share that is done."""
        done = 0
        for steps in rounds:
            Y, fractions = mixer.mixtures(self._odds, _MIXTURES, self._rng)
            for share in self.network.train(self._features(Y), fractions, steps):
                yield (done + share * steps) / sum(rounds)
            cover = self.network.predict(self._scene)[0].mean(axis=1, dtype=float)
            self._odds = cover + _LEAST_ODDS
            done += steps


def _dimmed(Y: Array) -> Array:
    return Y / (np.linalg.norm(Y, axis=0) + np.float32(0.05)) ** np.float32(_DIMMING)
