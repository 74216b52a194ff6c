"""Telling bands that measure reflected light from the layers that are filed among them."""

import re
from collections.abc import Sequence

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.containers.bands.wavelengths import bands_without_wavelength

# Each kind of layer, and a pattern for the words of a name that mark it, such as "qa" or "ndvi".
_ROLE_WORDS = {
    "quality or mask": r"qa\d*|qc|bqa|quality|flags?|(f|c|data|cloud)?masks?|clm|msk|alpha|scl"
    r"|cld(prb)?|snw(prb)?|clouds?|radsat|udm2?|valid(ity)?",
    "thermal": r"st|bt|lst|thermal|tirs?\d?|lwir\d*|temp(erature)?",
    "derived or auxiliary": r"aot|aod(550)?|wvp|opacity|tci|nd[a-z]{1,2}i|evi2?|savi|nbr|dem|dsm"
    r"|elev(ation)?|slope|aspect|zenith|azimuth|[sv][za]a|lat(itude)?|lon(gitude)?",
}
# Landsat's files say which band they hold only by number.
_LANDSAT_THERMAL = re.compile(r"(L[TE]0?[457]\w+_B6(_VCID_\d|\d)?|L[CT]0?[89]\w+_B1[01])", re.I)
# Below this wavelength a band is reflected sunlight. Reflectance sensors end near 2500 nm.
_MAX_REFLECTED_NM = 3000.0
# Above this it is emitted heat: the atmosphere's thermal window begins near 8000 nm.
_MIN_THERMAL_NM = 7000.0
# With more bands than this between the two, the spectrum is continuous and is kept whole. A
# judgement: a multispectral sensor may have a few there.
_MAX_MID_INFRARED_BANDS = 5
# No bands are left out unless so many remain, which is the least that makes a spectrum.
_MIN_REMAINING_BANDS = 2
_MAX_LISTED_BANDS = 12  # in the warning, to keep it readable


def bad_bands_of(
    good_flags: Array | None, names: Sequence[str], nm: Array | None, warnings: list[str]
) -> tuple[int, ...]:
    """All bands to leave out: those flagged with 0, not spectral, or without a wavelength."""
    bad = set() if good_flags is None else set(np.flatnonzero(good_flags == 0).tolist())
    bad.update(not_spectral(names, nm, warnings))
    bad.update(bands_without_wavelength(nm, warnings, bad))
    return tuple(sorted(bad))


def not_spectral(names: Sequence[str], nm: Array | None, warnings: list[str]) -> tuple[int, ...]:
    """The bands, from 0, whose name or wavelength says that they are not reflected light.

    If few bands would remain, the names probably mean something else, and none is returned.
    """
    roles = _roles_by_name(names)
    if nm is not None:
        is_reflected = nm < _MAX_REFLECTED_NM
        # A stated wavelength outranks a name, such as that of Sentinel-2's "cloud" band.
        roles = {band: role for band, role in roles.items() if not is_reflected[band]}
        if 2 * is_reflected.sum() > len(nm) and not _is_continuous(nm):
            roles |= dict.fromkeys(np.flatnonzero(nm > _MIN_THERMAL_NM).tolist(), "thermal")
    if not roles or len(names) - len(roles) < _MIN_REMAINING_BANDS:
        return ()
    warnings.append(_left_out_warning(names, roles))
    return tuple(sorted(roles))


def is_quality_layer(name: str) -> bool:
    """Whether the name is that of a mask or of flags. An alpha band is applied on opening."""
    return _role(_words_of(name) - {"alpha"}) == "quality or mask"


def _roles_by_name(names: Sequence[str]) -> dict[int, str]:
    """The role of each band whose name gives one. Words that all the names share tell nothing."""
    words = [_words_of(name) for name in names]
    shared = set.intersection(*words) if words else set()
    roles = {}
    for band, name in enumerate(names):
        role = "thermal" if _LANDSAT_THERMAL.fullmatch(name) else _role(words[band] - shared)
        if role:
            roles[band] = role
    return roles


def _words_of(name: str) -> set[str]:
    return set(re.split(r"[\W_]+", name.lower()))


def _role(words: set[str]) -> str | None:
    for role, pattern in _ROLE_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return role
    return None


def _is_continuous(nm: Array) -> bool:
    """Whether the bands run on into the thermal range, as a laboratory spectrometer's do."""
    is_mid_infrared = (nm > _MAX_REFLECTED_NM) & (nm < _MIN_THERMAL_NM)
    return bool(is_mid_infrared.sum() > _MAX_MID_INFRARED_BANDS)


def _left_out_warning(names: Sequence[str], roles: dict[int, str]) -> str:
    labels = [f"{names[band] or f'band {band + 1}'} ({roles[band]})" for band in sorted(roles)]
    listed = ", ".join(labels[:_MAX_LISTED_BANDS])
    if len(labels) > _MAX_LISTED_BANDS:
        listed += f" and {len(labels) - _MAX_LISTED_BANDS} more"
    return f"Left out as they are not reflected light: {listed}."
