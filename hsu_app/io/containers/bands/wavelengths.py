"""Wavelengths in whatever unit a file uses, as nanometres."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.ranges import format_ranges

_NANOMETRES_PER = {
    r"n(m|ano ?met(er|re)s?)": 1.0,
    r"[uµμ]m|micro(ns?| ?met(er|re)s?)": 1e3,
    r"mm|millimet(er|re)s?": 1e6,
    r"cm|centimet(er|re)s?": 1e7,
    r"m|met(er|re)s?": 1e9,
    r"å|angstroms?": 0.1,
}
_OVER_FREQUENCY = {
    "wavenumber": 1e7,
    "cm-1": 1e7,
    "1/cm": 1e7,
    "cm⁻¹": 1e7,
    "ghz": 299_792_458.0,
    "mhz": 299_792_458e3,
}
LENGTH_UNITS = r"nm|nanomet(?:er|re)s?|[uµμ]m|micro(?:ns?|met(?:er|re)s?)"
_IN_A_NAME = re.compile(
    r"(?<![\d.])(\d{1,9}(?:\.\d*)?)[\s_]*(nm|nanomet\w+|[uµμ]m|micro\w+)\b", re.I
)


def to_nanometres(
    centres: Array | None, widths: Array | None, unit: str, warnings: list[str]
) -> tuple[Array | None, Array | None]:
    """Centres and widths, in the file's order. Both are None if they are not wavelengths.

    A band whose centre is 0 or missing gets NaN.
    """
    unit = unit.strip(" {}\"'").lower()
    if centres is None or unit == "index" or is_band_count(centres):
        return None, None
    stated = np.isfinite(centres) & (centres > 0)
    if 2 * stated.sum() <= len(centres):
        warnings.append("The wavelengths are not all positive numbers, so they were ignored.")
        return None, None
    centres = np.where(stated, centres, np.nan).astype(float)
    if (over := _OVER_FREQUENCY.get(re.sub(r"[\s^]|(?<=r)s$", "", unit))) is not None:
        nanometres = over / centres
    else:
        nanometres = centres * _factor(centres[stated], unit, warnings)
    if not (nanometres[stated] < 1e12).all():
        warnings.append("The wavelengths are impossibly long, so they were ignored.")
        return None, None
    if widths is not None:
        widths = _widths(widths, centres, nanometres, warnings)
    return np.round(nanometres, 7), widths


def _widths(stated: Array, centres: Array, nanometres: Array, warnings: list[str]) -> Array | None:
    used = np.isfinite(centres)
    if not (np.isfinite(stated) & (stated > 0) & (stated < 1e12))[used].all():
        if np.nan_to_num(stated).any():  # all zeros is how some programs write "unknown"
            warnings.append("The band widths are not all positive numbers, so they were ignored.")
        return None
    widths = np.round(np.where(used, stated, np.nan) / centres * nanometres, 9)
    share = np.nanmedian(widths / nanometres)
    if share > 1 or share < 2e-5:
        warnings.append(
            "The band widths cannot be in the wavelengths' unit; µm and nm were swapped."
        )
        return widths / 1e3 if share > 1 else widths * 1e3
    return widths


def bands_without_wavelength(
    nm: Array | None, warnings: list[str], already_bad: Iterable[int] = ()
) -> tuple[int, ...]:
    if nm is None:
        return ()
    lacking = np.setdiff1d(np.flatnonzero(np.isnan(nm)), np.array(list(already_bad), int))
    if len(lacking):
        listed = format_ranges(ranges_of(lacking + 1))
        warnings.append(f"Bands left out because they have no wavelength: {listed}.")
    return tuple(lacking.tolist())


def look_like_wavelengths(values: Array) -> bool:
    """Rising or falling as wavelengths do, but for a few steps back, in nm or µm."""
    if len(values) < 3 or not np.isfinite(values).all() or is_band_count(values):
        return False
    steps = np.diff(values)
    in_range = (values.min() >= 200 and values.max() <= 25_000) or (
        values.min() >= 0.2 and values.max() <= 25 and (values % 1).any()
    )
    return bool(in_range and np.mean(steps * np.sign(np.median(steps)) > 0) >= 0.9)


def is_band_count(values: Array) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _factor(centres: Array, unit: str, warnings: list[str]) -> float:
    stated = next((f for name, f in _NANOMETRES_PER.items() if re.fullmatch(name, unit)), None)
    likely, name = (1e3, "micrometres") if centres.max() < 100 else (1.0, "nanometres")
    if stated is None:
        known = unit in ("", "unknown")
        cause = "have no stated unit" if known else f"have the unknown unit {unit[:30]!r}"
        warnings.append(f"The wavelengths {cause}, and were taken for {name}.")
    elif stated in (1.0, 1e3) and (centres.max() * stated < 30 or centres.min() * stated > 2e5):
        warnings.append(
            f"The wavelengths cannot be in {unit} as stated, and were taken for {name}."
        )
    else:
        return stated
    return likely


def from_band_names(names: Sequence[str | None]) -> tuple[Array | None, str]:
    """Wavelengths and their unit, if most names hold one: `band 1 (418.2 Nanometers)`."""
    found = [_IN_A_NAME.search(name or "") for name in names]
    stated = [match for match in found if match]
    if 2 * len(stated) <= len(names):
        return None, ""
    nm = [float(m[1]) * (1 if m[2].lower().startswith("n") else 1e3) if m else 0 for m in found]
    return np.array(nm), "nm"


def numbers_in_names(names: Sequence[str]) -> Array | None:
    """The last number of each name, if those look like wavelengths: `Rrs_443`."""
    found = [re.findall(r"\d+\.?\d*", name[-60:]) for name in names]
    values = np.array([float(numbers[-1]) if numbers else np.nan for numbers in found])
    return (
        values if look_like_wavelengths(values) and (np.abs(np.diff(values)) != 1).any() else None
    )


def not_understood(file: str, keys: Sequence[str]) -> str:
    listed = ", ".join(f"'{key[:40]}'" for key in keys[:4]) + (" and more" if keys[4:] else "")
    return (
        f"{listed} in {file} was not understood, and plays no part. If it matters, give it with "
        "--wavelengths, --scale, --nodata or --exclude-bands."
    )


def unit_in(*texts: str) -> str:
    """The unit of wavelength that a heading names, if any."""
    text = " ".join(texts)
    if re.search(r"(?i)wave[ _]?number|cm[ ^(]*[-⁻−][1¹]|1/cm", text):
        return "wavenumber"
    found = re.search(rf"(?i)(?<![a-z])({LENGTH_UNITS})(?![a-z])", text)
    return found[1] if found else ""
