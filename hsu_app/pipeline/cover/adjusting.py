"""Cover adjusted by reference plots: the map's own, plus its mean error on the plots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Steps
from hsu_app.core.recipe_values import LEAST_PLOTS
from hsu_app.io.plots import Plots
from hsu_app.pipeline.cover.comparison import Comparison
from hsu_app.pipeline.cover.pairing import Pair, Pairing
from hsu_app.pipeline.cover.randomness import Places, signs_of_choice
from hsu_app.pipeline.cover.tally import Tally, tallied
from hsu_app.pipeline.result import Result
from solvers.survey import Design, estimate_mean

# The error of a plot that the sample may have missed; see `estimate_mean`. A map's errors are
# mostly small and now and then large. In benchmarks/plots.py, 0.15 brings the intervals from 93 to
# 95 %.
_UNSEEN_ERROR = 0.15
# If the plots chose which materials to add up, one that they hardly hold may be in the wrong class.
# This brings the worst class of that benchmark from 71 to 90 %.
_UNSEEN_ERROR_OF_SUMS = 0.5
# A plot that is all of one class can only be missed whole.
_UNSEEN_ERROR_OF_LABELS = 1.0


@dataclass(frozen=True)
class Adjusted:
    """Fractions of the mapped area. The interval holds the truth in 95 % of random samples."""

    cover: float
    low: float
    high: float


@dataclass(frozen=True)
class ClassCheck:
    """One pair, on the map before any correction.

    map_cover, map_area: the latter in m², or None.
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
    """signs_of_choice: see `randomness`.
    mapped_pixels, mapped_area: of the whole map, the latter in m² or None.
    """

    comparison: Comparison
    classes: tuple[ClassCheck, ...]
    signs_of_choice: tuple[str, ...]
    mapped_pixels: int
    mapped_area: float | None


def checked(result: Result, comparison: Comparison, tally: Tally | None = None) -> Steps[PlotCheck]:
    """Pass the `tally` of the result's materials to spare a pass over the cube."""
    # Errors that a correction was fitted to would make the interval too narrow.
    if tally is None or result.own_correction is not None:
        tally = yield from tallied(result.uncorrected)
    plots = comparison.plots
    classes = tuple(
        _class_check(comparison, place, tally)
        for place, is_known in enumerate(comparison.is_known)
        if is_known.any()
    )
    if not result.recipe.correct_map and not any(each.adjusted for each in classes):
        raise HsuError(
            f"No class has a value in {LEAST_PLOTS} of the plots in {plots.file}, which an "
            "interval needs. Write 0 where a class is absent."
        )
    scene = Places.of_scene(tally.overview(), tally.stride, result.groups)
    signs = _signs_of_choice(comparison, scene, result.names)
    area = None if tally.areas is None else float(tally.areas.sum())
    return PlotCheck(comparison, classes, signs, tally.pixels, area)


def unseen_error(pairing: Pairing, truth: Array) -> float:
    """`truth` has every fraction that is known at the plots."""
    if np.isin(truth, (0, 1)).all():
        return _UNSEEN_ERROR_OF_LABELS
    fitted = [pair for pair in pairing.pairs if pair.basis == "fit"]
    had_choice = pairing.spare_materials or any(len(pair.materials) > 1 for pair in fitted)
    return _UNSEEN_ERROR_OF_SUMS if fitted and had_choice else _UNSEEN_ERROR


def adjust(map_cover: float, errors: Array, design: Design, unseen: float) -> Adjusted:
    """`errors` are the map minus the truth at each plot."""
    bias = estimate_mean(errors, design, unseen)
    cover = float(np.clip(map_cover - bias.mean, 0, 1))
    return Adjusted(cover, max(cover - bias.half_width, 0.0), min(cover + bias.half_width, 1.0))


def _design(plots: Plots, is_used: Array) -> Design:
    return Design.of(plots.strata.of_plots[is_used], plots.strata.sizes)


def _class_check(comparison: Comparison, place: int, tally: Tally) -> ClassCheck:
    """Of the pair at that place."""
    truth = comparison.truth
    pair = truth.pairing.pairs[place]
    materials = list(pair.materials)
    cover = float(tally.cover[materials].sum())
    is_known = comparison.is_known[place]
    errors = (comparison.mapped[place] - truth.fractions[place])[is_known]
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
        adjusted=adjust(cover, errors, design, unseen) if len(errors) >= LEAST_PLOTS else None,
    )


def _signs_of_choice(
    comparison: Comparison, scene: Places, names: Sequence[str]
) -> tuple[str, ...]:
    """In any class's plots, since blanks can leave one class with a choice of them."""
    at_plots = comparison.at_plots
    signs = []
    for is_used in np.unique(comparison.is_known, axis=0):
        if is_used.sum() >= LEAST_PLOTS:
            used = Places(at_plots.fractions[:, is_used], at_plots.centres[:, is_used])
            signs += signs_of_choice(used, _design(comparison.plots, is_used), scene, names)
    return tuple(dict.fromkeys(signs))
