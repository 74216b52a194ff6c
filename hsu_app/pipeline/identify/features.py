"""Absorption features: what is left of a log spectrum once its continuum is taken away."""

import numpy as np

from hsu_app.core.arrays import Array

# Each pair of Gaussian widths, in nm, keeps the detail between them: OH and carbonate bands,
# then the broad ones of iron and of pigments.
_SCALES = ((4.0, 40.0), (15.0, 60.0))
_COARSEST_STEP_NM = 20.0  # the scales widen for an instrument that samples less often
_LEAST_BANDS = 24
_DARK = 0.05  # of the mean, added so that the logarithm does not blow up noise
_ROOT = 0.6  # lets weak features count beside one deep one

_RED = (650, 690)
_NEAR_INFRARED = (770, 900)
_GREEN = (535, 575)


class FeatureFilter:
    def __init__(self, nm: Array) -> None:
        self._order = np.argsort(nm, kind="stable")
        self._nm = nm[self._order]
        self._filters = []
        if len(nm) >= _LEAST_BANDS:
            stretch = max(1.0, np.median(np.diff(self._nm)) / _COARSEST_STEP_NM)
            self._filters = [
                _smoother(self._nm, stretch * narrow) - _smoother(self._nm, stretch * wide)
                for narrow, wide in _SCALES
            ]

    def __call__(self, spectra: Array) -> Array:
        """Features x spectra, such that the product of two columns is their correlation.

        A spectrum has no features where it has no values, and none at all on too few bands.
        """
        values = spectra[self._order]
        known = np.isfinite(values)
        for k in np.flatnonzero(known.any(axis=0) & ~known.all(axis=0)):
            values[:, k] = np.interp(self._nm, self._nm[known[:, k]], values[known[:, k], k])
        values = np.maximum(np.nan_to_num(values), 0)
        logs = np.log(values / np.maximum(values.mean(axis=0), 1e-300) + _DARK)
        parts = [np.zeros((0, spectra.shape[1]))]
        for matrix in self._filters:
            detail = (matrix @ logs * known).round(9)  # a flat spectrum has only rounding errors
            detail = np.sign(detail) * np.abs(detail) ** _ROOT
            parts.append(detail / np.maximum(np.linalg.norm(detail, axis=0), 1e-300))
        return np.vstack(parts) / np.sqrt(len(_SCALES))


def _smoother(nm: Array, sigma: float) -> Array:
    """A local straight-line fit, so that a slope leaves no false feature at an end or a gap."""
    offsets = (nm - nm[:, None]) / sigma
    kernel = np.exp(-(offsets**2) / 2)
    mass, first, second = ((kernel * offsets**p).sum(axis=1, keepdims=True) for p in range(3))
    second += 1e-6
    return kernel * (second - first * offsets) / (mass * second - first**2)


def is_green(spectra: Array, nm: Array | None) -> Array:
    """Whether each has the red edge of living leaves: darker in red than in green, then bright."""
    if nm is None:
        return np.zeros(spectra.shape[1], bool)
    means = []
    for low, high in (_GREEN, _RED, _NEAR_INFRARED):
        part = spectra[(nm >= low) & (nm <= high)]
        count = np.isfinite(part).sum(axis=0)
        means.append(np.nansum(part, axis=0) / np.where(count, count, np.nan))
    green, red, infrared = means
    return (infrared > 2.5 * red) & (infrared > 2 * green) & (red < 1.25 * green)
