"""`hsu`: from arguments to a Recipe, and on to the window, a batch or `--info`.

What needs NumPy or Qt is imported where it is used, so that `--help` and a wrong option are quick.
"""

import argparse
import atexit
import gc
import io
import os
import sys
import tempfile
import time
from collections.abc import Sequence

from hsu_app.cli.arguments import build_parser
from hsu_app.cli.messages import FAILURE, INTERRUPTED, WRONG_USAGE, complain
from hsu_app.cli.recipes import recipe_from
from hsu_app.core.errors import HsuError, RecipeError, failure_message
from hsu_app.core.recipe import Recipe, option

# Net allocations of objects between two collections of garbage. A judgement, far above Python's
# own: collecting the libraries' objects, on import and at exit, would be a tenth of a short run.
_GC_THRESHOLD = 50_000
_WINDOW_OPENS_ONE_CUBE = (
    "The window opens one cube. Add --headless -o DIR to process several, or --stack if they are "
    "its bands."
)
_HEADLESS_ONLY = ("output", "also", "figure_size", "overwrite", "resume", "jobs", "scheduler")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status. `argv` is by default the process's own."""
    started = time.perf_counter()
    _set_up_process()
    arguments = build_parser().parse_intermixed_args(argv)
    try:
        return _dispatch(arguments, started)
    except RecipeError as error:
        complain(error.message)
        return WRONG_USAGE
    except BrokenPipeError:
        return FAILURE
    except (HsuError, OSError, MemoryError) as error:
        complain(failure_message(error))
        return FAILURE
    except KeyboardInterrupt:
        complain("Interrupted. Finished results are kept; --resume continues from there.")
        return INTERRUPTED


def choose_threading() -> None:
    """Sets how numba's threads behave. Call it before numba is imported."""
    # Idle threads must sleep, not spin: the window needs their cores.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    # TBB, if the system happens to have it, complains on the terminal when a library forks.
    os.environ.setdefault("NUMBA_THREADING_LAYER_PRIORITY", "omp tbb workqueue")


def _set_up_process() -> None:
    # A file's name may have characters that the terminal's encoding lacks.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    choose_threading()
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)


def _dispatch(arguments: argparse.Namespace, started: float) -> int:
    _check_usage(arguments)
    recipe = recipe_from(arguments)
    if arguments.info:
        from hsu_app.cli.info import print_info

        return print_info(arguments, recipe)
    if arguments.headless:
        from hsu_app.cli.headless import run_headless

        return run_headless(arguments, recipe, started)
    if len(arguments.cubes) > 1 and not recipe.stack:
        raise RecipeError(_WINDOW_OPENS_ONE_CUBE)
    return _open_window(arguments, recipe)


def _check_usage(arguments: argparse.Namespace) -> None:
    """Raises `RecipeError` for options that do not go together, whatever the recipe."""
    sources = [given for given in (arguments.cubes, arguments.demo, arguments.sample) if given]
    if len(sources) > 1:
        raise RecipeError("Give only one of CUBE, --demo and --sample.")

    if arguments.headless or arguments.info:
        if not sources:
            raise RecipeError("Name a cube, or pass --demo. See hsu --help.")
        if not arguments.output and not arguments.info:
            raise RecipeError("--headless needs an output folder: -o DIR.")
    elif arguments.share_endmembers:
        raise RecipeError(_WINDOW_OPENS_ONE_CUBE)
    elif misplaced := [name for name in _HEADLESS_ONLY if getattr(arguments, name)]:
        raise RecipeError(f"{option(misplaced[0])} needs --headless.")

    if arguments.reference_pairs and not arguments.reference:
        raise RecipeError("--reference-pairs needs --reference.")
    if arguments.jobs is not None and (arguments.jobs < 1 or arguments.scheduler):
        raise RecipeError("--jobs takes a number from 1, and does not go with --scheduler.")


def _open_window(arguments: argparse.Namespace, recipe: Recipe) -> int:
    from hsu_app.gui.display import open_display

    status = open_display(lambda reason: _do_without_window(reason, arguments, recipe))
    if status is not None:
        return status
    from hsu_app.gui.application import run_window

    if arguments.apply:
        from hsu_app.results.applying import recipe_to_apply

        recipe = recipe_to_apply(arguments.apply, recipe, arguments.cubes)
    return run_window(arguments, recipe)


def _do_without_window(reason: str, arguments: argparse.Namespace, recipe: Recipe) -> int:
    """Says why no window can open. The demo then runs as a batch, into a temporary folder."""
    if not arguments.demo:
        complain(f"{reason} Or work without a window: hsu --headless CUBE -o DIR")
        return FAILURE
    complain(f"{reason} Running the demo without a window instead.")
    from hsu_app.cli.headless import run_headless

    arguments.output = tempfile.mkdtemp(prefix="hsu-demo-")
    return run_headless(arguments, recipe)
