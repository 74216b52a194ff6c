"""A small neural network from features to fractions and their standard deviations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Array
from solvers.kernels import network as kernels
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import empty_panels, to_matrix, to_panels

_WIDTH = 64
_BATCH = 256
_RATE = 0.01
_WARM_UP_STEPS = 30
_STEPS_AT_ONCE = 40


@dataclass(frozen=True, eq=False)
class Network:
    layers: tuple[Array, ...]

    def __post_init__(self) -> None:
        first, second, third = self.layers  # the kernels check no bounds
        fit = second.shape == (len(first), len(first) + 1) == (len(second), third.shape[1])
        if not fit or len(third) % 2 or first.ndim != 2 or third.ndim != 2:
            raise ValueError("the layers do not fit each other")

    @classmethod
    def random(cls, features: int, classes: int, rng: np.random.Generator) -> "Network":
        layers = []
        for inputs, outputs, gain in (
            (features, _WIDTH, 2.0),
            (_WIDTH, _WIDTH, 2.0),
            (_WIDTH, 2 * classes, 0.2),
        ):
            weights = rng.normal(0, np.sqrt(gain / inputs), (outputs, inputs))
            layers.append(np.pad(weights, ((0, 0), (0, 1))).astype(np.float32))
        layers[2][classes:, -1] = np.log(0.2)
        return cls(tuple(layers))

    def predict(self, Z: Array) -> tuple[Array, Array]:
        """Fractions and deviations, each classes x n, for Z of features x n."""
        inputs = self._inputs(Z)
        out = empty_panels(len(inputs), len(self.layers[2]))
        kernels.predict(inputs, self.layers, self._hidden(2), out)
        fractions, deviations = np.split(to_matrix(out, Z.shape[1]), 2)
        return fractions, deviations

    def train(self, Z: Array, truth: Array, steps: int) -> Iterator[float]:
        """Changes the weights in place, and yields the share that is done."""
        if truth.shape != (len(self.layers[2]) // 2, Z.shape[1]) or Z.shape[1] % _BATCH:
            raise ValueError(f"the truth must be classes x n, with n a multiple of {_BATCH}")
        inputs = self._inputs(Z)
        wanted = to_panels(truth)
        batch = _BATCH // LANES
        work = (
            tuple(np.zeros((3, *layer.shape), np.float32) for layer in self.layers),
            self._hidden(batch),
            tuple(empty_panels(batch, len(layer)) for layer in self.layers),
            tuple(np.empty((len(self.layers[0]), len(A)), np.float32) for A in self.layers[1:]),
        )
        t = np.arange(1, steps + 1)
        rates = _RATE * np.minimum(t / _WARM_UP_STEPS, 1 - t / (steps + 1))
        for done in range(0, steps, _STEPS_AT_ONCE):
            some = rates[done : done + _STEPS_AT_ONCE]
            kernels.train(inputs, wanted, self.layers, *work, some, done)
            yield (done + len(some)) / steps

    def _inputs(self, Z: Array) -> Array:
        if len(Z) + 1 != self.layers[0].shape[1]:
            raise ValueError(f"Z must have {self.layers[0].shape[1] - 1} rows, not {len(Z)}")
        return to_panels(np.vstack([Z, np.ones(Z.shape[1], Z.dtype)]))

    def _hidden(self, panels: int) -> Array:
        hidden = empty_panels(2 * panels, len(self.layers[0]) + 1)
        hidden[...] = 1
        return hidden.reshape(2, panels, -1, LANES)
