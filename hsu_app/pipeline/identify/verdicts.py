"""Whether a material has earned a name from a library, and if not, why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display, is_default_name
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.constituents import Constituent
from hsu_app.pipeline.identify.diagnostic_ranges import VIBRATIONS
from hsu_app.pipeline.identify.matching import LEAST_OVERLAP, AlignedLibrary, Match, Ranking
from hsu_app.pipeline.identify.mineralogy import group_of

# The least correlation of features, the most degrees of shape, and the least share of the votes.
_SAME = (0.98, 5.0, 0.95)
_LIKE_FEATURES = (0.75, 20.0, 0.75)
_LIKE_SHAPE = (0.3, 5.0, 0.9)
_SAME_SHAPE = (-1.0, 2.5, 0.95)
_CLASS_FITS = ((0.5, 10.0), _SAME_SHAPE[:2])
_CLASS_SHARE = 0.9
_TELLING_NM = 2000  # short of this, features are mostly colour, which unlike things share
# Correlations that differ by less are a tie. It only has to exceed the noise of a clean spectrum.
_SAME_CORRELATION = 0.01
_VEGETATION = "vegetation"


@dataclass(frozen=True)
class Verdict:
    name: str | None  # a spectrum's, one or two minerals', or a class or group
    reason: str  # a sentence that follows the material's name
    matches: tuple[Match, ...]
    is_class: bool = False

    def is_in_doubt(self, current_name: str) -> bool:
        """Whether a material now called this needs the reason as a warning."""
        if is_default_name(current_name):
            return self.name is None or self.is_class
        return self.is_class and current_name.rstrip("0123456789 ") == self.name


def identify(W: Array, library: Sequence[Spectrum], cube: Cube, bands: Array) -> list[Verdict]:
    aligned = AlignedLibrary(library, cube, bands)
    return [judge(aligned.rank(values)) for values in W.T]


def judge(ranking: Ranking) -> Verdict:
    """By the votes of the whole spectrum, and for minerals also by their absorptions."""
    matches = ranking.matches()
    objection = _objection(ranking, matches)
    by_votes = _by_votes(ranking, matches, objection)
    found, fit = ranking.fitted()
    if not _absorptions_decide(ranking, matches, found, is_voted=objection is None):
        return by_votes
    is_contested = _is_contested(ranking, matches, found)
    if is_contested and len(found) == 1:
        return by_votes
    matches = _led_by(ranking, found, fit, matches)
    by_absorptions = None if is_contested else _by_absorptions(found, matches)
    if by_absorptions is not None:
        return by_absorptions
    reason = by_votes.reason
    if matches[0].place != by_votes.matches[0].place:
        reason += f" Its absorptions alone are most like those of {found[0].mineral.lower()}."
    return replace(by_votes, reason=reason, matches=matches)


def _by_votes(ranking: Ranking, matches: tuple[Match, ...], objection: str | None) -> Verdict:
    best = matches[0]
    if objection is None:
        shown = for_display([best.name])[0]
        if mineral := str(ranking.library.minerals[best.place]):
            return Verdict(mineral, f"is {mineral.lower()}, and closest to {shown}.", matches)
        return Verdict(best.name, f"matches {shown}.", matches)
    if best.overlap >= LEAST_OVERLAP and (group := _agreed_group(ranking, best)):
        reason = f"fits the group {group}, though no single mineral is a clear match: {objection}."
        return Verdict(group, reason, matches, is_class=True)
    if best.overlap >= LEAST_OVERLAP and (name := _agreed_class(ranking, best)):
        return Verdict(
            name,
            f"fits the class {name}, though no single spectrum is a clear match: {objection}.",
            matches,
            is_class=True,
        )
    return Verdict(None, f"has no name from the library: {objection}.", matches)


def _absorptions_decide(
    ranking: Ranking, matches: Sequence[Match], found: Sequence[Constituent], is_voted: bool
) -> bool:
    """They see through dust and mixing, but know only the common minerals and one range."""
    if not found:
        return False
    library = ranking.library
    best = matches[0].place
    groups = [group_of(each.mineral) for each in found]
    if not is_voted or library.is_mixture[best]:
        # The whole spectrum must bear them out, by listing a relative or a mixture.
        places = [match.place for match in matches]
        return bool((np.isin(library.groups[places], groups) | library.is_mixture[places]).any())
    # A mineral that has won the votes can only gain a companion.
    return _is_pair(found) and library.groups[best] in groups


def _is_pair(found: Sequence[Constituent]) -> bool:
    return len({group_of(each.mineral) for each in found if each.name}) == 2


def _is_contested(ranking: Ranking, matches: Sequence[Match], found: Sequence[Constituent]) -> bool:
    """Whether a mineral that the fit did not try has features as like as those that it found.

    Against a pair that says nothing, as either of its minerals has only half of the features.
    """
    library = ranking.library
    minerals = [each.mineral for each in found]
    own = ranking.correlations[np.isin(library.minerals, minerals) & ranking.allowed].max()
    places = np.array([match.place for match in matches])
    is_tried = np.isin(library.minerals[places], [*minerals, *VIBRATIONS.minerals])
    untried = places[~is_tried & (library.minerals[places] != "")]
    as_like = max(own - _SAME_CORRELATION, _LIKE_FEATURES[0])
    return not _is_pair(found) and bool((ranking.correlations[untried] >= as_like).any())


def _led_by(
    ranking: Ranking, found: Sequence[Constituent], fit: float, matches: Sequence[Match]
) -> tuple[Match, ...]:
    """The matches, with a spectrum of each fitted mineral first."""
    minerals = [each.mineral for each in found]
    leading = [ranking.match_of(mineral, max(fit, matches[0].score)) for mineral in minerals]
    others = [each for each in matches if ranking.library.minerals[each.place] not in minerals]
    return (*leading, *others)[: max(len(matches), len(leading))]


def _by_absorptions(found: Sequence[Constituent], matches: tuple[Match, ...]) -> Verdict | None:
    if found[0].name is None:
        return None
    names = list(dict.fromkeys(each.name for each in found if each.name))
    if len(names) == 2 and names[0] == group_of(names[1]):
        del names[1]  # one of the group that is named already
    elif len(names) == 2 and names[1] == group_of(names[0]):
        del names[1]  # perhaps only more of the same
    reason = f"has the absorptions of {' and '.join(names).lower()} near 2.2 µm"
    unsure = [each.mineral for each in found if each.name in names and each.name != each.mineral]
    if unsure:
        reason += f", where relatives fit nearly as well as {' and '.join(unsure).lower()}"
    return Verdict(" + ".join(names), f"{reason}.", matches, is_class=bool(unsure))


def _agreed_group(ranking: Ranking, best: Match) -> str | None:
    """The closest mineral's group, if that passes where the mineral alone has too few votes."""
    groups = ranking.library.groups
    group = str(groups[best.place])
    shares = [share for *fit, share in _ways_to_a_name(ranking) if _fits(ranking, best, *fit)]
    return group if group and shares and ranking.share(groups == group) >= min(shares) else None


def _objection(ranking: Ranking, matches: Sequence[Match]) -> str | None:
    library = ranking.library
    best = matches[0]
    name, *rivals = (for_display([match.name])[0] for match in matches)
    if best.overlap < LEAST_OVERLAP:
        return f"the closest spectrum, {name}, covers only {best.overlap:.0%} of the bands in use"
    shares = [share for *fit, share in _ways_to_a_name(ranking) if _fits(ranking, best, *fit)]
    if not shares and ranking.is_green:
        return f"it has a red edge like any green plant's, and is not close enough to {name}"
    if not shares:
        return f"even the closest spectrum, {name}, differs from it in features or shape"
    if ranking.share(library.kinds == library.kinds[best.place]) < min(shares):
        return f"{name} is the closest, but {rivals[0]} is not far behind"
    return None


def _ways_to_a_name(ranking: Ranking) -> list[tuple[float, float, float]]:
    library = ranking.library
    if ranking.is_green and library.has_features:
        return [_SAME]
    is_telling = library.nm is not None and library.nm.max() > _TELLING_NM
    return [_LIKE_SHAPE, _SAME_SHAPE, *([_LIKE_FEATURES] if is_telling else [])]


def _fits(ranking: Ranking, match: Match, correlation: float, degrees: float) -> bool:
    k = match.place
    return bool(ranking.correlations[k] >= correlation and ranking.shape_degrees[k] <= degrees)


def _agreed_class(ranking: Ranking, best: Match) -> str | None:
    library = ranking.library
    if any(_fits(ranking, best, *fit) for fit in _CLASS_FITS):
        for classes in library.classes:
            name = classes[best.place]
            if name and ranking.share(np.array(classes) == name) >= _CLASS_SHARE:
                return name
    is_alike = _fits(ranking, best, 0.5 * library.has_features, 20.0)
    return (
        _VEGETATION
        if ranking.is_green and is_alike and ranking.share(library.green) > 0.5
        else None
    )
