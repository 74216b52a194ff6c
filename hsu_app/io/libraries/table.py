"""What every library reader returns, and the spectra in it."""

import re
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_shade_name, listed
from hsu_app.core.recipe_values import COLUMNS, LONG, ROWS
from hsu_app.core.spectrum import Axis, Spectrum
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.files.text import from_cell
from hsu_app.io.libraries.water_gaps import water_gaps

# USGS marks a deleted channel with -1.23e34.
_HUGE = 1e30
_FILL_VALUES = (-32768, -99999, -9999, -999.9, -999, -99.9, -99, -1, 9999, 32767, 65535, 99999)
_PERCENT = re.compile(r"(?i)(?<!\d)(?<!\d )%|per ?cent|\bpct\b")
_TIMES = re.compile(r"(?i)(?:[*x×]|scaled(?: by)?) ?(10{2,4}|10,000)\b")
# What USGS files among its spectra.
_NOT_A_SPECTRUM = re.compile(
    r"(?i)(s\w*07\w*?_)?(error[ _]?bars?[ _](to|for)|wavelengths?[ _]in|resolution[ _]in|bandpass"
    r"|data value = channel)"
)
LAYOUT_WORDS = {
    ROWS: "a spectrum in each row",
    COLUMNS: "a spectrum in each column",
    LONG: "a value in each row",
}


@dataclass(frozen=True)
class Table:
    """Spectra on one axis. `values` is bands x names; wavelengths are as written, in `unit`."""

    names: list[str]
    values: Array
    wavelengths: Array | None = None
    unit: str = ""
    bands: Array | None = None
    widths: Array | None = None  # FWHM, in the same unit
    attributes: Mapping[str, Sequence[str]] = field(default_factory=dict)  # a column for each
    band_names: tuple[str, ...] | None = None
    layout: str = ""  # one of LIBRARY_LAYOUTS, for a file that could have had another
    named_by: str = ""  # the heading of the column that gave the names
    notes: tuple[str, ...] = ()

    def noted(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def only(self, kept: Sequence[int]) -> "Table":
        attributes = {key: [column[k] for k in kept] for key, column in self.attributes.items()}
        names = [self.names[k] for k in kept]
        return replace(self, names=names, values=self.values[:, kept], attributes=attributes)


def divisor_in(text: str) -> float:
    """What a heading or unit says the values must be divided by, to be fractions."""
    if times := _TIMES.search(text):
        return float(times[1].replace(",", ""))
    return 100.0 if _PERCENT.search(text) else 1.0


def is_percent_or_scaled(values: Array) -> bool:
    """Files say "percent" of fractions too."""
    return bool(
        np.fmax.reduce(np.where(values < _HUGE, values, np.nan), axis=None, initial=0) > 1.5
    )


def without_fill(table: Table) -> Table:
    """Customary fill values become missing, if they lie far from all the real ones."""
    values = table.values
    lowest, highest = (end.reduce(values, axis=None, initial=0) for end in (np.fmin, np.fmax))
    if lowest < -_HUGE or highest > _HUGE:
        values[np.abs(values) > _HUGE] = np.nan
        return without_fill(table)
    for fill in _FILL_VALUES:
        if fill in (lowest, highest):
            others = np.where(values == fill, np.nan, values)
            nearest = (np.fmin if fill < 0 else np.fmax).reduce(others, axis=None, initial=0)
            if abs(nearest) < abs(fill) / 3 or nearest in _FILL_VALUES:
                return without_fill(
                    replace(table, values=others).noted(f"The value {fill:g} was taken as missing.")
                )
    return table


def spectra_of(table: Table, path: Path) -> tuple[list[Spectrum], list[str]]:
    """And notes on what was assumed or left out."""
    table = without_fill(table)
    faults = list[str]()
    centres, widths = to_nanometres(table.wavelengths, table.widths, table.unit, faults)
    if centres is None and faults:
        raise HsuError(
            f"The wavelengths in {path.name} are not all positive numbers. Correct them."
        )
    # Between nm and µm there is no doubt, so a missing unit needs no note.
    notes = [*table.notes, *(fault for fault in faults if "no stated unit" not in fault)]
    if centres is not None and (is_gap := water_gaps(table.values, centres)).any():
        table = replace(table, values=np.where(is_gap, np.nan, table.values))
        gappy = [table.names[k] for k in np.flatnonzero(is_gap.any(axis=0))]
        notes.append(
            f"Runs of zero or less in the water bands were taken as missing: {listed(gappy)}."
        )
    kept = slice(None) if centres is None or np.isfinite(centres).all() else np.isfinite(centres)
    wavelengths, fwhm = (
        None if axis is None else Axis.of(axis[kept].tolist()) for axis in (centres, widths)
    )
    bands = None if table.bands is None else Axis.of(table.bands[kept].tolist(), int)
    spectra = []
    empty = []
    auxiliary = 0
    is_zero = np.asarray(~(np.abs(table.values) > 0).any(axis=0))
    for k, stated in enumerate(table.names):
        name = " ".join(stated.split()) or "Unnamed"
        values = table.values[kept, k].astype(float)
        # One row of zeros among real spectra is shade. Several are blanks, unless they say so.
        is_shade = is_shade_name(name) or is_zero.sum() == 1 < len(is_zero)
        if _NOT_A_SPECTRUM.match(name):
            auxiliary += 1
        elif np.isfinite(values).sum() < 2 or (is_zero[k] and not is_shade):
            empty.append(name)
        else:
            attributes = {
                key: from_cell(column[k]) for key, column in table.attributes.items() if column[k]
            }
            packed = array("d", values.tobytes())
            spectra.append(
                Spectrum(name, packed, wavelengths, bands, fwhm, table.band_names, attributes)
            )
    if auxiliary:
        notes.append(
            f"{auxiliary} rows of error bars or wavelengths are not spectra, and were left out."
        )
    if empty:
        notes.append(f"Left out because they hold only zeros, one value or none: {listed(empty)}.")
    return spectra, notes
