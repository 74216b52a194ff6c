"""Which of a map's materials go with which classes of a reference or of plots."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_default_name, listed, plain_name
from hsu_app.pipeline.result import Result

Basis = Literal["user", "name", "class level", "fit"]
Members = frozenset[int]  # spectra of a library, by their places in it

# What programs and people put around a class's name: "Band 1: grass", "grass_fraction".
_BAND_NUMBER = re.compile(r"(?i)^\W*(band|layer|b)[\W_]*\d+(?![^\W_])")
_UNNAMED_BAND = re.compile(r"(?i)\W*(band|layer|b)?[\W_]*\d+\W*")
_FILLERS = frozenset(
    ("abundance", "area", "cover", "f", "fc", "frac", "fraction", "fractional", "of", "pct")
) | {"perc", "percent", "percentage", "proportion", "ref", "reference", "share", "true"}
# A shapefile cuts its columns' titles to this many characters.
_SHAPEFILE_TITLE = 10


@dataclass(frozen=True)
class Pair:
    """The sum of these materials stands for the sum of these classes. Both are places, from 0."""

    materials: tuple[int, ...]
    classes: tuple[int, ...]
    basis: Basis


@dataclass(frozen=True)
class Pairing:
    """materials: the map's names.
    classes: the names in the file that it is compared with.
    left_out: the materials that the user said to leave out.
    """

    materials: tuple[str, ...]
    classes: tuple[str, ...]
    pairs: tuple[Pair, ...] = ()
    left_out: frozenset[int] = field(default_factory=frozenset)

    @property
    def spare_materials(self) -> list[int]:
        used = self.left_out.union(*(pair.materials for pair in self.pairs))
        return [k for k in range(len(self.materials)) if k not in used]

    @property
    def spare_classes(self) -> list[int]:
        used = {j for pair in self.pairs for j in pair.classes}
        return [j for j in range(len(self.classes)) if j not in used]

    def adding(self, pairs: Iterable[Pair]) -> "Pairing":
        """The pairs are kept in the order of the map's materials."""
        return replace(self, pairs=tuple(sorted([*self.pairs, *pairs], key=lambda p: p.materials)))

    def material_of(self, pair: Pair) -> str:
        return " + ".join(self.materials[k] for k in pair.materials)

    def class_of(self, pair: Pair) -> str:
        return " + ".join(self.classes[j] for j in pair.classes)

    def may_go_by_fit(self, material: int, place: int) -> bool:
        """Only if one has no name. Two different names say that they are different things."""
        names = self.materials[material], self.classes[place]
        return any(is_default_name(name) or _UNNAMED_BAND.fullmatch(name) for name in names)


def name_key(name: str) -> str:
    """The same for "Trees", "tree_cover" and "Band 2 (tree)". Empty for "Band 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _BAND_NUMBER.sub("", name))
    words = [plain_name(word) for word in re.findall(r"[^\W_]+", spaced)]
    joined = "".join(word for word in words if word not in _FILLERS)
    return re.sub(r"((?<=ss)|(?<=sh)|(?<=ch))es$|(?<!s)s$", "", joined)


def pair_up(
    result: Result,
    classes: Sequence[str],
    given: Sequence[str],
    option: str,
    may_be_cut: bool = False,
) -> Pairing:
    """By the pairs that were `given` with that `option`, then by name, then by class level.

    `may_be_cut` says that the `classes` are a shapefile's titles.
    """
    pairing = Pairing(result.names, tuple(classes))
    for text in given:
        pairing = _with_given(pairing, text, option)
    pairing = _with_namesakes(pairing, may_be_cut)
    if result.classes is None:
        return pairing
    library = result.classes.library
    members = [_members(library.classes == k) for k in range(len(library.names))]
    return pairing.adding(_by_level(pairing, members, _members_by_name(library.levels), may_be_cut))


def as_text(materials: Iterable[str], classes: Iterable[str]) -> str:
    """A pair as a recipe holds it."""
    return f"{'+'.join(materials)}={'+'.join(classes)}"


def _with_given(pairing: Pairing, text: str, option: str) -> Pairing:
    """A name may itself hold = or +, so each way to split the text is tried."""
    splits = [(text[: sign.start()], text[sign.end() :]) for sign in re.finditer("=", text)]
    for left, right in splits:
        materials = _places(left, pairing.materials)
        classes = _places(right, pairing.classes) if right.strip() else ()
        if materials is None or classes is None:
            continue
        is_free = set(materials) <= set(pairing.spare_materials)
        is_free &= set(classes) <= set(pairing.spare_classes)
        if not is_free or len(set(materials)) + len(set(classes)) < len(materials + classes):
            raise HsuError(f"{option} {text} uses a name a second time. Put each in one pair.")
        if not classes:
            return replace(pairing, left_out=pairing.left_out.union(materials))
        return pairing.adding([Pair(materials, classes, "user")])
    raise HsuError(
        f"{option} cannot be {text}. Before the = go names of the map: "
        f"{listed(pairing.materials, 12)}. After it go those of the file: "
        f"{listed(pairing.classes, 12)}."
    )


def _places(text: str, names: Sequence[str]) -> tuple[int, ...] | None:
    """Of the names that the text joins with +. None if it holds anything else."""
    pieces = text.split("+")
    for end in range(len(pieces), 0, -1):
        first = _namesake("+".join(pieces[:end]).strip(), dict(enumerate(names)))
        if first is None:
            continue
        rest = _places("+".join(pieces[end:]), names) if pieces[end:] else ()
        if rest is not None:
            return (first, *rest)
    return None


def _namesake(name: str, others: Mapping[int, str], may_be_cut: bool = False) -> int | None:
    """The one of `others` that is called so, by the strictest comparison that finds any."""
    is_cut = may_be_cut and len(name) == _SHAPEFILE_TITLE
    for alike in (
        [k for k, other in others.items() if other == name],
        [k for k, other in others.items() if plain_name(other) == plain_name(name)],
        [k for k, other in others.items() if name_key(other) == name_key(name) != ""],
        [k for k, other in others.items() if is_cut and _begins_as(other, name)],
    ):
        if alike:
            return alike[0] if len(alike) == 1 else None
    return None


def _begins_as(whole: str, cut: str) -> bool:
    return plain_name(whole).startswith(plain_name(cut))


def _with_namesakes(pairing: Pairing, may_be_cut: bool) -> Pairing:
    """ "Material 2" is no name: in another result it may be any material."""
    named = {
        k: pairing.materials[k]
        for k in pairing.spare_materials
        if not is_default_name(pairing.materials[k])
    }
    claims: dict[int, dict[int, str]] = {}
    for j in pairing.spare_classes:
        if (k := _namesake(pairing.classes[j], named, may_be_cut)) is not None:
            claims.setdefault(k, {})[j] = pairing.classes[j]
    chosen = {
        k: next(iter(rivals)) if len(rivals) == 1 else _namesake(named[k], rivals)
        for k, rivals in claims.items()
    }
    return pairing.adding(Pair((k,), (j,), "name") for k, j in chosen.items() if j is not None)


def _members(is_member: Array) -> Members:
    return frozenset(np.flatnonzero(is_member).tolist())


def _members_by_name(levels: Array) -> dict[str, Members]:
    """A name that occurs at several levels stands for its spectra at the finest of them."""
    found: dict[str, Members] = {}
    for labels in sorted(levels.tolist(), key=lambda labels: len(set(labels))):
        found |= {label: _members(np.array(labels) == label) for label in set(labels) - {""}}
    return found


def _by_level(
    pairing: Pairing, members: Sequence[Members], levels: Mapping[str, Members], may_be_cut: bool
) -> Iterator[Pair]:
    """Some materials and some classes are a pair if they are made of the very same spectra.

    From the material *impervious*, the classes `roof` and `pavement` are reached, as they share
    spectra with it. If together they have all of its spectra, and each only once, that is a pair.
    """
    names = dict(enumerate(levels))
    materials = {k: members[k] for k in pairing.spare_materials}
    classes = {
        j: levels[names[place]]
        for j in pairing.spare_classes
        if (place := _namesake(pairing.classes[j], names, may_be_cut)) is not None
    }
    while materials:
        spectra = next(iter(materials.values()))
        for _ in range(len(materials)):  # each round takes in at least one more, or none is left
            for group in (*classes.values(), *materials.values()):
                spectra = spectra | group if spectra & group else spectra
        own_materials = tuple(k for k, group in materials.items() if group & spectra)
        own_classes = tuple(j for j, group in classes.items() if group & spectra)
        in_materials = sorted(i for k in own_materials for i in materials.pop(k))
        if in_materials == sorted(i for j in own_classes for i in classes[j]):
            yield Pair(own_materials, own_classes, "class level")


def cheapest_pairs(costs: Array) -> list[Pair]:
    """One to one, from materials x classes. An infinite cost forbids a pair."""
    from scipy.optimize import linear_sum_assignment

    is_allowed = np.isfinite(costs)
    prohibitive = 1 + costs[is_allowed].sum()
    chosen = zip(*linear_sum_assignment(np.where(is_allowed, costs, prohibitive)), strict=True)
    return [Pair((int(k),), (int(j),), "fit") for k, j in chosen if is_allowed[k, j]]


def pairing_notes(
    pairing: Pairing, file: str, option: str, ignored: Sequence[int] = ()
) -> list[str]:
    """What was paired other than by name, and what is left over but for the `ignored` classes."""
    spare_classes = [j for j in pairing.spare_classes if j not in ignored]
    notes = []
    for basis, how in (("class level", "by the library's class levels"), ("fit", "by their fit")):
        pairs = [
            f"{pairing.material_of(pair)} with {pairing.class_of(pair)}"
            for pair in pairing.pairs
            if pair.basis == basis
        ]
        if pairs:
            notes.append(f"The map and {file} were paired {how}: {'; '.join(pairs)}.")
    if any(pair.basis == "fit" for pair in pairing.pairs):
        notes[-1] += f" That flatters the map, so check the pairs, or set them with {option}."
    spare = [
        f"{listed([names[place] for place in places], 12)} {where}"
        for names, places, where in (
            (pairing.materials, pairing.spare_materials, "in the map"),
            (pairing.classes, spare_classes, f"in {file}"),
        )
        if places
    ]
    if spare:
        notes.append(f"Without a partner, and so not compared: {'; '.join(spare)}.")
    if spare_classes:
        notes[-1] += f" To pair or add up what belongs together, use {option}."
    return notes
