"""ENVI spectral libraries."""

from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers import envi_data
from hsu_app.io.containers.envi_bands import band_fields
from hsu_app.io.containers.envi_data import data_file
from hsu_app.io.containers.envi_header import read_header
from hsu_app.io.libraries.library_format import LibraryFormat
from hsu_app.io.libraries.table import Table


def envi_table(path: Path) -> Table:
    data = data_file(path)
    header_path = path if path != data else envi_data.header_beside(data)
    if header_path is None:
        raise HsuError(f"{data.name} has no header. Put {data.stem}.hdr beside it.")
    header = read_header(header_path)
    if not envi_data.is_library(header) and header.integer("bands") != 1:
        raise HsuError(f"{data.name} is an image, not a spectral library. Choose a library.")
    source = envi_data.raw_source(header, data)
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
    return Table(names, values.T, fields["wavelengths"], "nm", bands, fields["fwhm"])


FORMAT = LibraryFormat(
    "ENVI library",
    envi_table,
    (".sli", ".lib", ".hdr"),
    lambda path: envi_data.header_beside(path) is not None,
)
