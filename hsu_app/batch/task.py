"""The work on one cube. It runs in this process, a child process or a Dask worker alike."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsu_app.batch.inputs import Input
from hsu_app.catalogue.demo import make_demo
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, plain_message
from hsu_app.core.materials import counted
from hsu_app.core.optional_outputs import FIGURE_SIZE
from hsu_app.core.progress import Progress, Steps, finish, within
from hsu_app.core.recipe import Recipe, format_number
from hsu_app.core.table import aligned
from hsu_app.io.cubes.opening import open_cube, with_reading
from hsu_app.io.references import read_reference
from hsu_app.pipeline.assess.assessment import Assessment
from hsu_app.results.applying import result_steps
from hsu_app.results.dependencies import dependency_digests
from hsu_app.results.export import export
from hsu_app.results.folder import REPORT, check_target, is_result, recover
from hsu_app.results.plot_findings import shown_adjusted
from hsu_app.results.report import file_stamps, helper_stamps, read_json
from hsu_app.results.scoring import describe, shown_scores

DONE = "done"
SKIPPED = "skipped"
FAILED = "failed"
KEPT = "kept"  # a failure that leaves an earlier result standing; see `as_listed`


@dataclass(frozen=True)
class Task:
    source: Input
    folder: Path
    recipe: Recipe
    overwrite: bool = False
    resume: bool = False
    also: tuple[str, ...] = ()
    reference: Path | None = None
    figure_size: tuple[float, float] = FIGURE_SIZE


@dataclass(frozen=True)
class Outcome:
    task: Task
    status: str
    message: str = ""
    rank: int | None = None
    relative_error: float | None = None
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    decision: str | None = None
    assessment: Assessment | None = None  # a result of format 1 or 2 has none in its report
    findings: tuple[str, ...] = ()  # lines on its searches, scores, plots and zones


def open_input(source: Input, recipe: Recipe) -> Cube:
    if source.fault:
        raise HsuError(source.fault)
    if source.path is None:
        return with_reading(make_demo().cube, recipe)
    return open_cube(source.stacked or source.path, **recipe.reading())


def run_task(
    task: Task,
    watch: Callable[[Progress], Any] = lambda progress: None,
    started: float | None = None,
) -> Outcome:
    """`started` is when the work on this cube began by `perf_counter`, if that was before now."""
    return finish(task_steps(task, started), watch)


def task_steps(task: Task, started: float | None = None) -> Steps[Outcome]:
    started = time.perf_counter() if started is None else started
    try:
        recover(task.folder)
        report = task.resume and _finished_report(task)
        status = SKIPPED
        if not report:
            report = yield from _unmix_and_export(task, started)
            status = DONE
    except Exception as error:  # one bad cube must not stop the others
        return Outcome(task, FAILED, plain_message(error))
    return _outcome_of(task, status, report, time.perf_counter() - started)


def as_listed(outcome: Outcome) -> Outcome:
    """How an outcome is shown: a task that was refused is listed with the result that it met.

    The message still says why the task did nothing. Any other outcome is listed as it is.
    """
    task = outcome.task
    if outcome.status != FAILED or task.overwrite:
        return outcome
    try:
        if not (is_result(task.folder) and _has_maps(task.folder)):
            return outcome
        report = read_json(task.folder / REPORT)
        earlier = _outcome_of(task, KEPT, report, sum(report["seconds"].values()))
        # It may have been made from another cube of the same name.
        made_from = report["input"]["path"]
        source = replace(task.source, path=made_from and Path(made_from))
    except (HsuError, OSError, KeyError, TypeError, AttributeError):
        return outcome
    message = outcome.message
    if earlier.message:
        message += f" The earlier result has {earlier.message}."
    return replace(earlier, task=replace(task, source=source), message=message)


def _has_maps(folder: Path) -> bool:
    return all((folder / name).is_file() for name in ("abundances.tif", "quality.tif"))


def _outcome_of(task: Task, status: str, report: dict[str, Any], seconds: float) -> Outcome:
    return Outcome(
        task,
        status,
        describe(report["score"]) if report["score"] else "",
        report["rank"],
        report["relative_error"],
        seconds,
        tuple(report["warnings"]),
        report.get("decision"),
        _assessment(report),
        tuple(_findings(report)),
    )


def _findings(report: dict[str, Any]) -> Iterator[str]:
    for search in report.get("searches", {}).values():
        yield from search["summary"]
    if report["score"] and "unpaired_materials" in report["score"]:  # format 2 has other keys
        yield from aligned(shown_scores(report["score"]["pairs"]))
    if "plots" in report:
        yield from aligned(shown_adjusted(report["plots"]["classes"]))
        yield report["plots"]["summary"]
    if "drawn_plots" in report:
        yield report["drawn_plots"]["summary"]
    if "zones" in report:
        yield f"zones.csv has the cover in {counted(report['zones'], 'zone')}."


def _assessment(report: dict[str, Any]) -> Assessment | None:
    stored = report.get("assessment")
    return stored and Assessment(stored["level"], tuple(stored["reasons"]))


def _unmix_and_export(task: Task, started: float) -> Steps[dict[str, Any]]:
    cube = open_input(task.source, task.recipe)
    if task.resume and not task.overwrite and is_result(task.folder):
        message = (
            f"{task.folder} holds a result of another recipe, input or reference. Add "
            "--overwrite to replace it, or choose another output folder."
        )
        if task.recipe.shared_endmembers:
            message += (
                " To add cubes to a series, pass --recipe with an earlier report.json in place of "
                "--shared-endmembers."
            )
        raise HsuError(message)
    check_target(task.folder, task.overwrite, cube.files)
    # Taken first, so that a file that is edited during the solve counts as changed.
    digests = dependency_digests(task.recipe, task.reference)
    reference = None
    if task.reference is not None:
        reference = read_reference(task.reference, cube, task.recipe)
    result = yield from within(result_steps(cube, task.recipe, task.also), 0.0, 0.5)
    solving = result.seconds[1]
    result = replace(result, seconds=(time.perf_counter() - started - solving, solving))
    writing = export(
        result,
        task.folder,
        overwrite=task.overwrite,
        also=task.also,
        reference=reference,
        figure_size=task.figure_size,
        digests=digests,
    )
    return (yield from within(writing, 0.5, 1.0))


def _finished_report(task: Task) -> dict[str, Any] | None:
    """The report already there, if this very task wrote it and its input has not changed since."""
    try:
        report = read_json(task.folder / REPORT)
        stamps = report["input"]["files"]
        paths = [Path(stamp["path"]) for stamp in stamps]
        source = task.source.path
        same = (
            Recipe.from_dict(report["recipe"]) == _as_stored(task.recipe, report)
            and stamps == file_stamps(paths)
            and _has_same_dependencies(task, report)
            and (any(map(source.samefile, paths)) if source else not paths)
            and report["input"].get("stacked", []) == list(map(str, task.source.stacked))
            and set(task.also) <= set(report["also"])
            and (task.reference is None or report["score"] is not None)
            and _has_maps(task.folder)
        )
    except (HsuError, OSError, KeyError, TypeError):
        return None
    return report if same else None


def _has_same_dependencies(task: Task, report: dict[str, Any]) -> bool:
    """By their contents; in a report without digests, by their sizes and times."""
    if "digests" not in report:
        return bool(report["depends_on"] == helper_stamps(task.recipe))
    now = dependency_digests(task.recipe, task.reference)
    return all(report["digests"][role] == digest for role, digest in now.items())


def _as_stored(recipe: Recipe, report: dict[str, Any]) -> Recipe:
    """Format 1 did not tell an option that was left out from one given as its default."""
    return replace(recipe, automatic=()) if format_number(report) == 1 else recipe
