"""Spectra from whatever a program passes for them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.cubes.in_memory.sources import is_a
from hsu_app.io.libraries.opening import open_library
from hsu_app.io.writers.class_library_csv import CLASS
from hsu_app.pipeline.identify.resampling import spectrum_of
from hsu_app.pipeline.result import Result

# Values of this size or more mark a missing one: USGS's libraries store -1.23e34 for that.
_MISSING_MAGNITUDE = 1e30
# How many characters of a wrong argument a message quotes: enough to recognise it.
_QUOTED_CHARACTERS = 60


def as_spectra(given: Any, cube: Cube, layout: str | None = None) -> tuple[Spectrum, ...]:
    """Makes spectra of what a program passed. Raises `HsuError` if that holds none.

    given: spectra, a library or its path, a result, DataArrays with a `wavelength` coordinate, an
        array on the cube's bands, or a dict of any of those by name.
    layout: where a table in a file has its spectra, if it could be read in two ways.
    """
    if isinstance(given, Spectrum):
        return (given,)
    if isinstance(given, Result):
        return tuple(given.material_spectra)
    if isinstance(given, str | os.PathLike):
        return open_library(Path(given), layout, cube).spectra
    if isinstance(given, Mapping):
        return _from_dict(given, cube, layout)
    if isinstance(given, Sequence) and all(isinstance(each, Spectrum) for each in given):
        return tuple(given)
    if isinstance(given, list | tuple) and any(map(_is_data_array, given)):
        return _from_list(given, cube, layout)
    if is_a(given, "spectral", "SpectralLibrary"):
        return _from_rows(given.names, given.spectra, given.bands.centers, given.bands.band_unit)
    if _is_data_array(given) and "wavelength" in given.coords and given.ndim <= 2:
        return _from_data_array(given)
    return _from_array(given, cube)


def as_classes(given: Any, cube: Cube) -> Any:
    """Makes a recipe's `classes` of what a program passed: a path as it is, or else spectra.

    The spectra of a dict or of a result have their names as their classes.
    """
    if isinstance(given, str | os.PathLike):
        return given
    spectra = as_spectra(given, cube)
    if not isinstance(given, Mapping | Result):
        return spectra
    return tuple(
        replace(spectrum, values=spectrum.packed, attributes={CLASS: spectrum.name})
        for spectrum in spectra
    )


def _is_data_array(value: Any) -> bool:
    return is_a(value, "xarray", "DataArray")


def _numbered_names(count: int) -> list[str]:
    return [f"Spectrum {number}" for number in range(1, count + 1)]


def _renamed(spectrum: Spectrum, name: str) -> Spectrum:
    return replace(spectrum, name=name, values=spectrum.packed)


def _from_dict(by_name: Mapping[Any, Any], cube: Cube, layout: str | None) -> tuple[Spectrum, ...]:
    """All the spectra under a key take that key as their name."""
    spectra: list[Spectrum] = []
    for name, given in by_name.items():
        spectra += [_renamed(spectrum, str(name)) for spectrum in as_spectra(given, cube, layout)]
    return tuple(spectra)


def _from_list(items: Sequence[Any], cube: Cube, layout: str | None) -> tuple[Spectrum, ...]:
    """The items' spectra are numbered anew, since each item would begin at "Spectrum 1"."""
    spectra: list[Spectrum] = []
    for item in items:
        spectra += as_spectra(item, cube, layout)
    return tuple(map(_renamed, spectra, _numbered_names(len(spectra))))


def _from_array(given: Any, cube: Cube) -> tuple[Spectrum, ...]:
    columns = _as_columns(given, cube)
    names = _numbered_names(columns.shape[1])
    all_bands = np.arange(cube.bands)
    return tuple(
        spectrum_of(name, values, cube, all_bands)
        for name, values in zip(names, columns.T, strict=True)
    )


def _as_columns(given: Any, cube: Cube) -> Array:
    """Turns spectra that are rows or columns into an array of the cube's bands x spectra."""
    try:
        values: Array = np.ma.array(given, float, ndmin=2).filled(np.nan)
    except (TypeError, ValueError):
        raise HsuError(
            f"{repr(given)[:_QUOTED_CHARACTERS]} holds no spectra. Pass an array, a library or "
            "its path, or a result."
        ) from None
    if values.ndim != 2 or cube.bands not in values.shape:
        raise HsuError(
            f"Spectra of shape {np.shape(given)} do not have the cube's {cube.bands} bands. Pass "
            "a result itself in place of its endmembers, which lack the bands that it left out; or "
            "a DataArray with a wavelength coordinate, which is resampled."
        )
    if values.shape[0] == values.shape[1]:
        raise HsuError(
            f"{cube.bands} spectra of {cube.bands} bands could be rows or columns. Pass them by "
            'name, as in {"soil": spectrum, ...}.'
        )
    return values if values.shape[0] == cube.bands else values.T


def _from_data_array(data: Any) -> tuple[Spectrum, ...]:
    """The spectra take their names from the other dimension, if its labels are texts."""
    centres = data.coords["wavelength"]
    if centres.ndim != 1:
        raise HsuError("The DataArray has a single wavelength, and so holds no spectrum.")
    (band_dimension,) = centres.dims
    rows = np.atleast_2d(data.transpose(..., band_dimension).values)

    labels = [data[dimension].values for dimension in data.dims if dimension != band_dimension]
    is_named = bool(labels) and labels[0].dtype.kind in "UO"  # strings, or Python's objects
    names = list(map(str, labels[0])) if is_named else _numbered_names(len(rows))
    unit = centres.attrs.get("units") or data.attrs.get("wavelength_units")
    return _from_rows(names, rows, centres.values, unit)


def _from_rows(
    names: Sequence[str], rows: Array, centres: Any, unit: str | None
) -> tuple[Spectrum, ...]:
    """Makes spectra that have bands of their own, which need not be the cube's.

    rows: spectra x bands.
    centres: the bands' centres in `unit`. Either may be None, if it is not known.
    """
    notes: list[str] = []
    if centres is not None:
        centres = np.array(centres, float)
    nanometres, _ = to_nanometres(centres, None, unit or "", notes)
    wavelengths = None if nanometres is None else tuple(nanometres.tolist())

    rows = np.where(np.abs(rows) < _MISSING_MAGNITUDE, rows, np.nan)
    return tuple(
        Spectrum(name, row.tolist(), wavelengths, notes=tuple(notes))
        for name, row in zip(names, rows, strict=True)
    )
