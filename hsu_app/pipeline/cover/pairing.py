"""Which of a map's materials go with which classes of a reference or of plots."""

import operator
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_default_name, listed, name_key
from hsu_app.pipeline.result import Result

# What a pair rests on. A report names it.
Basis = Literal["user", "name", "class level", "fit"]
# Some spectra of a library, by their indices in it.
_Members = frozenset[int]

# A band's number before a name, as in "Band 1: grass" or "b2_tree".
_BAND_NUMBER = re.compile(r"(?i)^\W*(band|layer|b)[\W_]*\d+(?![^\W_])")
# A name that is only a number, such as "Band 3", "layer_2" or "4".
_UNNAMED_BAND = re.compile(r"(?i)\W*(band|layer|b)?[\W_]*\d+\W*")
# The gap between the words of "treeCover".
_CAMEL_CASE_GAP = re.compile(r"(?<=[a-z])(?=[A-Z])")
# Letters and digits: "tree" and "cover" in "tree_cover".
_WORD = re.compile(r"[^\W_]+")
# The "es" of "grasses", "bushes" and "beaches", and the "s" of "trees" but not that of "grass".
_PLURAL_ENDING = re.compile(r"((?<=ss)|(?<=sh)|(?<=ch))es$|(?<!s)s$")
# What programs and people put around a class's name, as in "grass_fraction".
_FILLER_WORDS = frozenset(
    {"abundance", "area", "cover", "f", "fc", "frac", "fraction", "fractional", "of", "pct"}
    | {"perc", "percent", "percentage", "proportion", "ref", "reference", "share", "true"}
)
# A shapefile's dBASE table cuts its columns' titles to this many characters.
_SHAPEFILE_TITLE_LENGTH = 10
# How many names a message lists, so that it stays readable.
MOST_LISTED_NAMES = 12


@dataclass(frozen=True)
class Pair:
    """Some materials whose sum stands for the sum of some classes. Both are indices, from 0."""

    materials: tuple[int, ...]
    classes: tuple[int, ...]
    basis: Basis


@dataclass(frozen=True)
class Pairing:
    """The pairs between a map's materials and the classes of a file that it is compared with.

    materials: the map's names.
    classes: the file's names.
    left_out: the indices of the materials that the user said to leave out.
    """

    materials: tuple[str, ...]
    classes: tuple[str, ...]
    pairs: tuple[Pair, ...] = ()
    left_out: frozenset[int] = field(default_factory=frozenset)

    @property
    def spare_materials(self) -> list[int]:
        """The indices of the materials that are neither in a pair nor left out."""
        used = self.left_out.union(*(pair.materials for pair in self.pairs))
        return [k for k in range(len(self.materials)) if k not in used]

    @property
    def paired_classes(self) -> list[int]:
        """The indices of the classes that are in a pair, in the pairs' order."""
        return [j for pair in self.pairs for j in pair.classes]

    @property
    def spare_classes(self) -> list[int]:
        """The indices of the classes that are in no pair."""
        paired = set(self.paired_classes)
        return [j for j in range(len(self.classes)) if j not in paired]

    def adding(self, pairs: Iterable[Pair]) -> "Pairing":
        """The pairing with these pairs too. All are kept in the order of the map's materials."""
        all_pairs = sorted([*self.pairs, *pairs], key=lambda pair: pair.materials)
        return replace(self, pairs=tuple(all_pairs))

    def material_of(self, pair: Pair) -> str:
        """The name of a pair's side in the map, such as "tree + grass"."""
        return " + ".join(self.materials[k] for k in pair.materials)

    def class_of(self, pair: Pair) -> str:
        """The name of a pair's side in the file, such as "roof + pavement"."""
        return " + ".join(self.classes[j] for j in pair.classes)

    def may_go_by_fit(self, material: int, class_index: int) -> bool:
        """Whether these two may be paired by how well they fit, which needs one to have no name.

        Two different names say that they are different things.
        """
        names = (self.materials[material], self.classes[class_index])
        return any(is_default_name(name) or _UNNAMED_BAND.fullmatch(name) for name in names)


def _name_key(name: str) -> str:
    """A key that is the same for "Trees", "tree_cover" and "Band 2 (tree)"; empty for "Band 2"."""
    without_number = _BAND_NUMBER.sub("", name)
    spaced = _CAMEL_CASE_GAP.sub(" ", without_number)
    words = [name_key(word) for word in _WORD.findall(spaced)]
    joined = "".join(word for word in words if word not in _FILLER_WORDS)
    return _PLURAL_ENDING.sub("", joined)


def pair_up(
    result: Result,
    classes: Sequence[str],
    given: Sequence[str],
    option: str,
    may_be_cut: bool = False,
) -> Pairing:
    """Pairs the result's materials with classes: as given, then by name, then by class level.

    Raises HsuError if a given pair has an unknown name, or uses one twice.

    given: the user's pairs, in the form of `as_text`.
    option: the option that gave them, for messages.
    may_be_cut: whether the `classes` are a shapefile's titles, which are cut short.
    """
    pairing = Pairing(result.names, tuple(classes))
    for text in given:
        pairing = _with_given(pairing, text, option)
    pairing = _with_namesakes(pairing, may_be_cut)
    if result.classes is None:
        return pairing

    library = result.classes.library
    members = [_members(library.classes == k) for k in range(len(library.names))]
    members_by_name = _members_by_name(library.levels)
    return pairing.adding(_pairs_by_level(pairing, members, members_by_name, may_be_cut))


def as_text(materials: Iterable[str], classes: Iterable[str]) -> str:
    """A pair as a recipe holds it, such as "impervious=roof+pavement"."""
    return f"{'+'.join(materials)}={'+'.join(classes)}"


def _with_given(pairing: Pairing, text: str, option: str) -> Pairing:
    """Adds the pair that the user wrote. With nothing after the =, its materials are left out."""
    materials, classes = _parse_pair(pairing, text, option)
    are_materials_unused = _are_unused(materials, pairing.spare_materials)
    are_classes_unused = _are_unused(classes, pairing.spare_classes)
    if not (are_materials_unused and are_classes_unused):
        raise HsuError(f"{option} {text} uses a name a second time. Put each in one pair.")
    if not classes:
        return replace(pairing, left_out=pairing.left_out.union(materials))
    return pairing.adding([Pair(materials, classes, "user")])


def _are_unused(indices: Sequence[int], spare: Sequence[int]) -> bool:
    """Whether they are all spare, and none occurs twice."""
    return set(indices) <= set(spare) and len(set(indices)) == len(indices)


def _parse_pair(
    pairing: Pairing, text: str, option: str
) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The indices of the materials and of the classes that the text names.

    A name may itself hold = or +, so each way to split the text is tried.
    """
    for sign in re.finditer("=", text):
        left = text[: sign.start()]
        right = text[sign.end() :]
        materials = _parse_sum(left, pairing.materials)
        classes = _parse_sum(right, pairing.classes) if right.strip() else ()
        if materials is not None and classes is not None:
            return materials, classes
    raise HsuError(
        f"{option} cannot be {text}. Before the = go names of the map: "
        f"{listed(pairing.materials, MOST_LISTED_NAMES)}. After it go those of the file: "
        f"{listed(pairing.classes, MOST_LISTED_NAMES)}."
    )


def _parse_sum(text: str, names: Sequence[str]) -> tuple[int, ...] | None:
    """The indices of the names that the text joins with +. None if it holds anything else."""
    pieces = text.split("+")
    for end in range(len(pieces), 0, -1):  # the longest name first
        first = _namesake("+".join(pieces[:end]).strip(), dict(enumerate(names)))
        if first is None:
            continue
        rest = _parse_sum("+".join(pieces[end:]), names) if pieces[end:] else ()
        if rest is not None:
            return (first, *rest)
    return None


def _namesake(name: str, others: Mapping[int, str], may_be_cut: bool = False) -> int | None:
    """The key of the one of `others` that is called so, by the strictest comparison that finds any.

    None if there is none, or if that comparison finds several.
    """
    comparisons = [operator.eq, _has_same_letters, _has_same_key]
    if may_be_cut and len(name) == _SHAPEFILE_TITLE_LENGTH:
        comparisons.append(_begins_as)

    for is_alike in comparisons:
        alike = [k for k, other in others.items() if is_alike(other, name)]
        if alike:
            return alike[0] if len(alike) == 1 else None
    return None


def _has_same_letters(other: str, name: str) -> bool:
    return name_key(other) == name_key(name)


def _has_same_key(other: str, name: str) -> bool:
    key = _name_key(name)
    return key != "" and _name_key(other) == key


def _begins_as(whole: str, cut: str) -> bool:
    return name_key(whole).startswith(name_key(cut))


def _with_namesakes(pairing: Pairing, may_be_cut: bool) -> Pairing:
    """Pairs the spare materials and classes that have the same name.

    "Material 2" is no name: in another result it may be any material.
    """
    named = {
        k: pairing.materials[k]
        for k in pairing.spare_materials
        if not is_default_name(pairing.materials[k])
    }
    classes_of_material: dict[int, dict[int, str]] = {}
    for j in pairing.spare_classes:
        k = _namesake(pairing.classes[j], named, may_be_cut)
        if k is not None:
            classes_of_material.setdefault(k, {})[j] = pairing.classes[j]

    pairs = []
    for k, rivals in classes_of_material.items():
        closest = next(iter(rivals)) if len(rivals) == 1 else _namesake(named[k], rivals)
        if closest is not None:
            pairs.append(Pair((k,), (closest,), "name"))
    return pairing.adding(pairs)


def _members(is_member: Array) -> _Members:
    return frozenset(np.flatnonzero(is_member).tolist())


def _members_by_name(levels: Array) -> dict[str, _Members]:
    """The spectra that each name in a library's `levels` stands for.

    A name that occurs at several levels stands for its spectra at the finest of them.
    """
    members: dict[str, _Members] = {}
    coarse_to_fine = sorted(levels.tolist(), key=lambda labels: len(set(labels)))
    for labels in coarse_to_fine:
        for label in set(labels) - {""}:
            members[label] = _members(np.array(labels) == label)
    return members


def _pairs_by_level(
    pairing: Pairing,
    members: Sequence[_Members],
    members_by_name: Mapping[str, _Members],
    may_be_cut: bool,
) -> Iterator[Pair]:
    """Pairs the spare materials and classes that are made of the very same spectra.

    From the material *impervious*, the classes `roof` and `pavement` are reached, as they share
    spectra with it. If together they have all of its spectra, and each only once, that is a pair.

    members: each material's spectra.
    """
    materials = {k: members[k] for k in pairing.spare_materials}
    names = dict(enumerate(members_by_name))
    classes = {}
    for j in pairing.spare_classes:
        namesake = _namesake(pairing.classes[j], names, may_be_cut)
        if namesake is not None:
            classes[j] = members_by_name[names[namesake]]

    while materials:
        groups = [*classes.values(), *materials.values()]
        spectra = _reached_from(next(iter(materials.values())), groups, rounds=len(materials))
        reached_materials = tuple(k for k, group in materials.items() if group & spectra)
        reached_classes = tuple(j for j, group in classes.items() if group & spectra)

        in_materials = sorted(i for k in reached_materials for i in materials[k])
        in_classes = sorted(i for j in reached_classes for i in classes[j])
        if in_materials == in_classes:
            yield Pair(reached_materials, reached_classes, "class level")
        for k in reached_materials:
            del materials[k]


def _reached_from(spectra: _Members, groups: Sequence[_Members], rounds: int) -> _Members:
    """The spectra, with those of each group that shares any with them, and so on.

    Each round takes in at least one more material, or none is left to reach.
    """
    for _ in range(rounds):
        for group in groups:
            if spectra & group:
                spectra = spectra | group
    return spectra


def cheapest_pairs(costs: Array) -> list[Pair]:
    """Pairs materials with classes one to one, so that the sum of the costs is least.

    costs: materials x classes. An infinite one forbids that pair.
    """
    from scipy.optimize import linear_sum_assignment

    is_allowed = np.isfinite(costs)
    prohibitive = 1 + costs[is_allowed].sum()
    materials, classes = linear_sum_assignment(np.where(is_allowed, costs, prohibitive))
    return [
        Pair((int(k),), (int(j),), "fit")
        for k, j in zip(materials, classes, strict=True)
        if is_allowed[k, j]
    ]


def pairing_notes(
    pairing: Pairing, file: str, option: str, ignored: Sequence[int] = ()
) -> list[str]:
    """Notes on what was paired other than by name, and on what is left over.

    file, option: what to call the classes' source, and the option that sets pairs for it.
    ignored: the indices of classes that are not worth naming as left over.
    """
    notes = []
    if by_level := _pairs_in_words(pairing, "class level"):
        notes.append(f"The map and {file} were paired by the library's class levels: {by_level}.")
    if by_fit := _pairs_in_words(pairing, "fit"):
        notes.append(
            f"The map and {file} were paired by their fit: {by_fit}. That flatters the map, so "
            f"check the pairs, or set them with {option}."
        )

    spare_materials = [pairing.materials[k] for k in pairing.spare_materials]
    spare_classes = [pairing.classes[j] for j in pairing.spare_classes if j not in ignored]
    spare = []
    advice = ""
    if spare_materials:
        spare.append(f"{listed(spare_materials, MOST_LISTED_NAMES)} in the map")
    if spare_classes:
        spare.append(f"{listed(spare_classes, MOST_LISTED_NAMES)} in {file}")
        advice = f" To pair or add up what belongs together, use {option}."
    if spare:
        notes.append(f"Without a partner, and so not compared: {'; '.join(spare)}.{advice}")
    return notes


def _pairs_in_words(pairing: Pairing, basis: Basis) -> str:
    """The pairs that rest on this basis, as "a with b; c with d". Empty if there are none."""
    return "; ".join(
        f"{pairing.material_of(pair)} with {pairing.class_of(pair)}"
        for pair in pairing.pairs
        if pair.basis == basis
    )
