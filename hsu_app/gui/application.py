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
from hsu_app.io.cubes.folders import band_files_in_arguments
from hsu_app.workbench.session import Session


def run_window(arguments: argparse.Namespace, recipe: Recipe) -> int:
    """Opens the window on what the arguments name, and returns the exit status once it closes.

    The QApplication must exist already: see `display.open_display`.
    """
    QApplication.setApplicationName("hsu")
    QApplication.setDesktopFileName("hsu")
    QApplication.setWindowIcon(QIcon(str(resource("hsu.svg"))))
    window = Window(QSettings("hsu", "hsu"), user_state_path("hsu", appauthor=False) / "unsaved")

    _open_first_cube(window.session, arguments, recipe)
    if recipe.library:
        window.bench.matcher.load(recipe.library)
    if arguments.reference:
        _score_first_result(window, Path(arguments.reference))
    _show_uncaught_exceptions(window)
    _quit_on_signals(window)

    gc.freeze()  # later collections need not go through all that was made so far
    window.show_first()
    QTimer.singleShot(0, window, window.recovery.offer)
    return QApplication.exec()


def _open_first_cube(session: Session, arguments: argparse.Namespace, recipe: Recipe) -> None:
    """Sets the recipe, which is no edit to undo, and opens the cube if one is named."""
    session.apply(recipe)
    session.edits.clear()
    if arguments.cubes and recipe.stack:
        session.open(tuple(band_files_in_arguments(arguments.cubes)), recipe)
    elif arguments.cubes:
        session.open(Path(arguments.cubes[0]), recipe)
    elif arguments.sample:
        session.open(catalogue()[arguments.sample], recipe)
    elif arguments.demo:
        session.open(None, recipe)


def _score_first_result(window: Window, reference: Path) -> None:
    """Scores against the reference when the first solve ends."""
    is_scored = False

    def score_once() -> None:
        nonlocal is_scored
        if not is_scored:
            is_scored = True
            window.bench.reference_scorer.score(reference)

    window.session.settled.connect(score_once)


def _show_uncaught_exceptions(window: Window) -> None:
    def show_fault(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        sys.__excepthook__(kind, error, trace)
        window.show_fault(error)

    sys.excepthook = show_fault


def _quit_on_signals(window: Window) -> None:
    # The worker's timer keeps Python running often enough to see these.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.quit_without_asking))
