"""One pixel's absorption feature beside the library's, and what was made of it."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.identify.continuum import continuum_removed
from hsu_app.pipeline.identify.feature_library import (
    MIN_DEPTH,
    FeatureLibrary,
    Findings,
    log_reflectance,
)

# The degree of the polynomial that stands for the continuum in a plot. The fit damps about as much.
_CONTINUUM_DEGREE = 3


class Outcome(Enum):
    """Why a pixel has minerals or none, as the end of a sentence."""

    FOUND = ""
    NO_DATA = "the pixel has no data in this range"
    GREEN = "the pixel is green vegetation"
    DARK = "the pixel is too dark, as water and deep shade are"
    FAINT = f"no absorption has a depth of {MIN_DEPTH:.3f}"
    RIVAL = "it looks more like {closest}"
    POOR_FIT = "the closest, {closest}, fits too poorly ({fit:.2f})"


@dataclass(frozen=True, eq=False)
class FeaturePlot:
    """One pixel's absorption feature in one group's range, and the library's fit to it.

    nm: m rising wavelengths.
    observed: m, the pixel over its continuum; NaN where it has no data.
    fitted: m, the library's best fit over the same continuum; NaN if none was tried.
    materials: the minerals that were found, the stronger first; or else what came closest.
    strengths: the depth of each one's absorption, as a share of the continuum.
    fit: from 0 to 1, as in the maps.
    outcome: the maps have a mineral here only if it is `FOUND`.
    """

    nm: Array
    observed: Array
    fitted: Array
    materials: tuple[str, ...]
    strengths: tuple[float, ...]
    fit: float
    outcome: Outcome

    @classmethod
    def unfitted(cls, nm: Array, values: Array, outcome: Outcome) -> "FeaturePlot":
        """The plot of a pixel that gets no fit, for the reason in `outcome`."""
        observed = continuum_removed(nm, np.where(np.isfinite(values), values, np.nan))
        return cls(nm, observed, np.full(len(nm), np.nan), (), (), 0.0, outcome)

    @classmethod
    def of(cls, library: FeatureLibrary, values: Array) -> "FeaturePlot":
        """Fits one pixel, whose `values` are on the library's bands and have no gaps.

        With x the pixel's log reflectance and Z h the library's fitted shapes, the model is
        m = Z h + p, where p is the polynomial that best fits x - Z h. With c the continuum of
        exp(m), `fitted` is exp(m) / c and `observed` is exp(x) / c.
        """
        nm = library.nm
        findings = library.fit(values[:, None])
        materials = findings.materials[:, 0]
        is_fitted = materials >= 0
        if not is_fitted.any():
            return cls.unfitted(nm, values, Outcome.FAINT)
        if findings.is_found[0]:
            is_fitted &= materials < len(library.minerals)  # the look-alikes come after those

        pixel = log_reflectance(values[:, None])[:, 0]
        model = library.shapes[:, findings.columns[:, 0]] @ findings.coefficients[:, 0]
        model += np.polynomial.Polynomial.fit(nm, pixel - model, _CONTINUUM_DEGREE)(nm)
        fitted = continuum_removed(nm, np.exp(model))
        return cls(
            nm,
            observed=fitted * np.exp(pixel - model),
            fitted=fitted,
            materials=tuple(library.names[k] for k in materials[is_fitted]),
            strengths=tuple(findings.depths[is_fitted, 0].tolist()),
            fit=float(findings.fit[0]),
            outcome=_outcome(library, findings),
        )

    @property
    def caption(self) -> str:
        """A sentence to go with the plot."""
        if self.outcome is Outcome.FOUND:
            parts = zip(self.materials, self.strengths, strict=True)
            depths = " and ".join(f"{name} depth {strength:.3f}" for name, strength in parts)
            return f"{depths}; the fit is {self.fit:.2f}."
        closest = self.materials[0].lower() if self.materials else ""
        return f"No mineral: {self.outcome.value.format(closest=closest, fit=self.fit)}."


def _outcome(library: FeatureLibrary, findings: Findings) -> Outcome:
    if findings.is_found[0]:
        return Outcome.FOUND
    if findings.materials[0, 0] >= len(library.minerals):
        return Outcome.RIVAL
    return Outcome.POOR_FIT if findings.fit[0] < library.min_fit else Outcome.FAINT
