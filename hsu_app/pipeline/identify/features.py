"""Absorption features: what is left of a log spectrum once its continuum is taken away."""

import numpy as np

from hsu_app.core.arrays import Array

# Each pair of Gaussian widths, in nm, keeps the detail between them: OH and carbonate bands,
# then the broad ones of iron and of pigments.
_SCALES = ((4.0, 40.0), (15.0, 60.0))
# The scales widen in proportion for an instrument whose bands are farther apart than this. A
# judgement: without it, both widths of a pair would see only the band itself.
_MAX_STEP_NM = 20.0
# A spectrum has no features on fewer bands than this. A judgement: they are then too broad to
# show absorptions.
_MIN_BANDS = 24
# A share of a spectrum's mean, added so that the logarithm does not blow up noise. A judgement.
_LOG_OFFSET = 0.05
# The detail is raised to this power, which lets weak features count beside one deep one. A
# judgement: lower, and noise counts as much as they do.
_COMPRESSION_POWER = 0.6
# The detail is rounded to this many decimals, as a flat spectrum has only rounding errors.
_DECIMALS = 9

# In nm, the peak of a leaf's visible reflectance.
_GREEN = (535, 575)
# In nm, chlorophyll's absorption.
_RED = (650, 690)
# In nm, the plateau beyond the red edge.
_NEAR_INFRARED = (770, 900)
# A red edge has a near infrared of over this many times the red, which is an NDVI of 0.43.
_MIN_INFRARED_OVER_RED = 2.5
# It is also over this many times the green. A judgement, which keeps green minerals and paints out.
_MIN_INFRARED_OVER_GREEN = 2
# And the red is under this many times the green. A judgement, which keeps red soils out.
_MAX_RED_OVER_GREEN = 1.25


class FeatureFilter:
    """Turns spectra on the wavelengths `nm` into features that ignore brightness and continuum.

    At each scale, the detail of a spectrum x is

        d = (S₁ − S₂) log(x / mean(x) + 0.05),

    where S₁ and S₂ smooth over the scale's two widths. Its features are sign(d) |d|^0.6, with unit
    norm. The scales are stacked, and the whole has unit norm too.
    """

    def __init__(self, nm: Array) -> None:
        self._order = np.argsort(nm, kind="stable")
        self._nm = nm[self._order]
        self._band_passes = []
        if len(nm) >= _MIN_BANDS:
            stretch = max(1.0, np.median(np.diff(self._nm)) / _MAX_STEP_NM)
            self._band_passes = [
                _smoother(self._nm, stretch * narrow) - _smoother(self._nm, stretch * wide)
                for narrow, wide in _SCALES
            ]

    def __call__(self, spectra: Array) -> Array:
        """Features x spectra, such that the product of two columns is their correlation.

        A spectrum has no features where it has no values, and none at all on too few bands.
        """
        values = spectra[self._order]
        is_known = np.isfinite(values)
        for k in np.flatnonzero(is_known.any(axis=0) & ~is_known.all(axis=0)):
            known = is_known[:, k]
            values[:, k] = np.interp(self._nm, self._nm[known], values[known, k])
        values = np.maximum(np.nan_to_num(values), 0)
        logs = np.log(values / np.maximum(values.mean(axis=0), 1e-300) + _LOG_OFFSET)

        parts = [np.zeros((0, spectra.shape[1]))]
        for band_pass in self._band_passes:
            detail = ((band_pass @ logs) * is_known).round(_DECIMALS)
            detail = np.sign(detail) * np.abs(detail) ** _COMPRESSION_POWER
            parts.append(detail / np.maximum(np.linalg.norm(detail, axis=0), 1e-300))
        return np.vstack(parts) / np.sqrt(len(_SCALES))


def _smoother(nm: Array, sigma: float) -> Array:
    """The matrix, bands x bands, of a local straight-line fit with Gaussian weights.

    Unlike a local mean, it leaves no false feature where a slope meets an end or a gap. With the
    offsets u from a band in units of sigma, K = exp(−u²/2) and sₚ = Σ K uᵖ, that band's row is

        K (s₂ − s₁u) / (s₀s₂ − s₁²).
    """
    u = (nm - nm[:, None]) / sigma
    K = np.exp(-(u**2) / 2)
    s0 = K.sum(axis=1, keepdims=True)
    s1 = (K * u).sum(axis=1, keepdims=True)
    s2 = (K * u**2).sum(axis=1, keepdims=True) + 1e-6  # a band with no neighbours has no slope
    return K * (s2 - s1 * u) / (s0 * s2 - s1**2)


def has_red_edge(spectra: Array, nm: Array | None) -> Array:
    """Whether each column is like living leaves: dark in the red, and then bright.

    It is False wherever the wavelengths or the values to tell are lacking.
    """
    if nm is None:
        return np.zeros(spectra.shape[1], bool)
    green = _mean_between(spectra, nm, *_GREEN)
    red = _mean_between(spectra, nm, *_RED)
    infrared = _mean_between(spectra, nm, *_NEAR_INFRARED)
    return (
        (infrared > _MIN_INFRARED_OVER_RED * red)
        & (infrared > _MIN_INFRARED_OVER_GREEN * green)
        & (red < _MAX_RED_OVER_GREEN * green)
    )


def _mean_between(spectra: Array, nm: Array, low: float, high: float) -> Array:
    """Each column's mean over those wavelengths; NaN if it has no value there."""
    values = spectra[(nm >= low) & (nm <= high)]
    counts = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
