"""Colours that mean something: vegetation is green and water is blue."""

import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.materials import PALETTE, colour_sequence

_VEGETATION = "vegetation"
_WATER = "water"
# All are of the palette, so a scene has no more colours than it would otherwise.
_RESERVED = {_VEGETATION: ("#009e73", "#999933", "#44aa99"), _WATER: ("#0072b2", "#56b4e9")}
_WORDS = {
    _VEGETATION: r"veg(etation)?|gv|trees?|forests?|grass(es|land)?|lawn|meadow|crops?|shrubs?"
    r"|canopy|lea(f|ves)",
    _WATER: r"water|lakes?|rivers?|sea|ocean|ponds?",
}
_NOT_GREEN = r"dry|dead|senescent|litter|npv|non|artificial"

# Where a band stands for each colour, in nm.
_GREEN = (530, 590)
_RED = (630, 690)
_NEAR_INFRARED = (780, 900)
# Green leaves have an NDVI of 0.6 to 0.9, dry plants and soils under 0.4.
_LEAST_NDVI = 0.5
# In the near infrared, water keeps under this share of its green, and of the brightest material.
_MOST_OF_ITS_GREEN = 0.6
_MOST_OF_THE_BRIGHTEST = 0.2


def colours_for(
    names: Sequence[str], W: Array, wavelengths: Array | None, taken: Iterable[str] = ()
) -> list[str]:
    """One for each name and column of W, which is bands x materials. None is among those `taken`.

    Once any material is known for what it is, the others keep clear of green and blue if they can.
    """
    kinds = [
        _kind_by_name(name) or by_spectrum
        for name, by_spectrum in zip(names, _kinds_by_spectrum(W, wavelengths), strict=True)
    ]
    used = {colour.lower() for colour in taken}
    reserved = set(itertools.chain(*_RESERVED.values())) if any(kinds) else set()
    neutral = [colour for colour in PALETTE if colour not in reserved]
    colours = [""] * len(kinds)
    # Those that have a claim to a colour choose first.
    for k in sorted(range(len(kinds)), key=lambda k: kinds[k] not in _RESERVED):
        choices = itertools.chain(_RESERVED.get(kinds[k], ()), neutral, colour_sequence())
        colours[k] = next(colour for colour in choices if colour not in used)
        used.add(colours[k])
    return colours


def _kind_by_name(name: str) -> str:
    """Empty if the name does not say."""
    words = re.findall(r"[a-z]+", name.lower())
    for kind, pattern in {"not green": _NOT_GREEN, **_WORDS}.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return ""


def _kinds_by_spectrum(W: Array, wavelengths: Array | None) -> list[str]:
    unknown = [""] * W.shape[1]
    if wavelengths is None or not unknown:
        return unknown
    spans = [
        (wavelengths >= low) & (wavelengths <= high) for low, high in (_GREEN, _RED, _NEAR_INFRARED)
    ]
    if not all(span.any() for span in spans):
        return unknown
    green, red, infrared = (W[span].mean(axis=0) for span in spans)
    is_dark = infrared < _MOST_OF_THE_BRIGHTEST * infrared.max()
    is_water = is_dark & (infrared < _MOST_OF_ITS_GREEN * green)
    is_vegetation = ~is_dark & (infrared - red > _LEAST_NDVI * (infrared + red))
    return list(np.select([is_water, is_vegetation], [_WATER, _VEGETATION], "").tolist())
