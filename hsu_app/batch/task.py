"""The work on one cube. It runs in this process, a child process or a Dask worker alike."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsu_app.batch.inputs import Input
from hsu_app.catalogue.demo import make_demo
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, failure_message
from hsu_app.core.materials import counted
from hsu_app.core.optional_outputs import FIGURE_SIZE
from hsu_app.core.progress import Progress, Steps, finish, within
from hsu_app.core.recipe import Recipe, format_number
from hsu_app.core.table import aligned
from hsu_app.io.cubes.opening import open_cube, with_reading_options
from hsu_app.io.references import read_reference
from hsu_app.pipeline.assess.assessment import Assessment
from hsu_app.results.applying import result_steps
from hsu_app.results.dependencies import dependency_digests
from hsu_app.results.export import export
from hsu_app.results.folder import REPORT, check_target, is_result, recover
from hsu_app.results.plot_findings import adjusted_cells
from hsu_app.results.report import dependency_stamps, file_stamps, read_json
from hsu_app.results.scoring import describe, score_cells

# The statuses of an `Outcome`, as `summary.csv` has them.
DONE = "done"
SKIPPED = "skipped"  # `--resume` found its result already there
FAILED = "failed"
KEPT = "kept"  # a failure that leaves an earlier result standing; see `as_listed`

# The share of a cube's progress bar for reading and solving. The rest is for mapping and writing.
# A judgement, which only sets the bar's pace.
_SOLVING_SHARE = 0.5


@dataclass(frozen=True)
class Task:
    """One cube to unmix, and where and how to write its result.

    folder: the result's own folder.
    overwrite, resume, also, reference, figure_size: as the options of those names.
    """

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
    """How a task ended. The fields from `rank` on are its result's, and are empty without one.

    status: DONE, SKIPPED, FAILED or KEPT.
    message: why it failed, or else its score against the reference, if it has one.
    """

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
    """Opens the source's cube as the recipe says. Raises `HsuError` if it has a fault."""
    if source.fault:
        raise HsuError(source.fault)
    if source.path is None:
        return with_reading_options(make_demo().cube, recipe)
    return open_cube(source.stacked or source.path, **recipe.reading())


def run_task(
    task: Task,
    watch: Callable[[Progress], Any] = lambda progress: None,
    started: float | None = None,
) -> Outcome:
    """Runs `task_steps` to their end in this process, giving each Progress to `watch`."""
    return finish(task_steps(task, started), watch)


def task_steps(task: Task, started: float | None = None) -> Steps[Outcome]:
    """Unmixes the cube and writes its result. A failure is returned as an outcome, not raised.

    started: when the work on this cube began by `perf_counter`, if that was before now.
    """
    if started is None:
        started = time.perf_counter()
    try:
        recover(task.folder)
        report = _report_if_done(task) if task.resume else None
        if report:
            status = SKIPPED
        else:
            report = yield from _unmix_and_export(task, started)
            status = DONE
    except Exception as error:  # one bad cube must not stop the others
        return Outcome(task, FAILED, failure_message(error))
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
        message=describe(report["score"]) if report["score"] else "",
        rank=report["rank"],
        relative_error=report["relative_error"],
        seconds=seconds,
        warnings=tuple(report["warnings"]),
        decision=report.get("decision"),
        assessment=_assessment_in(report),
        findings=tuple(_finding_lines(report)),
    )


def _finding_lines(report: dict[str, Any]) -> Iterator[str]:
    for search in report.get("searches", {}).values():
        yield from search["summary"]
    if report["score"] and "unpaired_materials" in report["score"]:  # format 2 has other keys
        yield from aligned(score_cells(report["score"]["pairs"]))
    if "plots" in report:
        yield from aligned(adjusted_cells(report["plots"]["classes"]))
        yield report["plots"]["summary"]
    if "drawn_plots" in report:
        yield report["drawn_plots"]["summary"]
    if "zones" in report:
        yield f"zones.csv has the cover in {counted(report['zones'], 'zone')}."


def _assessment_in(report: dict[str, Any]) -> Assessment | None:
    stored = report.get("assessment")
    return Assessment(stored["level"], tuple(stored["reasons"])) if stored else None


def _unmix_and_export(task: Task, started: float) -> Steps[dict[str, Any]]:
    """Makes and writes the task's result, and returns its report."""
    cube = open_input(task.source, task.recipe)
    _check_folder(task, cube)
    # Taken first, so that a file that is edited during the solve counts as changed.
    digests = dependency_digests(task.recipe, task.reference)
    reference = None
    if task.reference is not None:
        reference = read_reference(task.reference, cube, task.recipe)

    result = yield from within(result_steps(cube, task.recipe, task.also), 0.0, _SOLVING_SHARE)
    _, solving_seconds = result.seconds
    reading_seconds = time.perf_counter() - started - solving_seconds
    result = replace(result, seconds=(reading_seconds, solving_seconds))

    writing = export(
        result,
        task.folder,
        overwrite=task.overwrite,
        also=task.also,
        reference=reference,
        figure_size=task.figure_size,
        digests=digests,
    )
    return (yield from within(writing, _SOLVING_SHARE, 1.0))


def _check_folder(task: Task, cube: Cube) -> None:
    """Raises `HsuError` before any solving, if the task may not write its folder."""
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


def _report_if_done(task: Task) -> dict[str, Any] | None:
    """The report already there, if this very task wrote it and its input has not changed since."""
    try:
        report = read_json(task.folder / REPORT)
        is_done = (
            _has_same_recipe(task, report)
            and _has_same_input(task, report)
            and _has_same_dependencies(task, report)
            and _has_all_outputs(task, report)
        )
    except (HsuError, OSError, KeyError, TypeError):
        return None
    return report if is_done else None


def _has_same_recipe(task: Task, report: dict[str, Any]) -> bool:
    stored = Recipe.from_dict(report["recipe"])
    if format_number(report) == 1:
        # Format 1 did not tell an option that was left out from one given as its default.
        return stored == replace(task.recipe, automatic=())
    return stored == task.recipe


def _has_same_input(task: Task, report: dict[str, Any]) -> bool:
    """Whether the report's cube is the task's, with its files' sizes and times unchanged."""
    stamps = report["input"]["files"]
    files = [Path(stamp["path"]) for stamp in stamps]
    if stamps != file_stamps(files):
        return False
    if report["input"].get("stacked", []) != list(map(str, task.source.stacked)):
        return False
    if task.source.path is None:
        return not files  # the demo has none
    return any(map(task.source.path.samefile, files))


def _has_same_dependencies(task: Task, report: dict[str, Any]) -> bool:
    """Whether the mask, library and such are as they were when the report was written.

    That goes by their contents, or in a report without digests by their sizes and times.
    """
    if "digests" not in report:
        return bool(report["depends_on"] == dependency_stamps(task.recipe))
    now = dependency_digests(task.recipe, task.reference)
    return all(report["digests"][role] == digest for role, digest in now.items())


def _has_all_outputs(task: Task, report: dict[str, Any]) -> bool:
    return (
        set(task.also) <= set(report["also"])
        and (task.reference is None or report["score"] is not None)
        and _has_maps(task.folder)
    )
