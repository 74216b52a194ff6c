"""`--shared-endmembers`: one set of materials, learned from all the cubes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from hsu_app.batch.task import FAILED, Outcome, Task, open_input
from hsu_app.batch.worker import Worker, WorkerDied
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, plain_message
from hsu_app.core.progress import Progress, Stepper, Steps, within
from hsu_app.pipeline.prepare.scene import have_same_bands, scene_of
from hsu_app.pipeline.prepare.survey import survey
from hsu_app.pipeline.solve import solve

# The tasks with the materials fixed, the cubes that had to be left out, and what to print.
Shared: TypeAlias = tuple[list[Task], list[Outcome], tuple[str, ...]]


@dataclass(frozen=True)
class _Reading(Progress):
    """Says whose cube is read from here on, and so which to blame for a crash."""

    name: str | None = None  # of the task's source; None for all the cubes together


def shared_on_worker(tasks: Sequence[Task], worker: Worker) -> Steps[Shared]:
    """As `with_shared_endmembers`. After a crash, it begins again without the cube being read."""
    remaining = {task.source.name: task for task in tasks}
    crashes: list[Outcome] = []
    while remaining:
        being_read = None
        job = Stepper(worker.steps(with_shared_endmembers, list(remaining.values())))
        try:
            while job.advance(0.0):
                if isinstance(job.latest, _Reading):
                    being_read = job.latest.name
                yield job.latest
        except WorkerDied as death:
            if being_read is None:
                raise HsuError(f"The shared endmembers could not be learned. {death}") from None
            crashes.append(Outcome(remaining.pop(being_read), FAILED, str(death)))
        else:
            fixed, failures, remarks = job.result
            return fixed, [*crashes, *failures], remarks
    return [], crashes, ()


def with_shared_endmembers(tasks: Sequence[Task]) -> Steps[Shared]:
    """Learns the materials from all the cubes that can be read and have the commonest bands."""
    recipe = tasks[0].recipe
    failures = []
    surveys = {}
    cubes: dict[Task, Cube] = {}
    for task in sorted(tasks, key=lambda task: task.source.name):
        yield _Reading("Opening", 0.0, name=task.source.name)
        try:
            cubes[task] = open_input(task.source, recipe)
            cubes[task].source.release()
        except Exception as error:
            failures.append(Outcome(task, FAILED, plain_message(error)))
    model = _commonest_sensor(list(cubes.values()))
    pixels = sum(cube.lines * cube.samples for cube in cubes.values())
    for i, (task, cube) in enumerate(cubes.items()):
        if model is not None and not have_same_bands(cube, model):
            message = (
                f"Its bands differ from those of {model.name}, or are in another order. Run each "
                "sensor separately."
            )
            failures.append(Outcome(task, FAILED, message))
            continue
        yield _Reading("Reading", 0.7 * i / len(cubes), name=task.source.name)
        try:
            steps = survey(cube, recipe, cube.lines * cube.samples / pixels)
            surveys[task] = yield from within(
                steps, 0.7 * i / len(cubes), 0.7 * (i + 1) / len(cubes)
            )
        except Exception as error:
            failures.append(Outcome(task, FAILED, plain_message(error)))
        cube.source.release()
    if not surveys:
        return [], failures, ()
    yield _Reading("Reading", 0.7)
    scene = yield from within(scene_of(list(surveys.values()), recipe), 0.7, 0.8)
    result = yield from within(solve(scene, recipe), 0.8, 1.0)
    fixed = result.fixed_recipe()
    remarks = [result.decision, *(f"warning: {warning}" for warning in result.warnings)]
    return (
        [replace(task, recipe=fixed) for task in tasks if task in surveys],
        failures,
        tuple(filter(None, remarks)),
    )


def _commonest_sensor(cubes: list[Cube]) -> Cube | None:
    counts: dict[Cube, int] = {}
    for cube in cubes:
        first = next((seen for seen in counts if have_same_bands(cube, seen)), cube)
        counts[first] = counts.get(first, 0) + 1
    return max(counts, key=counts.__getitem__, default=None)
