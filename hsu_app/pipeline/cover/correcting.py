"""Fitting a correction of the maps to reference plots."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.cover.comparison import LEAST_TO_CORRECT, Comparison, compared
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.pipeline.result import Result
from solvers.map_correction import MapCorrection, cross_validated, fit_correction


def corrected(result: Result) -> Steps[Result]:
    """With the correction that its recipe asks for, or without one. A current one is kept."""
    recipe = result.recipe
    if recipe.plots is None or not recipe.correct_map:
        return result.uncorrected
    if result.correction is not None and result.correction.is_borrowed:
        raise HsuError("The applied result is corrected already. Leave out --correct-map.")
    path = Path(recipe.plots)
    if result.correction is not None and not path.exists():  # a stored result keeps its own
        return result
    depends_on = dependency_digest(path), [tag.name for tag in result.tags], recipe.plot_pairs
    key = hashlib.sha256(ascii(depends_on).encode()).hexdigest()
    if result.correction is not None and result.correction.key == key:
        return result
    comparison = yield from within(compared(result, read_plots(path, result.cube)), 0.0, 0.8)
    yield Progress("Correcting the maps", 0.8)
    return replace(result, correction=_fitted(result, comparison, key))


def _fitted(result: Result, comparison: Comparison, key: str) -> Correction:
    """Each pair is a class. The materials without a partner are one more, which has the rest."""
    pairs = comparison.truth.pairing.pairs
    is_complete = comparison.is_known.all(axis=0)
    if is_complete.sum() < LEAST_TO_CORRECT:
        raise HsuError(
            f"Only {is_complete.sum()} plots in {comparison.plots.file} have a value for each of "
            f"its classes, and a correction needs {LEAST_TO_CORRECT}. Write 0 where one is absent."
        )
    classes = np.full(result.rank, len(pairs))
    for number, pair in enumerate(pairs):
        for k in pair.materials:
            classes[list(result.materials[k].components)] = number
    truth = comparison.truth.fractions[:, is_complete]
    mapped = comparison.mapped[:, is_complete]
    error_before = float(np.abs(mapped - truth).mean())
    whole_truth = truth
    if len(pairs) in classes:
        whole_truth = np.vstack([truth, np.maximum(1 - truth.sum(axis=0), 0)])
        mapped = np.vstack([mapped, 1 - mapped.sum(axis=0)])
    whole_truth = whole_truth / np.maximum(whole_truth.sum(axis=0), 1e-9)
    spectra = comparison.at_plots.spectra[:, is_complete]
    held_out = cross_validated(mapped, spectra, whole_truth)[: len(pairs)]
    error_after = float(np.abs(held_out - truth).mean())
    fitted = MapCorrection.of_factors(np.ones(len(mapped)), len(spectra))
    if error_after < error_before:
        fitted = fit_correction(mapped, spectra, whole_truth)
    return Correction(
        key=key,
        classes=classes,
        fitted=fitted,
        plots=int(is_complete.sum()),
        error_before=error_before,
        error_after=error_after,
    )


def correction_notes(result: Result) -> list[str]:
    if (correction := result.own_correction) is None:
        return []
    fitted = correction.fitted
    if not (fitted.has_factors or fitted.has_regression):
        return ["No correction did better on plots that it had not seen, so the maps have none."]
    ways = []
    if fitted.has_factors:
        factors = fitted.factors[correction.classes] / fitted.factors.max()
        each = (f"{m.name} {factors[m.components[0]]:.2f}" for m in result.materials)
        ways.append(f"a factor for each material ({', '.join(each)})")
    if fitted.has_regression:
        ways.append("a regression on the spectra")
    outcome = (
        "On plots left out of the fit, the mean error went from "
        f"{100 * correction.error_before:.1f} to {100 * correction.error_after:.1f} points"
    )
    return [f"{correction.plots} plots corrected the maps, with {' and '.join(ways)}. {outcome}."]
