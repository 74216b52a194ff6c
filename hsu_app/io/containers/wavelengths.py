"""Wavelengths in whatever unit a file uses, as nanometres."""

import re
from collections.abc import Sequence

import numpy as np

from hsu_app.core.arrays import Array

_NANOMETRES_PER = {
    r"n(m|ano ?met(er|re)s?)": 1.0,
    r"[uµμ]m|micro(ns?| ?met(er|re)s?)": 1e3,
    r"mm|millimet(er|re)s?": 1e6,
    r"cm|centimet(er|re)s?": 1e7,
    r"m|met(er|re)s?": 1e9,
    r"å|angstroms?": 0.1,
}
_OVER_FREQUENCY = {"wavenumber": 1e7, "cm-1": 1e7, "ghz": 299_792_458.0, "mhz": 299_792_458e3}
_IN_A_NAME = re.compile(r"(\d+\.?\d*)\s*(nm|nanomet\w+|[uµμ]m|micro\w+)\b", re.IGNORECASE)


def to_nanometres(
    centres: Array | None, widths: Array | None, unit: str, warnings: list[str]
) -> tuple[Array | None, Array | None]:
    """Centres and widths, in the file's order. Both are None if they are not wavelengths."""
    unit = unit.strip(" {}\"'").lower()
    if centres is None or unit == "index" or is_band_count(centres):
        return None, None
    centres = centres.astype(float)
    if not (np.isfinite(centres) & (centres > 0)).all():
        warnings.append("The wavelengths are not all positive numbers, so they were ignored.")
        return None, None
    if unit in _OVER_FREQUENCY:
        nanometres = _OVER_FREQUENCY[unit] / centres
    else:
        nanometres = centres * _factor(centres, unit, warnings)
    if widths is None or not (np.isfinite(widths) & (widths > 0)).all():
        return np.round(nanometres, 7), None
    return np.round(nanometres, 7), widths * nanometres / centres


def is_band_count(values: Array) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _factor(centres: Array, unit: str, warnings: list[str]) -> float:
    stated = next((f for name, f in _NANOMETRES_PER.items() if re.fullmatch(name, unit)), None)
    likely, name = (1e3, "micrometres") if centres.max() < 100 else (1.0, "nanometres")
    if stated is None:
        warnings.append(f"The wavelengths have no stated unit, and were taken for {name}.")
    elif stated in (1.0, 1e3) and (centres.max() * stated < 30 or centres.min() * stated > 2e5):
        warnings.append(
            f"The wavelengths cannot be in {unit} as stated, and were taken for {name}."
        )
    else:
        return stated
    return likely


def from_band_names(names: Sequence[str | None]) -> tuple[Array | None, str]:
    """Wavelengths and their unit, if every name holds one: `band 1 (418.2 Nanometers)`."""
    found = [match for name in names if (match := _IN_A_NAME.search(name or ""))]
    if not found or len(found) < len(names):
        return None, ""
    return np.array([float(match[1]) for match in found]), found[0][2]
