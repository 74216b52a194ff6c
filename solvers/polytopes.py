"""Polytopes, each able to project the columns of a matrix onto itself."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solvers.arrays import Array


class Polytope(Protocol):
    """A convex set that the rows of W or the columns of H may be held in."""

    def project(self, V: Array) -> Array:
        """Returns the nearest point of the set to each column of V."""


@dataclass(frozen=True)
class Box:
    """The vectors v with lower <= v <= upper in every coordinate."""

    lower: Array | float = 0.0
    upper: Array | float = np.inf

    def project(self, V: Array) -> Array:
        """Returns V with each entry clipped to its bounds."""
        return np.clip(V, self.lower, self.upper)


@dataclass(frozen=True)
class Simplex:
    """The vectors v with v >= 0 and Σv = 1."""

    def project(self, V: Array) -> Array:
        """Returns max(v - τ, 0) for each column v, with the τ at which that sums to 1.

        τ is the largest, over k, of (the sum of the k largest entries - 1) / k.
        """
        descending = -np.sort(-V, axis=0)
        counts = np.arange(1, len(V) + 1)[:, None]
        thresholds = (np.cumsum(descending, axis=0) - 1) / counts
        return np.maximum(V - thresholds.max(axis=0), 0)


@dataclass(frozen=True)
class L1Ball:
    """The vectors v with Σ|v| <= radius."""

    radius: float = 1.0

    def project(self, V: Array) -> Array:
        """Returns the nearest point of the ball to each column of V.

        A column outside keeps its signs, and its magnitudes are projected onto a simplex.
        """
        magnitudes = np.abs(V) / self.radius
        on_surface = np.sign(V) * Simplex().project(magnitudes) * self.radius
        return np.where(magnitudes.sum(axis=0) > 1, on_surface, V)
