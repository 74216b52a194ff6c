"""A model whose fractions are corrected by what reference plots showed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.fractions.maps import Estimate, Model
from solvers.map_correction import MapCorrection
from solvers.pixels import Pixels


@dataclass(frozen=True, eq=False)
class Correction:
    """key: a digest of the plots and the names that it was fitted to.
    classes: for each component, the class from 0 that it is corrected as a part of.
    error_before, error_after: mean absolute errors on the plots, the latter cross-validated.
    is_borrowed: whether the plots were those of another cube, whose result was applied.
    """

    key: str
    classes: Array
    fitted: MapCorrection
    plots: int
    error_before: float
    error_after: float
    is_borrowed: bool = False

    def reordered(self, order: Sequence[int]) -> "Correction":
        return replace(self, classes=self.classes[list(order)])

    def apply(self, fractions: Array, pixels: Pixels) -> Array:
        """Components x pixels. Those of one class keep their proportions."""
        members = np.equal.outer(np.arange(len(self.fitted.factors)), self.classes)
        corrected = self.fitted.apply(members @ fractions, pixels.times)
        # The trace shares a class out evenly where the map had none of it.
        parts = np.maximum(fractions, 0) + 1e-9
        return parts * (corrected / (members @ parts))[self.classes]

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: values.tolist() for name, values in vars(self.fitted).items()}
        return vars(self) | {"classes": self.classes.tolist(), "fitted": arrays}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], components: int, bands: int) -> "Correction":
        """Raises ValueError, KeyError or TypeError if it is not one of that size."""
        arrays = {name: np.array(values, float) for name, values in stored["fitted"].items()}
        fitted = MapCorrection.of_factors(arrays["factors"], bands)
        count = len(fitted.factors)
        if arrays["places"].size:
            features, places = arrays["places"].shape
            fitted = replace(
                fitted,
                projection=arrays["projection"].reshape(features, count + bands),
                places=arrays["places"],
                coefficients=arrays["coefficients"].reshape(count, places),
            )
        classes = np.array(stored["classes"], int).reshape(components)
        if set(classes) != set(range(count)):
            raise ValueError
        return cls(**{**stored, "classes": classes, "fitted": fitted})


@dataclass(frozen=True, eq=False)
class CorrectedModel:
    """Only the fractions change. The brightness, the fit and its error are the model's own."""

    model: Model
    correction: Correction

    @property
    def least_bands(self) -> int:
        return self.model.least_bands

    def estimate(self, pixels: Pixels) -> Estimate:
        estimate = self.model.estimate(pixels)
        return replace(estimate, fractions=self.correction.apply(estimate.fractions, pixels))

    def fitted(self, pixels: Pixels) -> Array:
        return self.model.fitted(pixels)
