"""Writing `endmembers.csv`."""

import csv
from collections.abc import Sequence
from pathlib import Path

from hsu_app.core.arrays import Array
from hsu_app.io.containers.files.text import as_cell


def write_endmembers(
    path: Path, names: Sequence[str], values: Array, bands: Array, wavelengths: Array | None
) -> None:
    """Writes a row for each band, and a column for each endmember.

    values: bands x names. They get nine digits, which is enough to give a float32 back exactly.
    bands, wavelengths: the number and the nm of each row. The latter may be unknown.
    """
    with open(path, "w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file)
        writer.writerow(["band", "wavelength_nm", *map(as_cell, names)])
        for i, row in enumerate(values):
            wavelength = "" if wavelengths is None else f"{wavelengths[i]:.10g}"
            writer.writerow([bands[i], wavelength, *(f"{value:.9g}" for value in row)])
