"""What every library reader returns, and the spectra in it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.wavelengths import to_nanometres


@dataclass(frozen=True)
class Table:
    """`values` is bands x names. Wavelengths are as written, in `unit` where that is stated."""

    names: list[str]
    values: Array
    wavelengths: Array | None = None
    unit: str = ""
    bands: Array | None = None
    widths: Array | None = None  # FWHM, in the same unit


# USGS marks a deleted channel with -1.23e34.
_FILL = 1e30


def spectra_of(table: Table, path: Path) -> tuple[Spectrum, ...]:
    faults: list[str] = []
    centres = to_nanometres(table.wavelengths, None, table.unit, faults)[0]
    if (centres is None and faults) or (centres is not None and np.isnan(centres).any()):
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
