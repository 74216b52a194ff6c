"""Spectral libraries: ENVI, text tables and MATLAB."""

from pathlib import Path

import numpy as np

from hsu_app import limits
from hsu_app.errors import HsuError, cannot_read
from hsu_app.io import envi
from hsu_app.io.cubes import data_file
from hsu_app.io.envi_bands import band_fields
from hsu_app.io.envi_header import read_header
from hsu_app.io.matfile import MatFile, Variable
from hsu_app.io.matlab import selected_bands, small_variables, wavelengths_in
from hsu_app.io.tables import Table, read_table
from hsu_app.io.text import existing_file
from hsu_app.io.wavelengths import to_nanometres
from hsu_app.recipe import Spectrum

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc")
_USUAL_NAMES = ("M", "E", "GT", "endmembers", "W", "spectra")
# USGS marks a deleted channel with -1.23e34.
_FILL = 1e30


def read_library(path: str | Path) -> tuple[Spectrum, ...]:
    """The spectra of an ENVI library, an ENVI ASCII plot, a CSV or a MATLAB file."""
    file = existing_file(path)
    suffix = file.suffix.lower()
    try:
        if suffix == ".mat":
            table = matlab_table(MatFile(file))
        elif suffix in (".hdr", ".sli", ".lib") or (
            suffix not in _TEXT_SUFFIXES and envi.header_beside(file)
        ):
            table = _envi_table(file)
        else:
            table = read_table(file)
    except OSError as error:
        raise cannot_read(file, error) from error
    return spectra_of(table, file)


def spectra_of(table: Table, path: Path) -> tuple[Spectrum, ...]:
    faults: list[str] = []
    centres = to_nanometres(table.wavelengths, None, table.unit, faults)[0]
    if centres is None and faults:
        raise HsuError(
            f"The wavelengths in {path.name} are not all positive numbers. Correct them."
        )
    wavelengths = None if centres is None else tuple(centres.tolist())
    bands = None if table.bands is None else tuple(table.bands.tolist())
    values = np.where(np.abs(table.values) < _FILL, table.values, np.nan)
    spectra = tuple(
        Spectrum(" ".join(name.split()) or "Unnamed", tuple(column.tolist()), wavelengths, bands)
        for name, column in zip(table.names, values.T, strict=True)
        if np.nan_to_num(column).any()
    )
    if not spectra or len(values) < 2:
        raise HsuError(f"{path.name} holds no spectrum with values. Choose a spectral library.")
    return spectra


def _envi_table(path: Path) -> Table:
    data = data_file(path)
    header_path = path if path != data else envi.header_beside(data)
    if header_path is None:
        raise HsuError(f"{data.name} has no header. Put {data.stem}.hdr beside it.")
    header = read_header(header_path)
    if not envi.is_library(header) and header.integer("bands") != 1:
        raise HsuError(f"{data.name} is an image, not a spectral library. Choose a library.")
    source = envi.raw_source(header, data)
    count, length, _ = source.shape
    if count * length * 8 > limits.MAX_TEXT_BYTES:
        raise HsuError(f"{data.name} is too large for a library. Keep the spectra that you need.")
    fields, stored = band_fields(header, length), source.read(0, count)[:, :, 0]
    values = stored.astype(float) * fields["gain"] + fields["offset"]
    for value in fields["nodata"]:
        values[np.isclose(stored, value, rtol=1e-7, atol=0)] = np.nan
    values[:, list(fields["bad_bands"])] = np.nan
    names = header.items("spectra names")
    if names and len(names) != count:
        raise header.fault(f"there are {len(names)} names for {count} spectra; look for a comma")
    names = names or [f"Spectrum {i + 1}" for i in range(count)]
    numbers = (
        header.per_band("wavelength", length)
        if header.text("wavelength units") == "Index"
        else None
    )
    bands = None if numbers is None or numbers.min() < 1 else numbers.astype(int)
    return Table(names, values.T, fields["wavelengths"], "nm", bands)


def spectra_variable(file: MatFile) -> Variable:
    matrices = [v for v in file.variables if len(v.shape) == 2 and min(v.shape) > 1]
    modest = [v for v in matrices if min(v.shape) <= limits.MAX_RANK and max(v.shape) <= 2500]
    usual = [v for name in _USUAL_NAMES for v in modest if v.name == name]
    if not usual and len(matrices) != 1:
        listed = ", ".join(v.name for v in matrices) or "none"
        raise HsuError(
            f"It is not clear which matrix of {file.path.name} holds the spectra ({listed}). "
            "Save them as M, bands x spectra."
        )
    return (usual or matrices)[0]


def matlab_table(file: MatFile) -> Table:
    values, small = file.load(spectra_variable(file)).astype(float), small_variables(file)
    stated = [wavelengths_in(small, length, []) for length in values.shape]
    turned = stated[0] is None and (stated[1] is not None or values.shape[0] < values.shape[1])
    values = values.T if turned else values
    count = values.shape[1]
    names = file.names(count) or [f"Spectrum {i + 1}" for i in range(count)]
    wavelengths, selected = stated[turned], selected_bands(small)
    if selected is None or not len(selected) < len(values) > selected.max():
        return Table(names, values, wavelengths, "nm")
    wavelengths = None if wavelengths is None else wavelengths[selected]
    return Table(names, values[selected], wavelengths, "nm", selected + 1)
