"""Pairs of pixels that lie side by side. Ground changes little between them, and noise does."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.pipeline.prepare.area import Area

# Pairs come from this many lines. They are few because each may cost a read of a row of tiles.
_MAX_LINES = 16
# With the 2048 pairs that this allows, a coherence is known to about 0.02.
_MAX_PAIRS_PER_LINE = 128
# With fewer pairs than this, chance alone gives a coherence of 0.2 one time in twenty.
_MIN_PAIRS = 60


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Pairs of pixels: column j of `left` is the pixel beside column j of `right`.

    Both are layers x pairs. A layer is a band, or a map.
    """

    left: Array
    right: Array

    @property
    def are_enough(self) -> bool:
        """Whether there are enough pairs for a `coherence` to mean something."""
        return self.left.shape[1] >= _MIN_PAIRS

    def on(self, layers: Array) -> "Neighbours":
        """The pairs on only these layers, without those that lack data in any of them."""
        left = self.left[layers]
        right = self.right[layers]
        is_usable = _is_measured(left) & _is_measured(right)
        return Neighbours(left[:, is_usable], right[:, is_usable])

    def where(self, is_kept: Array) -> "Neighbours":
        """The pairs that are marked."""
        return Neighbours(self.left[:, is_kept], self.right[:, is_kept])

    def mean_differences(self) -> Array:
        """The mean of |left − right| in each layer."""
        return np.abs(self.left - self.right).mean(axis=1, dtype=float)

    def coherence(self) -> Array:
        """Each layer's 1 − mean|left − right| / mean|left − any other pixel|.

        It is 0 for noise and near 1 for smooth ground. A constant layer counts as smooth.
        """
        shuffled = np.random.default_rng(0).permutation(self.right.shape[1])
        distant_differences = Neighbours(self.left, self.right[:, shuffled]).mean_differences()
        return 1 - self.mean_differences() / np.maximum(distant_differences, 1e-300)


def read_neighbours(cube: Cube, area: Area, rows: Array) -> Neighbours:
    """Reads pairs from all over the area, on all the cube's bands. `rows` are the area's lines."""
    places = np.linspace(0, len(rows) - 1, min(len(rows), _MAX_LINES))
    left = []
    right = []
    for row in rows[places.astype(int)].tolist():
        inside = area.inside(np.array([row]))[0]
        columns = np.flatnonzero(inside[:-1] & inside[1:])
        columns = columns[:: 1 + len(columns) // _MAX_PAIRS_PER_LINE]

        both = np.r_[columns, columns + 1]
        pixels = cube.read_pixels(row, row + 1, (np.zeros_like(both), both))
        left.append(pixels[: len(columns)])
        right.append(pixels[len(columns) :])
    return Neighbours(np.concatenate(left).T, np.concatenate(right).T)


def _is_measured(pixels: Array) -> Array:
    """Whether each pixel has no gap, and is not fill, which has one value in every band."""
    return np.isfinite(pixels).all(axis=0) & (pixels.max(axis=0) > pixels.min(axis=0))
