"""Spectra in MATLAB files."""

from pathlib import Path

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe_values import COLUMNS, ROWS
from hsu_app.io.containers.matlab.matfile import MatFile, Variable
from hsu_app.io.containers.matlab.names import selected_bands, small_variables, wavelengths_in
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.smoothness import smoothness
from hsu_app.io.libraries.table import Table

_USUAL_NAMES = ("M", "E", "GT", "endmembers", "W", "spectra")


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


def read_matlab(path: Path, hints: Hints) -> list[Table]:
    return [_table(MatFile(path), hints)]


def _table(file: MatFile, hints: Hints) -> Table:
    values = file.load(spectra_variable(file)).astype(float)
    small = small_variables(file)
    stated = [wavelengths_in(small, length, []) for length in values.shape]
    notes = []
    named = [file.names(length) is not None for length in values.shape]
    if stated[0] is not None or stated[1] is not None:
        turned = stated[0] is None
    elif named[0] != named[1]:
        turned = named[0]
    else:
        turned = _has_spectra_in_rows(values, hints)
        notes.append(f"Its {'rows' if turned else 'columns'} were taken for the spectra.")
    values = values.T if turned else values
    count = values.shape[1]
    names = file.names(count) or [f"Spectrum {i + 1}" for i in range(count)]
    wavelengths = stated[1 if turned else 0]
    selected = selected_bands(small)
    if selected is None or not len(selected) < len(values) > selected.max():
        return Table(names, values, wavelengths, "nm", notes=tuple(notes))
    wavelengths = None if wavelengths is None else wavelengths[selected]
    return Table(names, values[selected], wavelengths, "nm", selected + 1, notes=tuple(notes))


def _has_spectra_in_rows(values: Array, hints: Hints) -> bool:
    """Spectra are smooth from band to band. If neither way is, the longer is the bands'."""
    if hints.layout in (ROWS, COLUMNS):
        return hints.layout == ROWS
    rows_fit, columns_fit = (length in hints.band_counts for length in values.shape[::-1])
    if rows_fit != columns_fit:
        return rows_fit
    lead = smoothness(values.T) - smoothness(values)
    return lead > 0 if abs(lead) > 1 else values.shape[0] < values.shape[1]


FORMAT = LibraryFormat("a MATLAB file", read_matlab, (".mat",))
