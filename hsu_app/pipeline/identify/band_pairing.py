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
# A message lists up to this many bands, which is all of Sentinel-2's.
_LISTED_BANDS = 13


@dataclass(frozen=True, eq=False)
class BandPairs:
    """Which value of a spectrum goes to which band of a cube.

    places: in the spectrum, from 0.
    bands: the cube's band for each of those.
    note: what was assumed, for the user; or empty.
    """

    places: Array
    bands: Array
    note: str = ""


def paired_bands(spectrum: Spectrum, cube: Cube) -> BandPairs:
    """Pairs by name if both name their bands, and else in order. Raises `HsuError` if it cannot."""
    names = spectrum.band_names
    if names and not is_placeholder(names):
        pairs = _pairs_by_name(names, cube)
        if pairs is not None:
            return pairs

    places = np.arange(len(spectrum.packed))
    note = ""
    if names:
        if list(names) == sorted(names):  # B11 before B2, as Earth Engine exports them
            places = np.argsort([natural_key(name) for name in names], kind="stable")
        in_order = listed([names[place] for place in places.tolist()], _LISTED_BANDS)
        note = f"The spectra's bands met those of {cube.name} in this order: {in_order}."
    elif (spectrum.wavelengths is None) != (cube.wavelengths is None):
        note = (
            "Only one of the cube and the spectra has wavelengths, so they were lined up by "
            "band number."
        )
    return BandPairs(places, _bands_by_number(spectrum, cube), note)


def _pairs_by_name(names: tuple[str, ...], cube: Cube) -> BandPairs | None:
    """Pairs the bands by name; None if the cube's names say nothing about these."""
    cube_names = () if is_placeholder(cube.band_names) else cube.band_names
    band_at = _bands_named(names, _keys_of_bands(cube_names, cube), cube)
    if len(band_at) < 2:
        recognised = [name for name in cube_names if band_keys(name)]
        if len(recognised) > 1:
            raise _cannot_pair(names, cube, "fewer than two of the names agree")
        return None

    lacking = [name for place, name in enumerate(names) if place not in band_at]
    could_pair_in_order = len(names) == cube.bands
    if lacking and could_pair_in_order and (_only_counts(names) or _only_counts(cube_names)):
        raise _cannot_pair(names, cube, "one of them may only be counting its bands")

    note = f"The spectra's bands were paired with those of {cube.name} by name"
    note += f"; it has none for {listed(lacking)}." if lacking else "."
    return BandPairs(np.array(list(band_at)), np.array(list(band_at.values())), note)


def _bands_named(names: tuple[str, ...], keys: list[set[str]], cube: Cube) -> dict[int, int]:
    """The cube's band for each place in `names` that has one. A good band goes before a bad one."""
    band_at: dict[int, int] = {}
    for place, name in enumerate(names):
        wanted = _keys_of_name(name)
        fitting = [band for band in range(cube.bands) if keys[band] & wanted]
        if not fitting:
            continue
        good = [band for band in fitting if band not in cube.bad_bands]
        band = good[0] if good else fitting[0]
        if len(good) > 1 or band in band_at.values():
            raise _cannot_pair(names, cube, f"{name} does not stand for one band")
        band_at[place] = band
    return band_at


def _keys_of_name(name: str) -> set[str]:
    return band_keys(name) | {name.lower()}


def _keys_of_bands(names: tuple[str, ...], cube: Cube) -> list[set[str]]:
    """What each band may be called: by its name, and by the colour of its wavelength."""
    keys = [_keys_of_name(name) for name in names or [""] * cube.bands]
    for colour, (shortest, usual, longest) in _COLOURS.items():
        if cube.wavelengths is not None and not any(colour in each for each in keys):
            nearest = int(np.nanargmin(np.abs(cube.wavelengths - usual)))
            if shortest <= cube.wavelengths[nearest] < longest:
                keys[nearest].add(colour)

    # STAC calls Landsat's only near infrared band nir08.
    if not any("nir" in each for each in keys):
        for each in keys:
            if "nir08" in each:
                each.add("nir")
    return keys


def _only_counts(names: tuple[str, ...]) -> bool:
    """Whether the names are B1, B2, B3 and so on, which need not be a sensor's own numbers."""
    return bool(names) and all(f"b{n}" in band_keys(name) for n, name in enumerate(names, 1))


def _cannot_pair(names: tuple[str, ...], cube: Cube, cause: str) -> HsuError:
    cube_bands = listed(cube.band_names, _LISTED_BANDS) or "wavelengths"
    return HsuError(
        f"The spectra have the bands {listed(names, _LISTED_BANDS)}, and {cube.name} has "
        f"{cube_bands}. They cannot be paired, as {cause}. Give the table's bands the cube's "
        "names, or wavelengths."
    )


def _bands_by_number(spectrum: Spectrum, cube: Cube) -> Array:
    """The cube's band for each value: as the spectrum numbers them, or the good bands, or all."""
    if spectrum.bands is not None and max(spectrum.bands) <= cube.bands:
        return np.array(spectrum.bands) - 1
    count = len(spectrum.packed)
    good = np.setdiff1d(np.arange(cube.bands), cube.bad_bands)
    if count == len(good):
        return good
    if count == cube.bands:
        return np.arange(count)
    lacking = cube.name if cube.wavelengths is None else "the spectrum"
    raise HsuError(
        f"Spectrum {spectrum.name!r} has {count} values and {cube.name} has {cube.bands} bands. "
        f"They cannot be lined up, as {lacking} has no wavelengths. Give it some (--wavelengths, "
        "for a cube), or use spectra on the cube's own bands."
    )
