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
from hsu_app.io.libraries.table import SpectraTable

# What a matrix of endmembers is usually called, the likeliest first.
_USUAL_NAMES = ("M", "E", "GT", "endmembers", "W", "spectra")
# A matrix of such a name with a longer side holds pixels. A judgement, which leaves room for a
# field spectrometer's 2,151 bands.
_MAX_BANDS = 2500
# One way through a matrix is the bands' if it leads by more points than this: twice as smooth.
_MIN_SMOOTHNESS_LEAD = 1


def _read_matlab(path: Path, hints: Hints) -> list[SpectraTable]:
    file = MatFile(path)
    values = file.load(_spectra_variable(file)).astype(float)
    small = small_variables(file)
    row_count, column_count = values.shape
    row_wavelengths = wavelengths_in(small, row_count, [])
    column_wavelengths = wavelengths_in(small, column_count, [])
    rows_have_names = file.names(row_count) is not None
    columns_have_names = file.names(column_count) is not None

    notes: tuple[str, ...] = ()
    # Wavelengths can fit both sides: one in full, and the other through a list of selected bands.
    fitting_sides = (row_wavelengths is not None) + (column_wavelengths is not None)
    if fitting_sides == 1 or (fitting_sides and row_count == column_count):
        spectra_are_rows = row_wavelengths is None
    elif rows_have_names != columns_have_names:
        spectra_are_rows = rows_have_names
    else:
        spectra_are_rows = _guess_spectra_are_rows(values, hints)
        notes = (f"Its {'rows' if spectra_are_rows else 'columns'} were taken for the spectra.",)

    values = values.T if spectra_are_rows else values
    wavelengths = column_wavelengths if spectra_are_rows else row_wavelengths
    band_count, spectrum_count = values.shape
    names = file.names(spectrum_count) or [f"Spectrum {i + 1}" for i in range(spectrum_count)]

    # The file may list which of these bands its cube has.
    band_numbers = None
    selected = selected_bands(small)
    if selected is not None and len(selected) < band_count and selected.max() < band_count:
        values = values[selected]
        wavelengths = None if wavelengths is None else wavelengths[selected]
        band_numbers = selected + 1
    return [SpectraTable(names, values, wavelengths, "nm", band_numbers, notes=notes)]


def _spectra_variable(file: MatFile) -> Variable:
    """Returns the matrix with a usual name and size, or else the only one."""
    matrices = [each for each in file.variables if len(each.shape) == 2 and min(each.shape) > 1]
    for name in _USUAL_NAMES:
        for matrix in matrices:
            has_usual_size = (
                min(matrix.shape) <= limits.MAX_RANK and max(matrix.shape) <= _MAX_BANDS
            )
            if matrix.name == name and has_usual_size:
                return matrix

    if len(matrices) != 1:
        names = ", ".join(matrix.name for matrix in matrices) or "none"
        raise HsuError(
            f"It is not clear which matrix of {file.path.name} holds the spectra ({names}). "
            "Save them as M, bands x spectra."
        )
    return matrices[0]


def _guess_spectra_are_rows(values: Array, hints: Hints) -> bool:
    """Goes by the user's word, the cube's bands, smoothness, and lastly by the longer side."""
    if hints.layout in (ROWS, COLUMNS):
        return hints.layout == ROWS

    row_count, column_count = values.shape
    rows_fit_the_cube = column_count in hints.band_counts
    columns_fit_the_cube = row_count in hints.band_counts
    if rows_fit_the_cube != columns_fit_the_cube:
        return rows_fit_the_cube

    lead_of_rows = smoothness(values.T) - smoothness(values)
    if abs(lead_of_rows) > _MIN_SMOOTHNESS_LEAD:
        return lead_of_rows > 0
    return row_count < column_count


FORMAT = LibraryFormat("a MATLAB file", _read_matlab, (".mat",))
