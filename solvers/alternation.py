"""The outer loop that the models share, and the state that it yields.

An outer iteration takes some inner steps on W with H fixed, and then some on H with W fixed. Each
factor is kept by a block. W's block needs only HXᵀ and HHᵀ, and so does the residual:

    ‖X - WH‖² = ‖X‖² - 2⟨Wᵀ, HXᵀ⟩ + ⟨WᵀW, HHᵀ⟩.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from solvers.arrays import Array
from solvers.kernels.panels import to_matrix
from solvers.pixels import Pixels, correlate


class Iterate:
    """A solver's state after an outer iteration. Later iterations do not change it.

    `iteration` counts from 1. `W` is m x r and `H` is r x n. `residual` is ‖X - WH‖², and
    `objective` the model's cost.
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
        """The abundances, r x n."""
        return self._H()

    @cached_property
    def residual(self) -> float:
        """‖X - WH‖², with the weights of a model that has them."""
        return max(float(self._residual()), 0.0)

    @cached_property
    def objective(self) -> float:
        """Half the residual, plus the model's penalty."""
        return self.residual / 2 + float(self._penalty())


class EndmemberBlock(Protocol):
    """What keeps W and improves it."""

    def update(self, HXt: Array, HHt: Array) -> Array:
        """Takes the inner steps, given HXᵀ (r x m) and HHᵀ (r x r), and returns a copy of W."""


class AbundanceBlock(Protocol):
    """What keeps H (r x n, in panels) and improves it."""

    H: Array

    def update(self, W: Array) -> tuple[Array, Array]:
        """Takes the inner steps, and returns HXᵀ (r x m) and HHᵀ (r x r).

        `H` becomes a new array, since an earlier `Iterate` may still hold the old one.
        """


# A model's term beside ½‖X - WH‖², as a function of W and HHᵀ.
Penalty = Callable[[Array, Array], float]


def alternate(
    X: Pixels,
    endmembers: EndmemberBlock,
    abundances: AbundanceBlock,
    penalty: Penalty,
    iterations: int,
) -> Iterator[Iterate]:
    """Updates W and then H, so many times, and yields the state after each."""

    def state(iteration: int, W: Array, H: Array, HXt: Array, HHt: Array) -> Iterate:
        return Iterate(
            iteration,
            W,
            H=lambda: to_matrix(H, X.count),
            residual=lambda: X.energy - 2 * np.vdot(W.T, HXt) + np.vdot(W.T @ W, HHt),
            penalty=lambda: penalty(W, HHt),
        )

    def iterates(HXt: Array, HHt: Array) -> Iterator[Iterate]:
        for iteration in range(1, iterations + 1):
            W = endmembers.update(HXt, HHt)
            HXt, HHt = abundances.update(W)
            yield state(iteration, W, abundances.H, HXt, HHt)

    # The first products are part of the setting up, and so are not left to the first iteration.
    return iterates(X.correlate(abundances.H), correlate(abundances.H, abundances.H))


def logdet(gram: Array, delta: float) -> float:
    """Returns log det(gram + δI), for an r x r Gram matrix."""
    return float(np.linalg.slogdet(gram + delta * np.eye(len(gram)))[1])
