"""The one or two minerals that a material's absorptions show, and how far each can be told."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.identify.feature_library import FeatureLibrary, Findings
from hsu_app.pipeline.identify.mineralogy import group_of

# The next three were chosen by `benchmarks naming` and `benchmarks minerals`.
# A name needs a better fit than a pixel of a map does, as a material has less noise. At 0.8, more
# of the minerals that a library lacks are named after another.
_MIN_FIT = 0.85
# A mineral is sure if the best fit without it leaves this many times the misfit.
_SURE_RATIO = 2.0
# The same for the weaker of two, which has less to explain. At 2, a quarter fewer pairs are named.
_SECOND_RATIO = 1.5
# A share of a feature. Misfits below it are within what two measurements of one sample differ by.
_LEAST_MISFIT = 0.005
# Two features with a larger cosine are one band at two places, such as 10 nm apart. Their sum is
# also that of a single mineral whose band lies between, so it is no evidence of a mixture.
_ALIKE_COSINE = 0.85


@dataclass(frozen=True)
class Constituent:
    """mineral: the one that fits best.
    name: that, or its group if a relative fits nearly as well; None if even another group
        does, or if the fit is not good enough for a name.
    """

    mineral: str
    name: str | None


def constituents(library: FeatureLibrary, values: Array) -> tuple[tuple[Constituent, ...], float]:
    """Those of one spectrum on the library's bands, the stronger first, and the quality of the fit.

    There are none where a map would show none.
    """
    if not values.mean() > 0:
        return (), 0.0
    findings = library.fit(values[:, None])
    fit = float(findings.fit[0])
    if not findings.is_found[0]:
        return (), fit

    def misfit_ratio(absent: list[bool]) -> float:
        is_kept = ~np.array(absent)[library.owners]
        without = float(library.only(is_kept).fit(values[:, None]).fit[0]) if is_kept.any() else 0
        return (1 - without + _LEAST_MISFIT) / (1 - fit + _LEAST_MISFIT)

    found: list[Constituent] = []
    for place in findings.materials[:, 0]:
        if not 0 <= place < len(library.minerals):
            continue
        mineral = library.names[place]
        group = group_of(mineral)
        needed = _SECOND_RATIO if found else _SURE_RATIO
        if fit < _MIN_FIT:
            found.append(Constituent(mineral, None))
        elif misfit_ratio([name == mineral for name in library.names]) >= needed:
            found.append(Constituent(mineral, mineral))
        elif misfit_ratio([group_of(name) == group for name in library.names]) >= needed:
            found.append(Constituent(mineral, group))
        else:
            found.append(Constituent(mineral, None))
    if len(found) == 2 and all(each.name for each in found) and _are_alike(library, findings):
        groups = {group_of(each.mineral) for each in found}
        shared = groups.pop() if len(groups) == 1 else None
        found = [Constituent(each.mineral, shared) for each in found]
    return tuple(found), fit


def _are_alike(library: FeatureLibrary, findings: Findings) -> bool:
    first, second = (library.whitening @ library.shapes[:, findings.columns[:, 0]]).T
    return bool(first @ second > _ALIKE_COSINE * np.linalg.norm(first) * np.linalg.norm(second))
