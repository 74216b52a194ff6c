"""How live the real window is. Run it on a screen, or under xvfb-run."""

import gc
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication

import solvers
from benchmarks import printed, scenes
from benchmarks.measure import print_table, race
from hsu_app import Recipe
from hsu_app.gui.window import Window
from hsu_app.workbench.zoom import DETAIL_CHANNEL

MOVES = 12


def run_until(condition: Callable[[], object]) -> None:
    loop = QEventLoop()
    timer = QTimer(interval=5)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()


class Watch(QObject):
    """Notes when a new frame or detail is painted, and every beat of a 1 ms timer."""

    def __init__(self, window: Window) -> None:
        super().__init__()
        self.painted: list[float] = []
        self.detailed: list[float] = []
        self.beats: list[float] = []
        self._window = window
        self._last = window.session.frame
        self._detail = window.bench.zoom.detail
        window.panels.maps.grid.viewport().installEventFilter(self)
        self._timer = QTimer(self, interval=1, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(lambda: self.beats.append(time.perf_counter()))
        self._timer.start()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._window.session.frame is not self._last:
            self._last = self._window.session.frame
            QTimer.singleShot(
                0, lambda: self.painted.append(time.perf_counter())
            )  # once it is done
        if event.type() == QEvent.Type.Paint and self._window.bench.zoom.detail is not self._detail:
            self._detail = self._window.bench.zoom.detail
            QTimer.singleShot(0, lambda: self.detailed.append(time.perf_counter()))
        return False


def main() -> None:
    scene = scenes.resampled_urban()
    *_, picked = solvers.spa(X := scene.X, 6)
    iterations = printed.maxvol(X, picked.W, solvers.nnls(X, picked.W), 1e3, 0.5, True)
    (peer,) = race(partial(next, iterations))
    application = QApplication.instance() or QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "urban.npy"), scene.cube.read())
        window = Window(QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat))
        window.resize(1366, 768)
        window.show()
        gc.freeze()  # as the application does
        watch = Watch(window)
        rows = []
        for rank in (6, 20):
            window.session.open(path, Recipe(rank=rank))
            run_until(lambda: window.session.document.suggestion and not window.session.progress)
            for name, hold in (("from rest", None), ("in mid-solve", 0.15)):
                rows.append([f"r = {rank}, {name}", *move_lambda(window, watch, hold)])
        headings = [
            "λ moved",
            "first frame ms, median",
            "worst",
            "frames/s",
            "longest stall ms",
        ]
        print_table(
            f"162 x 94249; at r = 6 a NumPy iteration takes {1e3 * peer:.0f} ms", headings, rows
        )
        window.quit_without_asking()
    del application


def move_lambda(window: Window, watch: Watch, hold: float | None, moves: int = MOVES) -> list[str]:
    """The first frame's median and worst delay, frames a second, and the longest stall.

    In a zoomed view, a frame counts only once its detail is painted.
    """
    slider = window.panels.settings.fields["lam"].slider
    delays = []
    frames = 0
    solving = 0.0
    watch.beats.clear()
    painted = watch.painted if window.bench.zoom.detail is None else watch.detailed
    for move in range(moves):
        painted.clear()
        started = time.perf_counter()
        slider.setValue(-40 + 7 * move % 45)
        until = started + (np.inf if hold is None else hold * (1 + move % 4 / 2))
        run_until(
            lambda t=until: painted and (window.session.is_settled or time.perf_counter() > t)
        )
        delays.append(painted[0] - started)
        frames = frames + len(painted)
        solving = solving + time.perf_counter() - started
        if hold is None:
            run_until(lambda: not window.session.engine.is_busy(DETAIL_CHANNEL))
            rested = time.perf_counter() + 0.1
            run_until(lambda t=rested: time.perf_counter() > t)
    times = (f"{1e3 * figure:.0f}" for figure in (np.median(delays), max(delays)))
    return [
        *times,
        f"{frames / solving:.1f}",
        f"{1e3 * np.diff(watch.beats).max():.0f}",
    ]
