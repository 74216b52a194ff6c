"""The one or two minerals that a material's absorptions show, and how far each can be told."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.identify.feature_library import FeatureLibrary, Findings
from hsu_app.pipeline.identify.mineralogy import group_of

# A name needs a better fit than a pixel of a map does, as a material has less noise. At 0.8, more
# of the minerals that a library lacks are named after another. This and the next two were chosen
# by `benchmarks naming` and `benchmarks minerals`.
_MIN_FIT = 0.85
# A mineral is sure if the best fit without it leaves this many times the misfit.
_SURE_RATIO = 2.0
# The same for the weaker of two, which has less to explain. At 2, a quarter fewer pairs are named.
_SECOND_RATIO = 1.5
# A share of a feature. Misfits below it are within what two measurements of one sample differ by.
_MISFIT_FLOOR = 0.005
# Two features with a larger cosine are one band at two places, such as 10 nm apart. Their sum is
# also that of a single mineral whose band lies between, so it is no evidence of a mixture.
_ALIKE_COSINE = 0.85


@dataclass(frozen=True)
class Constituent:
    """A mineral that was fitted to a material.

    mineral: the one that fits best.
    name: that, or its group if a relative fits nearly as well; None if even another group
        does, or if the fit is not good enough for a name.
    """

    mineral: str
    name: str | None


def find_constituents(
    library: FeatureLibrary, values: Array
) -> tuple[tuple[Constituent, ...], float]:
    """The minerals of one spectrum, the stronger first, and the quality of the fit.

    There are none where a map would show none.

    values: on the library's bands.
    """
    if not values.mean() > 0:  # NaN too
        return (), 0.0
    findings = library.fit(values[:, None])
    fit = float(findings.fit[0])
    if not findings.is_found[0]:
        return (), fit

    constituents: list[Constituent] = []
    for place in findings.materials[:, 0]:
        if 0 <= place < len(library.minerals):
            mineral = library.names[place]
            min_ratio = _SECOND_RATIO if constituents else _SURE_RATIO
            name = _earned_name(library, values, fit, mineral, min_ratio)
            constituents.append(Constituent(mineral, name))

    are_two_named = len(constituents) == 2 and all(each.name for each in constituents)
    if are_two_named and _are_alike(library, findings):
        # One mineral between them would fit too, so only a group that they share is sure.
        first, second = (group_of(each.mineral) for each in constituents)
        shared_group = first if first == second else None
        constituents = [Constituent(each.mineral, shared_group) for each in constituents]
    return tuple(constituents), fit


def _earned_name(
    library: FeatureLibrary, values: Array, fit: float, mineral: str, min_ratio: float
) -> str | None:
    """The mineral if the fit is far worse without it, or its group if without that; or None."""
    if fit < _MIN_FIT:
        return None
    is_mineral = [name == mineral for name in library.names]
    if _misfit_ratio(library, values, fit, is_mineral) >= min_ratio:
        return mineral
    group = group_of(mineral)
    is_in_group = [group_of(name) == group for name in library.names]
    if _misfit_ratio(library, values, fit, is_in_group) >= min_ratio:
        return group
    return None


def _misfit_ratio(
    library: FeatureLibrary, values: Array, fit: float, is_left_out: list[bool]
) -> float:
    """The misfit, 1 − fit, without the marked `names` of the library, over that with them."""
    is_kept = ~np.array(is_left_out)[library.owners]
    fit_without = 0.0
    if is_kept.any():
        fit_without = float(library.only(is_kept).fit(values[:, None]).fit[0])
    return (1 - fit_without + _MISFIT_FLOOR) / (1 - fit + _MISFIT_FLOOR)


def _are_alike(library: FeatureLibrary, findings: Findings) -> bool:
    """Whether the two samples that were fitted have nearly the same features."""
    first, second = (library.whitening @ library.shapes[:, findings.columns[:, 0]]).T
    return bool(first @ second > _ALIKE_COSINE * np.linalg.norm(first) * np.linalg.norm(second))
