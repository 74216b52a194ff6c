"""Spectra from elsewhere, brought onto a cube's bands."""

import logging
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum

_SAME_BAND_NM = 0.02


def spectrum_of(name: str, values: Array, cube: Cube, bands: Array) -> Spectrum:
    wavelengths = None if cube.wavelengths is None else tuple(cube.wavelengths[bands])
    return Spectrum(name, tuple(values.tolist()), wavelengths, tuple(bands + 1))


def on_bands(spectra: Sequence[Spectrum], cube: Cube) -> Array:
    """All the cube's bands x spectra, with NaN where a spectrum says nothing."""
    return np.column_stack([_on_bands(spectrum, cube) for spectrum in spectra])


def _on_bands(spectrum: Spectrum, cube: Cube) -> Array:
    values = np.array(spectrum.values, dtype=float)
    if spectrum.wavelengths is not None and cube.wavelengths is not None:
        stated = np.isfinite(cube.wavelengths)
        widths = None if cube.fwhm is None else tuple(cube.fwhm[stated])
        matrix = np.zeros((cube.bands, len(values)))
        matrix[stated] = _resampler(spectrum.wavelengths, tuple(cube.wavelengths[stated]), widths)
        weight = matrix @ np.isfinite(values)
        return (matrix @ np.nan_to_num(values)) / np.where(weight > 0.5, weight, np.nan)
    placed = np.full(cube.bands, np.nan)
    good = np.setdiff1d(np.arange(cube.bands), cube.bad_bands)
    if spectrum.bands is not None and max(spectrum.bands) <= cube.bands:
        placed[np.array(spectrum.bands) - 1] = values
    elif len(values) in (cube.bands, len(good)):
        placed[good if len(values) == len(good) else slice(None)] = values
    else:
        lacking = cube.name if cube.wavelengths is None else "the spectrum"
        raise HsuError(
            f"Spectrum {spectrum.name!r} has {len(values)} values and {cube.name} has "
            f"{cube.bands} bands. They cannot be lined up, as {lacking} has no wavelengths. "
            "Use files that state wavelengths, or spectra on the cube's own bands."
        )
    return placed


@lru_cache(maxsize=16)
def _resampler(
    source: tuple[float, ...], target: tuple[float, ...], target_widths: tuple[float, ...] | None
) -> Array:
    """A matrix, target x source, whose rows sum to 1, or to 0 where the source has no cover."""
    old, new = np.array(source), np.array(target)
    distances = np.abs(new[:, None] - old)
    matrix = np.zeros(distances.shape)
    same = distances.min(axis=1) <= _SAME_BAND_NM
    if same.sum() == min(len(old), len(new)) and len(old) <= len(new) + 0.5 * same.sum():
        matrix[same, distances.argmin(axis=1)[same]] = 1
        return matrix
    from spectral import BandResampler  # slow to import

    logging.getLogger("spectral").setLevel(logging.WARNING)  # it reports each band without cover
    # spectral needs rising wavelengths, and AVIRIS's step back where its spectrometers overlap.
    i, j = np.argsort(new, kind="stable"), np.argsort(old, kind="stable")
    widths = _spacing(new[i]) if target_widths is None else np.array(target_widths)[i]
    with np.errstate(all="ignore"):
        weights = BandResampler(old[j], new[i], _spacing(old[j]), widths).matrix
    matrix[np.ix_(i, j)] = np.nan_to_num(weights)
    return matrix


def _spacing(centres: Array) -> Array:
    """Band widths that do not stretch over a gap left by removed bands."""
    if len(centres) < 2:
        return np.ones(len(centres))
    gaps = np.diff(centres)
    before, after = np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]]
    usual = np.maximum(np.minimum(before, after), np.median(gaps))
    return np.maximum(np.minimum(np.maximum(before, after), 2 * usual), 1e-6)
