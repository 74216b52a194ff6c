"""The names and colours of materials."""

import colorsys
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

# Okabe and Ito's colours, then some of Paul Tol's: distinct under common colour blindness.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#ddcc33"),
    *("#7766cc", "#999933", "#aa3377", "#44aa99", "#999999"),
)
# After those, each hue lies this share of the circle past the last. It is the golden angle, which
# keeps any number of hues apart.
_HUE_STEP = 0.381966
# Their saturation, from 0 to 1. A judgement of looks, as are the next two.
_SATURATION = 0.6
# Their brightness, from 0 to 1.
_BRIGHTNESS = 0.65
# What every other one gets besides, so that neighbours differ in more than hue.
_BRIGHTNESS_STEP = 0.25

# A name with more characters may be shortened for display. A judgement.
_MAX_UNSHORTENED_LENGTH = 40
# The codes for the spectrometer at the end of USGS's names: " ASDFRb AREF", "_s07AV95a=b".
_USGS_CODES = r"[ _]+((ASD|BECK|NIC4|AVIRIS)\w*[ _]+(AREF|RREF|RTGC|TRAN)|s0\w+=\w+)$"


@dataclass(frozen=True)
class Tag:
    """The name and the colour, as #rrggbb, of one component: a column of the endmembers."""

    name: str
    colour: str


@dataclass(frozen=True)
class Material:
    """One output band: the sum of the components that share its name.

    colour: its first component's, as #rrggbb.
    components: their columns in the endmembers.
    """

    name: str
    colour: str
    components: tuple[int, ...]


def materials_of(tags: Sequence[Tag]) -> tuple[Material, ...]:
    """Returns a material for each distinct name among the components' tags, in their order."""
    components_by_name: dict[str, list[int]] = {}
    for component, tag in enumerate(tags):
        components_by_name.setdefault(tag.name, []).append(component)
    return tuple(
        Material(name, tags[components[0]].colour, tuple(components))
        for name, components in components_by_name.items()
    )


def is_default_name(name: str) -> bool:
    """Whether it is one that hsu gives to an unnamed material, such as "Material 3"."""
    return re.fullmatch(r"Material \d+", name) is not None


def is_shade_name(name: str) -> bool:
    """Whether it names shade and nothing else, as "Shadow 2" and "photometric shade" do."""
    return re.fullmatch(r"(?i)(photometric[ _])?shad(e|ow)s?[ _]?\d*", name.strip()) is not None


def listed(names: Sequence[str], most: int = 5) -> str:
    """Lists the first few names for a message, and counts the others: "a, b and 3 more"."""
    text = ", ".join(names[:most])
    if len(names) > most:
        text += f" and {len(names) - most} more"
    return text


def shortened(names: Sequence[str]) -> list[str]:
    """Drops the first words that all the long names share, to show where they differ."""
    shared = _count_shared_words([name for name in names if len(name) > _MAX_UNSHORTENED_LENGTH])
    return [
        name.split(maxsplit=shared)[-1] if len(name) > _MAX_UNSHORTENED_LENGTH else name
        for name in names
    ]


def _count_shared_words(names: Sequence[str]) -> int:
    """Counts the first words that several names share, short of the last word of any."""
    if len(names) < 2:
        return 0
    count = 0
    for words in zip(*(name.split()[:-1] for name in names), strict=False):
        if len(set(words)) > 1:
            break
        count += 1
    return count


def for_display(names: Sequence[str]) -> list[str]:
    """Returns the names `shortened`, and without USGS's codes for the spectrometer.

    Those codes stay where nothing else tells two names apart.
    """
    without_codes = [re.sub(_USGS_CODES, "", name) or name for name in names]
    counts = Counter(without_codes)
    distinct = [
        short if counts[short] == 1 else name
        for short, name in zip(without_codes, names, strict=True)
    ]
    return shortened(distinct)


def unique_name(name: str, taken: Iterable[str]) -> str:
    """Returns the name if it is free, and else with the first number from 2 that makes it so."""
    used = set(taken)
    candidates = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
    return next(candidate for candidate in candidates if candidate not in used)


def colour_sequence() -> Iterator[str]:
    """Yields colours for materials without end, as #rrggbb: the palette, and then further hues."""
    yield from PALETTE
    for index in itertools.count():
        hue = index * _HUE_STEP % 1
        brightness = _BRIGHTNESS + _BRIGHTNESS_STEP * (index % 2)
        channels = colorsys.hsv_to_rgb(hue, _SATURATION, brightness)
        yield "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def name_key(name: str) -> str:
    """Returns a key for comparing names whatever their case, spaces and punctuation."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(filter(str.isalnum, folded)) or name


def counted(count: float, noun: str) -> str:
    """Returns a count with its noun: "1 pixel", or "1,200 pixels"."""
    ending = "" if round(count) == 1 else "s"
    return f"{count:,.0f} {noun}{ending}"
