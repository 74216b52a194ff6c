"""Pairs of pixels that lie side by side. Ground changes little between them, and noise does."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.pipeline.prepare.area import Area

# Lines are few because each may cost a read of a whole row of tiles. With the 2048 pairs that
# these allow, a coherence is known to about 0.02.
_MOST_LINES = 16
_MOST_PAIRS_IN_A_LINE = 128
# With fewer pairs than this, chance alone gives a coherence of 0.2 one time in twenty.
_FEWEST_PAIRS = 60


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Column j of `left` is the pixel beside column j of `right`. Both are layers x pairs."""

    left: Array
    right: Array

    @property
    def are_enough(self) -> bool:
        return self.left.shape[1] >= _FEWEST_PAIRS

    def on(self, layers: Array) -> "Neighbours":
        """Only these layers, and only the pairs that have data in all of them."""
        left = self.left[layers]
        right = self.right[layers]
        is_usable = _is_measured(left) & _is_measured(right)
        return Neighbours(left[:, is_usable], right[:, is_usable])

    def where(self, is_kept: Array) -> "Neighbours":
        return Neighbours(self.left[:, is_kept], self.right[:, is_kept])

    def steps(self) -> Array:
        """For each layer, the mean of |left - right|."""
        return np.abs(self.left - self.right).mean(axis=1, dtype=float)

    def coherence(self) -> Array:
        """For each layer, 1 - mean|left - right| / mean|left - any other pixel|.

        It is 0 for noise and near 1 for smooth ground. A constant layer counts as smooth.
        """
        shuffled = np.random.default_rng(0).permutation(self.right.shape[1])
        far_steps = Neighbours(self.left, self.right[:, shuffled]).steps()
        return 1 - self.steps() / np.maximum(far_steps, 1e-300)


def read_neighbours(cube: Cube, area: Area, rows: Array) -> Neighbours:
    """Pairs from all over the area, on all the cube's bands. `rows` are the area's lines."""
    places = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_LINES))
    left = []
    right = []
    for row in rows[places.astype(int)].tolist():
        inside = area.inside(np.array([row]))[0]
        columns = np.flatnonzero(inside[:-1] & inside[1:])
        columns = columns[:: 1 + len(columns) // _MOST_PAIRS_IN_A_LINE]
        both = np.r_[columns, columns + 1]
        pixels = cube.read_pixels(row, row + 1, (np.zeros_like(both), both))
        left.append(pixels[: len(columns)])
        right.append(pixels[len(columns) :])
    return Neighbours(np.concatenate(left).T, np.concatenate(right).T)


def _is_measured(pixels: Array) -> Array:
    """False for a pixel with a gap, and for fill, which has one value in every band."""
    return np.isfinite(pixels).all(axis=0) & (pixels.max(axis=0) > pixels.min(axis=0))
