"""The data matrix X (bands x pixels), stored as the kernels want it.

`kernels.panels` describes the storage. An argument is a plain matrix unless it is said to be in
panels.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import Array
from solvers.kernels import products
from solvers.kernels.lanes import LANES
from solvers.kernels.panels import (
    HIGHEST,
    LOWEST,
    OBSERVED,
    STATS_ROWS,
    empty_panels,
    pack,
    panel_count,
    scratch_for,
    tile_count,
    to_matrix,
    to_panels,
)

# About how many pixels `varied_bands` looks at first. Only a band that is constant in those is read
# whole, so the value affects speed alone.
_PROBE_PIXELS = 64
# Up to this many columns, `take` indexes with NumPy; more are quicker to gather with the kernel.
# A judgement that affects speed alone.
_MAX_INDEXED_COLUMNS = 64


@dataclass(frozen=True, eq=False)
class Pixels:
    """X (m x n) in float32 panels, with NaN for a missing entry.

    With a `basis` U the panels hold UᵀX, and stand for X ≈ U UᵀX. W keeps all its bands and
    its constraints, but the products with X shrink to the size of the basis.

    panels: X or UᵀX, as panels x rows x LANES.
    count: n, without the padding of the last panel.
    column_stats: 3 x n, the rows that `observed`, `lowest` and `highest` give.
    basis: U, with m rows and orthonormal columns; or None.
    """

    panels: Array
    count: int
    column_stats: Array
    basis: Array | None = None

    @classmethod
    def of(cls, X: "ArrayLike | Pixels") -> "Pixels":
        """Packs a matrix of bands x pixels. `Pixels` are returned as they are."""
        if isinstance(X, Pixels):
            return X
        matrix = np.asarray(X)
        if matrix.ndim != 2 or matrix.size == 0:
            raise ValueError(f"X must be bands x pixels, not {matrix.shape}")
        return cls.from_image(matrix.T[None], np.arange(len(matrix)))

    @classmethod
    def from_image(cls, image: Array, bands: Array) -> "Pixels":
        """Packs the chosen bands of a lines x samples x bands array in any memory order."""
        lines, samples, depth = image.shape
        bands = np.arange(depth)[bands]

        # The axes are put in their order in memory, so that a float32 image need not be copied.
        order = np.argsort([-abs(stride) for stride in image.strides], kind="stable")
        with np.errstate(over="ignore"):
            stored = np.ascontiguousarray(image.transpose(order), dtype=np.float32)

        strides = stored.transpose(np.argsort(order)).strides
        line_step, sample_step, band_step = (stride // stored.itemsize for stride in strides)
        starts = np.arange(lines)[:, None] * line_step + np.arange(samples) * sample_step
        return cls._packed(stored, starts.ravel(), bands * band_step, None)

    @classmethod
    def _packed(cls, stored: Array, starts: Array, bands: Array, basis: Array | None) -> "Pixels":
        """Packs the matrix whose entry (i, j) is at starts[j] + bands[i] in the flat `stored`."""
        values = stored.reshape(-1).view()
        values.flags.writeable = False  # one compiled signature, whatever the caller's flags

        count = len(starts)
        panels = empty_panels(panel_count(count), len(bands))
        stats = empty_panels(len(panels), STATS_ROWS)
        pack(panels, stats, values, starts, bands)
        return cls(panels, count, to_matrix(stats, count), basis)

    def subset(self, columns: Array | None = None, bands: Array | None = None) -> "Pixels":
        """Returns a copy of X[bands][:, columns], with new statistics. None means all."""
        rows = self.panels.shape[1]
        columns = np.arange(self.count) if columns is None else columns
        if len(columns) and not 0 <= columns.min() <= columns.max() < self.count:
            raise IndexError("no such column")
        bands = np.arange(rows) if bands is None else np.arange(rows)[bands]

        starts = columns // LANES * (rows * LANES) + columns % LANES
        return self._packed(self.panels, starts, bands * LANES, self.basis)

    def scaled(self, factors: Array) -> "Pixels":
        """Returns a copy with each band times its factor. There must be no basis.

        `lowest` and `highest` stay those of the original.
        """
        panels = empty_panels(*self.panels.shape[:2])
        np.multiply(self.panels, factors.astype(np.float32)[:, None], out=panels)
        return Pixels(panels, self.count, self.column_stats)

    def varied_bands(self) -> Array:
        """Returns a flag for each band, which says whether it holds two different values."""
        probe = self.take(np.arange(0, self.count, max(1, self.count // _PROBE_PIXELS)))
        varied = np.fmax.reduce(probe, axis=1) > np.fmin.reduce(probe, axis=1)
        for band in np.flatnonzero(~varied):
            values = self.panels[:, band].ravel()[: self.count]
            varied[band] = np.fmax.reduce(values) > np.fmin.reduce(values)
        return varied

    @property
    def bands(self) -> int:
        """The number of bands m, also if there is a basis."""
        return self.panels.shape[1] if self.basis is None else len(self.basis)

    @property
    def observed(self) -> Array:
        """The number of entries of each pixel that are not missing."""
        return self.column_stats[OBSERVED]

    @property
    def lowest(self) -> Array:
        """Each pixel's least entry, or +inf if it has none."""
        return self.column_stats[LOWEST]

    @property
    def highest(self) -> Array:
        """Each pixel's greatest entry, or -inf if it has none."""
        return self.column_stats[HIGHEST]

    @cached_property
    def complete(self) -> bool:
        """Whether no entry is missing."""
        return bool((self.observed == self.panels.shape[1]).all())

    @cached_property
    def squared_norms(self) -> Array:
        """Each pixel's ‖x‖², over its observed entries."""
        W = np.zeros((self.bands, 1))
        H = np.zeros((1, self.count), np.float32)
        return self.compare(W, H)[products.MEASURED]

    @cached_property
    def energy(self) -> float:
        """The sum of the squares of all observed entries, ‖X‖²."""
        return float(self.squared_norms.sum(dtype=np.float64))

    def take(self, columns: Array) -> Array:
        """Returns X[:, columns], on the bands."""
        if len(columns) > _MAX_INDEXED_COLUMNS:
            taken = self.subset(columns).coordinates()
        else:
            taken = self.panels[columns // LANES, :, columns % LANES].T
        return taken if self.basis is None else self.basis @ taken

    def matrix(self) -> Array:
        """Returns a copy of X, as bands x pixels."""
        return self.coordinates() if self.basis is None else self.basis @ self.coordinates()

    def coordinates(self) -> Array:
        """Returns a copy of UᵀX, or of X itself if there is no basis."""
        return to_matrix(self.panels, self.count)

    def times(self, A: Array) -> Array:
        """Returns A X (k x n), for A of k x m."""
        return to_matrix(self.multiply(A), self.count)

    def weighted_sums(self, weights: Array) -> Array:
        """Returns X weightsᵀ (m x k), for weights of k x n."""
        return self.correlate(to_panels(weights)).T

    def reduced(self, basis: Array) -> "Pixels":
        """Returns these pixels in a basis (m x k, with orthonormal columns)."""
        coordinates = Pixels.of(self.times(basis.T))
        return Pixels(coordinates.panels, coordinates.count, coordinates.column_stats, basis)

    def left_factor(self, A: Array) -> Array:
        """Returns what to multiply the panels by in order to get A X: A U or A, in float32."""
        return np.ascontiguousarray(A if self.basis is None else A @ self.basis, dtype=np.float32)

    def lift(self, product: Array) -> Array:
        """Returns H Xᵀ (r x m), from the same product with the panels in place of X."""
        return product if self.basis is None else product @ self.basis.T

    def multiply(self, A: Array, out: Array | None = None) -> Array:
        """Returns A X in panels. They are those of `out`, if it is given."""
        out = empty_panels(len(self.panels), len(A)) if out is None else out
        products.multiply(self.panels, self.left_factor(A), out)
        return out

    def correlate(self, H: Array) -> Array:
        """Returns H Xᵀ (r x m), for H in panels."""
        return self.lift(correlate(H, self.panels))

    def compare(self, W: Array, H: Array) -> Array:
        """Returns 3 x n: ‖x - Wh‖², ‖x‖² and ‖Wh‖² of each pixel, over its observed entries."""
        W_in_basis = np.ascontiguousarray(self.left_factor(W.T).T)
        work = scratch_for(self.panels, 1, len(W_in_basis))
        out = empty_panels(len(self.panels), products.COMPARISON_ROWS)
        products.compare(self.panels, W_in_basis, to_panels(H), work, out)
        return to_matrix(out, self.count)


def correlate(H: Array, X: Array) -> Array:
    """Returns H Xᵀ in float64, for two matrices in panels."""
    out = np.empty((H.shape[1], X.shape[1]))
    parts = np.empty((tile_count(X), *out.shape), np.float32)
    products.correlate(X, H, parts, out)
    return out


def column_sums(pixels: int, on_simplex: bool) -> Array:
    """Returns what each column of H must sum to, in panels: 1, and 0 for the padding.

    Off the simplex it is empty, which tells a kernel that H is only nonnegative.
    """
    return to_panels(np.ones((1, pixels if on_simplex else 0)))
