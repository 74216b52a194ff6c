"""The first run on a computer, which has to compile. Run it on a screen, or under xvfb-run."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from benchmarks import scenes
from benchmarks.measure import print_table
from benchmarks.speed import HSU

ROUNDS = 5
_IMPORTS = [sys.executable, "-c", "import numpy, scipy.io, numba, rasterio"]
_FILL_THE_CACHE = "from hsu_app.workbench.warming_up import *; list(warm_up_kernels())"
# hsu as its command starts it. It prints a line when its first maps are painted, and another when
# they have settled.
_WINDOW = """
import sys
from hsu_app.cli import main
from hsu_app.cli.dispatch import choose_threading
choose_threading()
from PySide6.QtCore import QTimer
from hsu_app.gui.window import Window

def show_and_watch(window, show=Window.show_first):
    def on_frame():
        if window.session.frame is not None:
            window.repaint()
            print("maps", flush=True)
    def on_settled():
        print("settled", flush=True)
        QTimer.singleShot(0, window.quit_without_asking)
    window.session.frame_changed.connect(on_frame)
    window.session.settled.connect(on_settled)
    show(window)

Window.show_first = show_and_watch
main(sys.argv[1:])
"""


def seconds_of(command: list[str], environment: dict[str, str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def window_seconds(cube: str, environment: dict[str, str]) -> list[float]:
    """From starting hsu to its first maps, and to its finished ones."""
    heard: dict[str, float] = {}
    started = time.perf_counter()
    command = [sys.executable, "-c", _WINDOW, cube]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as window:
        for line in window.stdout:
            heard.setdefault(line.strip(), time.perf_counter() - started)
    return [heard["maps"], heard["settled"]]


def with_empty_cache(folder: str) -> dict[str, str]:
    """An environment with a cache of its own, and none of the user's settings or unsaved work."""
    home = tempfile.mkdtemp(dir=folder)
    return os.environ | dict.fromkeys(
        ("NUMBA_CACHE_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME"), home
    )


def headless_round(folder: str) -> list[float]:
    environment = with_empty_cache(folder)
    demo = [*HSU, "--headless", "--demo", "-o", folder, "--overwrite"]
    before = seconds_of(_IMPORTS, environment)
    first = seconds_of(demo, environment)
    imports = (before + seconds_of(_IMPORTS, environment)) / 2
    return [first, imports, first / imports]


def window_round(cube: str, folder: str, full_cache: dict[str, str]) -> list[float]:
    first, settled = window_seconds(cube, with_empty_cache(folder))
    later, _ = window_seconds(cube, full_cache)
    return [first, later, first / later, settled]


def medians(rounds: list[list[float]]) -> list[str]:
    return [f"{figure:.1f}" for figure in np.median(rounds, axis=0)]


def main() -> None:
    cubes = {"The demo": "--demo", "Potsdam": scenes.data_folder() / "real/potsdam_mosaic.tif"}
    with tempfile.TemporaryDirectory() as folder:
        row = medians([headless_round(folder) for _ in range(ROUNDS)])
        print_table("`--headless --demo`", ["empty cache s", "imports s", "ratio"], [row])

        full_cache = with_empty_cache(folder)
        seconds_of([sys.executable, "-c", _FILL_THE_CACHE], full_cache)
        rows = (
            [name, *medians([window_round(str(cube), folder, full_cache) for _ in range(3)])]
            for name, cube in cubes.items()
        )
        headings = ["", "empty cache s", "full cache s", "ratio", "finished maps, empty cache s"]
        print_table("The window's first maps", headings, rows)
