"""Running the window from the command line."""

import argparse
import gc
import signal
import sys
from pathlib import Path
from types import TracebackType

from platformdirs import user_state_path
from PySide6.QtCore import QSettings, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from hsu_app.catalogue.resources import resource
from hsu_app.catalogue.samples import catalogue
from hsu_app.core.recipe import Recipe
from hsu_app.gui.window import Window
from hsu_app.io.cubes.folders import named_bands


def run_window(arguments: argparse.Namespace, recipe: Recipe) -> int:
    QApplication.setApplicationName("hsu")
    QApplication.setDesktopFileName("hsu")
    QApplication.setWindowIcon(QIcon(str(resource("hsu.svg"))))
    window = Window(QSettings("hsu", "hsu"), user_state_path("hsu", appauthor=False) / "unsaved")
    session = window.session
    session.apply(recipe)
    session.edits.clear()
    if arguments.cubes and recipe.stack:
        session.open(tuple(named_bands(arguments.cubes)), recipe)
    elif arguments.cubes:
        session.open(Path(arguments.cubes[0]), recipe)
    elif arguments.sample or arguments.demo:
        session.open(catalogue()[arguments.sample] if arguments.sample else None, recipe)
    if recipe.library:
        window.bench.matcher.load(recipe.library)
    references = [Path(arguments.reference)] if arguments.reference else []

    def score_once() -> None:
        if references:
            window.bench.referee.score(references.pop())

    session.settled.connect(score_once)

    def show_fault(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        sys.__excepthook__(kind, error, trace)
        window.show_fault(error)

    sys.excepthook = show_fault
    # The worker's timer keeps Python running often enough to see these.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.quit_without_asking))
    gc.freeze()
    window.show_first()
    QTimer.singleShot(0, window, window.recovery.offer)
    return QApplication.exec()
