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
_LONG_NAME = 40
_USGS_CODES = r"[ _]+((ASD|BECK|NIC4|AVIRIS)\w*[ _]+(AREF|RREF|RTGC|TRAN)|s0\w+=\w+)$"


@dataclass(frozen=True)
class Tag:
    name: str
    colour: str


@dataclass(frozen=True)
class Material:
    """One output band: the sum of the components that share its name."""

    name: str
    colour: str
    components: tuple[int, ...]


def materials_of(tags: Sequence[Tag]) -> tuple[Material, ...]:
    groups: dict[str, list[int]] = {}
    for k, tag in enumerate(tags):
        groups.setdefault(tag.name, []).append(k)
    return tuple(Material(name, tags[ks[0]].colour, tuple(ks)) for name, ks in groups.items())


def is_default_name(name: str) -> bool:
    return re.fullmatch(r"Material \d+", name) is not None


def is_shade_name(name: str) -> bool:
    return re.fullmatch(r"(?i)(photometric[ _])?shad(e|ow)s?[ _]?\d*", name.strip()) is not None


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def shortened(names: Sequence[str]) -> list[str]:
    """For display: long names lose the first words that they share, to show where they differ."""
    long = [name.split() for name in names if len(name) > _LONG_NAME]
    places = zip(*(words[:-1] for words in long), strict=False) if len(long) > 1 else ()
    shared = len(list(itertools.takewhile(lambda words: len(set(words)) == 1, places)))
    return [name.split(None, shared)[-1] if len(name) > _LONG_NAME else name for name in names]


def for_display(names: Sequence[str]) -> list[str]:
    """Also without the codes for the spectrometer that USGS puts at the end of a name,
    unless nothing else tells two names apart."""
    bare = [re.sub(_USGS_CODES, "", name) or name for name in names]
    uses = Counter(bare)
    return shortened(
        [short if uses[short] == 1 else name for short, name in zip(bare, names, strict=True)]
    )


def unique_name(name: str, taken: Iterable[str]) -> str:
    used = set(taken)
    candidates = itertools.chain([name], (f"{name} {n}" for n in itertools.count(2)))
    return next(candidate for candidate in candidates if candidate not in used)


def colour_sequence() -> Iterator[str]:
    yield from PALETTE
    for n in itertools.count():
        rgb = colorsys.hsv_to_rgb(n * 0.381966 % 1, 0.6, 0.65 + 0.25 * (n % 2))
        yield "#" + "".join(f"{round(255 * part):02x}" for part in rgb)


def plain_name(name: str) -> str:
    """For comparing names whatever their case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name


def counted(count: float, noun: str) -> str:
    """ "1 pixel", or "1,200 pixels"."""
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 's'}"
