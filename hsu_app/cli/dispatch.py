"""`hsu`: from arguments to a Recipe, and on to the window or a batch."""

import argparse
import atexit
import contextlib
import gc
import io
import os
import signal
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hsu_app.catalogue.samples import catalogue
from hsu_app.cli.arguments import build_parser, recipe_changes
from hsu_app.core.errors import AmbiguousFile, HsuError, RecipeError, plain_message
from hsu_app.core.methods import METHODS, PARAMETERS
from hsu_app.core.optional_outputs import FIGURE_SIZE
from hsu_app.core.recipe import READING_FIELDS, Recipe, option
from hsu_app.core.recipe_values import INTIMATE, NOMINAL_SCENES
from hsu_app.core.spectrum import Spectrum

_INTERRUPTED = 130
_ONE_CUBE = (
    "The window opens one cube. Add --headless -o DIR to process several, or --stack if they are "
    "its bands."
)
_HEADLESS_ONLY = ("output", "also", "figure_size", "overwrite", "resume", "jobs", "scheduler")


def main(argv: Sequence[str] | None = None) -> int:
    started = time.perf_counter()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    choose_threading()
    # Collecting the libraries' objects, on import and at exit, would be a tenth of a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    parser = build_parser()
    arguments = parser.parse_intermixed_args(argv)
    try:
        _check_usage(arguments)
        recipe = _recipe(arguments)
        if len(arguments.cubes) > 1 and not (arguments.headless or arguments.info or recipe.stack):
            raise RecipeError(_ONE_CUBE)
        if arguments.info:
            return _info(arguments, recipe)
        return (
            _headless(arguments, recipe, started)
            if arguments.headless
            else _window(arguments, recipe)
        )
    except RecipeError as error:
        _complain(error.message)
        return 2
    except BrokenPipeError:
        return 1
    except (HsuError, OSError, MemoryError) as error:
        _complain(plain_message(error))
        return 1
    except KeyboardInterrupt:
        _complain("Interrupted. Finished results are kept; --resume continues from there.")
        return _INTERRUPTED


def choose_threading() -> None:
    """Before numba starts. Idle threads must sleep, not spin: the window needs their cores."""
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    # TBB, if the system happens to have it, complains on the terminal when a library forks.
    os.environ.setdefault("NUMBA_THREADING_LAYER_PRIORITY", "omp tbb workqueue")


def _complain(message: str) -> None:
    print(f"hsu: {message}", file=sys.stderr, flush=True)


def _check_usage(arguments: argparse.Namespace) -> None:
    sources = [given for given in (arguments.cubes, arguments.demo, arguments.sample) if given]
    if len(sources) > 1:
        raise RecipeError("Give only one of CUBE, --demo and --sample.")
    if arguments.headless or arguments.info:
        if not sources:
            raise RecipeError("Name a cube, or pass --demo. See hsu --help.")
        if not arguments.output and not arguments.info:
            raise RecipeError("--headless needs an output folder: -o DIR.")
    elif arguments.share:
        raise RecipeError(_ONE_CUBE)
    elif misplaced := [name for name in _HEADLESS_ONLY if getattr(arguments, name)]:
        raise RecipeError(f"{option(misplaced[0])} needs --headless.")
    if arguments.reference_pairs and not arguments.reference:
        raise RecipeError("--reference-pairs needs --reference.")
    if arguments.jobs is not None and (arguments.jobs < 1 or arguments.scheduler):
        raise RecipeError("--jobs takes a number from 1, and does not go with --scheduler.")


def _recipe(arguments: argparse.Namespace) -> Recipe:
    recipe = Recipe()
    changes = recipe_changes(arguments)
    if arguments.recipe:
        from hsu_app.results.stored import read_recipe

        try:
            recipe = read_recipe(Path(arguments.recipe))
        except HsuError as error:
            raise RecipeError(error.message) from None
    elif arguments.sample and not (arguments.known or arguments.classes or arguments.apply):
        changes.setdefault("rank", catalogue()[arguments.sample].rank)
    if arguments.sample in NOMINAL_SCENES and recipe.wavelengths is None:
        changes.setdefault("wavelengths", arguments.sample)
    method = METHODS[changes.get("method", recipe.method)]
    for name in [name for name in changes if name in PARAMETERS and not method.parameter(name)]:
        _complain(f"{option(name)} does not apply to {method.name}, and is ignored.")
        del changes[name]
    if arguments.apply:
        _check_applying(arguments, changes)
        del changes["apply"]  # what it brings along depends on the cube
    if arguments.known:
        changes |= {"endmembers": _known(arguments, recipe, changes), "shared_endmembers": False}
    recipe = recipe.changed(**changes)
    if "detector" in changes and not recipe.find:
        raise RecipeError("--detector needs --find.")
    if "find_share" in changes and not recipe.find and "anomalies" not in (arguments.also or ()):
        raise RecipeError("--find-share needs --find, or --also anomalies.")
    unused = [] if recipe.mixing == INTIMATE else ["incidence", "emergence"]
    if recipe.classes is not None:
        unused += ["method", "rank", "library", "fully_constrained", *PARAMETERS]
        if arguments.share:
            raise RecipeError("Classes are already shared. Leave out --shared-endmembers.")
    for name in (name for name in unused if name in changes):
        used = "classes" if recipe.classes else "linear mixing"
        _complain(f"{option(name)} does not apply to {used}, and is ignored.")
    return recipe


def _check_applying(arguments: argparse.Namespace, changes: dict[str, Any]) -> None:
    from hsu_app.pipeline.applying import check_nothing_is_learned
    from hsu_app.results.stored import read_without_cube

    others = {"endmembers": arguments.known, "shared_endmembers": arguments.share}
    check_nothing_is_learned(changes | {name: given for name, given in others.items() if given})
    try:
        read_without_cube(Path(arguments.apply))
    except HsuError as error:
        raise RecipeError(error.message) from None


def _known(
    arguments: argparse.Namespace, recipe: Recipe, changes: dict[str, Any]
) -> tuple[Spectrum, ...]:
    """The first cube is opened for them only if their table leaves its layout in doubt."""
    from hsu_app.batch.inputs import inputs_for
    from hsu_app.batch.task import open_input
    from hsu_app.io.libraries.opening import open_library

    path = Path(arguments.known)
    needed = (*READING_FIELDS, "stack", "library_layout")
    recipe = recipe.changed(**{name: changes[name] for name in needed if name in changes})
    try:
        return open_library(path, recipe.library_layout).spectra
    except AmbiguousFile:
        if not (inputs := inputs_for(arguments.cubes, recipe, [path])):
            raise
    return open_library(path, recipe.library_layout, open_input(inputs[0], recipe)).spectra


def _paths(arguments: argparse.Namespace) -> list[str]:
    if not arguments.sample:
        return list(arguments.cubes)
    from hsu_app.batch.console import Console
    from hsu_app.catalogue.downloads import fetch
    from hsu_app.core.progress import finish

    with Console(1).working_on(arguments.sample) as watch:
        return [str(finish(fetch(catalogue()[arguments.sample]), watch))]


def _info(arguments: argparse.Namespace, recipe: Recipe) -> int:
    from hsu_app.batch.console import printable
    from hsu_app.batch.inputs import Input, inputs_for
    from hsu_app.cli.info import describe

    status = 0
    for source in (
        [Input("demo", None)] if arguments.demo else inputs_for(_paths(arguments), recipe)
    ):
        try:
            print("\n".join(map(printable, describe(source, recipe))))
        except HsuError as error:
            _complain(printable(error.message))
            status = 1
    return status


def _headless(arguments: argparse.Namespace, recipe: Recipe, started: float | None = None) -> int:
    from hsu_app.batch.console import printable
    from hsu_app.batch.inputs import Input, inputs_for, passed_over
    from hsu_app.batch.run import run_batch
    from hsu_app.batch.task import Task
    from hsu_app.io.cubes.digests import named_files
    from hsu_app.io.cubes.folders import is_collection
    from hsu_app.results.applying import recipe_to_apply

    with contextlib.suppress(ValueError):  # only the main thread may
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    paths = _paths(arguments)
    folder = Path(arguments.output).absolute()
    helpers = [*named_files(recipe).values(), arguments.known, arguments.reference]
    inputs = inputs_for(paths, recipe, [Path(path) for path in helpers if path])
    options = {
        "overwrite": arguments.overwrite,
        "resume": arguments.resume,
        "also": tuple(arguments.also or ()),
        "figure_size": arguments.figure_size or FIGURE_SIZE,
        "reference": arguments.reference and Path(arguments.reference).absolute(),
    }
    inputs = [Input("demo", None)] if arguments.demo else inputs
    if not inputs:
        raise HsuError("None of those files is a cube. Name the data files or their headers.")
    for sentence in passed_over(paths, inputs):
        _complain(printable(sentence))

    def recipe_for(source: Input) -> Recipe:
        if not arguments.apply:
            return recipe
        return recipe_to_apply(arguments.apply, recipe, source.stacked or source.path)

    names_several = len(paths) > 1 or any(map(is_collection, paths))
    succeeded = run_batch(
        [Task(each, folder / each.name, recipe_for(each), **options) for each in inputs],
        folder,
        summarise=len(inputs) > 1 or (not recipe.stack and not inputs[0].stacked and names_several),
        share=arguments.share,
        jobs=arguments.jobs or 1,
        scheduler=arguments.scheduler,
        started=started,
    )
    return 0 if succeeded else 1


def _window(arguments: argparse.Namespace, recipe: Recipe) -> int:
    from hsu_app.gui.display import open_display

    def without_window(reason: str) -> int:
        if not arguments.demo:
            _complain(f"{reason} Or work without a window: hsu --headless CUBE -o DIR")
            return 1
        _complain(f"{reason} Running the demo without a window instead.")
        arguments.output = tempfile.mkdtemp(prefix="hsu-demo-")
        return _headless(arguments, recipe)

    if (status := open_display(without_window)) is not None:
        return status
    from hsu_app.gui.application import run_window

    if arguments.apply:
        from hsu_app.results.applying import recipe_to_apply

        recipe = recipe_to_apply(arguments.apply, recipe, arguments.cubes)
    return run_window(arguments, recipe)
