"""Lining a spectrum up with a cube where one of them has no wavelengths: by names, or in order."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import band_keys, is_placeholder, natural_key
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.core.spectrum import Spectrum

# Where Landsat, Sentinel-2 and drone cameras have the band of each name: from, usually, to (nm).
_COLOURS = {
    "coastal": (420, 443, 455),
    "blue": (455, 480, 515),
    "green": (515, 560, 585),
    "yellow": (585, 605, 625),
    "red": (625, 660, 690),
    "rededge": (690, 712, 738),
    "rededge2": (738, 740, 760),
    "rededge3": (775, 783, 786),
    "nir": (760, 835, 900),
    "nir08": (820, 865, 880),
    "cirrus": (1350, 1375, 1400),
    "swir1": (1500, 1610, 1750),
    "swir2": (2050, 2200, 2350),
}


@dataclass(frozen=True, eq=False)
class BandPairs:
    values: Array  # places in the spectrum
    bands: Array  # the cube's band for each of those
    note: str = ""


def paired_bands(spectrum: Spectrum, cube: Cube) -> BandPairs:
    names = spectrum.band_names
    if names and not is_placeholder(names) and (pairs := _by_name(names, cube)):
        return pairs
    values = np.arange(len(spectrum.packed))
    note = ""
    if names:
        if list(names) == sorted(names):  # B11 before B2, as Earth Engine exports them
            values = np.argsort([natural_key(name) for name in names], kind="stable")
        in_order = listed([names[place] for place in values.tolist()], 13)
        note = f"The spectra's bands met those of {cube.name} in this order: {in_order}."
    elif (spectrum.wavelengths is None) != (cube.wavelengths is None):
        note = (
            "Only one of the cube and the spectra has wavelengths, so they were lined up by "
            "band number."
        )
    return BandPairs(values, _by_number(spectrum, cube), note)


def _by_name(names: tuple[str, ...], cube: Cube) -> BandPairs | None:
    """None if the cube does not name its bands in a way that says anything about these."""
    own = () if is_placeholder(cube.band_names) else cube.band_names
    keys = _keys_of_bands(own, cube)
    found: dict[int, int] = {}
    for place, name in enumerate(names):
        wanted = band_keys(name) | {name.lower()}
        fitting = [band for band in range(cube.bands) if keys[band] & wanted]
        fitting = [band for band in fitting if band not in cube.bad_bands] or fitting[:1]
        if len(fitting) > 1 or set(fitting) & set(found.values()):
            raise _cannot_pair(names, cube, f"{name} does not stand for one band")
        if fitting:
            found[place] = fitting[0]
    if len(found) < 2:
        if sum(map(bool, map(band_keys, own))) > 1:
            raise _cannot_pair(names, cube, "fewer than two of the names agree")
        return None
    is_partial = len(found) < len(names) == cube.bands
    if is_partial and (_only_counts(names) or _only_counts(own)):
        raise _cannot_pair(names, cube, "one of them may only be counting its bands")
    lacking = [name for place, name in enumerate(names) if place not in found]
    note = f"The spectra's bands were paired with those of {cube.name} by name"
    note += f"; it has none for {listed(lacking)}." if lacking else "."
    return BandPairs(np.array(list(found)), np.array(list(found.values())), note)


def _keys_of_bands(names: tuple[str, ...], cube: Cube) -> list[set[str]]:
    """What each band may be called: by its name, and by the colour of its wavelength."""
    keys = [band_keys(name) | {name.lower()} for name in names or [""] * cube.bands]
    for colour, (shortest, usual, longest) in _COLOURS.items():
        if cube.wavelengths is not None and not any(colour in each for each in keys):
            nearest = int(np.nanargmin(np.abs(cube.wavelengths - usual)))
            if shortest <= cube.wavelengths[nearest] < longest:
                keys[nearest].add(colour)
    if not any("nir" in each for each in keys):  # STAC calls Landsat's only one so
        keys = [each | {"nir"} if "nir08" in each else each for each in keys]
    return keys


def _only_counts(names: tuple[str, ...]) -> bool:
    return bool(names) and all(f"b{n}" in band_keys(name) for n, name in enumerate(names, 1))


def _cannot_pair(names: tuple[str, ...], cube: Cube, cause: str) -> HsuError:
    return HsuError(
        f"The spectra have the bands {listed(names, 13)}, and {cube.name} has "
        f"{listed(cube.band_names, 13) or 'wavelengths'}. They cannot be paired, as {cause}. Give "
        "the table's bands the cube's names, or wavelengths."
    )


def _by_number(spectrum: Spectrum, cube: Cube) -> Array:
    if spectrum.bands is not None and max(spectrum.bands) <= cube.bands:
        return np.array(spectrum.bands) - 1
    count = len(spectrum.packed)
    good = np.setdiff1d(np.arange(cube.bands), cube.bad_bands)
    if count in (cube.bands, len(good)):
        return good if count == len(good) else np.arange(count)
    lacking = cube.name if cube.wavelengths is None else "the spectrum"
    raise HsuError(
        f"Spectrum {spectrum.name!r} has {count} values and {cube.name} has {cube.bands} bands. "
        f"They cannot be lined up, as {lacking} has no wavelengths. Give it some (--wavelengths, "
        "for a cube), or use spectra on the cube's own bands."
    )
