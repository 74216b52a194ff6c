"""`--shared-endmembers`: one set of materials, learned from all the cubes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from hsu_app.batch.task import FAILED, Outcome, Task, open_input
from hsu_app.batch.worker import Worker, WorkerDied
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, failure_message
from hsu_app.core.progress import Progress, Stepper, Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.prepare.scene import have_same_bands, scene_of
from hsu_app.pipeline.prepare.survey import Survey, survey
from hsu_app.pipeline.solve import solve

# How far the progress bar is when all the cubes are surveyed. A judgement, for its pace only.
_DONE_WHEN_SURVEYED = 0.7
# How far it is when their samples are joined into one scene. Solving takes the rest.
_DONE_WHEN_JOINED = 0.8


@dataclass(frozen=True)
class SharedLearning:
    """What came of learning one set of materials from a batch's cubes.

    tasks: those that can go on, with the materials fixed in their recipes.
    failures: the outcomes of the cubes that had to be left out.
    remarks: the solve's decision and warnings, to be printed.
    """

    tasks: Sequence[Task]
    failures: Sequence[Outcome]
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class _Reading(Progress):
    """Says whose cube is read from here on, and so which to blame for a crash."""

    name: str | None = None  # of the task's source; None for all the cubes together


def learn_shared_on_worker(tasks: Sequence[Task], worker: Worker) -> Steps[SharedLearning]:
    """Runs `learn_shared` on the worker. After a crash, it begins again without that cube."""
    remaining = {task.source.name: task for task in tasks}
    crashes: list[Outcome] = []
    while remaining:
        being_read = None
        stepper = Stepper(worker.steps(learn_shared, list(remaining.values())))
        try:
            while stepper.advance(0.0):
                if isinstance(stepper.latest, _Reading):
                    being_read = stepper.latest.name
                yield stepper.latest
        except WorkerDied as death:
            if being_read is None:
                raise HsuError(f"The shared endmembers could not be learned. {death}") from None
            crashes.append(Outcome(remaining.pop(being_read), FAILED, str(death)))
        else:
            return replace(stepper.result, failures=[*crashes, *stepper.result.failures])
    return SharedLearning([], crashes)


def learn_shared(tasks: Sequence[Task]) -> Steps[SharedLearning]:
    """Learns the materials from all the cubes that can be read and have the commonest bands."""
    recipe = tasks[0].recipe
    failures: list[Outcome] = []
    cubes = yield from _open_cubes(tasks, recipe, failures)
    surveys = yield from _survey_cubes(cubes, recipe, failures)
    if not surveys:
        return SharedLearning([], failures)

    yield _Reading("Reading", _DONE_WHEN_SURVEYED)
    joining = scene_of(list(surveys.values()), recipe)
    scene = yield from within(joining, _DONE_WHEN_SURVEYED, _DONE_WHEN_JOINED)
    result = yield from within(solve(scene, recipe), _DONE_WHEN_JOINED, 1.0)

    fixed_recipe = result.fixed_recipe()
    fixed_tasks = [replace(task, recipe=fixed_recipe) for task in tasks if task in surveys]
    remarks = [result.decision] if result.decision else []
    remarks += [f"warning: {warning}" for warning in result.warnings]
    return SharedLearning(fixed_tasks, failures, remarks)


def _open_cubes(
    tasks: Sequence[Task], recipe: Recipe, failures: list[Outcome]
) -> Steps[dict[Task, Cube]]:
    """Opens the cubes in the order of their names. Those that fail are added to `failures`."""
    cubes: dict[Task, Cube] = {}
    for task in sorted(tasks, key=lambda task: task.source.name):
        yield _Reading("Opening", 0.0, name=task.source.name)
        try:
            cubes[task] = open_input(task.source, recipe)
            cubes[task].source.release()
        except Exception as error:
            failures.append(Outcome(task, FAILED, failure_message(error)))
    return cubes


def _survey_cubes(
    cubes: Mapping[Task, Cube], recipe: Recipe, failures: list[Outcome]
) -> Steps[dict[Task, Survey]]:
    """Samples each cube in proportion to its size.

    Those that fail, or whose bands are not the commonest, are added to `failures`.
    """
    typical = _cube_with_commonest_bands(cubes.values())
    all_pixels = sum(cube.lines * cube.samples for cube in cubes.values())
    surveys = {}
    for index, (task, cube) in enumerate(cubes.items()):
        if typical is not None and not have_same_bands(cube, typical):
            message = (
                f"Its bands differ from those of {typical.name}, or are in another order. Run each "
                "sensor separately."
            )
            failures.append(Outcome(task, FAILED, message))
            continue

        done_before = _DONE_WHEN_SURVEYED * index / len(cubes)
        done_after = _DONE_WHEN_SURVEYED * (index + 1) / len(cubes)
        yield _Reading("Reading", done_before, name=task.source.name)
        try:
            steps = survey(cube, recipe, share=cube.lines * cube.samples / all_pixels)
            surveys[task] = yield from within(steps, done_before, done_after)
        except Exception as error:
            failures.append(Outcome(task, FAILED, failure_message(error)))
        cube.source.release()
    return surveys


def _cube_with_commonest_bands(cubes: Iterable[Cube]) -> Cube | None:
    """The first cube of the largest group that have the same bands; None if there are no cubes."""
    group_sizes: dict[Cube, int] = {}  # by the first cube of each group
    for cube in cubes:
        first = next((other for other in group_sizes if have_same_bands(cube, other)), cube)
        group_sizes[first] = group_sizes.get(first, 0) + 1
    return max(group_sizes, key=group_sizes.__getitem__, default=None)
