"""Writing classes as a library: a CSV with a spectrum in each row."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.files.text import as_cell

# The attribute that holds the class of an example that was picked in the window.
CLASS = "class"
# The attribute that holds the polygon that it was picked with, as WKT in (column, row).
OUTLINE = "hsu_outline"


def write_class_library(
    path: Path, spectra: Sequence[Spectrum], values: Array, wavelengths: Array | None
) -> None:
    """Writes a row for each spectrum, with its name, its class and its values.

    values: all of a cube's bands x spectra, with NaN where there is none. A band that has no
        value at all is left out.
    wavelengths: of those bands, in nm. Without them, the bands' numbers head the columns.
    """
    bands = np.flatnonzero(np.isfinite(values).any(axis=1))
    text = io.StringIO()
    writer = csv.writer(text)
    titles = [
        f"band {i + 1}" if wavelengths is None else f"{wavelengths[i]:.10g} nm" for i in bands
    ]
    writer.writerow(["name", CLASS, *titles])
    for spectrum, row in zip(spectra, values[bands].T, strict=True):
        cells = (repr(value) if np.isfinite(value) else "" for value in row.tolist())
        writer.writerow([as_cell(spectrum.name), as_cell(spectrum.attributes[CLASS]), *cells])
    write_atomically(path, text.getvalue().encode(errors="replace"))
