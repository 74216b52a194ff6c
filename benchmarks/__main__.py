import argparse
import os
from importlib import import_module

from hsu_app.cli.dispatch import choose_threading

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="See docs/benchmarks.md.")
parser.add_argument(
    "which",
    choices=(
        "maps",
        "speed",
        "suite",
        "accuracy",
        "fractions",
        "applying",
        "plots",
        "ranges",
        "completion",
        "scale",
        "tile",
        "searches",
        "targets",
        "window",
        "first_run",
        "first_screen",
        "zoom",
        "compressed",
        "naming",
        "minerals",
        "libraries",
    ),
)
which = parser.parse_args().which
if which == "window":
    choose_threading()
# The layer that pip's numba has on Linux; installing Orfeo ToolBox would switch it to TBB.
os.environ.setdefault("NUMBA_THREADING_LAYER_PRIORITY", "omp tbb workqueue")
# Timed processes keep their bytecode, as an installed hsu and its peers do.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
import_module(f"benchmarks.{which}").main()
