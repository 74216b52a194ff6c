"""Whether a material has earned a name from a library, and if not, why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display, is_default_name
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.matching import LEAST_OVERLAP, AlignedLibrary, Match, Ranking

# The least correlation of features, the most degrees of shape, and the least share of the votes.
_SAME = (0.98, 5.0, 0.95)
_LIKE_FEATURES = (0.75, 20.0, 0.75)
_LIKE_SHAPE = (0.3, 5.0, 0.9)
_SAME_SHAPE = (-1.0, 2.5, 0.95)
_CLASS_FITS, _CLASS_SHARE = ((0.5, 10.0), _SAME_SHAPE[:2]), 0.9
_TELLING_NM = 2000  # short of this, features are mostly colour, which unlike things share
_VEGETATION = "vegetation"


@dataclass(frozen=True)
class Verdict:
    name: str | None  # a spectrum's, or a class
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
    matches = ranking.matches()
    objection = _objection(ranking, matches)
    if objection is None:
        return Verdict(matches[0].name, f"matches {for_display([matches[0].name])[0]}.", matches)
    if matches[0].overlap >= LEAST_OVERLAP and (name := _agreed_class(ranking, matches[0])):
        return Verdict(
            name,
            f"fits the class {name}, but no one spectrum: {objection}.",
            matches,
            is_class=True,
        )
    return Verdict(None, f"has no name from the library: {objection}.", matches)


def _objection(ranking: Ranking, matches: Sequence[Match]) -> str | None:
    library, best = ranking.library, matches[0]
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
