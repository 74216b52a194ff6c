"""Cover adjusted by reference plots: the map's own, plus its mean error on the plots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Steps
from hsu_app.core.recipe_values import MIN_PLOTS
from hsu_app.io.plots import Plots
from hsu_app.pipeline.cover.comparison import Comparison
from hsu_app.pipeline.cover.pairing import Pair, Pairing
from hsu_app.pipeline.cover.randomness import Places, signs_of_choice
from hsu_app.pipeline.cover.tally import Tally, tallied
from hsu_app.pipeline.result import Result
from solvers.survey import Design, estimate_mean

# The error, as a fraction, of a plot that the sample may have missed; see `estimate_mean`. A map's
# errors are mostly small and now and then large. In benchmarks/plots.py, 0.15 brings the intervals
# from 93 to 95 %.
_UNSEEN_ERROR = 0.15
# The same if the plots chose which materials to add up: one that they hardly hold may be in the
# wrong class. This brings the worst class of that benchmark from 71 to 90 %.
_UNSEEN_ERROR_OF_SUMS = 0.5
# The same if every plot is all of one class, as such a plot can only be missed whole.
_UNSEEN_ERROR_OF_LABELS = 1.0


@dataclass(frozen=True)
class Adjusted:
    """An adjusted cover and its interval, as fractions of the mapped area.

    The interval holds the truth in 95 % of random samples.
    """

    cover: float
    low: float
    high: float


@dataclass(frozen=True)
class ClassCheck:
    """What the plots say of one pair, on the map before any correction.

    plots: how many have a value for it.
    map_cover, map_area: the map's own totals. The area is in m², or None if it is not known.
    bias, mae, rmse: of the map minus the truth at the plots, weighted as they were drawn.
    adjusted: None with too few plots.
    """

    pair: Pair
    plots: int
    map_cover: float
    map_area: float | None
    bias: float
    mae: float
    rmse: float
    adjusted: Adjusted | None


@dataclass(frozen=True, eq=False)
class PlotCheck:
    """What the plots say of a whole map.

    classes: one for each pair that any plot has a value for.
    signs_of_choice: reasons to think that the plots are not random; see `randomness`.
    mapped_pixels, mapped_area: of the whole map. The area is in m², or None if it is not known.
    """

    comparison: Comparison
    classes: tuple[ClassCheck, ...]
    signs_of_choice: tuple[str, ...]
    mapped_pixels: int
    mapped_area: float | None


def checked(result: Result, comparison: Comparison, tally: Tally | None = None) -> Steps[PlotCheck]:
    """Adjusts each class's cover by the plots, and looks for signs that they are not random.

    Raises HsuError if no class has enough plots, unless they are there to correct the map.

    tally: that of the result's materials, to spare a pass over the cube.
    """
    # Errors that a correction was fitted to would make the interval too narrow.
    if tally is None or result.own_correction is not None:
        tally = yield from tallied(result.uncorrected)

    classes = tuple(
        _check_pair(comparison, pair_index, tally)
        for pair_index, is_known in enumerate(comparison.is_known)
        if is_known.any()
    )
    if not result.recipe.correct_map and not any(each.adjusted for each in classes):
        raise HsuError(
            f"No class has a value in {MIN_PLOTS} of the plots in {comparison.plots.file}, which "
            "an interval needs. Write 0 where a class is absent."
        )

    scene = Places.of_scene(tally.overview(), tally.stride, result.groups)
    signs = _signs_of_choice(comparison, scene, result.names)
    area = None if tally.areas is None else float(tally.areas.sum())
    return PlotCheck(comparison, classes, signs, tally.pixels, area)


def unseen_error(pairing: Pairing, truth: Array) -> float:
    """How large an error to allow for in a plot that the sample missed.

    truth: every fraction that is known at the plots, in any shape.
    """
    if np.isin(truth, (0, 1)).all():
        return _UNSEEN_ERROR_OF_LABELS

    by_fit = [pair for pair in pairing.pairs if pair.basis == "fit"]
    had_choice = pairing.spare_materials or any(len(pair.materials) > 1 for pair in by_fit)
    return _UNSEEN_ERROR_OF_SUMS if by_fit and had_choice else _UNSEEN_ERROR


def adjust(map_cover: float, errors: Array, design: Design, unseen: float) -> Adjusted:
    """Takes the map's bias off its cover, by the difference estimator of `solvers.survey`.

    With strata h that have the shares W_h, it is map_cover - Σ W_h mean_h(errors). That and its
    interval are cut at 0 and 1.

    errors: the map minus the truth at each plot.
    unseen: from `unseen_error`.
    """
    bias = estimate_mean(errors, design, unseen)
    cover = float(np.clip(map_cover - bias.mean, 0, 1))
    low = max(cover - bias.half_width, 0.0)
    high = min(cover + bias.half_width, 1.0)
    return Adjusted(cover, low, high)


def _design(plots: Plots, is_used: Array) -> Design:
    """The strata of the plots that are used."""
    return Design.of(plots.strata.of_plots[is_used], plots.strata.sizes)


def _check_pair(comparison: Comparison, pair_index: int, tally: Tally) -> ClassCheck:
    """Sets one pair's materials against the plots at which its classes are known."""
    truth = comparison.truth
    pair = truth.pairing.pairs[pair_index]
    materials = list(pair.materials)
    cover = float(tally.cover[materials].sum())

    is_known = comparison.is_known[pair_index]
    errors = (comparison.mapped[pair_index] - truth.fractions[pair_index])[is_known]
    design = _design(comparison.plots, is_known)
    unseen = unseen_error(truth.pairing, truth.fractions[comparison.is_known])
    return ClassCheck(
        pair=pair,
        plots=len(errors),
        map_cover=cover,
        map_area=None if tally.areas is None else float(tally.areas[materials].sum()),
        bias=float(design.weights @ errors),
        mae=float(design.weights @ np.abs(errors)),
        rmse=float(np.sqrt(design.weights @ errors**2)),
        adjusted=adjust(cover, errors, design, unseen) if len(errors) >= MIN_PLOTS else None,
    )


def _signs_of_choice(
    comparison: Comparison, scene: Places, names: Sequence[str]
) -> tuple[str, ...]:
    """The signs in any class's plots, since blanks can leave one class with a choice of them."""
    at_plots = comparison.at_plots
    signs = []
    for is_used in np.unique(comparison.is_known, axis=0):
        if is_used.sum() >= MIN_PLOTS:
            used = Places(at_plots.fractions[:, is_used], at_plots.centres[:, is_used])
            signs += signs_of_choice(used, _design(comparison.plots, is_used), scene, names)
    return tuple(dict.fromkeys(signs))
