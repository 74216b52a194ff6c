"""Class fractions by regression on synthetic mixtures of a library's spectra.

The mixtures are made to resemble the scene. They are shaded, so that darkness alone is no sign of
a dark class. They carry the scene's own residuals, so that what the library cannot explain is not
relied on. And they hold the classes about as often as earlier rounds find them in the scene.
The last round also mixes the scene's own purest pixels, which show each class as it is there.

A mixture of library spectra e_i, with shares a_i that sum to 1, is

    y = (1 - shade) Σ a_i l_i e_i + g ρ + noise,

where l_i is a random brightness, ρ one of the scene's residuals and g a standard normal number.
A class's true fraction is the sum of its a_i. Everything is in coordinates along the library's d
leading directions, where d is about 20.

The constants below are judgements. benchmarks/fractions.py measures the errors that they lead to.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Array
from solvers.least_squares import nnls
from solvers.network import Network
from solvers.pixels import Pixels

# The most directions of the library that are kept. With fewer, similar classes merge; more hold
# mostly noise, and cost time at every pixel.
_MAX_DIRECTIONS = 20
# A direction whose singular value is under this share of the first is float32's rounding.
_NEGLIGIBLE_SINGULAR_VALUE = 1e-6

# How many of the scene's pixels are fitted to get its residuals. More would be more varied, and
# take longer.
_RESIDUAL_PIXELS = 256
# How many of the library's spectra they are fitted by. More would explain more, and take longer.
_RESIDUAL_SPECTRA = 48
# The ridge of that fit, as a share of a spectrum's norm. Spectra so much alike are slow to solve
# for without one.
_RESIDUAL_RIDGE = 1e-3
# Added to each band's noise, as a share of a spectrum's norm. It only prevents 0 / 0.
_NOISE_OFFSET = 1e-6
# A band counts fully up to this many times the median noise, and beyond that in inverse proportion.
_FULL_WEIGHT_NOISE = 2

# The mixtures of one round of training: 80 of the network's batches.
_MIXTURES_PER_ROUND = 20_480
# The most spectra in a mixture. Each number from 1 to this is as likely.
_MAX_PARTS = 4
# The chance that a part is given the class of the first, so that varieties of one class mix.
_SAME_CLASS_CHANCE = 0.1
# The most of the light that shade takes. Higher, and dark classes resemble shaded bright ones.
_MAX_SHADE = 0.7
# Shade is that times a uniform number to this power, which makes light shade the more common.
_SHADE_EXPONENT = 1.5
# The standard deviation of log l, the brightness of each part.
_BRIGHTNESS_SPREAD = 0.15
# The deviation of the white noise in each direction, as a share of a spectrum's norm. It keeps the
# networks from relying on tiny differences where the scene has no residuals.
_NOISE_FLOOR = 2.5e-4
# Added to each class's cover to give its odds, so that one that is rare in the scene is learned.
_LEAST_ODDS = 0.01

# The mixtures from which the features' centre and whitening are taken: 200 for each direction.
_WHITENING_MIXTURES = 4096
# How far the features are whitened, from 0 to 1. At 1, the faintest directions would count as much
# as the first, and their noise with them.
_WHITENING_EXPONENT = 0.7
# The least variance of a direction. It only keeps the whitening finite.
_LEAST_VARIANCE = 1e-12
# How much of a pixel's brightness is divided out, from 0 to 1. At 1, nothing would be left to tell
# a dark class by.
_BRIGHTNESS_EXPONENT = 0.8
# Added to that brightness, as a share of a spectrum's norm, so that a black pixel's noise is not
# blown up.
_BRIGHTNESS_OFFSET = 0.05

# Real pixels stray further than the synthetic mixtures, so a network's deviation is widened by this
# factor.
_DEVIATION_FACTOR = 1.4
# In fractions: a deviation that is added to every class's, for the same reason.
_LEAST_DEVIATION = 0.03


@dataclass(frozen=True, eq=False)
class Mixer:
    """Makes synthetic mixtures of a library's N spectra, in its d leading directions.

    projection: d x m, from a pixel to its coordinates. A spectrum's norm there is about 1.
    basis: m x d, the way back to the bands.
    spectra: N x d, the coordinates of the library.
    classes: the class of each spectrum, counted from 0.
    residuals: the coordinates of the scene's residuals, one in each row.
    misfit: the relative error of the library's best mixtures in the scene.
    library: the same spectra on the bands, m x N.
    """

    projection: Array
    basis: Array
    spectra: Array
    classes: Array
    residuals: Array
    misfit: float
    library: Array

    @classmethod
    def of(cls, E: Array, classes: Array, X: Array, rng: np.random.Generator) -> "Mixer":
        """Makes one for the library E (m x N), and the scene of which X (m x n) is a sample."""
        usual_norm = np.linalg.norm(E, axis=0).mean()
        X = X[:, rng.permutation(X.shape[1])[:_RESIDUAL_PIXELS]]
        R = _residuals(X, _draw_spectra(E, classes, rng), usual_norm)
        misfit = float(np.linalg.norm(R) / np.linalg.norm(X))

        R -= R.mean(axis=1, keepdims=True)
        weights = _band_weights(R, usual_norm)
        weighted_R = R * weights
        weighted_E = E * weights

        # A residual lies outside the library's span, but errors of its kind also lie within. So
        # every second one is shifted along the bands.
        for j in range(0, R.shape[1], 2):
            weighted_R[:, j] = np.roll(weighted_R[:, j], rng.integers(len(R)))

        U = _leading_directions(weighted_E, classes)
        return cls(
            projection=(U * weights).T,
            basis=U / weights,
            spectra=np.ascontiguousarray(weighted_E.T @ U, np.float32),
            classes=classes,
            residuals=np.ascontiguousarray(weighted_R.T @ U, np.float32),
            misfit=misfit,
            library=E,
        )

    def with_spectra(self, E: Array, classes: Array) -> "Mixer":
        """Returns a mixer that also mixes these (bands x spectra). Its directions stay the same."""
        coordinates = (self.projection @ E).T.astype(np.float32)
        return replace(
            self,
            spectra=np.vstack([self.spectra, coordinates]),
            classes=np.concatenate([self.classes, classes]),
            library=np.hstack([self.library, E]),
        )

    def mixtures(self, odds: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Returns new mixtures' coordinates (d x count) and true fractions (classes x count).

        odds: how often each class is to be drawn, in any unit.
        """
        shape = (_MAX_PARTS, count)
        part_classes = rng.choice(len(odds), shape, p=odds / odds.sum())
        repeats_first = rng.random(shape) < _SAME_CLASS_CHANCE
        part_classes = np.where(repeats_first, part_classes[0], part_classes)
        part_spectra = self._draw_members(part_classes, rng)
        shares = _draw_shares(count, rng)
        light = _draw_light(count, rng)

        Y = self._draw_errors(count, rng)
        fractions = np.zeros((len(odds), count), np.float32)
        for part, amounts in enumerate((shares * light).astype(np.float32)):
            Y += amounts[:, None] * self.spectra[part_spectra[part]]
            fractions[part_classes[part], np.arange(count)] += shares[part]
        return Y.T, fractions

    def _draw_members(self, classes: Array, rng: np.random.Generator) -> Array:
        """Returns the index of a random spectrum of each of these classes."""
        by_class = np.argsort(self.classes, kind="stable")
        counts = np.bincount(self.classes)
        starts = np.cumsum(counts) - counts
        positions = starts[classes] + rng.random(classes.shape) * counts[classes]
        return by_class[positions.astype(int)]

    def _draw_errors(self, count: int, rng: np.random.Generator) -> Array:
        """Returns g ρ + noise for each mixture, as count x d."""
        errors = self.residuals[rng.integers(len(self.residuals), size=count)]
        errors *= rng.standard_normal((count, 1), np.float32)
        errors += np.float32(_NOISE_FLOOR) * rng.standard_normal(errors.shape, np.float32)
        return errors


@dataclass(frozen=True, eq=False)
class Regression:
    """Gives a pixel's fractions from its coordinates y in a `Mixer`'s directions.

    The networks are given the features z = whitening (y / (‖y‖ + 0.05)^0.8 - centre).

    centre, whitening: d x 1 and d x d.
    reach: the largest ‖z‖ among the mixtures.
    networks: those whose answers are averaged.
    """

    centre: Array
    whitening: Array
    reach: float
    networks: tuple[Network, ...] = ()

    @classmethod
    def untrained(cls, mixer: Mixer, rng: np.random.Generator) -> "Regression":
        """Makes one without networks, whose features suit mixtures of equally common classes."""
        equal_odds = np.ones(mixer.classes.max() + 1)
        mixtures, _ = mixer.mixtures(equal_odds, _WHITENING_MIXTURES, rng)
        Y = _damp_brightness(mixtures).astype(float)

        # Each variance is divided by a power of itself, and all by what leaves their mean at 1.
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(Y)))
        variances = np.maximum(variances, _LEAST_VARIANCE)
        mean_remaining = (variances ** (1 - _WHITENING_EXPONENT)).mean()
        whitening = (axes / np.sqrt(variances**_WHITENING_EXPONENT * mean_remaining)).T

        centre = Y.mean(axis=1, keepdims=True)
        reach = float(np.linalg.norm(whitening @ (Y - centre), axis=0).max())
        return cls(centre.astype(np.float32), whitening.astype(np.float32), reach)

    def features(self, Y: Array) -> Array:
        """Returns the features z (d x n) of the coordinates Y (d x n)."""
        return self.whitening @ (_damp_brightness(Y) - self.centre)

    def predict(self, Y: Array) -> tuple[Array, Array, Array]:
        """Returns the fractions and their variances (classes x n), and each pixel's ‖z‖ / reach.

        A variance is what the networks expect, widened, plus their disagreement. The last result
        is above 1 for a pixel that lies further out than any mixture.
        """
        Z = self.features(Y)
        predictions = [network.predict(Z) for network in self.networks]
        fractions, deviations = np.stack(predictions, axis=1)  # each networks x classes x n

        variances = _DEVIATION_FACTOR**2 * (deviations**2).mean(axis=0) + fractions.var(axis=0)
        variances += _LEAST_DEVIATION**2
        remoteness = np.linalg.norm(Z, axis=0) / self.reach
        return fractions.mean(axis=0), variances, remoteness


class Trainer:
    """Trains one `network`, in place, for the scene of which X (bands x pixels) is a sample."""

    def __init__(
        self, regression: Regression, mixer: Mixer, X: Array, rng: np.random.Generator
    ) -> None:
        self._regression = regression
        self._scene_features = regression.features(Pixels.of(X).times(mixer.projection))
        # Until the scene has been looked at, the library's sizes hint at how common a class is.
        self._odds = np.sqrt(np.bincount(mixer.classes))
        self._rng = rng
        self.network = Network.random(len(regression.centre), len(self._odds), rng)

    def train(self, mixer: Mixer, rounds: Sequence[int]) -> Iterator[float]:
        """Takes each round's number of steps on new mixtures. Yields the share that is done.

        After each round, the odds of the classes become their cover in the scene.
        """
        done = 0
        for steps in rounds:
            Y, fractions = mixer.mixtures(self._odds, _MIXTURES_PER_ROUND, self._rng)
            for share in self.network.train(self._regression.features(Y), fractions, steps):
                yield (done + share * steps) / sum(rounds)
            done += steps

            scene_fractions, _ = self.network.predict(self._scene_features)
            self._odds = scene_fractions.mean(axis=1, dtype=float) + _LEAST_ODDS


def _draw_spectra(E: Array, classes: Array, rng: np.random.Generator) -> Array:
    """Returns some columns of E, each drawn with the odds 1 / √(the size of its class)."""
    class_sizes = np.bincount(classes)[classes]
    keys = rng.random(len(classes)) ** np.sqrt(class_sizes)
    return E[:, np.argsort(-keys)[:_RESIDUAL_SPECTRA]]


def _residuals(X: Array, E: Array, usual_norm: float) -> Array:
    """Returns X - EH, for the H >= 0 that minimises ‖X - EH‖² + ridge² ‖H‖²."""
    ridge = _RESIDUAL_RIDGE * usual_norm * np.eye(E.shape[1])
    padded = np.pad(X, ((0, len(ridge)), (0, 0)))
    return X - E @ nnls(padded, np.vstack([E, ridge]))


def _band_weights(R: Array, usual_norm: float) -> Array:
    """Returns m x 1 weights that damp the bands of large residuals, and make norms about 1."""
    noise = np.sqrt((R**2).mean(axis=1, keepdims=True)) + _NOISE_OFFSET * usual_norm
    return np.minimum(1, _FULL_WEIGHT_NOISE * np.median(noise) / noise) / usual_norm


def _leading_directions(E: Array, classes: Array) -> Array:
    """Returns the library's orthonormal principal axes (m x d), with every class counting alike."""
    class_sizes = np.bincount(classes)[classes]
    balanced = E / np.linalg.norm(E, axis=0) / np.sqrt(class_sizes)
    U, singular_values, _ = np.linalg.svd(balanced, full_matrices=False)
    rank = int((singular_values > _NEGLIGIBLE_SINGULAR_VALUE * singular_values[0]).sum())
    return U[:, : min(_MAX_DIRECTIONS, rank)]


def _draw_shares(count: int, rng: np.random.Generator) -> Array:
    """Returns a (parts x count): uniform on the simplex of the first few parts, and 0 beyond."""
    last_part = rng.integers(_MAX_PARTS, size=count)
    is_used = np.arange(_MAX_PARTS)[:, None] <= last_part
    shares = rng.standard_exponential((_MAX_PARTS, count)) * is_used
    return shares / shares.sum(axis=0)


def _draw_light(count: int, rng: np.random.Generator) -> Array:
    """Returns (1 - shade) l for each part of each mixture, as parts x count."""
    brightness = np.exp(rng.normal(0, _BRIGHTNESS_SPREAD, (_MAX_PARTS, count)))
    shade = _MAX_SHADE * rng.random(count) ** _SHADE_EXPONENT
    return brightness * (1 - shade)


def _damp_brightness(Y: Array) -> Array:
    """Divides most of each column's brightness out of it."""
    brightness = np.linalg.norm(Y, axis=0) + np.float32(_BRIGHTNESS_OFFSET)
    return Y / brightness ** np.float32(_BRIGHTNESS_EXPONENT)
