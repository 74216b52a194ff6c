"""Polytopes, each able to project the columns of a matrix onto itself."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solvers.arrays import Array


class Polytope(Protocol):
    def project(self, V: Array) -> Array: ...


@dataclass(frozen=True)
class Box:
    """lower <= v <= upper in every coordinate."""

    lower: Array | float = 0.0
    upper: Array | float = np.inf

    def project(self, V: Array) -> Array:
        return np.clip(V, self.lower, self.upper)


@dataclass(frozen=True)
class Simplex:
    """v >= 0 and Σv = 1."""

    def project(self, V: Array) -> Array:
        counts = np.arange(1, len(V) + 1)[:, None]
        thresholds = (np.cumsum(-np.sort(-V, axis=0), axis=0) - 1) / counts
        return np.maximum(V - thresholds.max(axis=0), 0)


@dataclass(frozen=True)
class L1Ball:
    """Σ|v| <= radius."""

    radius: float = 1.0

    def project(self, V: Array) -> Array:
        sizes = np.abs(V) / self.radius
        on_surface = np.sign(V) * Simplex().project(sizes) * self.radius
        return np.where(sizes.sum(axis=0) > 1, on_surface, V)
