"""Abundances and fit quality for a block of pixels, given the endmembers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.pipeline.prepare.survey import holds_data
from solvers import fcls, nnls
from solvers.pixels import Pixels

QUALITY_NAMES = ("brightness", "RMSE", "spectral angle (degrees)")


@dataclass(frozen=True, eq=False)
class Maps:
    """Layers x lines x samples, NaN where a pixel has no data. The sums cover the rest."""

    fractions: Array
    quality: Array
    squared_error: float
    energy: float
    pixels_with_gaps: int

    @property
    def valid(self) -> Array:
        return np.isfinite(self.quality[0])

    @property
    def relative_error(self) -> float:
        return float(np.sqrt(self.squared_error / self.energy)) if self.energy else 0.0


def map_pixels(
    pixels: Pixels, samples: int, W: Array, sum_to_one: bool, inside: Array | None = None
) -> Maps:
    valid = holds_data(pixels, least_bands=W.shape[1] + 1)
    if inside is not None:
        valid &= inside.ravel()
    H = (fcls if sum_to_one else nnls)(pixels, W)
    residual, measured, fitted = pixels.compare(W, H)
    brightness = H.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        fractions = H / brightness
        # From the chord, which unlike the cosine keeps small angles exact in float32.
        a, b = np.sqrt(measured), np.sqrt(fitted)
        half_sine = np.sqrt(np.clip((residual - (a - b) ** 2) / (4 * a * b), 0, 1))
        angle = np.degrees(2 * np.arcsin(half_sine))
        quality = np.stack([brightness, np.sqrt(residual / pixels.observed), angle])
    if len(dark := np.flatnonzero(valid & ~(brightness > 0))):
        # No mixture fits better than none at all; the fractions must still sum to 1.
        nearest = (unit_columns(W).T @ np.nan_to_num(pixels.take(dark))).argmax(axis=0)
        fractions[:, dark], quality[2, dark] = np.eye(len(H))[:, nearest], 90.0
    if not valid.all():
        fractions[:, ~valid] = quality[:, ~valid] = np.nan
    return Maps(
        fractions.reshape(len(H), -1, samples),
        quality.reshape(3, -1, samples),
        float(residual[valid].sum(dtype=float)),
        float(measured[valid].sum(dtype=float)),
        int((valid & (pixels.observed < pixels.bands)).sum()),
    )


def merged(fractions: Array, groups: Sequence[Sequence[int]]) -> Array:
    if all(list(group) == [k] for k, group in enumerate(groups)):
        return fractions
    return np.stack([fractions[list(group)].sum(axis=0) for group in groups])
