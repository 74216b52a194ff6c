"""Plots and a map, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.core.progress import Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import LEAST_PLOTS
from hsu_app.io.plots import OFF_THE_CUBE, Plots
from hsu_app.pipeline.cover.plot_pixels import AtPlots, map_at_plots
from hsu_app.pipeline.cover.plot_truth import Truth, truth_at_plots
from hsu_app.pipeline.result import Result

# To correct a map: two to fit a factor to, and one to try it on.
LEAST_TO_CORRECT = 3
_NOT_MAPPED = "on pixels without fractions"


@dataclass(frozen=True, eq=False)
class Comparison:
    """`at_plots` is of the map before any correction."""

    plots: Plots
    at_plots: AtPlots
    truth: Truth

    @property
    def faults(self) -> list[str]:
        """For each plot, why it is not used, or ""."""
        return _first_of(_faults_of_place(self.plots, self.at_plots), self.truth.faults)

    @property
    def mapped(self) -> Array:
        """Pairs x plots."""
        fractions = self.at_plots.fractions
        return np.array(
            [fractions[list(p.materials)].sum(axis=0) for p in self.truth.pairing.pairs]
        )

    @property
    def is_known(self) -> Array:
        """Pairs x plots: where both the truth and the map are."""
        return np.isfinite(self.truth.fractions + self.mapped)


def compared(result: Result, plots: Plots) -> Steps[Comparison]:
    """Raises HsuError if too few plots can be used."""
    at_plots = yield from map_at_plots(result.uncorrected, plots)
    _refuse_too_few(plots, _faults_of_place(plots, at_plots), result.recipe)
    comparison = Comparison(plots, at_plots, truth_at_plots(result, plots, at_plots.fractions))
    _refuse_too_few(plots, comparison.faults, result.recipe)
    return comparison


def _faults_of_place(plots: Plots, at_plots: AtPlots) -> list[str]:
    return _first_of(plots.faults, np.where(at_plots.is_mapped, "", _NOT_MAPPED).tolist())


def _first_of(faults: Sequence[str], further: Sequence[str]) -> list[str]:
    return [first or second for first, second in zip(faults, further, strict=True)]


def _refuse_too_few(plots: Plots, faults: Sequence[str], recipe: Recipe) -> None:
    least = LEAST_TO_CORRECT if recipe.correct_map else LEAST_PLOTS
    if (usable := list(faults).count("")) >= least:
        return
    way_out = "Add more." if recipe.correct_map else "Fill in more; 30 to 60 is usual."
    if list(faults).count(OFF_THE_CUBE) > len(faults) / 2:
        way_out = "Check their CRS and the order of their coordinates."
    elif LEAST_TO_CORRECT <= usable == len(faults):
        way_out += " A few samples can still correct a map, with --correct-map."
    raise HsuError(
        f"{f'Only {usable}' if usable else 'None'} of the {len(faults)} plots in {plots.file} can "
        f"be used, and {'a correction' if recipe.correct_map else 'an interval'} needs at least "
        f"{least}. "
        f"{why_not_used(plots, faults)} {way_out}".replace("  ", " ")
    )


def why_not_used(plots: Plots, faults: Sequence[str]) -> str:
    """A sentence, or nothing if all were used."""
    names: dict[str, list[str]] = {}
    for name, fault in zip(plots.names, faults, strict=True):
        if fault:
            names.setdefault(fault, []).append(name)
    causes = [f"{len(each)} {fault} ({listed(each, 3)})" for fault, each in names.items()]
    return f"Plots that were not used: {'; '.join(causes)}." if causes else ""
