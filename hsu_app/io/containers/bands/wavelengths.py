"""Wavelengths in whatever unit a file uses, as nanometres."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.ranges import format_ranges

NM_PER_MICROMETRE = 1e3  # by definition
# Units of length, by a pattern of their names, and the size of each in nm.
_NANOMETRES_PER = {
    r"n(m|ano ?met(er|re)s?)": 1.0,
    r"[uµμ]m|micro(ns?| ?met(er|re)s?)": NM_PER_MICROMETRE,
    r"mm|millimet(er|re)s?": 1e6,
    r"cm|centimet(er|re)s?": 1e7,
    r"m|met(er|re)s?": 1e9,
    r"å|angstroms?": 0.1,
}
# Units of frequency, and the k of nm = k / value: the nm in a centimetre, or the speed of light.
_NANOMETRES_TIMES = {
    "wavenumber": 1e7,
    "cm-1": 1e7,
    "1/cm": 1e7,
    "cm⁻¹": 1e7,
    "ghz": 299_792_458.0,
    "mhz": 299_792_458e3,
}
LENGTH_UNITS = r"nm|nanomet(?:er|re)s?|[uµμ]m|micro(?:ns?|met(?:er|re)s?)"
# A number and its unit in a band's name: "418.2 Nanometers", "0.45_um".
_WAVELENGTH_IN_NAME = re.compile(
    r"(?<![\d.])(\d{1,9}(?:\.\d*)?)[\s_]*(nm|nanomet\w+|[uµμ]m|micro\w+)\b", re.IGNORECASE
)
# Decimals of a nm that are kept, so that converting a unit leaves no 449.99999999999994.
_CENTRE_DECIMALS = 7
_WIDTH_DECIMALS = 9  # the same for the bands' widths

# The bounds below are judgements, from the wavelengths at which optical sensors work.
# A centre or width of this much is no measurement. In nm it is a kilometre.
_IMPOSSIBLE_LENGTH = 1e12
# Numbers without a unit are µm if all are under this: 100 nm is far in the ultraviolet.
_MAX_UNSTATED_MICROMETRES = 100
# A stated nm or µm is a slip for the other if it puts all bands below or above this range, in nm.
_CREDIBLE_NM = (30, 2e5)
# The range of a list that may be taken for wavelengths in nm, from ultraviolet to thermal.
_LIKELY_NM = (200, 25_000)
_LIKELY_MICROMETRES = (0.2, 25)  # the same range
# The least share of such a list's steps that go its main way. Where detectors overlap, a few do
# not.
_MIN_MONOTONIC_SHARE = 0.9
_MIN_LIST_LENGTH = 3  # any two numbers rise or fall
# A band's width over its centre. Below this, the widths are in µm and the centres in nm: 10 nm at
# 1000 nm then gives 1e-5. A higher value would take a laboratory's narrow bands for that slip.
_MIN_RELATIVE_WIDTH = 2e-5

_MAX_LISTED_KEYS = 4  # in a warning, to keep it readable
# A number is looked for in so many characters at the end of a name, which bounds the work.
_NAME_TAIL_CHARACTERS = 60


def to_nanometres(
    centres: Array | None, widths: Array | None, unit: str, warnings: list[str]
) -> tuple[Array | None, Array | None]:
    """Converts the bands' centres and widths from `unit` to nm, in the file's order.

    Both are None if the centres are not wavelengths. A band whose centre is 0 or missing gets NaN.
    """
    unit = unit.strip(" {}\"'").lower()
    if centres is None or unit == "index" or _are_band_numbers(centres):
        return None, None
    is_given = np.isfinite(centres) & (centres > 0)
    if 2 * is_given.sum() <= len(centres):
        warnings.append("The wavelengths are not all positive numbers, so they were ignored.")
        return None, None
    centres = np.where(is_given, centres, np.nan).astype(float)

    frequency_unit = re.sub(r"[\s^]|(?<=r)s$", "", unit)  # from "cm^-1" or "wave numbers"
    if frequency_unit in _NANOMETRES_TIMES:
        nanometres = _NANOMETRES_TIMES[frequency_unit] / centres
    else:
        nanometres = centres * _nanometres_per_unit(centres[is_given], unit, warnings)
    if not (nanometres[is_given] < _IMPOSSIBLE_LENGTH).all():
        warnings.append("The wavelengths are impossibly long, so they were ignored.")
        return None, None

    if widths is not None:
        widths = _widths_in_nanometres(widths, centres, nanometres, warnings)
    return np.round(nanometres, _CENTRE_DECIMALS), widths


def _nanometres_per_unit(centres: Array, unit: str, warnings: list[str]) -> float:
    """The size of the file's unit, or of the likelier of nm and µm if that cannot be trusted."""
    sizes = (size for pattern, size in _NANOMETRES_PER.items() if re.fullmatch(pattern, unit))
    size = next(sizes, None)
    if size is not None and not _is_unit_swapped(centres, size):
        return size

    if size is not None:
        cause = f"cannot be in {unit} as stated"
    elif unit in ("", "unknown"):
        cause = "have no stated unit"
    else:
        cause = f"have the unknown unit {unit[:30]!r}"
    are_micrometres = centres.max() < _MAX_UNSTATED_MICROMETRES
    assumed = "micrometres" if are_micrometres else "nanometres"
    warnings.append(f"The wavelengths {cause}, and were taken for {assumed}.")
    return NM_PER_MICROMETRE if are_micrometres else 1.0


def _is_unit_swapped(centres: Array, nm_per_unit: float) -> bool:
    """Whether a file says nm and must mean µm, or the reverse."""
    if nm_per_unit not in (1.0, NM_PER_MICROMETRE):
        return False
    shortest, longest = _CREDIBLE_NM
    return bool(centres.max() * nm_per_unit < shortest or centres.min() * nm_per_unit > longest)


def _widths_in_nanometres(
    widths: Array, centres: Array, nanometres: Array, warnings: list[str]
) -> Array | None:
    """Converts widths Δc at centres c by Δλ = λ Δc / c, which for frequencies is to first order."""
    has_centre = np.isfinite(centres)
    is_valid = np.isfinite(widths) & (widths > 0) & (widths < _IMPOSSIBLE_LENGTH)
    if not is_valid[has_centre].all():
        if np.nan_to_num(widths).any():  # all zeros is how some programs write "unknown"
            warnings.append("The band widths are not all positive numbers, so they were ignored.")
        return None

    widths = np.round(np.where(has_centre, widths, np.nan) / centres * nanometres, _WIDTH_DECIMALS)
    relative_width = np.nanmedian(widths / nanometres)
    if relative_width > 1 or relative_width < _MIN_RELATIVE_WIDTH:
        warnings.append(
            "The band widths cannot be in the wavelengths' unit; µm and nm were swapped."
        )
        return widths / NM_PER_MICROMETRE if relative_width > 1 else widths * NM_PER_MICROMETRE
    return widths


def bands_without_wavelength(
    nm: Array | None, warnings: list[str], already_bad: Iterable[int] = ()
) -> tuple[int, ...]:
    """The bands, from 0, whose wavelength is NaN, other than those `already_bad`. Warns of them."""
    if nm is None:
        return ()
    lacking = np.setdiff1d(np.flatnonzero(np.isnan(nm)), np.array(list(already_bad), int))
    if len(lacking):
        listed = format_ranges(ranges_of(lacking + 1))
        warnings.append(f"Bands left out because they have no wavelength: {listed}.")
    return tuple(lacking.tolist())


def look_like_wavelengths(values: Array) -> bool:
    """Whether the values could be nm or µm, and rise or fall but for a few steps back."""
    if len(values) < _MIN_LIST_LENGTH or not np.isfinite(values).all() or _are_band_numbers(values):
        return False
    could_be_nm = _all_within(values, *_LIKELY_NM)
    could_be_micrometres = _all_within(values, *_LIKELY_MICROMETRES) and (values % 1).any()
    if not (could_be_nm or could_be_micrometres):
        return False

    steps = np.diff(values)
    goes_main_way = steps * np.sign(np.median(steps)) > 0
    return bool(np.mean(goes_main_way) >= _MIN_MONOTONIC_SHARE)


def _all_within(values: Array, low: float, high: float) -> bool:
    return bool(values.min() >= low and values.max() <= high)


def _are_band_numbers(values: Array) -> bool:
    """Whether they just count the bands, from 0 or from 1."""
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def from_band_names(names: Sequence[str | None]) -> tuple[Array | None, str]:
    """The wavelengths and their unit, if most names hold one: `band 1 (418.2 Nanometers)`.

    A name that holds none gets 0. If too few do, the result is None and "".
    """
    matches = [_WAVELENGTH_IN_NAME.search(name or "") for name in names]
    if 2 * sum(match is not None for match in matches) <= len(names):
        return None, ""
    nm = np.zeros(len(names))
    for band, match in enumerate(matches):
        if match:
            number, unit = match.groups()
            nm[band] = float(number) * (1 if unit.lower().startswith("n") else NM_PER_MICROMETRE)
    return nm, "nm"


def numbers_in_names(names: Sequence[str]) -> Array | None:
    """The last number of each name, if those look like wavelengths: `Rrs_443`."""
    numbers = [re.findall(r"\d+\.?\d*", name[-_NAME_TAIL_CHARACTERS:]) for name in names]
    values = np.array([float(each[-1]) if each else np.nan for each in numbers])
    if not look_like_wavelengths(values):
        return None
    are_consecutive = (np.abs(np.diff(values)) == 1).all()  # as the bands of a subset are numbered
    return None if are_consecutive else values


def unread_keys_warning(file: str, keys: Sequence[str]) -> str:
    """The warning for metadata that seems to matter, and was not read."""
    listed = ", ".join(f"'{key[:40]}'" for key in keys[:_MAX_LISTED_KEYS])
    if len(keys) > _MAX_LISTED_KEYS:
        listed += " and more"
    return (
        f"{listed} in {file} was not understood, and plays no part. If it matters, give it with "
        "--wavelengths, --scale, --nodata or --exclude-bands."
    )


def unit_in(*texts: str) -> str:
    """The unit of wavelength that a heading names, or "" if it names none."""
    text = " ".join(texts)
    if re.search(r"(?i)wave[ _]?number|cm[ ^(]*[-⁻−][1¹]|1/cm", text):
        return "wavenumber"
    match = re.search(rf"(?i)(?<![a-z])({LENGTH_UNITS})(?![a-z])", text)
    return match[1] if match else ""
