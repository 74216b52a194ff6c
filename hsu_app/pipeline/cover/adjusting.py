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
from hsu_app.pipeline.cover.pairing import Pair
from hsu_app.pipeline.cover.randomness import Places, signs_of_choice
from hsu_app.pipeline.cover.tally import Tally, tallied
from hsu_app.pipeline.unmixing import Unmixing
from solvers.survey import Design, estimate_mean

# The error of a plot that the sample may have missed; see `estimate_mean`. A map's errors are
# mostly small and now and then large. In benchmarks/plots.py, 0.15 to 0.25 bring the intervals from
# 93 to 95 %. A plot that is all of one class can only be missed whole.
_UNSEEN_ERROR = 0.15
_UNSEEN_LABEL_ERROR = 1.0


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


def checked(
    result: Unmixing, comparison: Comparison, tally: Tally | None = None
) -> Steps[PlotCheck]:
    """Pass the `tally` of the result's materials to spare a pass over the cube."""
    # Errors that a correction was fitted to would make the interval too narrow.
    if tally is None or result.correction is not None:
        tally = yield from tallied(result.uncorrected)
    plots = comparison.plots
    is_known = comparison.is_known
    truth = comparison.truth.fractions
    is_labelled = is_all_or_nothing(truth[is_known])
    classes = tuple(
        _class_check(
            pair,
            truth[i, known],
            comparison.mapped[i, known],
            _design(plots, known),
            tally,
            is_labelled,
        )
        for i, (pair, known) in enumerate(
            zip(comparison.truth.pairing.pairs, is_known, strict=True)
        )
        if known.any()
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


def is_all_or_nothing(truth: Array) -> bool:
    return bool(np.isin(truth, (0, 1)).all())


def adjust(map_cover: float, errors: Array, design: Design, is_labelled: bool) -> Adjusted:
    """`errors` are the map minus the truth at each plot."""
    bias = estimate_mean(errors, design, _UNSEEN_LABEL_ERROR if is_labelled else _UNSEEN_ERROR)
    cover = float(np.clip(map_cover - bias.mean, 0, 1))
    return Adjusted(cover, max(cover - bias.half_width, 0.0), min(cover + bias.half_width, 1.0))


def _design(plots: Plots, is_used: Array) -> Design:
    return Design.of(plots.strata.of_plots[is_used], plots.strata.sizes)


def _class_check(
    pair: Pair, truth: Array, mapped: Array, design: Design, tally: Tally, is_labelled: bool
) -> ClassCheck:
    materials = list(pair.materials)
    cover = float(tally.cover[materials].sum())
    errors = mapped - truth
    weights = design.weights
    return ClassCheck(
        pair=pair,
        plots=len(errors),
        map_cover=cover,
        map_area=None if tally.areas is None else float(tally.areas[materials].sum()),
        bias=float(weights @ errors),
        mae=float(weights @ np.abs(errors)),
        rmse=float(np.sqrt(weights @ errors**2)),
        adjusted=adjust(cover, errors, design, is_labelled) if len(errors) >= LEAST_PLOTS else None,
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
