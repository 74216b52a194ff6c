"""Spectra from elsewhere, brought onto a cube's bands.

Where both have wavelengths, `band_response` gives the weights. Where either has none,
`band_pairing` lines them up.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.band_pairing import BandPairs, paired_bands
from hsu_app.pipeline.identify.band_response import BandResponse, assumed_widths, band_response

# The share of a band's response that a spectrum must cover to have a value there. A judgement:
# lower, and the value is that of one side of the band.
_MIN_COVERED_RESPONSE = 0.8
# Spectra are resampled this many at a time, which bounds the memory for a large library.
_SPECTRA_AT_ONCE = 1000


def spectrum_of(name: str, values: Array, cube: Cube, bands: Array) -> Spectrum:
    """Makes a `Spectrum` of values on those bands of the cube, which count from 0."""
    wavelengths = None if cube.wavelengths is None else tuple(cube.wavelengths[bands])
    return Spectrum(name, values.tolist(), wavelengths, tuple(bands + 1))


def on_bands(spectra: Sequence[Spectrum], cube: Cube) -> Array:
    """The spectra as all the cube's bands x spectra, with NaN where a spectrum says nothing.

    Raises `HsuError` if one of them cannot be lined up with the cube.
    """
    placed = np.full((cube.bands, len(spectra)), np.nan)
    pairs_by_axis: dict[object, BandPairs] = {}
    columns_by_axis = defaultdict(list)
    for k, spectrum in enumerate(spectra):
        if _can_resample(spectrum, cube):
            # A library's spectra share their tuples, whose identity is far quicker to compare.
            columns_by_axis[id(spectrum.wavelengths), id(spectrum.widths)].append(k)
            continue
        axis = (spectrum.band_names, spectrum.bands, len(spectrum.packed))
        if axis not in pairs_by_axis:
            pairs_by_axis[axis] = paired_bands(spectrum, cube)
        pairs = pairs_by_axis[axis]
        placed[pairs.bands, k] = np.frombuffer(spectrum.packed)[pairs.places]

    for columns in columns_by_axis.values():
        weights = _response(spectra[columns[0]], cube).weights
        for start in range(0, len(columns), _SPECTRA_AT_ONCE):
            batch = columns[start : start + _SPECTRA_AT_ONCE]
            placed[:, batch] = _resampled([spectra[k] for k in batch], weights)
    return placed


def resampling_notes(spectra: Sequence[Spectrum], cube: Cube) -> list[str]:
    """What was assumed about these spectra's file, and in lining them up with the cube."""
    notes = list(dict.fromkeys(note for spectrum in spectra for note in spectrum.notes))
    by_axis = {(id(spectrum.wavelengths), spectrum.band_names): spectrum for spectrum in spectra}
    examples = by_axis.values()

    paired = [spectrum for spectrum in examples if not _can_resample(spectrum, cube)]
    if paired:
        pairing_notes = dict.fromkeys(paired_bands(spectrum, cube).note for spectrum in paired)
        return notes + [note for note in pairing_notes if note]

    if cube.wavelengths is None or cube.fwhm is not None:
        return notes
    if any(_response(spectrum, cube).depends_on_widths for spectrum in examples):
        notes.append(_assumed_widths_note(cube.wavelengths))
    return notes


def _assumed_widths_note(wavelengths: Array) -> str:
    widths = assumed_widths(wavelengths[np.isfinite(wavelengths)])
    narrowest = f"{widths.min():.3g}"
    widest = f"{widths.max():.3g}"
    span = narrowest if narrowest == widest else f"{narrowest} to {widest}"
    return (
        f"The cube states no band widths, so {span} nm was assumed in resampling the spectra. "
        "That matters only for narrow absorptions."
    )


def _can_resample(spectrum: Spectrum, cube: Cube) -> bool:
    return spectrum.wavelengths is not None and cube.wavelengths is not None


def _resampled(spectra: Sequence[Spectrum], weights: Array) -> Array:
    """Each band's weighted mean of the samples that a spectrum has, as bands x spectra."""
    values = np.array([np.frombuffer(spectrum.packed) for spectrum in spectra]).T
    covered = weights @ np.isfinite(values)
    covered[covered < _MIN_COVERED_RESPONSE] = np.nan
    return weights @ np.nan_to_num(values) / covered


def _response(spectrum: Spectrum, cube: Cube) -> BandResponse:
    """The response of all the cube's bands. One without a wavelength has no weights."""
    assert cube.wavelengths is not None
    assert spectrum.wavelengths is not None
    has_wavelength = np.isfinite(cube.wavelengths)
    band_nm = tuple(cube.wavelengths[has_wavelength].tolist())
    band_widths = None if cube.fwhm is None else tuple(cube.fwhm[has_wavelength].tolist())
    response = band_response(spectrum.wavelengths, spectrum.widths, band_nm, band_widths)
    if has_wavelength.all():
        return response

    weights = np.zeros((cube.bands, response.weights.shape[1]))
    weights[has_wavelength] = response.weights
    return response._replace(weights=weights)
