"""Whether a material has earned a name from a library, and if not, why.

docs/mathematics.md has the rules under Naming. Their limits were guided by `benchmarks naming`,
and by the materials of Samson, Jasper, Potsdam, Berlin and HySU.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display, is_default_name
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.constituents import Constituent
from hsu_app.pipeline.identify.diagnostic_ranges import VIBRATIONS
from hsu_app.pipeline.identify.matching import MIN_OVERLAP, AlignedLibrary, Match, Ranking
from hsu_app.pipeline.identify.mineralogy import group_of


class _Likeness(NamedTuple):
    """How like a material a spectrum must be, in its features and in its shape."""

    min_correlation: float
    max_degrees: float


class _Rule(NamedTuple):
    """A way to earn a name: so much likeness, and this share of the votes for the kind."""

    likeness: _Likeness
    min_vote_share: float


# The only rule for a material with a red edge, since all leaves are much alike.
_SAME_PLANT = _Rule(_Likeness(min_correlation=0.98, max_degrees=5.0), min_vote_share=0.95)
# For clear absorptions, whose continuum may be bent.
_LIKE_FEATURES = _Rule(_Likeness(min_correlation=0.75, max_degrees=20.0), min_vote_share=0.75)
# For weak features on a like shape.
_LIKE_SHAPE = _Rule(_Likeness(min_correlation=0.3, max_degrees=5.0), min_vote_share=0.9)
# For a material without features, which may have any correlation.
_SAME_SHAPE = _Rule(_Likeness(min_correlation=-1.0, max_degrees=2.5), min_vote_share=0.95)
# `_LIKE_FEATURES` needs bands beyond this. Short of it, features are mostly colour, which unlike
# things share.
_MIN_REACH_FOR_FEATURES_NM = 2000
# A material fits fairly, and may take a class's name, with either of these.
_CLASS_LIKENESSES = (_Likeness(min_correlation=0.5, max_degrees=10.0), _SAME_SHAPE.likeness)
# The share of the votes that the class needs.
_MIN_CLASS_VOTE_SHARE = 0.9
# A material with a red edge is vegetation if its best match is this like it.
_VEGETATION_LIKENESS = _Likeness(min_correlation=0.5, max_degrees=20.0)
# Spectra with a red edge must also have more than this share of the votes, which is a majority.
_MIN_VEGETATION_VOTE_SHARE = 0.5
# Correlations that differ by less are a tie. It only has to exceed the noise of a clean spectrum.
_SAME_CORRELATION = 0.01

_VEGETATION = "vegetation"


@dataclass(frozen=True)
class Verdict:
    """What a library says of one material. Reports store these fields by name.

    name: a spectrum's, one or two minerals', or a class or group; None if none was earned.
    reason: a sentence that follows the material's name.
    matches: the likeliest first.
    is_class: whether the name is only that of a class or a group.
    """

    name: str | None
    reason: str
    matches: tuple[Match, ...]
    is_class: bool = False

    def is_in_doubt(self, current_name: str) -> bool:
        """Whether a material now called this needs the reason as a warning."""
        if is_default_name(current_name):
            return self.name is None or self.is_class
        without_number = current_name.rstrip("0123456789 ")
        return self.is_class and without_number == self.name


def identify(W: Array, library: Sequence[Spectrum], cube: Cube, bands: Array) -> list[Verdict]:
    """The library's verdict on each column of W, which is the cube's `bands` x materials."""
    aligned = AlignedLibrary(library, cube, bands)
    return [judge(aligned.rank(values)) for values in W.T]


def judge(ranking: Ranking) -> Verdict:
    """Judges one material by the votes of the whole spectrum, and a mineral by absorptions too."""
    matches = ranking.matches()
    objection = _objection(ranking, matches)
    by_votes = _verdict_by_votes(ranking, matches, objection)

    constituents, fit = ranking.constituents()
    if not _absorptions_decide(ranking, matches, constituents, has_won_votes=objection is None):
        return by_votes

    is_contested = _is_contested(ranking, matches, constituents)
    if is_contested and len(constituents) == 1:
        return by_votes
    matches = _matches_led_by(ranking, constituents, fit, matches)
    by_absorptions = None if is_contested else _verdict_by_absorptions(constituents, matches)
    if by_absorptions is not None:
        return by_absorptions

    reason = by_votes.reason
    if matches[0].place != by_votes.matches[0].place:
        strongest = constituents[0].mineral.lower()
        reason += f" Its absorptions alone are most like those of {strongest}."
    return replace(by_votes, reason=reason, matches=matches)


def _verdict_by_votes(
    ranking: Ranking, matches: tuple[Match, ...], objection: str | None
) -> Verdict:
    """The best match's name if there is no objection; or else its group's, its class's or none."""
    best = matches[0]
    if objection is None:
        shown = for_display([best.name])[0]
        mineral = str(ranking.library.minerals[best.place])
        if mineral:
            return Verdict(mineral, f"is {mineral.lower()}, and closest to {shown}.", matches)
        return Verdict(best.name, f"matches {shown}.", matches)

    if best.overlap >= MIN_OVERLAP:
        if group := _agreed_group(ranking, best):
            reason = f"fits the group {group}, though no single mineral is a clear match"
            return Verdict(group, f"{reason}: {objection}.", matches, is_class=True)
        if name := _agreed_class(ranking, best):
            reason = f"fits the class {name}, though no single spectrum is a clear match"
            return Verdict(name, f"{reason}: {objection}.", matches, is_class=True)
    return Verdict(None, f"has no name from the library: {objection}.", matches)


def _absorptions_decide(
    ranking: Ranking,
    matches: Sequence[Match],
    constituents: Sequence[Constituent],
    has_won_votes: bool,
) -> bool:
    """Whether the fitted minerals may overrule the votes.

    Absorptions see through dust and mixing, but know only the common minerals and one range.
    """
    if not constituents:
        return False
    library = ranking.library
    best = matches[0].place
    groups = [group_of(constituent.mineral) for constituent in constituents]
    if not has_won_votes or library.is_mixture[best]:
        # The whole spectrum must bear them out, by listing a relative or a mixture.
        places = [match.place for match in matches]
        return bool((np.isin(library.groups[places], groups) | library.is_mixture[places]).any())
    # A mineral that has won the votes can only gain a companion.
    return _is_pair(constituents) and library.groups[best] in groups


def _is_pair(constituents: Sequence[Constituent]) -> bool:
    """Whether two minerals of different groups have earned a name."""
    named = [constituent for constituent in constituents if constituent.name]
    return len({group_of(constituent.mineral) for constituent in named}) == 2


def _is_contested(
    ranking: Ranking, matches: Sequence[Match], constituents: Sequence[Constituent]
) -> bool:
    """Whether a mineral that the fit did not try has features as like as those that it found.

    Against a pair that says nothing, as either of its minerals has only half of the features.
    """
    if _is_pair(constituents):
        return False
    library = ranking.library
    minerals = [constituent.mineral for constituent in constituents]
    is_fitted = np.isin(library.minerals, minerals) & ranking.allowed
    best_fitted = ranking.correlations[is_fitted].max()

    places = np.array([match.place for match in matches])
    is_tried = np.isin(library.minerals[places], [*minerals, *VIBRATIONS.minerals])
    untried = places[~is_tried & (library.minerals[places] != "")]
    as_like = max(best_fitted - _SAME_CORRELATION, _LIKE_FEATURES.likeness.min_correlation)
    return bool((ranking.correlations[untried] >= as_like).any())


def _matches_led_by(
    ranking: Ranking, constituents: Sequence[Constituent], fit: float, matches: Sequence[Match]
) -> tuple[Match, ...]:
    """The matches, with a spectrum of each fitted mineral first."""
    minerals = [constituent.mineral for constituent in constituents]
    leading = [ranking.match_of(mineral, max(fit, matches[0].score)) for mineral in minerals]
    others = [match for match in matches if ranking.library.minerals[match.place] not in minerals]
    return (*leading, *others)[: max(len(matches), len(leading))]


def _verdict_by_absorptions(
    constituents: Sequence[Constituent], matches: tuple[Match, ...]
) -> Verdict | None:
    """The names of the fitted minerals; None if the stronger has not earned one."""
    if constituents[0].name is None:
        return None
    named = [constituent.name for constituent in constituents if constituent.name]
    names = list(dict.fromkeys(named))
    if len(names) == 2:
        first, second = names
        # Beside its own group, a mineral may be only more of the same.
        if first == group_of(second) or second == group_of(first):
            names = [first]

    reason = f"has the absorptions of {' and '.join(names).lower()} near 2.2 µm"
    unsure = [
        constituent.mineral
        for constituent in constituents
        if constituent.name in names and constituent.name != constituent.mineral
    ]
    if unsure:
        reason += f", where relatives fit nearly as well as {' and '.join(unsure).lower()}"
    return Verdict(" + ".join(names), f"{reason}.", matches, is_class=bool(unsure))


def _agreed_group(ranking: Ranking, best: Match) -> str | None:
    """The closest mineral's group, if that passes where the mineral alone has too few votes."""
    groups = ranking.library.groups
    group = str(groups[best.place])
    needed = _vote_share_needed(ranking, best)
    if not group or needed is None:
        return None
    return group if ranking.vote_share(groups == group) >= needed else None


def _agreed_class(ranking: Ranking, best: Match) -> str | None:
    """The finest of the best match's classes that has the votes, or else vegetation, or None."""
    library = ranking.library
    if any(_is_alike(ranking, best, likeness) for likeness in _CLASS_LIKENESSES):
        for classes in library.classes:
            name = classes[best.place]
            if name and ranking.vote_share(np.array(classes) == name) >= _MIN_CLASS_VOTE_SHARE:
                return name
    return _VEGETATION if _is_vegetation(ranking, best) else None


def _is_vegetation(ranking: Ranking, best: Match) -> bool:
    """Whether the material has a red edge, and so have its matches."""
    library = ranking.library
    likeness = _VEGETATION_LIKENESS
    if not library.has_features:
        likeness = likeness._replace(min_correlation=0.0)
    return (
        ranking.has_red_edge
        and _is_alike(ranking, best, likeness)
        and ranking.vote_share(library.has_red_edge) > _MIN_VEGETATION_VOTE_SHARE
    )


def _objection(ranking: Ranking, matches: Sequence[Match]) -> str | None:
    """Why the first match does not give its name, as a clause; None if it does."""
    library = ranking.library
    best = matches[0]
    name, *rivals = (for_display([match.name])[0] for match in matches)
    if best.overlap < MIN_OVERLAP:
        return f"the closest spectrum, {name}, covers only {best.overlap:.0%} of the bands in use"

    needed = _vote_share_needed(ranking, best)
    if needed is None and ranking.has_red_edge:
        return f"it has a red edge like any green plant's, and is not close enough to {name}"
    if needed is None:
        return f"even the closest spectrum, {name}, differs from it in features or shape"
    if ranking.vote_share(library.kinds == library.kinds[best.place]) < needed:
        return f"{name} is the closest, but {rivals[0]} is not far behind"
    return None


def _vote_share_needed(ranking: Ranking, match: Match) -> float | None:
    """The least share of the votes with which a match gives its name; None if it is too unlike."""
    met = [rule for rule in _rules_for(ranking) if _is_alike(ranking, match, rule.likeness)]
    return min((rule.min_vote_share for rule in met), default=None)


def _rules_for(ranking: Ranking) -> list[_Rule]:
    library = ranking.library
    if ranking.has_red_edge and library.has_features:
        return [_SAME_PLANT]
    rules = [_LIKE_SHAPE, _SAME_SHAPE]
    if library.nm is not None and library.nm.max() > _MIN_REACH_FOR_FEATURES_NM:
        rules.append(_LIKE_FEATURES)
    return rules


def _is_alike(ranking: Ranking, match: Match, likeness: _Likeness) -> bool:
    return bool(
        ranking.correlations[match.place] >= likeness.min_correlation
        and ranking.shape_degrees[match.place] <= likeness.max_degrees
    )
