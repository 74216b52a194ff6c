"""What a container says about a variable's bands and values, by the CF conventions and by habit."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.containers.bands.roles import bad_bands_of
from hsu_app.io.containers.bands.wavelengths import (
    from_band_names,
    look_like_wavelengths,
    to_nanometres,
    unread_keys_warning,
)
from hsu_app.io.containers.netcdf import cf_values
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Variable

# The name of a list of the bands' centres: "wavelength", "sensor_wavelengths", "wvl".
_CENTRES_NAME = (
    r"(\w*(cent(er|re|ral)|radiation|sensor)_?)?(wave_?len\w*|wavenumbers?)|wv?ls?|lambda"
    r"|band_?cent\w+"
)
# The name of a list of their widths: "fwhm", "bandwidth".
_WIDTHS_NAME = r"\w*fwhms?|band_?widths?"
# The name of a list with 0 for each bad band: "good_wavelengths", "bbl".
_GOOD_FLAGS_NAME = r"good_?(wavelength|band)s?|bbl"
# The name of an attribute that seems to say how values are stored: "gain", "no_data_value".
_ENCODING_NAME = (
    r"\w*(scal|gain|offset|slope|intercept|multipl|no_?data|ignore|fill_?val|bad_?band)\w*"
)
# So many unnamed lists are read to see if they look like wavelengths. A judgement, to bound the
# time.
_MAX_INSPECTED_LISTS = 50
# A scale_factor of this or more on integers was probably meant to divide, as 100 or 10000 do for
# reflectance. It only gives a warning.
_MIN_SUSPECT_GAIN = 100


class BandList(NamedTuple):
    """A variable or attribute that claims to have a number for each band. `unit` may be ""."""

    name: str
    values: Array
    unit: str


def wavelength_lists(container: Container, variable: Variable) -> list[BandList]:
    """Each list that claims to hold wavelengths, those nearest to the variable first."""
    return _lists(container, variable, _CENTRES_NAME)


def band_fields(
    container: Container, variable: Variable, axis: int, warnings: list[str], unit: str = ""
) -> dict[str, Any]:
    """The fields of a Cube that describe the bands, which lie along `axis` of the variable.

    unit: the one to expect if the wavelengths come without.
    """
    count = variable.shape[axis]

    def per_band(pattern: str) -> tuple[Array | None, str]:
        return _first_of_length(_lists(container, variable, pattern), count, warnings)

    centres, file_unit = per_band(_CENTRES_NAME)
    names = [""] * count
    coordinate = _band_coordinate(container, variable, axis)
    if coordinate is not None and not coordinate.is_real:
        names = container.texts(coordinate.name)[:count]
    elif coordinate is not None and centres is None:
        values = cf_values.decoded(container, coordinate).ravel()
        if look_like_wavelengths(values):
            centres = values
            file_unit = coordinate.attributes.text("units")
            dimension = variable.dimensions[axis]
            warnings.append(f"The values of '{dimension}' were taken for wavelengths.")
    if centres is None:
        centres, file_unit = from_band_names(names)

    widths, _ = per_band(_WIDTHS_NAME)
    nm, fwhm = to_nanometres(centres, widths, file_unit or unit, warnings)
    good_flags, _ = per_band(_GOOD_FLAGS_NAME)
    bad_bands = bad_bands_of(good_flags, names, nm, warnings)
    if nm is None:
        _warn_of_unread_lists(container, count, warnings)
    return {
        "wavelengths": nm,
        "fwhm": fwhm,
        "bad_bands": bad_bands,
        "band_names": tuple(names) if any(names) else (),
    }


def _band_coordinate(container: Container, variable: Variable, axis: int) -> Variable | None:
    """The variable that is named after the band axis and labels each band, if there is one."""
    dimension = variable.dimensions[axis]
    coordinate = container.named(dimension) if dimension else None
    if coordinate is None or coordinate.shape[:1] != (variable.shape[axis],):
        return None
    return coordinate


def _lists(container: Container, variable: Variable, pattern: str) -> list[BandList]:
    """The lists whose name fits the pattern, those nearest to the variable first."""
    name_pattern = re.compile(pattern, re.IGNORECASE)
    return [
        *_attribute_lists(variable.attributes, name_pattern),
        *_variable_lists(container, variable.group, name_pattern),
        *_attribute_lists(container.attributes(variable.group), name_pattern),
        *_attribute_lists(container.attributes(), name_pattern),
    ]


def _attribute_lists(attributes: Attributes, pattern: re.Pattern[str]) -> Iterator[BandList]:
    for key in filter(pattern.fullmatch, attributes.names()):
        if (values := attributes.numbers(key)) is not None:
            yield BandList(key, values, attributes.text(f"{key}_units", "wavelength_units"))


def _variable_lists(
    container: Container, group: str, pattern: re.Pattern[str]
) -> Iterator[BandList]:
    """Yields the lists that are variables, beginning with those in `group`."""
    for variable in sorted(container.variables.values(), key=lambda each: each.group != group):
        names = (variable.short_name, variable.attributes.text("standard_name"))
        is_vector = variable.size == max(variable.shape, default=0)
        if not is_vector or not any(map(pattern.fullmatch, names)):
            continue
        if (values := cf_values.listed(container, variable)) is not None:
            yield BandList(variable.name, values, variable.attributes.text("units", "unit"))


def _first_of_length(
    lists: list[BandList], count: int, warnings: list[str]
) -> tuple[Array | None, str]:
    """The values and unit of the first list with `count` values. Warns if there are only others."""
    for each in lists:
        if len(each.values) == count:
            return each.values, each.unit
    if lists:
        name, values, _ = lists[0]
        warnings.append(f"{name} has {len(values)} values for {count} bands, and was ignored.")
    return None, ""


def _warn_of_unread_lists(container: Container, count: int, warnings: list[str]) -> None:
    """Warns of variables that look like the wavelengths, under names that do not say so."""
    lists = [
        each for each in container.variables.values() if each.shape == (count,) and each.is_real
    ]
    unread = [
        variable.name
        for variable in lists[:_MAX_INSPECTED_LISTS]
        if look_like_wavelengths(container.read(variable).astype(float))
    ]
    if unread:
        warnings.append(unread_keys_warning(container.path.name, unread))


def value_fields(
    container: Container, variable: Variable, bands: int, warnings: list[str]
) -> dict[str, Any]:
    """The fields of a Cube that give its scaling, nodata and valid range."""
    encoding = cf_values.encoding_of(container, variable, bands)
    if variable.dtype.kind != "f" and np.all(encoding.gain >= _MIN_SUSPECT_GAIN):
        warnings.append(
            "The values were multiplied by their scale_factor, as CF prescribes. If it is meant "
            "as a divisor, give it with --scale."
        )
    if encoding.has_scaled_range:
        warnings.append("The valid range cannot be of stored values, and was ignored.")
    if encoding.valid_range is not None:
        low, high = encoding.valid_range
        warnings.append(f"Stored values outside {low:g} to {high:g} are nodata, as the file says.")
    if unread := _unread_attributes(container, variable):
        warnings.append(unread_keys_warning(container.path.name, unread))
    return {
        "gain": encoding.gain,
        "offset": encoding.offset,
        "nodata": encoding.nodata,
        "valid_range": encoding.valid_range,
    }


def _unread_attributes(container: Container, variable: Variable) -> list[str]:
    """The attributes that seem to say how the values are stored, and are not among those read."""
    names = variable.attributes.names()
    unread = [
        key
        for key in names
        if re.fullmatch(_ENCODING_NAME, key) and key not in cf_values.ATTRIBUTES
    ]
    if "scale_factor" not in names:
        file_names = container.attributes().names()
        unread += [key for key in file_names if re.fullmatch(r"\w*scal\w*factor\w*", key)]
    return unread
