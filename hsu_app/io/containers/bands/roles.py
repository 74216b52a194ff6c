"""Telling bands that measure reflected light from the layers that are filed among them."""

import re
from collections.abc import Sequence

import numpy as np

from hsu_app.core.arrays import Array

_WORDS = {
    "quality or mask": r"qa\d*|qc|bqa|quality|flags?|(f|c|data|cloud)?masks?|clm|msk|alpha|scl"
    r"|cld(prb)?|snw(prb)?|clouds?|radsat|udm2?|valid(ity)?",
    "thermal": r"st|bt|lst|thermal|tirs?\d?|lwir\d*|temp(erature)?",
    "derived or auxiliary": r"aot|aod(550)?|wvp|opacity|tci|nd[a-z]{1,2}i|evi2?|savi|nbr|dem|dsm"
    r"|elev(ation)?|slope|aspect|zenith|azimuth|[sv][za]a|lat(itude)?|lon(gitude)?",
}
# Landsat's files say which band they hold only by number.
_LANDSAT_THERMAL = re.compile(r"(L[TE]0?[457]\w+_B6(_VCID_\d|\d)?|L[CT]0?[89]\w+_B1[01])", re.I)
_REFLECTED_NM = 3000.0
_THERMAL_NM = 7000.0


def not_spectral(names: Sequence[str], nm: Array | None, warnings: list[str]) -> tuple[int, ...]:
    """The bands to leave out. If few would remain, the names probably mean something else."""
    words = [set(re.split(r"[\W_]+", name.lower())) for name in names]
    common = set.intersection(*words) if words else set()
    found = {i: role for i, own in enumerate(words) if (role := _role(own - common))}
    found |= {i: "thermal" for i, name in enumerate(names) if _LANDSAT_THERMAL.fullmatch(name)}
    if nm is not None:
        # A stated wavelength outranks a name, such as that of Sentinel-2's "cloud" band.
        found = {i: role for i, role in found.items() if not nm[i] < _REFLECTED_NM}
        if 2 * (nm < _REFLECTED_NM).sum() > len(nm) and not _is_continuous(nm):
            found |= dict.fromkeys(np.flatnonzero(nm > _THERMAL_NM).tolist(), "thermal")
    if not found or len(names) - len(found) < 2:
        return ()
    listed = [f"{names[i] or f'band {i + 1}'} ({role})" for i, role in sorted(found.items())]
    more = f" and {len(listed) - 12} more" if len(listed) > 12 else ""
    warnings.append(f"Left out as they are not reflected light: {', '.join(listed[:12])}{more}.")
    return tuple(sorted(found))


def is_quality_layer(name: str) -> bool:
    """Other than an alpha band, which is applied when the file is opened."""
    return _role(set(re.split(r"[\W_]+", name.lower())) - {"alpha"}) == "quality or mask"


def _role(words: set[str]) -> str | None:
    fitting = (r for r, pattern in _WORDS.items() if any(re.fullmatch(pattern, w) for w in words))
    return next(fitting, None)


def _is_continuous(nm: Array) -> bool:
    """Whether the bands run on into the thermal range, as a laboratory spectrometer's do."""
    return bool(((nm > _REFLECTED_NM) & (nm < _THERMAL_NM)).sum() > 5)
