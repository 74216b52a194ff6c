"""What an ENVI header says about the bands and their values. GeoTIFFs may carry it too."""

import re
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, one_or_each
from hsu_app.io.containers.bands.roles import not_spectral
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    from_band_names,
    look_like_wavelengths,
    not_understood,
    numbers_in_names,
    to_nanometres,
)
from hsu_app.io.containers.envi.header import Header

_OTHER_SPELLINGS = {
    "wavelength": (
        r"wave ?lengths?( nm| um)?|(band )?cent(er|re|ral)s? ?(wave ?lengths?)?|wv?l" r"|lambda"
    ),
    "fwhm": r"fwhms?( nm)?|band ?widths?",
    "wavelength units": r"wave ?lengths? ?units?",
    "bbl": r"bad ?bands? ?list",
    "data ignore value": r"no ?data( value)?|fill ?value|ignore value|missing value",
}
# Keys that speak of something which changes the result, and the Cube's field that holds it.
_TOPICS = {
    "wavelengths": r".*(wave ?len|lambda|wavenumber|band ?cent|\bwv?l\b).*",
    "fwhm": r".*(fwhm|band ?width).*",
    "gain": r".*(scal(e|ing) ?(factor|value)|reflectance scal|add offset|multiplier).*|scale|gains",
    "nodata": r".*(no ?data|fill ?value|ignore|missing value|background value).*",
    "bad_bands": r".*(bad ?band|good ?(band|wave)).*",
}
_UNDERSTOOD = {
    *_OTHER_SPELLINGS,
    *("reflectance scale factor", "fwhm um", "band names", "solar irradiance"),
    *("correction factors", "smoothing factors", "data gain values", "data offset values"),
}


def band_fields(
    header: Header, count: int, is_scaled: bool = False, has_nodata: bool = False
) -> dict[str, Any]:
    """Fields of a Cube. The switches say what is known from elsewhere."""
    stated = _respelled(header)
    warnings = header.warnings
    names = stated.items("band names")
    names = names if len(names) == count else [""] * count
    centres = stated.per_band("wavelength", count)
    unit = stated.text("wavelength units")
    if centres is None:
        centres, unit = from_band_names(names)
    if centres is None and (centres := numbers_in_names(names)) is not None:
        warnings.append("The numbers in the band names were taken for wavelengths.")
    wavelengths, fwhm = to_nanometres(centres, stated.per_band("fwhm", count), unit, warnings)
    if fwhm is None and wavelengths is not None and stated.text("fwhm um"):
        fwhm = to_nanometres(wavelengths / 1e3, stated.per_band("fwhm um", count), "um", warnings)[
            1
        ]
    good = stated.per_band("bbl", count)
    ignored = stated.number("data ignore value")
    bad = set() if good is None else set(np.flatnonzero(good == 0).tolist())
    bad.update(not_spectral(names, wavelengths, warnings))
    bad.update(bands_without_wavelength(wavelengths, warnings, bad))
    gain, offset = _calibration(stated, count)
    fields = {
        "wavelengths": wavelengths,
        "fwhm": fwhm,
        "bad_bands": tuple(sorted(bad)),
        "band_names": tuple(names),
        "nodata": () if ignored is None else (ignored,),
        "gain": gain,
        "offset": offset,
    }
    known = {
        "wavelengths": wavelengths is not None,
        "fwhm": fwhm is not None or wavelengths is None,
        "gain": is_scaled or bool(np.any(gain != 1)),
        "nodata": has_nodata or ignored is not None,
        "bad_bands": good is not None,
    }
    _report_unread(stated, count, known)
    return fields


def _respelled(header: Header) -> Header:
    fields = dict(header.fields)
    for usual, spellings in _OTHER_SPELLINGS.items():
        other = next((key for key in fields if re.fullmatch(spellings, key)), None)
        if usual in fields or other is None:
            continue
        if usual == "data ignore value":
            values = set(re.split(r"[,\s]+", fields[other]))
            if len(values) > 1 or not re.fullmatch(
                r"[-+]?[\d.]+([eE][-+]?\d+)?", fields[other].split(",")[0]
            ):
                continue
            fields[other] = values.pop()
        fields[usual] = fields.pop(other)
        header.warnings.append(f"'{other}' in {header.name} was taken to mean '{usual}'.")
    return Header(header.name, fields, header.warnings)


def _report_unread(header: Header, count: int, known: dict[str, bool]) -> None:
    unread = []
    for key in header.fields:
        if key in _UNDERSTOOD or key.startswith("statistics"):
            continue
        topics = [topic for topic, pattern in _TOPICS.items() if re.fullmatch(pattern, key)]
        if not topics and not known["wavelengths"]:
            values = Header(header.name, header.fields).per_band(key, count)
            topics = ["wavelengths"] if values is not None and look_like_wavelengths(values) else []
        if topics and not known[topics[-1]]:
            unread.append(key)
    if unread:
        header.warnings.append(not_understood(header.name, unread))


def _calibration(header: Header, count: int) -> tuple[Array | float, Array | float]:
    kind = "data reflectance" if header.text("data reflectance gain values") else "data"
    gain = _coefficients(header, f"{kind} gain values", count, 1.0)
    offset = _coefficients(header, f"{kind} offset values", count, 0.0)
    scale = header.number("reflectance scale factor")
    if scale is None or scale == 1:
        return gain, offset
    if not 1e-30 < scale < 1e30:
        header.warnings.append(f"A reflectance scale factor of {scale:g} was ignored.")
        return gain, offset
    if np.allclose(gain * scale, 1):
        header.warnings.append(
            "The gains repeat the reflectance scale factor; it was applied once."
        )
        return gain, offset
    return gain / scale, offset / scale


def _coefficients(header: Header, key: str, count: int, default: float) -> Array | float:
    if not header.text(key):
        return default
    values = header.per_band(
        key, 1 if len(header.text(key).replace(",", " ").split()) == 1 else count
    )
    if values is None or not np.isfinite(values).all():
        raise header.fault(f"'{key}' does not hold one number for each of the {count} bands")
    return one_or_each(values)
