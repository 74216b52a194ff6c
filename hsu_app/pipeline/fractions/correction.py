"""A model whose fractions are corrected by what reference plots showed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.fractions.maps import Estimate, Model
from solvers.map_correction import MapCorrection
from solvers.pixels import Pixels

# A fraction far too small to show. Added to each component, it shares a class out evenly where the
# map had none of it.
_TRACE = 1e-9


@dataclass(frozen=True, eq=False)
class Correction:
    """A correction that was fitted to plots. A report stores the fields under these names.

    key: a digest of the plots and the names that it was fitted to.
    classes: for each component, the class from 0 that it is corrected as a part of.
    fitted: what corrects the fractions of those classes.
    plots: how many it was fitted to.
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
        """The same correction for components that were put in this order."""
        return replace(self, classes=self.classes[list(order)])

    def apply(self, fractions: Array, pixels: Pixels) -> Array:
        """Corrects the fractions (components x pixels) of these pixels.

        The components of a class c keep their proportions. With g_c its corrected fraction,
        fₖ becomes g_c fₖ / Σ fⱼ, where j runs over the class.
        """
        class_count = len(self.fitted.factors)
        membership = np.equal.outer(np.arange(class_count), self.classes)  # classes x components
        corrected = self.fitted.apply(membership @ fractions, pixels.times)

        parts = np.maximum(fractions, 0) + _TRACE
        class_factors = corrected / (membership @ parts)
        return parts * class_factors[self.classes]

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON can hold them."""
        arrays = {name: values.tolist() for name, values in vars(self.fitted).items()}
        return vars(self) | {"classes": self.classes.tolist(), "fitted": arrays}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], components: int, bands: int) -> "Correction":
        """Reads what `to_dict` gave, for a result with so many components and bands.

        Raises ValueError, KeyError or TypeError if it is damaged or of another size.
        """
        arrays = {name: np.array(values, float) for name, values in stored["fitted"].items()}
        fitted = MapCorrection.of_factors(arrays["factors"], bands)
        class_count = len(fitted.factors)

        has_regression = arrays["places"].size > 0
        if has_regression:
            feature_count, plot_count = arrays["places"].shape
            fitted = replace(
                fitted,
                projection=arrays["projection"].reshape(feature_count, class_count + bands),
                places=arrays["places"],
                coefficients=arrays["coefficients"].reshape(class_count, plot_count),
            )

        classes = np.array(stored["classes"], int).reshape(components)
        if set(classes) != set(range(class_count)):
            raise ValueError
        return cls(**{**stored, "classes": classes, "fitted": fitted})


@dataclass(frozen=True, eq=False)
class CorrectedModel:
    """A model with corrected fractions. The brightness, the fit and its error stay as they were."""

    model: Model
    correction: Correction

    @property
    def least_bands(self) -> int:
        """How many bands a pixel must have to be mapped."""
        return self.model.least_bands

    def estimate(self, pixels: Pixels) -> Estimate:
        """The model's estimate, with its fractions corrected."""
        estimate = self.model.estimate(pixels)
        return replace(estimate, fractions=self.correction.apply(estimate.fractions, pixels))

    def fitted(self, pixels: Pixels) -> Array:
        """The uncorrected model's fit, as bands x pixels."""
        return self.model.fitted(pixels)
