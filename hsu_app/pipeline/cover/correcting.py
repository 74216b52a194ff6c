"""Fitting a correction of the maps to reference plots."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.cover.comparison import LEAST_TO_CORRECT, Comparison, compared
from hsu_app.pipeline.cover.pairing import Pair
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.pipeline.result import Result
from solvers.map_correction import MapCorrection, cross_validated, fit_correction


def corrected(result: Result) -> Steps[Result]:
    """The result with the correction that its recipe asks for, or without one.

    A correction that was fitted to the same plots, names and pairs is kept.
    """
    recipe = result.recipe
    if recipe.plots is None or not recipe.correct_map:
        return result.uncorrected

    path = Path(recipe.plots)
    current = result.correction
    if current is not None and current.is_borrowed:
        raise HsuError("The applied result is corrected already. Leave out --correct-map.")
    if current is not None and not path.exists():  # a stored result keeps its own
        return result
    key = _correction_key(result, path)
    if current is not None and current.key == key:
        return result

    comparison = yield from within(compared(result, read_plots(path, result.cube)), 0.0, 0.8)
    yield Progress("Correcting the maps", 0.8)
    return replace(result, correction=_fit_to_plots(result, comparison, key))


def _correction_key(result: Result, path: Path) -> str:
    """A digest of the plots' file, the materials' names and the user's pairs. Reports store it."""
    names = [tag.name for tag in result.tags]
    depends_on = (dependency_digest(path), names, result.recipe.plot_pairs)
    return hashlib.sha256(ascii(depends_on).encode()).hexdigest()


def _fit_to_plots(result: Result, comparison: Comparison, key: str) -> Correction:
    """Fits a correction, which changes nothing unless it does better on plots left out of the fit.

    Each pair is a class. The materials without a partner are one more, which has the rest.
    """
    is_complete = comparison.is_known.all(axis=0)
    plot_count = int(is_complete.sum())
    if plot_count < LEAST_TO_CORRECT:
        raise HsuError(
            f"Only {plot_count} plots in {comparison.plots.file} have a value for each of "
            f"its classes, and a correction needs {LEAST_TO_CORRECT}. Write 0 where one is absent."
        )

    truth = comparison.truth.fractions[:, is_complete]
    mapped = comparison.mapped[:, is_complete]
    spectra = comparison.at_plots.spectra[:, is_complete]
    error_before = float(np.abs(mapped - truth).mean())

    # The fit needs fractions that sum to 1.
    pairs = comparison.truth.pairing.pairs
    classes = _classes_of_components(result, pairs)
    has_rest = len(pairs) in classes
    whole_truth = truth
    if has_rest:
        whole_truth = np.vstack([truth, np.maximum(1 - truth.sum(axis=0), 0)])
        mapped = np.vstack([mapped, 1 - mapped.sum(axis=0)])
    whole_truth = whole_truth / np.maximum(whole_truth.sum(axis=0), 1e-9)

    held_out = cross_validated(mapped, spectra, whole_truth)[: len(pairs)]
    error_after = float(np.abs(held_out - truth).mean())
    if error_after < error_before:
        fitted = fit_correction(mapped, spectra, whole_truth)
    else:
        fitted = MapCorrection.of_factors(np.ones(len(mapped)), len(spectra))
    return Correction(
        key=key,
        classes=classes,
        fitted=fitted,
        plots=plot_count,
        error_before=error_before,
        error_after=error_after,
    )


def _classes_of_components(result: Result, pairs: Sequence[Pair]) -> Array:
    """For each component, the index of its material's pair, or `len(pairs)` if it has none."""
    classes = np.full(result.rank, len(pairs))
    for pair_index, pair in enumerate(pairs):
        for k in pair.materials:
            classes[list(result.materials[k].components)] = pair_index
    return classes


def correction_notes(result: Result) -> list[str]:
    """A note on how the result's own plots corrected its maps, if they were asked to."""
    correction = result.own_correction
    if correction is None:
        return []
    fitted = correction.fitted
    if not (fitted.has_factors or fitted.has_regression):
        return ["No correction did better on plots that it had not seen, so the maps have none."]

    ways = []
    if fitted.has_factors:
        factors = fitted.factors[correction.classes] / fitted.factors.max()
        named_factors = [
            f"{material.name} {factors[material.components[0]]:.2f}"
            for material in result.materials
        ]
        ways.append(f"a factor for each material ({', '.join(named_factors)})")
    if fitted.has_regression:
        ways.append("a regression on the spectra")
    outcome = (
        "On plots left out of the fit, the mean error went from "
        f"{100 * correction.error_before:.1f} to {100 * correction.error_after:.1f} points"
    )
    return [f"{correction.plots} plots corrected the maps, with {' and '.join(ways)}. {outcome}."]
