"""ENVI spectral libraries: an image of one band, with a spectrum on each line."""

from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.envi import data as envi_data
from hsu_app.io.containers.envi.bands import band_fields
from hsu_app.io.containers.envi.header import Header, read_header
from hsu_app.io.libraries.envi_classes import with_classes
from hsu_app.io.libraries.fill_values import without_fill
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.scaling import divisor_in, is_percent_or_scaled
from hsu_app.io.libraries.spectra import without_unit_warning
from hsu_app.io.libraries.table import SpectraTable

_DATA_SUFFIXES = (".sli", ".lib")
# A stored value is nodata within this share of the header's. It is about float32's precision.
_NODATA_TOLERANCE = 1e-7


def _read_envi(path: Path, _hints: Hints) -> list[SpectraTable]:
    data_path = envi_data.data_file(path)
    header = _library_header(path, data_path)
    source = envi_data.raw_source(header, data_path)
    spectrum_count, band_count, _ = source.shape
    if spectrum_count * band_count * np.dtype(float).itemsize > limits.MAX_TEXT_BYTES:
        raise HsuError(
            f"{data_path.name} is too large for a library. Keep the spectra that you need."
        )

    fields = band_fields(header, band_count)
    values = _decode(source.read(0, spectrum_count)[:, :, 0], fields)
    table = SpectraTable(
        names=_spectrum_names(header, spectrum_count),
        values=values.T,
        wavelengths=fields["wavelengths"],
        unit="nm",
        bands=_band_numbers(header, band_count),
        widths=fields["fwhm"],
    )
    table = without_fill(table.with_notes(*without_unit_warning(header.warnings)))

    # Some state their scale only in the title of the plot's axis.
    axis_titles = header.items("z plot titles")
    if axis_titles and is_percent_or_scaled(table.values):
        table.values[:] /= divisor_in(axis_titles[-1])
    return [with_classes(table, data_path)]


def _library_header(path: Path, data_path: Path) -> Header:
    """Reads the header. `path` is the file that was chosen, which is either that or the data."""
    header_path = path if path != data_path else envi_data.header_beside(data_path)
    if header_path is None:
        raise HsuError(f"{data_path.name} has no header. Put {data_path.stem}.hdr beside it.")
    header = read_header(header_path)
    if not envi_data.is_library(header) and header.integer("bands") != 1:
        raise HsuError(f"{data_path.name} is an image, not a spectral library. Choose a library.")
    return header


def _decode(stored: Array, fields: dict[str, Any]) -> Array:
    """Returns spectra x bands, scaled as `band_fields` say, with NaN for nodata and bad bands."""
    values = stored.astype(float) * fields["gain"] + fields["offset"]
    for nodata in fields["nodata"]:
        values[np.isclose(stored, nodata, rtol=_NODATA_TOLERANCE, atol=0)] = np.nan
    values[:, list(fields["bad_bands"])] = np.nan
    return values


def _spectrum_names(header: Header, count: int) -> list[str]:
    names = header.items("spectra names")
    if names and len(names) != count:
        raise header.fault(f"there are {len(names)} names for {count} spectra; look for a comma")
    return names or [f"Spectrum {i + 1}" for i in range(count)]


def _band_numbers(header: Header, count: int) -> Array | None:
    """Returns the numbers from 1 that a header lists in place of wavelengths, if it does."""
    if header.text("wavelength units") != "Index":
        return None
    numbers = header.per_band("wavelength", count)
    return None if numbers is None or numbers.min() < 1 else numbers.astype(int)


def _recognises(path: Path) -> bool:
    return envi_data.header_beside(path) is not None


def _is_accessory(path: Path) -> bool:
    """Whether it is the header or the class table of a library's data file."""
    suffix = path.suffix.lower()
    if suffix == ".hdr" and path.stem.lower().endswith(_DATA_SUFFIXES):
        return True
    if suffix not in (".hdr", ".csv"):
        return False
    spellings = (*_DATA_SUFFIXES, *map(str.upper, _DATA_SUFFIXES))
    return any(path.with_suffix(spelling).is_file() for spelling in spellings)


FORMAT = LibraryFormat(
    "an ENVI library", _read_envi, (*_DATA_SUFFIXES, ".hdr"), _recognises, _is_accessory
)
