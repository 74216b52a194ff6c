"""The window on whole scenes: how soon detail follows a zoom. It needs a screen, or xvfb-run."""

import gc
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import compressed, scale
from benchmarks.measure import print_table

ZOOMS = 12
_ONE_CUBE = "import sys; from benchmarks.zoom import explore; explore(sys.argv[1])"


def main() -> None:
    headings = ["", "view", "detail ms, median", "worst", "median / reading its lines"]
    headings += ["first frame ms, median", "worst", "longest stall ms", "peak MB"]
    with tempfile.TemporaryDirectory() as folder:
        print_table("r = 6, in a 1366 x 768 window", headings, _rows(Path(folder)))


def _rows(folder: Path) -> Iterator[list[str]]:
    tiles = compressed.LAYOUTS["DEFLATE, 512-pixel tiles"]
    for title, write in (
        ("4 GB, ENVI BIL", lambda: scale.write_cube(folder / "a.img", scale.LINES, "bil")),
        ("4 GB, ENVI BSQ", lambda: scale.write_cube(folder / "a.img", scale.LINES, "bsq")),
        ("4 GB, DEFLATE tiles", lambda: compressed.write(folder, *tiles, compressed.LONG)),
    ):
        printed = subprocess.check_output(
            [sys.executable, "-c", _ONE_CUBE, path := write()], text=True
        )
        yield from ([title, *line.split("|")] for line in printed.splitlines())
        path.unlink()


def explore(path: str) -> None:
    from hsu_app.cli.dispatch import choose_threading

    choose_threading()
    from PySide6.QtCore import QPointF, QRectF, QSettings
    from PySide6.QtWidgets import QApplication

    from benchmarks.window import Watch, move_lambda, run_until
    from hsu_app import Recipe
    from hsu_app.gui.window import Window
    from hsu_app.workbench.zoom import MAX_DETAIL_VALUES

    application = QApplication([])
    rng = np.random.default_rng(0)
    window = Window(QSettings(f"{path}.ini", QSettings.Format.IniFormat))
    window.resize(1366, 768)
    window.show()
    gc.freeze()  # as the application does
    window.session.open(Path(path), Recipe(rank=6))
    run_until(lambda: window.session.is_settled and not window.session.progress)
    watch = Watch(window)
    grid = window.panels.maps.grid
    cube = window.session.preview.cube
    zoom = window.bench.zoom
    for view, large in (("all maps", None), ("one large map", 1)):
        window.panels.maps.change(large=large)
        grid.go_to(0, 0, closer=True)
        run_until(lambda: grid.is_at_rest and zoom.detail)
        delays = []
        reads = []
        watch.beats.clear()
        for _ in range(ZOOMS):  # to a pixel of the screen for each of the cube: the most to read
            size = grid.tiles[0].view.geometry().size()
            room = 0.98 * MAX_DETAIL_VALUES / (size.width() * size.height() * cube.bands)
            size *= min(1.0, math.sqrt(room))  # or closer, if that would not all be held
            corner = rng.integers(0, [cube.samples - size.width(), cube.lines - size.height()])
            watch.detailed.clear()
            started = time.perf_counter()
            grid.look(QRectF(QPointF(*corner), size))
            run_until(lambda: watch.detailed)
            delays.append(watch.detailed[0] - started)
            assert zoom.detail.window.step == 1
        stall = 1e3 * np.diff(watch.beats).max()
        for top in rng.integers(0, cube.lines - size.height(), 5).tolist():
            started = time.perf_counter()
            for line in range(top, top + int(size.height()), 16):
                cube.source.read(line, min(line + 16, cube.lines))
            reads.append(time.perf_counter() - started)
        first, worst, _, stalled = move_lambda(window, watch, None, 6)
        peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
        figures = 1e3 * np.median(delays), 1e3 * max(delays)
        cells = [
            *(f"{figure:.0f}" for figure in figures),
            f"{np.median(delays) / np.median(reads):.1f}",
        ]
        print(
            view,
            *cells,
            first,
            worst,
            f"{max(stall, float(stalled)):.0f}",
            round(int(peak) * 1.024e-3),
            sep="|",
        )
    window.quit_without_asking()
    del application
