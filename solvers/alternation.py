"""The outer loop that all the models share, and the state that it yields."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from solvers.arrays import Array
from solvers.kernels.panels import to_matrix


class Iterate:
    """A solver's state after an outer iteration. Later iterations do not change it.

    `W` is m x r and `H` is r x n. `residual` is ‖X - WH‖², and `objective` the model's cost.
    """

    def __init__(
        self,
        iteration: int,
        W: Array,
        H: Callable[[], Array],
        residual: Callable[[], float],
        penalty: Callable[[], float],
    ) -> None:
        self.iteration = iteration
        self.W = W
        # Worked out on demand: most iterates are never looked at.
        self._H = H
        self._residual = residual
        self._penalty = penalty

    @cached_property
    def H(self) -> Array:
        return self._H()

    @cached_property
    def residual(self) -> float:
        return max(float(self._residual()), 0.0)

    @cached_property
    def objective(self) -> float:
        return self.residual / 2 + float(self._penalty())


class EndmemberBlock(Protocol):
    def update(self, HXt: Array, HHt: Array) -> Array:
        """Takes the inner steps on W, and returns a copy of it."""


class AbundanceBlock(Protocol):
    H: Array

    def update(self, W: Array) -> tuple[Array, Array]:
        """Takes the inner steps into a new array H (in panels), and returns HXᵀ and HHᵀ."""


Penalty = Callable[[Array, Array], float]  # of W and HHᵀ


def alternate(
    endmembers: EndmemberBlock,
    abundances: AbundanceBlock,
    products: tuple[Array, Array],
    penalty: Penalty,
    energy: Callable[[], float],
    pixels: int,
    iterations: int,
) -> Iterator[Iterate]:
    def state(iteration: int, W: Array, H: Array, HXt: Array, HHt: Array) -> Iterate:
        return Iterate(
            iteration,
            W,
            lambda: to_matrix(H, pixels),
            lambda: energy() - 2 * np.vdot(W.T, HXt) + np.vdot(W.T @ W, HHt),
            lambda: penalty(W, HHt),
        )

    for iteration in range(1, iterations + 1):
        W = endmembers.update(*products)
        products = abundances.update(W)
        yield state(iteration, W, abundances.H, *products)


def logdet(gram: Array, delta: float) -> float:
    return float(np.linalg.slogdet(gram + delta * np.eye(len(gram)))[1])
