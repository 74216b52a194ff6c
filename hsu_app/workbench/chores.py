"""Work besides solving that a session hands to the worker thread."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.io.plots import read_plots
from hsu_app.io.references import read_reference
from hsu_app.pipeline.compiling import COMPILING, announcing_compilation, compile_kernels
from hsu_app.pipeline.cover.comparison import compared
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from hsu_app.results.dependencies import dependency_digests
from hsu_app.results.export import export
from hsu_app.workbench.live import LiveSolver


def warming_up() -> Steps[None]:
    compiling: list[bool] = []
    with announcing_compilation(lambda: compiling.append(True)):
        for progress in compile_kernels():
            yield replace(progress, stage=COMPILING) if compiling else progress


def suggesting(solver: LiveSolver, recipe: Recipe) -> Steps[RankSuggestion]:
    canvas = yield from solver.canvas(recipe)
    return canvas.suggestion


def exporting(
    result: Result, folder: Path, overwrite: bool, also: Sequence[str], reference: Path | None
) -> Steps[list[str]]:
    """Returns what had to be left out. Unfilled plots and refused searches hold up no maps."""
    yield Progress("Writing", 0.0)
    left_out = yield from _why_plots_cannot_be_used(result)
    if left_out:
        result = replace(result.uncorrected, recipe=result.recipe.changed(plots=None))
    for kind in kinds_asked_for(result.recipe):
        try:
            ready = yield from result.with_searches([kind])
            result = replace(result, searches={**result.searches, **ready.searches})
        except HsuError as error:
            left_out.append(f"The {kind.name} were left out: {error.message}")
            result = replace(result, recipe=kind.left_out_of(result.recipe))
    truth = None
    if reference is not None:
        truth = read_reference(reference, result.cube, result.recipe)
    digests = dependency_digests(result.recipe, reference)
    steps = export(result, folder, overwrite=overwrite, also=also, reference=truth, digests=digests)
    yield from steps
    return left_out


def _why_plots_cannot_be_used(result: Result) -> Steps[list[str]]:
    if result.recipe.plots is not None and result.own_correction is None:
        try:
            yield from compared(result, read_plots(Path(result.recipe.plots), result.cube))
        except HsuError as error:
            return [f"It has no figures from the plots. {error.message}"]
    return []
