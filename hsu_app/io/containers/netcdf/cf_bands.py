"""What a container says about a variable's bands and values, by the CF conventions and by habit."""

import re
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.containers.bands.roles import not_spectral
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    from_band_names,
    look_like_wavelengths,
    not_understood,
    to_nanometres,
)
from hsu_app.io.containers.netcdf import cf_values
from hsu_app.io.containers.netcdf.variables import Container, Variable

_CENTRES = (
    r"(\w*(cent(er|re|ral)|radiation|sensor)_?)?(wave_?len\w*|wavenumbers?)|wv?ls?|lambda"
    r"|band_?cent\w+"
)
_WIDTHS = r"\w*fwhms?|band_?widths?"
_GOOD = r"good_?(wavelength|band)s?|bbl"
_UNREAD = r"\w*(scal|gain|offset|slope|intercept|multipl|no_?data|ignore|fill_?val|bad_?band)\w*"


def wavelength_lists(container: Container, variable: Variable) -> list[tuple[str, Array, str]]:
    """Each list that claims to hold wavelengths, nearest first: its name, values and unit."""
    return _lists(container, variable, _CENTRES)


def _lists(container: Container, variable: Variable, pattern: str) -> list[tuple[str, Array, str]]:
    found = []
    fits = re.compile(pattern, re.IGNORECASE).fullmatch
    others = sorted(container.variables.values(), key=lambda v: v.group != variable.group)
    for other in others:
        is_named = fits(other.short_name) or fits(other.attributes.text("standard_name"))
        is_list = other.size == max(other.shape, default=0)
        if is_named and is_list and (values := cf_values.listed(container, other)) is not None:
            found.append((other.name, values, other.attributes.text("units", "unit")))
    own: list[tuple[str, Array, str]] = []
    for owner in (
        variable.attributes,
        container.attributes(variable.group),
        container.attributes(),
    ):
        for key in filter(fits, owner.names()):
            if (values := owner.numbers(key)) is not None:
                unit = owner.text(f"{key}_units", "wavelength_units")
                (own if owner is variable.attributes else found).append((key, values, unit))
    return own + found


def band_fields(
    container: Container, variable: Variable, axis: int, warnings: list[str], unit: str = ""
) -> dict[str, Any]:
    """Fields of a Cube. `unit` is the one to expect if none is stated."""
    count = variable.shape[axis]
    dimension = variable.dimensions[axis]

    def first(pattern: str) -> tuple[Array | None, str]:
        lists = _lists(container, variable, pattern)
        for _, values, stated in lists:
            if len(values) == count:
                return values, stated
        for name, values, _ in lists[:1]:
            warnings.append(f"{name} has {len(values)} values for {count} bands, and was ignored.")
        return None, ""

    centres, stated = first(_CENTRES)
    axis_variable = container.named(dimension) if dimension else None
    names = [""] * count
    if axis_variable is not None and axis_variable.shape[:1] == (count,):
        if not axis_variable.is_real:
            names = container.texts(axis_variable.name)[:count]
        elif centres is None and look_like_wavelengths(
            values := cf_values.decoded(container, axis_variable).ravel()
        ):
            centres = values
            stated = axis_variable.attributes.text("units")
            warnings.append(f"The values of '{dimension}' were taken for wavelengths.")
    if centres is None:
        centres, stated = from_band_names(names)
    nm, fwhm = to_nanometres(centres, first(_WIDTHS)[0], stated or unit, warnings)
    good = first(_GOOD)[0]
    bad = set() if good is None else set(np.flatnonzero(good == 0).tolist())
    bad.update(not_spectral(names, nm, warnings))
    bad.update(bands_without_wavelength(nm, warnings, bad))
    if nm is None and (unread := _resembling_wavelengths(container, count)):
        warnings.append(not_understood(container.path.name, unread))
    fields = {"wavelengths": nm, "fwhm": fwhm, "bad_bands": tuple(sorted(bad))}
    return fields | {"band_names": tuple(names) if any(names) else ()}


def _resembling_wavelengths(container: Container, count: int) -> list[str]:
    lists = [v for v in container.variables.values() if v.shape == (count,) and v.is_real]
    return [v.name for v in lists[:50] if look_like_wavelengths(container.read(v).astype(float))]


def value_fields(
    container: Container, variable: Variable, bands: int, warnings: list[str]
) -> dict[str, Any]:
    """A Cube's scaling, nodata and valid range."""
    encoding = cf_values.encoding_of(container, variable, bands)
    fields = {"gain": encoding.gain, "offset": encoding.offset, "nodata": encoding.nodata}
    if variable.dtype.kind != "f" and np.all(encoding.gain >= 100):
        warnings.append(
            "The values were multiplied by their scale_factor, as CF prescribes. If it is meant "
            "as a divisor, give it with --scale."
        )
    if encoding.has_scaled_range:
        warnings.append("The valid range cannot be of stored values, and was ignored.")
    if encoding.valid_range is not None:
        low, high = encoding.valid_range
        warnings.append(f"Stored values outside {low:g} to {high:g} are nodata, as the file says.")
    names = variable.attributes.names()
    unread = [
        key for key in names if re.fullmatch(_UNREAD, key) and key not in cf_values.ATTRIBUTES
    ]
    if "scale_factor" not in names:
        unread += [
            k for k in container.attributes().names() if re.fullmatch(r"\w*scal\w*factor\w*", k)
        ]
    if unread:
        warnings.append(not_understood(container.path.name, unread))
    return {**fields, "valid_range": encoding.valid_range}
