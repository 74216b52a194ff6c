"""The data matrix X (bands x pixels), stored as the kernels want it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array
from solvers.kernels import products
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import (
    empty_panels,
    pack,
    panel_count,
    scratch_for,
    tile_count,
    to_matrix,
    to_panels,
)


@dataclass(frozen=True, eq=False)
class Pixels:
    """X in float32 panels, with NaN for a missing entry.

    With a `basis` U the panels hold UᵀX, and stand for X ≈ U UᵀX. W keeps all its bands and
    its constraints, but the products with X shrink to the size of the basis.
    """

    panels: Array
    count: int
    census: Array
    basis: Array | None = None

    @classmethod
    def of(cls, X: "ArrayLike | Pixels") -> "Pixels":
        if isinstance(X, Pixels):
            return X
        matrix = np.asarray(X)
        if matrix.ndim != 2 or matrix.size == 0:
            raise ValueError(f"X must be bands x pixels, not {matrix.shape}")
        return cls.from_image(matrix.T[None], np.arange(len(matrix)))

    @classmethod
    def from_image(cls, image: Array, bands: Array) -> "Pixels":
        """The chosen bands of a lines x samples x bands array in any memory order."""
        lines, samples, depth = image.shape
        bands = np.arange(depth)[bands]
        order = np.argsort([-abs(stride) for stride in image.strides], kind="stable")
        with np.errstate(over="ignore"):
            stored = np.ascontiguousarray(image.transpose(order), dtype=np.float32)
        line, sample, band = (s // 4 for s in stored.transpose(np.argsort(order)).strides)
        starts = (np.arange(lines)[:, None] * line + np.arange(samples) * sample).ravel()
        return cls._packed(stored, starts, bands * band, None)

    @classmethod
    def _packed(cls, stored: Array, starts: Array, bands: Array, basis: Array | None) -> "Pixels":
        values = stored.reshape(-1).view()
        values.flags.writeable = False  # one compiled signature, whatever the caller's flags
        count = panel_count(len(starts))
        panels = empty_panels(count, len(bands))
        census = empty_panels(count, 3)
        pack(panels, census, values, starts, bands)
        return cls(panels, len(starts), to_matrix(census, len(starts)), basis)

    def subset(self, columns: Array | None = None, bands: Array | None = None) -> "Pixels":
        """X[bands][:, columns]."""
        rows = self.panels.shape[1]
        columns = np.arange(self.count) if columns is None else columns
        if len(columns) and not 0 <= columns.min() <= columns.max() < self.count:
            raise IndexError("no such column")
        bands = np.arange(rows)[slice(None) if bands is None else bands]
        starts = columns // LANES * (rows * LANES) + columns % LANES
        return self._packed(self.panels, starts, bands * LANES, self.basis)

    def scaled(self, factors: Array) -> "Pixels":
        """Each band times its factor. `lowest` and `highest` stay those of the original."""
        panels = empty_panels(*self.panels.shape[:2])
        np.multiply(self.panels, factors.astype(np.float32)[:, None], out=panels)
        return Pixels(panels, self.count, self.census)

    def varied_bands(self) -> Array:
        """Which bands hold at least two different values."""
        probe = self.take(np.arange(0, self.count, max(1, self.count // 64)))
        varied = np.fmax.reduce(probe, axis=1) > np.fmin.reduce(probe, axis=1)
        for band in np.flatnonzero(~varied):
            values = self.panels[:, band].ravel()[: self.count]
            varied[band] = np.fmax.reduce(values) > np.fmin.reduce(values)
        return varied

    @property
    def bands(self) -> int:
        return self.panels.shape[1] if self.basis is None else len(self.basis)

    @property
    def observed(self) -> Array:
        """How many entries of each pixel are not missing."""
        return self.census[0]

    @property
    def lowest(self) -> Array:
        return self.census[1]

    @property
    def highest(self) -> Array:
        return self.census[2]

    @cached_property
    def complete(self) -> bool:
        return bool((self.observed == self.panels.shape[1]).all())

    @cached_property
    def squared_norms(self) -> Array:
        return self.compare(np.zeros((self.bands, 1)), np.zeros((1, self.count), np.float32))[1]

    @cached_property
    def energy(self) -> float:
        """‖X‖²."""
        return float(self.squared_norms.sum(dtype=np.float64))

    def take(self, columns: Array) -> Array:
        """X[:, columns]."""
        if len(columns) > 64:
            taken = self.subset(columns).coordinates()
        else:
            taken = self.panels[columns // LANES, :, columns % LANES].T
        return taken if self.basis is None else self.basis @ taken

    def matrix(self) -> Array:
        return self.coordinates() if self.basis is None else self.basis @ self.coordinates()

    def coordinates(self) -> Array:
        """X in the basis, or X itself if there is none."""
        return to_matrix(self.panels, self.count)

    def times(self, A: Array) -> Array:
        """A X."""
        return to_matrix(self.multiply(A), self.count)

    def weighted_sums(self, weights: Array) -> Array:
        """X weightsᵀ."""
        return self.correlate(to_panels(weights)).T

    def reduced(self, basis: Array) -> "Pixels":
        inner = Pixels.of(self.times(basis.T))
        return Pixels(inner.panels, inner.count, inner.census, basis)

    def left_factor(self, A: Array) -> Array:
        """What to multiply the panels by in order to get A X."""
        return np.ascontiguousarray(A if self.basis is None else A @ self.basis, dtype=np.float32)

    def lift(self, product: Array) -> Array:
        """H Xᵀ, from H times the panels."""
        return product if self.basis is None else product @ self.basis.T

    def multiply(self, A: Array, out: Array | None = None) -> Array:
        """A X, as panels."""
        out = empty_panels(len(self.panels), len(A)) if out is None else out
        products.multiply(self.panels, self.left_factor(A), out)
        return out

    def correlate(self, H: Array) -> Array:
        """H Xᵀ, for H in panels."""
        return self.lift(correlate(H, self.panels))

    def compare(self, W: Array, H: Array) -> Array:
        """Three rows: ‖x - Wh‖², ‖x‖² and ‖Wh‖² of each pixel over its observed entries."""
        inner = np.ascontiguousarray(self.left_factor(W.T).T)
        work = scratch_for(self.panels, 1, len(inner))
        out = empty_panels(len(self.panels), 3)
        products.compare(self.panels, inner, to_panels(H), work, out)
        return to_matrix(out, self.count)


def correlate(H: Array, X: Array) -> Array:
    """H Xᵀ in float64, for two matrices in panels."""
    out = np.empty((H.shape[1], X.shape[1]))
    products.correlate(X, H, np.empty((tile_count(X), *out.shape), np.float32), out)
    return out


def column_sums(pixels: int, on_simplex: bool) -> Array:
    """What each column of H must sum to, as the kernels take it; empty for H >= 0 alone."""
    return to_panels(np.ones((1, pixels if on_simplex else 0)))
