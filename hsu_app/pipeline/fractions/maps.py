"""Fractions and fit quality for a block of pixels, by whichever model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.prepare.survey import holds_data
from solvers.pixels import Pixels

# The layers of `Maps.quality`. `quality.tif` is released with this order, so it never changes.
QUALITY_NAMES = ("brightness", "RMSE", "spectral angle (degrees)")
# The fields of `Maps` that add up over blocks.
_SUMS = ("squared_error", "energy", "pixels_with_gaps", "rejected_pixels")


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a model makes of some pixels. Each array has a column for each of them.

    fractions: a row for each component. They sum to 1.
    brightness: where 1 is that of the spectra. NaN marks a pixel that the model rejects.
    comparison: three rows, ‖x - fit‖², ‖x‖² and ‖fit‖², as `Pixels.compare` gives them.
    variances: of the fractions, if the model works them out as it goes.
    details: more layers that are worth keeping, such as the spectra that MESMA chose.
    """

    fractions: Array
    brightness: Array
    comparison: Array
    variances: Array | None = None
    details: Array | None = None


class Model(Protocol):
    """What turns pixels, on the bands used and in the cube's units, into fractions."""

    @property
    def least_bands(self) -> int:
        """How many bands a pixel must have to be mapped."""

    def estimate(self, pixels: Pixels) -> Estimate:
        """The pixels' fractions and brightness, and how well those fit."""

    def fitted(self, pixels: Pixels) -> Array:
        """The spectrum that the model fits to each pixel, as bands x pixels."""


@dataclass(frozen=True, eq=False)
class Maps:
    """An `Estimate` as images: layers x lines x samples, with NaN where a pixel has no data.

    fractions: a layer for each component.
    quality: the layers that `QUALITY_NAMES` lists.
    squared_error, energy: Σ ‖x - fit‖² and Σ ‖x‖² over the `valid` pixels.
    pixels_with_gaps: how many of those lack some band.
    rejected_pixels: how many pixels have data but were given no fractions by the model.
    variances, details: as in `Estimate`.
    channels: three bands of the cube, to picture it.
    """

    fractions: Array
    quality: Array
    squared_error: float
    energy: float
    pixels_with_gaps: int
    rejected_pixels: int = 0
    variances: Array | None = None
    details: Array | None = None
    channels: Array | None = None

    @classmethod
    def joined(cls, parts: Sequence["Maps"]) -> "Maps":
        """Joins blocks of lines, given from the top, and adds up their sums."""
        joined: dict[str, Any] = {}
        for name in parts[0]._images():
            joined[name] = np.concatenate([getattr(part, name) for part in parts], axis=1)
        for name in _SUMS:
            joined[name] = sum(getattr(part, name) for part in parts)
        return replace(parts[0], **joined)

    @property
    def valid(self) -> Array:
        """A mask, as lines x samples, of the pixels that have fractions."""
        return np.isfinite(self.quality[0])

    @property
    def relative_error(self) -> float:
        """‖X - fit‖ / ‖X‖ over the valid pixels, or 0 if there are none."""
        return float(np.sqrt(self.squared_error / self.energy)) if self.energy else 0.0

    def at(self, rows: Array | slice, columns: Array | slice) -> "Maps":
        """A copy of these lines and samples, with the sums of the whole."""
        taken: dict[str, Any] = {
            name: image[:, rows][:, :, columns].copy() for name, image in self._images().items()
        }
        return replace(self, **taken)

    def _images(self) -> dict[str, Array]:
        """The fields that hold an array, by name."""
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}


def map_pixels(pixels: Pixels, samples: int, model: Model, inside: Array | None = None) -> Maps:
    """Maps whole lines of pixels, each of which is `samples` long.

    inside: a mask of the pixels to map. None maps all that have data.
    """
    has_data = holds_data(pixels, model.least_bands)
    if inside is not None:
        has_data &= inside.ravel()
    estimate = model.estimate(pixels)
    valid = has_data & ~np.isnan(estimate.brightness)

    squared_errors, squared_norms, squared_fit_norms = estimate.comparison
    with np.errstate(invalid="ignore", divide="ignore"):
        rmse = np.sqrt(squared_errors / pixels.observed)
        degrees = _spectral_angles(squared_errors, squared_norms, squared_fit_norms)
    quality = np.stack([estimate.brightness, rmse, degrees])

    def as_image(layers: Array, is_known: Array) -> Array:
        layers = layers.astype(np.float32, copy=False)
        if not is_known.all():
            layers[:, ~is_known] = np.nan
        return layers.reshape(len(layers), -1, samples)

    return Maps(
        fractions=as_image(estimate.fractions, valid),
        quality=as_image(quality, valid),
        squared_error=float(squared_errors[valid].sum(dtype=float)),
        energy=float(squared_norms[valid].sum(dtype=float)),
        pixels_with_gaps=int((valid & (pixels.observed < pixels.bands)).sum()),
        rejected_pixels=int((has_data & ~valid).sum()),
        variances=None if estimate.variances is None else as_image(estimate.variances, valid),
        details=None if estimate.details is None else as_image(estimate.details, has_data),
    )


def _spectral_angles(
    squared_errors: Array, squared_norms: Array, squared_fit_norms: Array
) -> Array:
    """The angle θ between each pixel x and its fit, in degrees. It is 90 for a fit of zero.

    With a = ‖x‖ and b = ‖fit‖, the law of cosines gives

        sin²(θ / 2) = (‖x - fit‖² - (a - b)²) / (4 a b),

    which unlike the cosine keeps small angles exact in float32.
    """
    a = np.sqrt(squared_norms)
    b = np.sqrt(squared_fit_norms)
    half_sine = np.sqrt(np.clip((squared_errors - (a - b) ** 2) / (4 * a * b), 0, 1))
    degrees = np.arcsin(half_sine) * np.float32(360 / np.pi)
    degrees[~(squared_fit_norms > 0)] = 90
    return degrees


def merged(fractions: Array, groups: Sequence[Sequence[int]]) -> Array:
    """Adds up each group's components along the first axis.

    If nothing is merged or moved, the array itself is returned, and not a copy.
    """
    if all(list(group) == [k] for k, group in enumerate(groups)):
        return fractions
    return np.stack([fractions[list(group)].sum(axis=0) for group in groups])
