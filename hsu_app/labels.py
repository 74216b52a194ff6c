"""Names, colours and places that stay with a material from one solve to the next."""

import colorsys
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.arrays import Array, pair_closest
from hsu_app.cube import Cube
from hsu_app.errors import HsuError
from hsu_app.recipe import Label
from hsu_app.spectra import angles_over_shared_bands, on_bands

# Okabe and Ito's colours, then some of Paul Tol's: distinct under common colour blindness.
PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#ddcc33"),
    *("#7766cc", "#999933", "#aa3377", "#44aa99", "#999999"),
)
_DOUBTFUL_DEGREES = 15.0
_LONG_NAME = 40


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


@dataclass(frozen=True)
class Labelling:
    """`order` lists columns of W, and `tags` go with it. So do `labels_used`, as far as they go."""

    order: list[int]
    tags: list[Tag]
    labels_used: list[int]
    warnings: list[str]


def materials_of(tags: Sequence[Tag]) -> tuple[Material, ...]:
    groups: dict[str, list[int]] = {}
    for k, tag in enumerate(tags):
        groups.setdefault(tag.name, []).append(k)
    return tuple(Material(name, tags[ks[0]].colour, tuple(ks)) for name, ks in groups.items())


def is_default_name(name: str) -> bool:
    return re.fullmatch(r"Material \d+", name) is not None


def shortened(names: Sequence[str]) -> list[str]:
    """For display: long names lose the first words that they share, to show where they differ."""
    long = [name.split() for name in names if len(name) > _LONG_NAME]
    places = zip(*(words[:-1] for words in long), strict=False) if len(long) > 1 else ()
    shared = len(list(itertools.takewhile(lambda words: len(set(words)) == 1, places)))
    return [name.split(None, shared)[-1] if len(name) > _LONG_NAME else name for name in names]


def unique_name(name: str, taken: Iterable[str]) -> str:
    used = set(taken)
    candidates = itertools.chain([name], (f"{name} {n}" for n in itertools.count(2)))
    return next(candidate for candidate in candidates if candidate not in used)


def apply_labels(
    W: Array, names: Sequence[str | None], labels: Sequence[Label], cube: Cube, bands: Array
) -> Labelling:
    """Labelled columns of W come first, in the labels' order, and the rest keep theirs.

    A column takes its own name from `names` unless the user has named it.
    """
    found = Labelling([], [], [], [])
    taken = [label.name for label in labels]
    for i, k, angle in _pairs(W, labels, cube, bands, found.warnings):
        name, own = labels[i].name, names[k]
        if is_default_name(name) and own and not is_default_name(own):
            taken.append(name := unique_name(own, taken))
        elif angle > _DOUBTFUL_DEGREES and not is_default_name(name):
            found.warnings.append(
                f"{name} is {angle:.0f}° from the spectrum that was given this name. "
                "Check that the name still fits."
            )
        found.order.append(k)
        found.tags.append(Tag(name, labels[i].colour))
        found.labels_used.append(i)
    colours = (c for c in colour_sequence() if c not in {label.colour.lower() for label in labels})
    numbered = (f"Material {n}" for n in itertools.count(1))
    defaults = (name for name in numbered if name not in taken and name not in names)
    for k in range(W.shape[1]):
        if k not in found.order:
            taken.append(unique_name(names[k] or next(defaults), taken))
            found.order.append(k)
            found.tags.append(Tag(taken[-1], next(colours)))
    return found


def _pairs(
    W: Array, labels: Sequence[Label], cube: Cube, bands: Array, warnings: list[str]
) -> list[tuple[int, int, float]]:
    if not labels:
        return []
    try:
        spectra = on_bands([label.spectrum for label in labels], cube)[bands]
    except HsuError:
        spectra = np.full((len(bands), 1), np.nan)
    if not np.isfinite(spectra).any():
        warnings.append("The recipe's material names belong to other bands, and were not used.")
        return []
    between = angles_over_shared_bands(W, spectra).T
    return [(i, k, float(between[i, k])) for i, k in pair_closest(between)]


def colour_sequence() -> Iterator[str]:
    yield from PALETTE
    for n in itertools.count():
        rgb = colorsys.hsv_to_rgb(n * 0.381966 % 1, 0.6, 0.65 + 0.25 * (n % 2))
        yield "#" + "".join(f"{round(255 * part):02x}" for part in rgb)
