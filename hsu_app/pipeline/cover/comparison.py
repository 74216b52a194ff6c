"""Plots and a map, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.core.progress import Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import MIN_PLOTS
from hsu_app.io.plots import OFF_THE_CUBE, Plots
from hsu_app.pipeline.cover.plot_pixels import AtPlots, map_at_plots
from hsu_app.pipeline.cover.plot_truth import Truth, truth_at_plots
from hsu_app.pipeline.result import Result

# The plots that it takes to correct a map: two to fit a factor to, and one to try it on.
LEAST_TO_CORRECT = 3
# How many plots a message names for each fault, so that it stays readable.
_MOST_NAMED_PLOTS = 3
# A fault of a plot. Each follows a number of plots in a message.
_NOT_MAPPED = "on pixels without fractions"


@dataclass(frozen=True, eq=False)
class Comparison:
    """Reference plots, with what the map shows and what was seen at each.

    at_plots: the map's values, before any correction.
    """

    plots: Plots
    at_plots: AtPlots
    truth: Truth

    @property
    def faults(self) -> list[str]:
        """For each plot, why it is not used, or ""."""
        return _first_faults(_faults_of_place(self.plots, self.at_plots), self.truth.faults)

    @property
    def mapped(self) -> Array:
        """The map's fractions, as pairs x plots, with each pair's materials added up."""
        fractions = self.at_plots.fractions
        pairs = self.truth.pairing.pairs
        return np.array([fractions[list(pair.materials)].sum(axis=0) for pair in pairs])

    @property
    def is_known(self) -> Array:
        """A mask, as pairs x plots, of where both the truth and the map have a value."""
        return np.isfinite(self.truth.fractions + self.mapped)


def compared(result: Result, plots: Plots) -> Steps[Comparison]:
    """Reads the map and the truth at the plots. Raises HsuError if too few can be used."""
    at_plots = yield from map_at_plots(result.uncorrected, plots)
    _refuse_too_few(plots, _faults_of_place(plots, at_plots), result.recipe)

    comparison = Comparison(plots, at_plots, truth_at_plots(result, plots, at_plots.fractions))
    _refuse_too_few(plots, comparison.faults, result.recipe)
    return comparison


def _faults_of_place(plots: Plots, at_plots: AtPlots) -> list[str]:
    """For each plot, what is wrong with where it lies, or ""."""
    mapping_faults = np.where(at_plots.is_mapped, "", _NOT_MAPPED).tolist()
    return _first_faults(plots.faults, mapping_faults)


def _first_faults(faults: Sequence[str], further: Sequence[str]) -> list[str]:
    """For each plot, its fault in the first list, or else that in the second."""
    return [first or second for first, second in zip(faults, further, strict=True)]


def _refuse_too_few(plots: Plots, faults: Sequence[str], recipe: Recipe) -> None:
    """Raises HsuError if too few plots are without a fault for what the recipe asks."""
    least = LEAST_TO_CORRECT if recipe.correct_map else MIN_PLOTS
    usable = faults.count("")
    if usable >= least:
        return

    how_many = f"Only {usable}" if usable else "None"
    purpose = "a correction" if recipe.correct_map else "an interval"
    message = (
        f"{how_many} of the {len(faults)} plots in {plots.file} can be used, and {purpose} needs "
        f"at least {least}. {why_not_used(plots, faults)} {_advice(faults, recipe)}"
    )
    raise HsuError(message.replace("  ", " "))  # the middle sentence may be empty


def _advice(faults: Sequence[str], recipe: Recipe) -> str:
    """What to do about having too few usable plots."""
    if faults.count(OFF_THE_CUBE) > len(faults) / 2:
        return "Check their CRS and the order of their coordinates."
    advice = "Add more." if recipe.correct_map else "Fill in more; 30 to 60 is usual."
    if not any(faults) and len(faults) >= LEAST_TO_CORRECT:
        advice += " A few samples can still correct a map, with --correct-map."
    return advice


def why_not_used(plots: Plots, faults: Sequence[str]) -> str:
    """A sentence that counts and names the plots with each fault. It is empty if none has any."""
    names_by_fault: dict[str, list[str]] = {}
    for name, fault in zip(plots.names, faults, strict=True):
        if fault:
            names_by_fault.setdefault(fault, []).append(name)

    causes = [
        f"{len(names)} {fault} ({listed(names, _MOST_NAMED_PLOTS)})"
        for fault, names in names_by_fault.items()
    ]
    return f"Plots that were not used: {'; '.join(causes)}." if causes else ""
