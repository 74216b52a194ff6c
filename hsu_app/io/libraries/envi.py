"""ENVI spectral libraries."""

import csv
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.envi import data as envi_data
from hsu_app.io.containers.envi.bands import band_fields
from hsu_app.io.containers.envi.data import data_file
from hsu_app.io.containers.envi.header import read_header
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table, divisor_in, is_percent_or_scaled, without_fill
from hsu_app.io.libraries.tables.headings import is_wavelength
from hsu_app.io.libraries.tables.numbers import is_number
from hsu_app.io.libraries.tables.text import split_rows


def read_envi(path: Path, _hints: Hints) -> list[Table]:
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
    fields = band_fields(header, length)
    stored = source.read(0, count)[:, :, 0]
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
    table = Table(names, values.T, fields["wavelengths"], "nm", bands, fields["fwhm"])
    table = without_fill(
        table.noted(*(note for note in header.warnings if "no stated unit" not in note))
    )
    # Some state their scale only in the title of the plot's axis.
    titles = header.items("z plot titles")
    if titles and is_percent_or_scaled(table.values):
        table.values[:] /= divisor_in(titles[-1])
    return [_with_classes(table, data)]


def _with_classes(table: Table, data: Path) -> Table:
    """The columns of a CSV of the same name: by the spectra's names, or failing that in order."""
    if (path := beside(data, re.escape(f"{data.stem}.csv"))) is None:
        return table
    text = read_text(path, limits.MAX_TEXT_BYTES, names_matter=False)
    try:
        rows = [
            [cell.strip() for cell in row]
            for row in split_rows(text, max(",;\t", key=text.partition("\n")[0].count))
        ]
    except csv.Error:
        rows = []
    titles, *rows = [row for row in rows if any(row)] or [[]]
    columns = {
        title: [row[i] if i < len(row) else "" for row in rows]
        for i, title in enumerate(titles)
        if title
    }
    named = next((t for t in columns if re.fullmatch(r"(?i)(spectra[ _])?names?", t)), None)
    if sum(map(is_number, titles)) > 2 or any(map(is_wavelength, titles[:2])):
        return table  # the same spectra as text, as hsu's own results have them
    listed = [" ".join(name.split()) for name in columns.pop(named)] if named else []
    places = {name: i for i, name in enumerate(listed)}
    if len(places) == len(listed) and set(table.names) <= set(places):
        order = [places[name] for name in table.names]
    elif len(rows) == len(table.names):
        order = list(range(len(rows)))
        if listed != table.names:
            table = table.noted(
                f"The names in {path.name} differ, so its rows were taken in order."
            )
    else:
        return table.noted(f"{path.name} does not list these spectra, so its classes were ignored.")
    return replace(
        table, attributes={key: [cells[i] for i in order] for key, cells in columns.items()}
    )


def _is_accessory(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix == ".hdr" and path.stem.lower().endswith((".sli", ".lib")):
        return True
    twins = (path.with_suffix(data) for data in (".sli", ".lib", ".SLI", ".LIB"))
    return suffix in (".hdr", ".csv") and any(twin.is_file() for twin in twins)


FORMAT = LibraryFormat(
    "an ENVI library",
    read_envi,
    (".sli", ".lib", ".hdr"),
    lambda path: envi_data.header_beside(path) is not None,
    _is_accessory,
)
