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


def as_spectra(given: Any, cube: Cube, layout: str | None = None) -> tuple[Spectrum, ...]:
    """From a library or its path, a result, an array on the cube's bands, or those by name."""
    if isinstance(given, Spectrum):
        return (given,)
    if isinstance(given, Result):
        return tuple(given.material_spectra)
    if isinstance(given, str | os.PathLike):
        return open_library(Path(given), layout, cube).spectra
    if isinstance(given, Mapping):
        return tuple(
            replace(each, name=str(name), values=each.packed)
            for name, values in given.items()
            for each in as_spectra(values, cube, layout)
        )
    if isinstance(given, Sequence) and all(isinstance(each, Spectrum) for each in given):
        return tuple(given)
    if isinstance(given, list | tuple) and any(is_a(each, "xarray", "DataArray") for each in given):
        spectra = [spectrum for each in given for spectrum in as_spectra(each, cube, layout)]
        names = _numbered(len(spectra))
        return tuple(
            replace(each, name=name, values=each.packed)
            for name, each in zip(names, spectra, strict=True)
        )
    if is_a(given, "spectral", "SpectralLibrary"):
        return _on_own_bands(given.names, given.spectra, given.bands.centers, given.bands.band_unit)
    if is_a(given, "xarray", "DataArray") and "wavelength" in given.coords and given.ndim <= 2:
        return _of_data_array(given)
    columns = _columns(given, cube)
    names = _numbered(columns.shape[1])
    bands = np.arange(cube.bands)
    return tuple(
        spectrum_of(name, each, cube, bands) for name, each in zip(names, columns.T, strict=True)
    )


def as_classes(given: Any, cube: Cube) -> Any:
    """A path stays one. Spectra that are given by name have that name as their class."""
    if isinstance(given, str | os.PathLike):
        return given
    spectra = as_spectra(given, cube)
    if not isinstance(given, Mapping | Result):
        return spectra
    return tuple(replace(s, values=s.packed, attributes={CLASS: s.name}) for s in spectra)


def _numbered(count: int) -> list[str]:
    return [f"Spectrum {number}" for number in range(1, count + 1)]


def _columns(given: Any, cube: Cube) -> Array:
    """The cube's bands x spectra."""
    try:
        values: Array = np.ma.array(given, float, ndmin=2).filled(np.nan)
    except (TypeError, ValueError):
        raise HsuError(
            f"{repr(given)[:60]} holds no spectra. Pass an array, a library or its path, or a "
            "result."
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


def _of_data_array(data: Any) -> tuple[Spectrum, ...]:
    centres = data.coords["wavelength"]
    if centres.ndim != 1:
        raise HsuError("The DataArray has a single wavelength, and so holds no spectrum.")
    rows = np.atleast_2d(data.transpose(..., centres.dims[0]).values)
    labels = [data[dim].values for dim in data.dims if dim != centres.dims[0]]
    is_named = bool(labels) and labels[0].dtype.kind in "UO"
    names = list(map(str, labels[0])) if is_named else _numbered(len(rows))
    unit = centres.attrs.get("units") or data.attrs.get("wavelength_units")
    return _on_own_bands(names, rows, centres.values, unit)


def _on_own_bands(
    names: Sequence[str], rows: Array, centres: Any, unit: str | None
) -> tuple[Spectrum, ...]:
    notes: list[str] = []
    given = None if centres is None else np.array(centres, float)
    nm = to_nanometres(given, None, unit or "", notes)[0]
    wavelengths = None if nm is None else tuple(nm.tolist())
    # USGS's libraries mark a missing value as -1.23e34.
    rows = np.where(np.abs(rows) < 1e30, rows, np.nan)
    return tuple(
        Spectrum(name, row.tolist(), wavelengths, notes=tuple(notes))
        for name, row in zip(names, rows, strict=True)
    )
