"""Colours that mean something: vegetation is green and water is blue."""

import colorsys
import itertools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.colours import rgb
from hsu_app.core.materials import PALETTE, Tag, colour_sequence

_VEGETATION = "vegetation"
_WATER = "water"
_NEITHER = "neither"
# Okabe and Ito's colours, with others chosen so that all twelve stay 15 or more apart in CIELAB,
# also under protanopia and deuteranopia. Those leave greens to differ mostly in lightness.
_RESERVED = {_VEGETATION: ("#009e73", "#336633", "#99cc77"), _WATER: ("#0072b2", "#56b4e9")}
_NEUTRAL = ("#e69f00", "#cc79a7", "#d55e00", "#7733cc", "#f0e442", "#993366", "#cccccc")
# Where no material is known for what it is, green and blue mean nothing and are taken in turn.
_IN_TURN = (*PALETTE[:6], *_NEUTRAL[3:])
# The hues, in degrees, that read as each kind: olive to teal, and from there to indigo.
_HUES = {_VEGETATION: (58, 180), _WATER: (180, 245)}
# Under this saturation a colour reads as grey, whatever its hue.
_LEAST_SATURATION = 0.2
_WORDS = {
    _VEGETATION: r"veg(etation)?|gv|trees?|forests?|grass(es|land)?|lawn|meadow|crops?|shrubs?"
    r"|canopy|lea(f|ves)",
    _WATER: r"water|lakes?|rivers?|sea|ocean|ponds?",
    _NEITHER: r"roofs?|roads?|streets?|pavements?|asphalt|concrete|impervious|buildings?"
    r"|soils?|dirt|sand|gravel|rocks?",
}
_NOT_GREEN = r"dry|dead|senescent|litter|npv|non|artificial"

# Where a band stands for each colour, in nm.
_BLUE = (450, 500)
_GREEN = (530, 590)
_RED = (630, 690)
_NEAR_INFRARED = (780, 900)
# Green leaves have an NDVI of 0.6 to 0.9, dry plants and soils under 0.4.
_LEAST_NDVI = 0.5
# Haze lifts the blue of leaves above their green too, but their green stays above this many times
# their red. Blue fabric, whose NDVI is that of grass, has about 1.1.
_LEAST_GREEN_OVER_RED = 1.25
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
    colours = [""] * len(kinds)
    # Those that have a claim to a colour choose first.
    for k in sorted(range(len(kinds)), key=lambda k: kinds[k] not in _RESERVED):
        own = _RESERVED.get(kinds[k], ())
        choices = itertools.chain(own, _NEUTRAL if any(kinds) else _IN_TURN, colour_sequence())
        colours[k] = next(colour for colour in choices if colour not in used)
        used.add(colours[k])
    return colours


def recoloured_by_name(
    tags: Sequence[Tag], renamed: Collection[str], chosen: Collection[str]
) -> list[Tag]:
    """The tags after a rename, with colours that suit the new names.

    Vegetation gets a green and water a blue, unless it has one. It takes its kind's first colour
    from a material whose name makes no such claim, and a later one only if none is free. A name
    that says it is neither gives up a green or a blue. Tags that share a name share a colour.

    renamed: the new names.
    chosen: the colours that the user picked, which are never changed or taken.
    """
    fixed = {colour.lower() for colour in chosen}
    colours: dict[str, str] = {}
    for tag in sorted(tags, key=lambda tag: tag.colour.lower() not in fixed):
        colours.setdefault(tag.name, tag.colour)
    unsuited = [
        name
        for name, colour in colours.items()
        if name in renamed and colour.lower() not in fixed and not _suits(colour, name)
    ]
    # All let go before any chooses, so that two can swap.
    colours = {name: colour for name, colour in colours.items() if name not in unsuited}
    for name in unsuited:
        colour = _claimed(_kind_by_name(name), colours, fixed)
        displaced = [other for other, held in colours.items() if held.lower() == colour]
        colours[name] = colour
        for other in displaced:
            colours[other] = _free(_kind_by_name(other), [*colours.values(), *fixed])
    return [Tag(tag.name, colours[tag.name]) for tag in tags]


def _suits(colour: str, name: str) -> bool:
    return _kind_by_name(name) in ("", _kind_of_colour(colour))


def _claimed(kind: str, colours: Mapping[str, str], fixed: set[str]) -> str:
    """The colour for one more material of this kind. One in `colours` may still hold it."""
    used = {colour.lower() for colour in colours.values()}
    kept = {colour.lower() for name, colour in colours.items() if _kind_by_name(name) == kind}
    reserved = _RESERVED.get(kind, ())
    available = [colour for colour in reserved if colour not in kept | fixed]
    if not available:
        return _free(kind, used | fixed)
    return min(available, key=lambda colour: colour != reserved[0] and colour in used)


def _free(kind: str, taken: Iterable[str]) -> str:
    """A colour of this kind, or a neutral one if the kind has none."""
    used = {colour.lower() for colour in taken}
    wanted = kind if kind in _RESERVED else _NEITHER
    further = (colour for colour in colour_sequence() if _kind_of_colour(colour) == wanted)
    choices = itertools.chain(_RESERVED.get(kind, _NEUTRAL), further)
    return next(colour for colour in choices if colour not in used)


def _kind_of_colour(colour: str) -> str:
    hue, saturation, _ = colorsys.rgb_to_hsv(*rgb([colour])[0] / 255)
    kinds = (kind for kind, (low, high) in _HUES.items() if low <= 360 * hue < high)
    return next(kinds, _NEITHER) if saturation >= _LEAST_SATURATION else _NEITHER


def _kind_by_name(name: str) -> str:
    """Empty if the name does not say. A forest road is a road, and a rock pond is a pond."""
    words = re.findall(r"[a-z]+", name.lower())
    if any(re.fullmatch(_NOT_GREEN, word) for word in words):
        return _NEITHER
    said = [kind for word in words for kind, known in _WORDS.items() if re.fullmatch(known, word)]
    if not said:
        return ""
    return _VEGETATION if _VEGETATION in said and said[-1] != _NEITHER else said[-1]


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
    if (is_blue := (wavelengths >= _BLUE[0]) & (wavelengths <= _BLUE[1])).any():
        is_vegetation &= (W[is_blue].mean(axis=0) <= green) | (green > _LEAST_GREEN_OVER_RED * red)
    return list(np.select([is_water, is_vegetation], [_WATER, _VEGETATION], "").tolist())
