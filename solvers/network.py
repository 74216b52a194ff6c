"""A small neural network from features to fractions and their standard deviations.

`kernels.network` has its equations and its loss.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array
from solvers.kernels import network as kernels
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import empty_panels, to_matrix, to_panels

# The units in each hidden layer. A judgement; the cost of a pixel grows with its square.
_WIDTH = 64
# The variance of a hidden layer's first weights, times its number of inputs. ReLU halves a signal's
# mean square, so 2 keeps it level from layer to layer.
_HIDDEN_GAIN = 2.0
# The same for the output layer. A judgement: small, so that the first fractions are nearly equal.
_OUTPUT_GAIN = 0.2
# In fractions: the deviation that an untrained network gives. A judgement of its first errors.
_FIRST_DEVIATION = 0.2

# The examples in each step. A judgement; it must be a multiple of LANES.
_BATCH = 256
# Adam's highest learning rate. A judgement: lower needs more steps, and higher makes them erratic.
_LEARNING_RATE = 0.01
# The steps over which the rate rises, while Adam's moments are still rough. A judgement.
_WARM_UP_STEPS = 30
# The steps between two reports of progress. It changes no result.
_STEPS_AT_ONCE = 40


@dataclass(frozen=True, eq=False)
class Network:
    """The weights of three layers, in float32. The last column of each is its bias.

    layers: of width x (features + 1), width x (width + 1) and (2 classes) x (width + 1).
    """

    layers: tuple[Array, ...]

    def __post_init__(self) -> None:
        # The kernels check no bounds.
        first, second, third = self.layers
        width = len(first)
        are_consistent = (
            first.ndim == 2
            and second.shape == (width, width + 1)
            and third.shape[1:] == (width + 1,)
            and len(third) % 2 == 0
        )
        if not are_consistent:
            raise ValueError("the layers do not fit each other")

    @classmethod
    def random(cls, features: int, classes: int, rng: np.random.Generator) -> "Network":
        """Makes an untrained network."""
        first = _random_layer(features, _WIDTH, _HIDDEN_GAIN, rng)
        second = _random_layer(_WIDTH, _WIDTH, _HIDDEN_GAIN, rng)
        third = _random_layer(_WIDTH, 2 * classes, _OUTPUT_GAIN, rng)
        third[classes:, -1] = np.log(_FIRST_DEVIATION)
        return cls((first, second, third))

    def predict(self, Z: Array) -> tuple[Array, Array]:
        """Returns the fractions and their deviations, each classes x n, for Z of features x n."""
        inputs = self._input_panels(Z)
        out = empty_panels(len(inputs), len(self.layers[2]))
        kernels.predict(inputs, self.layers, self._hidden_scratch(panels=2), out)
        fractions, deviations = np.split(to_matrix(out, Z.shape[1]), 2)
        return fractions, deviations

    def train(self, Z: Array, truth: Array, steps: int) -> Iterator[float]:
        """Takes so many steps of Adam on the weights, in place. Yields the share that is done.

        Z is features x n, and `truth` holds the fractions, classes x n.
        """
        classes = len(self.layers[2]) // 2
        if truth.shape != (classes, Z.shape[1]) or Z.shape[1] % _BATCH:
            raise ValueError(f"the truth must be classes x n, with n a multiple of {_BATCH}")
        inputs = self._input_panels(Z)
        targets = to_panels(truth)

        panels = _BATCH // LANES
        width = len(self.layers[0])
        moments = tuple(np.zeros((3, *layer.shape), np.float32) for layer in self.layers)
        hidden = self._hidden_scratch(panels)
        gradients = tuple(empty_panels(panels, len(layer)) for layer in self.layers)
        transposed = tuple(np.empty((width, len(layer)), np.float32) for layer in self.layers[1:])

        all_rates = _learning_rates(steps)
        for done in range(0, steps, _STEPS_AT_ONCE):
            rates = all_rates[done : done + _STEPS_AT_ONCE]
            kernels.train(
                inputs, targets, self.layers, moments, hidden, gradients, transposed, rates, done
            )
            yield (done + len(rates)) / steps

    def _input_panels(self, Z: Array) -> Array:
        """Returns Z in panels, with a last row of ones for the bias."""
        if len(Z) + 1 != self.layers[0].shape[1]:
            raise ValueError(f"Z must have {self.layers[0].shape[1] - 1} rows, not {len(Z)}")
        return to_panels(np.vstack([Z, np.ones(Z.shape[1], Z.dtype)]))

    def _hidden_scratch(self, panels: int) -> Array:
        """Returns so many panels for each hidden layer, filled with ones for the bias's row."""
        hidden = empty_panels(2 * panels, len(self.layers[0]) + 1)
        hidden[...] = 1
        return hidden.reshape(2, panels, -1, LANES)


def _random_layer(inputs: int, outputs: int, gain: float, rng: np.random.Generator) -> Array:
    """Returns normal weights of variance gain / inputs, and a last column of 0 for the bias."""
    weights = rng.normal(0, np.sqrt(gain / inputs), (outputs, inputs))
    return np.pad(weights, ((0, 0), (0, 1))).astype(np.float32)


def _learning_rates(steps: int) -> Array:
    """Returns each step's rate. It rises during the warm-up, and then falls evenly towards 0."""
    t = np.arange(1, steps + 1)
    return _LEARNING_RATE * np.minimum(t / _WARM_UP_STEPS, 1 - t / (steps + 1))
