"""Fractions and fit quality for a block of pixels, by whichever model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.survey import holds_data
from solvers.pixels import Pixels

QUALITY_NAMES = ("brightness", "RMSE", "spectral angle (degrees)")


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each has a column for each pixel. A NaN brightness marks one that the model rejects."""

    fractions: Array
    brightness: Array
    comparison: Array  # as `Pixels.compare` gives it
    variances: Array | None = None  # of the fractions, if the model works them out as it goes
    details: Array | None = None  # more layers that are worth keeping


class Model(Protocol):
    @property
    def least_bands(self) -> int:
        """That a pixel must have."""

    def estimate(self, pixels: Pixels) -> Estimate: ...

    def fitted(self, pixels: Pixels) -> Array:
        """Bands x pixels, in the cube's units."""


@dataclass(frozen=True, eq=False)
class Maps:
    """Layers x lines x samples, NaN where a pixel has no data. The sums cover the rest."""

    fractions: Array
    quality: Array
    squared_error: float
    energy: float
    pixels_with_gaps: int
    rejected_pixels: int = 0
    variances: Array | None = None
    details: Array | None = None
    channels: Array | None = None  # three bands of the cube, to picture it

    @classmethod
    def joined(cls, parts: Sequence["Maps"]) -> "Maps":
        """Blocks of lines, from the top."""
        layers: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=1)
            for name in parts[0]._layers()
        }
        sums: dict[str, Any] = {
            name: sum(getattr(part, name) for part in parts)
            for name in ("squared_error", "energy", "pixels_with_gaps", "rejected_pixels")
        }
        return replace(parts[0], **layers, **sums)

    @property
    def valid(self) -> Array:
        return np.isfinite(self.quality[0])

    @property
    def relative_error(self) -> float:
        return float(np.sqrt(self.squared_error / self.energy)) if self.energy else 0.0

    def at(self, rows: Array | slice, columns: Array | slice) -> "Maps":
        """A copy of these lines and samples, with the sums of the whole."""
        taken = {name: each[:, rows][:, :, columns].copy() for name, each in self._layers().items()}
        return replace(self, **taken)  # type: ignore[arg-type]

    def _layers(self) -> dict[str, Array]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}


def map_pixels(pixels: Pixels, samples: int, model: Model, inside: Array | None = None) -> Maps:
    has_data = holds_data(pixels, model.least_bands)
    if inside is not None:
        has_data &= inside.ravel()
    estimate = model.estimate(pixels)
    valid = has_data & ~np.isnan(estimate.brightness)
    (residual, measured, fitted) = estimate.comparison
    with np.errstate(invalid="ignore", divide="ignore"):
        # From the chord, which unlike the cosine keeps small angles exact in float32.
        a = np.sqrt(measured)
        b = np.sqrt(fitted)
        half_sine = np.sqrt(np.clip((residual - (a - b) ** 2) / (4 * a * b), 0, 1))
        angle = np.where(fitted > 0, np.degrees(2 * np.arcsin(half_sine)), np.float32(90))
        quality = np.stack([estimate.brightness, np.sqrt(residual / pixels.observed), angle])

    def as_image(layers: Array, known: Array) -> Array:
        layers = layers.astype(np.float32, copy=False)
        if not known.all():
            layers[:, ~known] = np.nan
        return layers.reshape(len(layers), -1, samples)

    return Maps(
        as_image(estimate.fractions, valid),
        as_image(quality, valid),
        float(residual[valid].sum(dtype=float)),
        float(measured[valid].sum(dtype=float)),
        int((valid & (pixels.observed < pixels.bands)).sum()),
        int((has_data & ~valid).sum()),
        None if estimate.variances is None else as_image(estimate.variances, valid),
        None if estimate.details is None else as_image(estimate.details, has_data),
    )


def merged(fractions: Array, groups: Sequence[Sequence[int]]) -> Array:
    if all(list(group) == [k] for k, group in enumerate(groups)):
        return fractions
    return np.stack([fractions[list(group)].sum(axis=0) for group in groups])
