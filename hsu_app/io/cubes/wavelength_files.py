"""Reading the bands' centres and widths from a file that was given to `--wavelengths`."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.io.containers.bands.wavelengths import (
    look_like_wavelengths,
    to_nanometres,
    unit_in,
)
from hsu_app.io.containers.envi.bands import band_fields
from hsu_app.io.containers.envi.header import read_header
from hsu_app.io.containers.files.safe_xml import read_xml
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.containers.matlab.matfile import MatFile
from hsu_app.io.containers.matlab.names import WAVELENGTHS, selected_bands, small_variables
from hsu_app.io.cubes.formats import may_be_cube
from hsu_app.io.cubes.products.dlr import read_band_table
from hsu_app.io.libraries import formats as library_formats
from hsu_app.io.libraries.library_format import Hints
from hsu_app.io.libraries.tables import text as text_tables

# The bands' centres and widths in nm. Either is None if the file does not give it.
CentresAndWidths = tuple[Array | None, Array | None]

# A spectrometer's bands touch, so their widths are between these multiples of their spacing. A
# judgement: a wider range takes more spectra for widths.
_WIDTH_TO_SPACING_RANGE = (0.5, 3.0)
# A multispectral camera has up to about so many bands, which lie apart. A judgement.
_MAX_CAMERA_BANDS = 40
# A camera's widths are between these shares of their centres: OLCI's narrowest band has 0.003,
# and Landsat's panchromatic band 0.44.
_WIDTH_TO_CENTRE_RANGE = (0.003, 0.45)
# The lines at the top of a list in which its unit is looked for. A judgement.
_HEADING_LINES = 8
# A line of nothing but numbers: "1, 401.5; 9.8e0".
_NUMERIC_LINE = re.compile(r"[-+.,;\deE\s]*\d")
# Such a line whose commas could all be decimal: "401,5; 9,8".
_DECIMAL_COMMA_LINE = re.compile(r"\d+(,\d+)?([;\s]+\d+(,\d+)?)*")
# Those of a header's or a cube's warnings that hold for its centres and widths on any other cube.
# The rest, such as of its scale or of the bands that it leaves out, concern only its own pixels.
_ABOUT_WAVELENGTHS = re.compile(
    r"^The (wavelengths|band widths) |taken for wavelengths|'(wavelength|fwhm)[\w ]*'"
)


def read_wavelengths(
    path: Path, bands: int, open_cube: Callable[[Path], Cube], warnings: list[str]
) -> CentresAndWidths:
    """Reads them from a header, DLR's metadata, a MATLAB file, a cube, a list or a library.

    bands: how many the cube has. The file may give another number of them.
    """
    suffix = path.suffix.lower()
    if suffix == ".hdr":
        return _read_envi_header(path, bands, warnings)
    if suffix == ".xml":
        band_table = read_band_table(read_xml(path), path)
        return to_nanometres(band_table.centres, band_table.widths, "nm", warnings)
    if suffix == ".mat":
        return _read_matlab_centres(path, bands, warnings), None
    if may_be_cube(path):
        cube = open_cube(path)
        warnings.extend(filter(_ABOUT_WAVELENGTHS.search, cube.warnings))
        return cube.wavelengths, cube.fwhm

    library_format = library_formats.format_of(path)
    # A table with a heading for its widths is left to the library's reader, which goes by that.
    if library_format is text_tables.FORMAT and not re.search(r"(?i)fwhm|width", first_lines(path)):
        with suppress(ValueError):
            return _read_list(path, warnings)
    table = library_format.read(path, Hints())[0]
    return to_nanometres(table.wavelengths, table.widths, table.unit, warnings)


def _read_envi_header(path: Path, bands: int, warnings: list[str]) -> CentresAndWidths:
    header = read_header(path)
    count = header.integer("bands", 1)
    if count <= 1:  # a spectral library's header counts its bands as samples
        count = header.integer("samples", bands)
    fields = band_fields(header, min(count, limits.MAX_BANDS))
    warnings.extend(filter(_ABOUT_WAVELENGTHS.search, header.warnings))
    return fields["wavelengths"], fields["fwhm"]


def _read_matlab_centres(path: Path, bands: int, warnings: list[str]) -> Array | None:
    """Reads the first vector that could be wavelengths, preferring those that are named so."""
    vectors = small_variables(MatFile(path))
    named = [values for name, values in vectors.items() if re.fullmatch(WAVELENGTHS, name)]
    plausible = [values for values in (*named, *vectors.values()) if look_like_wavelengths(values)]
    if not plausible:
        return None

    centres = plausible[0]
    selected = selected_bands(vectors)
    if selected is not None and len(selected) == bands:
        is_of_whole_sensor = len(centres) > bands and len(centres) > selected.max()
        if is_of_whole_sensor:
            centres = centres[selected]
    wavelengths, _ = to_nanometres(centres, None, "", warnings)
    return wavelengths


def _read_list(path: Path, warnings: list[str]) -> CentresAndWidths:
    """Reads centres in a row or a column, perhaps with band numbers and widths.

    Raises ValueError if the text is no such list.
    """
    text = read_text(path, limits.MAX_TEXT_BYTES, names_matter=False)
    lines = [line.strip(" \t,;[]{}") for line in text.replace('"', "").split("\n")]
    numeric_lines = list(filter(_NUMERIC_LINE.fullmatch, lines))
    heading = " ".join(lines[:_HEADING_LINES]).lower()

    # Commas are tried as decimal ones first, if they can be, and then as separators.
    readings = [numeric_lines]
    if all(map(_DECIMAL_COMMA_LINE.fullmatch, numeric_lines)):
        readings.insert(0, [line.replace(",", ".") for line in numeric_lines])

    for rows in readings:
        columns = _parse_columns(rows)
        for index, centres in enumerate(columns):
            if look_like_wavelengths(centres):
                widths = _widths_after(columns, index, warnings)
                return to_nanometres(centres, widths, unit_in(heading), warnings)
    raise ValueError(f"{path.name} is no list of wavelengths")


def _parse_columns(rows: list[str]) -> Array:
    """Parses lines of numbers as quantities x bands. One or two lines are a quantity each."""
    cells = [re.split(r"[,;\s]+", row) for row in rows]
    table = np.array([list(map(float, row)) for row in cells], ndmin=2)
    return table if len(table) <= 2 else table.T


def _widths_after(columns: Array, centres_index: int, warnings: list[str]) -> Array | None:
    """The column after the centres, if it could be a sensor's widths and so is no spectrum."""
    centres = columns[centres_index]
    later_columns = columns[centres_index + 1 :]
    if not len(later_columns):
        return None
    widths = later_columns[0]

    spacing = float(np.median(np.abs(np.diff(centres))))
    fits_spectrometer = _is_within(widths, _WIDTH_TO_SPACING_RANGE, times=spacing)
    # Several columns after a camera's centres are spectra, whatever their values.
    may_be_camera = len(centres) <= _MAX_CAMERA_BANDS and len(later_columns) == 1
    fits_camera = may_be_camera and _is_within(widths, _WIDTH_TO_CENTRE_RANGE, times=centres)
    if fits_spectrometer or fits_camera:
        warnings.append("The column after the wavelengths was taken for the bands' widths.")
        return widths

    warnings.append(
        "The column after the wavelengths was not used. If it holds the bands' widths, give it "
        "the heading fwhm."
    )
    return None


def _is_within(values: Array, factors: tuple[float, float], times: Array | float) -> bool:
    """Whether all the values lie strictly between these two multiples of `times`."""
    low, high = factors
    return bool(((values > low * times) & (values < high * times)).all())
