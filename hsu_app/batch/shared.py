"""`--shared-endmembers`: one set of materials, learned from all the cubes."""

from collections.abc import Sequence
from dataclasses import replace

from hsu_app.batch.task import FAILED, Outcome, Task, open_input
from hsu_app.cube import Cube
from hsu_app.errors import plain_message
from hsu_app.pipeline.scene import have_same_bands, scene_of
from hsu_app.pipeline.solve import solve
from hsu_app.pipeline.steps import Steps, within
from hsu_app.pipeline.survey import survey
from hsu_app.spectra import spectrum_of


def with_shared_endmembers(
    tasks: Sequence[Task],
) -> Steps[tuple[list[Task], list[Outcome], tuple[str, ...]]]:
    """The tasks with the materials fixed, the cubes that had to be left out, and any warnings."""
    recipe, failures, surveys = tasks[0].recipe, [], {}
    cubes: dict[Task, Cube] = {}
    for task in sorted(tasks, key=lambda task: task.source.name):
        try:
            cubes[task] = open_input(task.source, recipe)
            cubes[task].source.release()
        except Exception as error:
            failures.append(Outcome(task, FAILED, plain_message(error)))
    # The commonest sensor sets the bands.
    sensors = (
        list({c.bands: c for c in reversed(cubes.values())}.values()) + list(cubes.values())[:20]
    )
    model = max(
        sensors, key=lambda c: sum(have_same_bands(c, o) for o in cubes.values()), default=None
    )
    pixels = sum(cube.lines * cube.samples for cube in cubes.values())
    for i, (task, cube) in enumerate(cubes.items()):
        if model is not None and not have_same_bands(cube, model):
            message = f"Its bands differ from those of {model.name}. Run each sensor separately."
            failures.append(Outcome(task, FAILED, message))
            continue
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
    scene = yield from within(scene_of(list(surveys.values()), recipe), 0.7, 0.8)
    result = yield from within(solve(scene, recipe), 0.8, 1.0)
    spectra = tuple(
        spectrum_of(tag.name, column, result.cube, result.band_indices)
        for tag, column in zip(result.tags, result.W.T, strict=True)
        if column.any()
    )
    labels = result.labels() if recipe.labels else ()
    fixed = recipe.changed(
        endmembers=spectra, rank=len(spectra), labels=labels, library=None, shared_endmembers=True
    )
    doubts = tuple(doubt.sentence for doubt in result.doubts)
    return [replace(task, recipe=fixed) for task in tasks if task in surveys], failures, doubts
