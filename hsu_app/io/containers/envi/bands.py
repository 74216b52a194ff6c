"""What an ENVI header says about the bands and their values. GeoTIFFs may carry it too."""

import re
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, scalar_if_uniform
from hsu_app.io.containers.bands.roles import bad_bands_of
from hsu_app.io.containers.bands.wavelengths import (
    NM_PER_MICROMETRE,
    from_band_names,
    look_like_wavelengths,
    numbers_in_names,
    to_nanometres,
    unread_keys_warning,
)
from hsu_app.io.containers.envi.header import Header

# ENVI's keys, and patterns for what other programs write in their place.
_OTHER_SPELLINGS = {
    "wavelength": (
        r"wave ?lengths?( nm| um)?|(band )?cent(er|re|ral)s? ?(wave ?lengths?)?|wv?l|lambda"
    ),
    "fwhm": r"fwhms?( nm)?|band ?widths?",
    "wavelength units": r"wave ?lengths? ?units?",
    "bbl": r"bad ?bands? ?list",
    "data ignore value": r"no ?data( value)?|fill ?value|ignore value|missing value",
}
# Fields of a Cube that change the result, and patterns for keys that seem to speak of each.
_TOPICS = {
    "wavelengths": r".*(wave ?len|lambda|wavenumber|band ?cent|\bwv?l\b).*",
    "fwhm": r".*(fwhm|band ?width).*",
    "gain": r".*(scal(e|ing) ?(factor|value)|reflectance scal|add offset|multiplier).*|scale|gains",
    "nodata": r".*(no ?data|fill ?value|ignore|missing value|background value).*",
    "bad_bands": r".*(bad ?band|good ?(band|wave)).*",
}
# Keys that are read, or are known to play no part, and so are never reported as unread.
_KNOWN_KEYS = {
    *_OTHER_SPELLINGS,
    *("reflectance scale factor", "fwhm um", "band names", "solar irradiance"),
    *("correction factors", "smoothing factors", "data gain values", "data offset values"),
}
# A scale factor outside these bounds is ignored. They lie well inside float32's range, 1e±38.
_SCALE_BOUNDS = (1e-30, 1e30)


def band_fields(
    header: Header, count: int, is_scaled: bool = False, has_nodata: bool = False
) -> dict[str, Any]:
    """The fields of a Cube that describe its `count` bands. Adds to the header's warnings.

    is_scaled, has_nodata: whether these are known from elsewhere, so that unread keys about them
        need no warning.
    """
    header = _respelled(header)
    names = header.items("band names")
    if len(names) != count:
        names = [""] * count
    wavelengths, fwhm = _wavelengths_and_widths(header, names)
    good_flags = header.per_band("bbl", count)
    nodata = header.number("data ignore value")
    bad_bands = bad_bands_of(good_flags, names, wavelengths, header.warnings)
    gain, offset = _calibration(header, count)

    is_known = {
        "wavelengths": wavelengths is not None,
        "fwhm": fwhm is not None or wavelengths is None,
        "gain": is_scaled or bool(np.any(gain != 1)),
        "nodata": has_nodata or nodata is not None,
        "bad_bands": good_flags is not None,
    }
    _warn_of_unread_keys(header, count, is_known)
    return {
        "wavelengths": wavelengths,
        "fwhm": fwhm,
        "bad_bands": bad_bands,
        "band_names": tuple(names),
        "nodata": () if nodata is None else (nodata,),
        "gain": gain,
        "offset": offset,
    }


def _wavelengths_and_widths(header: Header, names: list[str]) -> tuple[Array | None, Array | None]:
    """The bands' centres and widths in nm, from their own keys or else from the bands' names."""
    count = len(names)
    warnings = header.warnings
    centres = header.per_band("wavelength", count)
    unit = header.text("wavelength units")
    if centres is None:
        centres, unit = from_band_names(names)
    if centres is None:
        centres = numbers_in_names(names)
        if centres is not None:
            warnings.append("The numbers in the band names were taken for wavelengths.")

    wavelengths, fwhm = to_nanometres(centres, header.per_band("fwhm", count), unit, warnings)
    if fwhm is None and wavelengths is not None and header.text("fwhm um"):
        micrometres = wavelengths / NM_PER_MICROMETRE
        _, fwhm = to_nanometres(micrometres, header.per_band("fwhm um", count), "um", warnings)
    return wavelengths, fwhm


def _respelled(header: Header) -> Header:
    """A copy with ENVI's keys in place of other spellings. It shares the header's warnings."""
    fields = dict(header.fields)
    for usual, spellings in _OTHER_SPELLINGS.items():
        other = next((key for key in fields if re.fullmatch(spellings, key)), None)
        if usual in fields or other is None:
            continue
        if usual == "data ignore value":
            number = _single_number(fields[other])
            if number is None:
                continue
            fields[other] = number
        fields[usual] = fields.pop(other)
        header.warnings.append(f"'{other}' in {header.name} was taken to mean '{usual}'.")
    return Header(header.name, fields, header.warnings)


def _single_number(text: str) -> str | None:
    """The one number that a value holds, perhaps once for each band. None if it is not so."""
    distinct = set(re.split(r"[,\s]+", text))
    is_number = re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", text.split(",")[0])
    return distinct.pop() if is_number and len(distinct) == 1 else None


def _warn_of_unread_keys(header: Header, count: int, is_known: dict[str, bool]) -> None:
    """Warns of keys that seem to speak of one of the `_TOPICS` that is still unknown."""
    unread = []
    for key in header.fields:
        if key in _KNOWN_KEYS or key.startswith("statistics"):
            continue
        topics = [topic for topic, pattern in _TOPICS.items() if re.fullmatch(pattern, key)]
        if topics:
            is_missed = not is_known[topics[-1]]
        else:
            is_missed = not is_known["wavelengths"] and _holds_wavelengths(header, key, count)
        if is_missed:
            unread.append(key)
    if unread:
        header.warnings.append(unread_keys_warning(header.name, unread))


def _holds_wavelengths(header: Header, key: str, count: int) -> bool:
    silent = Header(header.name, header.fields)  # most keys hold no list, and that is no fault
    values = silent.per_band(key, count)
    return values is not None and look_like_wavelengths(values)


def _calibration(header: Header, count: int) -> tuple[Array | float, Array | float]:
    """The gain and offset of value = gain x stored + offset, both divided by the scale factor."""
    prefix = "data reflectance" if header.text("data reflectance gain values") else "data"
    gain = _coefficients(header, f"{prefix} gain values", count, 1.0)
    offset = _coefficients(header, f"{prefix} offset values", count, 0.0)
    scale = header.number("reflectance scale factor")
    if scale is None or scale == 1:
        return gain, offset

    smallest, largest = _SCALE_BOUNDS
    if not smallest < scale < largest:
        header.warnings.append(f"A reflectance scale factor of {scale:g} was ignored.")
        return gain, offset
    if np.allclose(gain * scale, 1):
        header.warnings.append(
            "The gains repeat the reflectance scale factor; it was applied once."
        )
        return gain, offset
    return gain / scale, offset / scale


def _coefficients(header: Header, key: str, count: int, default: float) -> Array | float:
    """A key's one number for all bands, or its number for each."""
    text = header.text(key)
    if not text:
        return default
    is_single = len(text.replace(",", " ").split()) == 1
    values = header.per_band(key, 1 if is_single else count)
    if values is None or not np.isfinite(values).all():
        raise header.fault(f"'{key}' does not hold one number for each of the {count} bands")
    return scalar_if_uniform(values)
