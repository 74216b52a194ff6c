"""From what a reader returns to `Spectrum`s: in nm, and without what is no measurement."""

import re
from array import array
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_shade_name, listed
from hsu_app.core.spectrum import Axis, Spectrum
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.files.text import from_cell
from hsu_app.io.libraries.fill_values import without_fill
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.water_gaps import water_gaps

# The names of what USGS files among its spectra: "Errorbars for …", "Wavelengths in microns".
_AUXILIARY_RECORD = re.compile(
    r"(?i)(s\w*07\w*?_)?(error[ _]?bars?[ _](to|for)|wavelengths?[ _]in|resolution[ _]in|bandpass"
    r"|data value = channel)"
)


@dataclass(frozen=True)
class _SharedBands:
    """The bands of a table that have a wavelength, or all if none has.

    rows: an index of them into the table's values.

    The other fields are those of `Spectrum`, made once for all the spectra.
    """

    rows: slice | Array
    wavelengths: Axis | None
    numbers: Axis | None
    widths: Axis | None


def spectra_of(table: SpectraTable, path: Path) -> tuple[list[Spectrum], list[str]]:
    """Returns a table's spectra, and notes on what was assumed or left out.

    Raises `HsuError` if its wavelengths are unusable.
    """
    table = without_fill(table)
    table = _in_nanometres(table, path)
    table = _without_water_gaps(table)
    bands = _shared_bands(table)

    is_zero = np.asarray(~(np.abs(table.values) > 0).any(axis=0))
    # One spectrum of zeros among real ones is shade. Several are blanks, unless they say so.
    has_lone_zero = is_zero.sum() == 1 and len(is_zero) > 1

    spectra = []
    blank_names = []
    auxiliary_count = 0
    for k, written_name in enumerate(table.names):
        name = " ".join(written_name.split()) or "Unnamed"
        values = table.values[bands.rows, k].astype(float)
        is_blank = is_zero[k] and not (has_lone_zero or is_shade_name(name))
        if _AUXILIARY_RECORD.match(name):
            auxiliary_count += 1
        elif is_blank or np.isfinite(values).sum() < 2:
            blank_names.append(name)
        else:
            spectrum = Spectrum(
                name,
                array("d", values.tobytes()),
                bands.wavelengths,
                bands.numbers,
                bands.widths,
                table.band_names,
                _attributes_of(table, k),
            )
            spectra.append(spectrum)
    return spectra, [*table.notes, *_notes_on_left_out(auxiliary_count, blank_names)]


def without_unit_warning(warnings: list[str]) -> list[str]:
    """Drops the warning that wavelengths lack a unit, as between nm and µm there is no doubt."""
    return [warning for warning in warnings if "no stated unit" not in warning]


def _in_nanometres(table: SpectraTable, path: Path) -> SpectraTable:
    warnings: list[str] = []
    centres, widths = to_nanometres(table.wavelengths, table.widths, table.unit, warnings)
    if centres is None and warnings:
        raise HsuError(
            f"The wavelengths in {path.name} are not all positive numbers. Correct them."
        )
    table = replace(table, wavelengths=centres, widths=widths, unit="nm")
    return table.with_notes(*without_unit_warning(warnings))


def _without_water_gaps(table: SpectraTable) -> SpectraTable:
    if table.wavelengths is None:
        return table
    is_gap = water_gaps(table.values, table.wavelengths)
    if not is_gap.any():
        return table

    names = [table.names[k] for k in np.flatnonzero(is_gap.any(axis=0))]
    note = f"Runs of zero or less in the water bands were taken as missing: {listed(names)}."
    return replace(table, values=np.where(is_gap, np.nan, table.values)).with_notes(note)


def _shared_bands(table: SpectraTable) -> _SharedBands:
    rows: slice | Array = slice(None)
    if table.wavelengths is not None and not np.isfinite(table.wavelengths).all():
        rows = np.isfinite(table.wavelengths)

    def as_axis(per_band: Array | None, kind: type) -> Axis | None:
        return None if per_band is None else Axis.of(per_band[rows].tolist(), kind)

    return _SharedBands(
        rows,
        wavelengths=as_axis(table.wavelengths, float),
        numbers=as_axis(table.bands, int),
        widths=as_axis(table.widths, float),
    )


def _attributes_of(table: SpectraTable, index: int) -> dict[str, str]:
    """Returns one spectrum's attributes, without the empty ones."""
    return {key: from_cell(texts[index]) for key, texts in table.attributes.items() if texts[index]}


def _notes_on_left_out(auxiliary_count: int, blank_names: list[str]) -> list[str]:
    notes = []
    if auxiliary_count:
        notes.append(
            f"{auxiliary_count} rows of error bars or wavelengths are not spectra, and were left "
            "out."
        )
    if blank_names:
        notes.append(
            f"Left out because they hold only zeros, one value or none: {listed(blank_names)}."
        )
    return notes
