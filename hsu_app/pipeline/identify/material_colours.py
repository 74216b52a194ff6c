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
_UNKNOWN = ""

# Okabe and Ito's colours, with others chosen so that all twelve stay 15 or more apart in CIELAB,
# also under protanopia and deuteranopia. Those leave greens to differ mostly in lightness.
_RESERVED = {_VEGETATION: ("#009e73", "#336633", "#99cc77"), _WATER: ("#0072b2", "#56b4e9")}
# The rest of the twelve, which read as neither kind.
_NEUTRAL = ("#e69f00", "#cc79a7", "#d55e00", "#7733cc", "#f0e442", "#993366", "#cccccc")
# Where no material is known for what it is, green and blue mean nothing and are taken in turn.
_IN_TURN = (*PALETTE[:6], *_NEUTRAL[3:])
# The hues, in degrees, that read as each kind: olive to teal, and from there to indigo.
_HUES = {_VEGETATION: (58, 180), _WATER: (180, 245)}
# Under this saturation a colour reads as grey, whatever its hue.
_MIN_SATURATION = 0.2

# The whole words by which a name says what kind a material is.
_KIND_WORDS = {
    _VEGETATION: r"veg(etation)?|gv|trees?|forests?|grass(es|land)?|lawn|meadow|crops?|shrubs?"
    r"|canopy|lea(f|ves)",
    _WATER: r"water|lakes?|rivers?|sea|ocean|ponds?",
    _NEITHER: r"roofs?|roads?|streets?|pavements?|asphalt|concrete|impervious|buildings?"
    r"|soils?|dirt|sand|gravel|rocks?",
}
# Words that overrule those, as in "dry grass".
_NOT_GREEN = r"dry|dead|senescent|litter|npv|non|artificial"

# In nm, where a band stands for blue. These four take in the bands of Landsat 8 and Sentinel-2.
_BLUE = (450, 500)
# The same for green.
_GREEN = (530, 590)
# The same for red.
_RED = (630, 690)
# The same for the near infrared.
_NEAR_INFRARED = (780, 900)
# Green leaves have an NDVI of 0.6 to 0.9, dry plants and soils under 0.4.
_MIN_NDVI = 0.5
# Haze lifts the blue of leaves above their green too, but their green stays above this many times
# their red. Blue fabric, whose NDVI is that of grass, has about 1.1.
_MIN_GREEN_OVER_RED = 1.25
# In the near infrared, water keeps under this share of its green. A judgement: asphalt, which is
# as dark, is flat.
_MAX_WATER_INFRARED_OVER_GREEN = 0.6
# A material is dark there, as water is, under this share of the brightest. A judgement.
_MAX_DARK_INFRARED_SHARE = 0.2


def colours_for(
    names: Sequence[str], W: Array, wavelengths: Array | None, taken: Iterable[str] = ()
) -> list[str]:
    """A colour for each name and column of W, which is bands x materials. None is `taken`.

    Once any material is known for what it is, the others keep clear of green and blue if they can.
    """
    kinds = [
        _kind_by_name(name) or by_spectrum
        for name, by_spectrum in zip(names, _kinds_by_spectrum(W, wavelengths), strict=True)
    ]
    used = {colour.lower() for colour in taken}
    fallback = _NEUTRAL if any(kinds) else _IN_TURN

    colours = [""] * len(kinds)
    # Those that have a claim to a colour choose first.
    for k in sorted(range(len(kinds)), key=lambda k: kinds[k] not in _RESERVED):
        choices = itertools.chain(_RESERVED.get(kinds[k], ()), fallback, colour_sequence())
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
    # Where tags of one name differ, a colour that the user picked stands for them all.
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
        colour = _claim_colour(_kind_by_name(name), colours, fixed)
        displaced = [other for other, held in colours.items() if held.lower() == colour]
        colours[name] = colour
        for other in displaced:
            colours[other] = _free_colour(_kind_by_name(other), [*colours.values(), *fixed])
    return [Tag(tag.name, colours[tag.name]) for tag in tags]


def _suits(colour: str, name: str) -> bool:
    """Whether the name says nothing of its kind, or the colour reads as that kind's."""
    return _kind_by_name(name) in (_UNKNOWN, _kind_of_colour(colour))


def _claim_colour(kind: str, colours: Mapping[str, str], fixed: set[str]) -> str:
    """The colour for one more material of this kind. One in `colours` may still hold it."""
    used = {colour.lower() for colour in colours.values()}
    kept = {colour.lower() for name, colour in colours.items() if _kind_by_name(name) == kind}
    reserved = _RESERVED.get(kind, ())
    available = [colour for colour in reserved if colour not in kept | fixed]
    if not available:
        return _free_colour(kind, used | fixed)
    # The kind's first colour is claimed even if it is in use, and a later one as a last resort.
    for colour in available:
        if colour == reserved[0] or colour not in used:
            return colour
    return available[0]


def _free_colour(kind: str, taken: Iterable[str]) -> str:
    """A colour of this kind, or a neutral one if the kind has none."""
    used = {colour.lower() for colour in taken}
    wanted = kind if kind in _RESERVED else _NEITHER
    further = (colour for colour in colour_sequence() if _kind_of_colour(colour) == wanted)
    choices = itertools.chain(_RESERVED.get(kind, _NEUTRAL), further)
    return next(colour for colour in choices if colour not in used)


def _kind_of_colour(colour: str) -> str:
    hue, saturation, _ = colorsys.rgb_to_hsv(*rgb([colour])[0] / 255)
    if saturation >= _MIN_SATURATION:
        for kind, (low, high) in _HUES.items():
            if low <= 360 * hue < high:
                return kind
    return _NEITHER


def _kind_by_name(name: str) -> str:
    """The kind that a name says, or `_UNKNOWN`.

    The last telling word decides: a forest road is a road, and a rock pond is a pond. Between
    vegetation and water, vegetation wins.
    """
    words = re.findall(r"[a-z]+", name.lower())
    if any(re.fullmatch(_NOT_GREEN, word) for word in words):
        return _NEITHER

    kinds: list[str] = []
    for word in words:
        kinds += [kind for kind, pattern in _KIND_WORDS.items() if re.fullmatch(pattern, word)]
    if not kinds:
        return _UNKNOWN
    if _VEGETATION in kinds and kinds[-1] != _NEITHER:
        return _VEGETATION
    return kinds[-1]


def _kinds_by_spectrum(W: Array, wavelengths: Array | None) -> list[str]:
    """Water, vegetation or `_UNKNOWN` for each column of W."""
    if wavelengths is None or W.shape[1] == 0:
        return [_UNKNOWN] * W.shape[1]
    green = _mean_in(_GREEN, W, wavelengths)
    red = _mean_in(_RED, W, wavelengths)
    infrared = _mean_in(_NEAR_INFRARED, W, wavelengths)
    if green is None or red is None or infrared is None:
        return [_UNKNOWN] * W.shape[1]

    is_dark = infrared < _MAX_DARK_INFRARED_SHARE * infrared.max()
    is_water = is_dark & (infrared < _MAX_WATER_INFRARED_OVER_GREEN * green)
    is_vegetation = ~is_dark & (infrared - red > _MIN_NDVI * (infrared + red))
    blue = _mean_in(_BLUE, W, wavelengths)
    if blue is not None:
        is_vegetation &= (blue <= green) | (green > _MIN_GREEN_OVER_RED * red)
    return list(np.select([is_water, is_vegetation], [_WATER, _VEGETATION], _UNKNOWN).tolist())


def _mean_in(nm_range: tuple[int, int], W: Array, wavelengths: Array) -> Array | None:
    """Each column's mean over the bands in a range; None if there are none."""
    low, high = nm_range
    is_inside = (wavelengths >= low) & (wavelengths <= high)
    return W[is_inside].mean(axis=0) if is_inside.any() else None
