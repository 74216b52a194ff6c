"""`--wavelengths`: centres and widths for a cube, from wherever the user has them."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.catalogue.nominal_bands import nominal_centres
from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.recipe_values import NOMINAL_SCENES
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    look_like_wavelengths,
    to_nanometres,
    unit_in,
)
from hsu_app.io.containers.envi.bands import band_fields
from hsu_app.io.containers.envi.header import read_header
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.containers.files.safe_xml import read_xml
from hsu_app.io.containers.files.text import first_lines, read_text
from hsu_app.io.containers.matlab.matfile import MatFile
from hsu_app.io.containers.matlab.names import WAVELENGTHS, selected_bands, small_variables
from hsu_app.io.cubes.formats import may_be_cube
from hsu_app.io.cubes.products.dlr import band_table
from hsu_app.io.libraries import formats as library_formats
from hsu_app.io.libraries.library_format import Hints
from hsu_app.io.libraries.tables import text as text_tables

Bands = tuple[Array | None, Array | None]  # centres and widths in nm

# A spectrometer's bands touch, so their widths are between these multiples of their spacing.
_WIDTH_BY_SPACING = (0.5, 3.0)
# A camera has up to about so many bands, which lie apart. Their widths are between these shares of
# their centres: OLCI's narrowest has 0.003, and Landsat's panchromatic band 0.44.
_MOST_CAMERA_BANDS = 40
_WIDTH_BY_CENTRE = (0.003, 0.45)


def with_wavelengths(
    cube: Cube, given: str | tuple[float, ...], open_cube: Callable[[Path], Cube]
) -> Cube:
    if isinstance(given, str) and given in NOMINAL_SCENES:
        return _with_nominal(cube, given)
    warnings = list[str]()
    if isinstance(given, tuple):
        centres = _typed(given, cube, warnings)
        widths = None
        origin = "The list of wavelengths"
    else:
        path = existing_file(given)
        try:
            centres, widths = _from_file(path, cube, open_cube, warnings)
        except OSError as error:
            raise cannot_read(path, error) from error
        origin = path.name
        warnings.append(f"The wavelengths were taken from {path.name}.")
    if centres is None:
        raise HsuError(
            f"{origin} holds no wavelengths. Give a list of centres in nm, or a range like 401:889."
        )
    chosen = cube.sensor_bands
    if chosen is not None and cube.bands != len(centres) > chosen.max():
        centres = centres[chosen]
        widths = None if widths is None else widths[chosen]
    if len(centres) != cube.bands:
        raise HsuError(
            f"{origin} has {len(centres)} wavelengths, and {cube.name} has {cube.bands} bands. "
            "Give one for each band, those left out included."
        )
    if cube.wavelengths is not None:
        warnings.append("The given wavelengths replace those that the file states.")
    bad = tuple(
        sorted({*cube.bad_bands, *bands_without_wavelength(centres, warnings, cube.bad_bands)})
    )
    return replace(
        cube, wavelengths=centres, fwhm=widths, bad_bands=bad, warnings=(*cube.warnings, *warnings)
    )


def _with_nominal(cube: Cube, scene: str) -> Cube:
    """A public scene's recipe may be used again on any other cube, which must not suffer for it."""
    centres = nominal_centres(scene, cube.bands)
    if cube.wavelengths is not None or len(centres) != cube.bands:
        note = (
            f"The nominal wavelengths of the {scene} scene are not for this cube, and were not "
            "used."
        )
        return replace(cube, warnings=(*cube.warnings, note))
    note = (
        "The wavelengths are nominal: this scene's own calibration is not published, and a band "
        "may lie 10 nm or more from where it is said to."
    )
    return replace(cube, wavelengths=centres, warnings=(*cube.warnings, note))


def _typed(numbers: tuple[float, ...], cube: Cube, warnings: list[str]) -> Array | None:
    centres = np.array(numbers)
    if len(numbers) == 2 != cube.bands:
        # Bands that were removed from the file leave their gaps.
        places = np.arange(cube.bands) if cube.sensor_bands is None else cube.sensor_bands
        centres = np.interp(places, (places.min(), places.max()), numbers)
        warnings.append(
            f"The wavelengths were spaced evenly from {numbers[0]:g} to {numbers[1]:g}, so they "
            "are nominal."
        )
    return to_nanometres(centres, None, "nm", warnings)[0]


def _from_file(
    path: Path, cube: Cube, open_cube: Callable[[Path], Cube], warnings: list[str]
) -> Bands:
    suffix = path.suffix.lower()
    if suffix == ".hdr":
        header = read_header(path)
        count = (
            header.integer("bands", 1)
            if header.integer("bands", 1) > 1
            else header.integer("samples", cube.bands)
        )
        fields = band_fields(header, min(count, limits.MAX_BANDS))
        return fields["wavelengths"], fields["fwhm"]
    if suffix == ".xml":
        centres, widths, *_ = band_table(read_xml(path), path)
        return to_nanometres(centres, widths, "nm", warnings)
    if suffix == ".mat":
        return _from_matlab(path, cube.bands, warnings), None
    if may_be_cube(path):
        other = open_cube(path)
        return other.wavelengths, other.fwhm
    known = library_formats.format_of(path)
    if known is text_tables.FORMAT and not re.search(r"(?i)fwhm|width", first_lines(path)):
        with suppress(ValueError):
            return _from_list(path, warnings)
    table = known.read(path, Hints())[0]
    return to_nanometres(table.wavelengths, table.widths, table.unit, warnings)


def _from_matlab(path: Path, bands: int, warnings: list[str]) -> Array | None:
    small = small_variables(MatFile(path))
    named = [values for name, values in small.items() if re.fullmatch(WAVELENGTHS, name)]
    lists = [values for values in (*named, *small.values()) if look_like_wavelengths(values)]
    if not lists:
        return None
    centres = lists[0]
    selected = selected_bands(small)
    if selected is not None and len(selected) == bands < len(centres) > selected.max():
        centres = centres[selected]
    return to_nanometres(centres, None, "", warnings)[0]


def _from_list(path: Path, warnings: list[str]) -> Bands:
    """Centres in a row or a column, perhaps with band numbers and widths; else ValueError."""
    text = read_text(path, limits.MAX_TEXT_BYTES, names_matter=False)
    lines = [line.strip(" \t,;[]{}") for line in text.replace('"', "").split("\n")]
    numeric = [line for line in lines if re.fullmatch(r"[-+.,;\deE\s]*\d", line)]
    heading = " ".join(lines[:8]).lower()
    has_decimal_commas = "." not in "".join(numeric) and all(
        re.fullmatch(r"\d+(,\d+)?([;\s]+\d+(,\d+)?)*", line) for line in numeric
    )
    readings = (
        [numeric] if not has_decimal_commas else [[n.replace(",", ".") for n in numeric], numeric]
    )
    for rows in readings:
        table = np.array(
            [[float(cell) for cell in re.split(r"[,;\s]+", row)] for row in rows], ndmin=2
        )
        columns = table if len(table) <= 2 else table.T
        for i, centres in enumerate(columns):
            if look_like_wavelengths(centres):
                return to_nanometres(
                    centres, _widths(columns, i, warnings), unit_in(heading), warnings
                )
    raise ValueError


def _widths(columns: Array, place: int, warnings: list[str]) -> Array | None:
    """The next column, if it could be a sensor's widths and so is no spectrum."""
    if place + 1 == len(columns):
        return None
    centres, following = columns[place : place + 2]

    def is_within(unit: Array | float, bounds: tuple[float, float]) -> bool:
        return bool(((following > bounds[0] * unit) & (following < bounds[1] * unit)).all())

    # Several columns after the centres are spectra, whatever their values.
    may_be_camera = len(centres) <= _MOST_CAMERA_BANDS and place + 2 == len(columns)
    if is_within(float(np.median(np.abs(np.diff(centres)))), _WIDTH_BY_SPACING) or (
        may_be_camera and is_within(centres, _WIDTH_BY_CENTRE)
    ):
        warnings.append("The column after the wavelengths was taken for the bands' widths.")
        return following
    warnings.append(
        "The column after the wavelengths was not used. If it holds the bands' widths, give it "
        "the heading fwhm."
    )
    return None
