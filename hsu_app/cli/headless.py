"""`--headless`: from the command's arguments to the tasks of a batch."""

import argparse
import contextlib
import signal
from collections.abc import Sequence
from pathlib import Path

from hsu_app.batch.console import printable
from hsu_app.batch.inputs import Input, inputs_for, passed_over
from hsu_app.batch.run import run_batch
from hsu_app.batch.task import Task
from hsu_app.cli.messages import FAILURE, SUCCESS, complain
from hsu_app.cli.sources import DEMO_INPUT, fetch_paths
from hsu_app.core.errors import HsuError
from hsu_app.core.optional_outputs import FIGURE_SIZE
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.digests import named_files
from hsu_app.io.cubes.folders import is_collection
from hsu_app.results.applying import recipe_to_apply


def run_headless(
    arguments: argparse.Namespace, recipe: Recipe, started: float | None = None
) -> int:
    """Writes a result folder for each cube, and returns the exit status.

    started: when the command began by `perf_counter`, from which a lone cube's time counts.
    """
    # Being told to end then clears up as Ctrl-C does.
    with contextlib.suppress(ValueError):  # only the main thread may
        signal.signal(signal.SIGTERM, signal.default_int_handler)

    paths = fetch_paths(arguments)
    inputs = _find_cubes(paths, arguments, recipe)
    for sentence in passed_over(paths, inputs):
        complain(printable(sentence))

    output = Path(arguments.output).absolute()
    succeeded = run_batch(
        [_task_for(source, output, arguments, recipe) for source in inputs],
        output,
        summarise=_needs_summary(paths, inputs, recipe),
        share_endmembers=arguments.share_endmembers,
        jobs=arguments.jobs or 1,
        scheduler=arguments.scheduler,
        started=started,
    )
    return SUCCESS if succeeded else FAILURE


def _find_cubes(paths: Sequence[str], arguments: argparse.Namespace, recipe: Recipe) -> list[Input]:
    """Lists the cubes at the paths, leaving out the files that the other options name."""
    if arguments.demo:
        return [DEMO_INPUT]
    others = [*named_files(recipe).values(), arguments.endmembers_file, arguments.reference]
    inputs = inputs_for(paths, recipe, not_cubes=[Path(path) for path in others if path])
    if not inputs:
        raise HsuError("None of those files is a cube. Name the data files or their headers.")
    return inputs


def _task_for(source: Input, output: Path, arguments: argparse.Namespace, recipe: Recipe) -> Task:
    if arguments.apply:
        recipe = recipe_to_apply(arguments.apply, recipe, source.stacked or source.path)
    return Task(
        source,
        output / source.name,
        recipe,
        overwrite=arguments.overwrite,
        resume=arguments.resume,
        also=tuple(arguments.also or ()),
        reference=arguments.reference and Path(arguments.reference).absolute(),
        figure_size=arguments.figure_size or FIGURE_SIZE,
    )


def _needs_summary(paths: Sequence[str], inputs: Sequence[Input], recipe: Recipe) -> bool:
    """Whether the arguments stand for several cubes, even if only one was found."""
    if len(inputs) > 1:
        return True
    if recipe.stack or inputs[0].stacked:
        return False  # the paths are the bands of one cube
    return len(paths) > 1 or any(map(is_collection, paths))
