"""What a small screen shows on first opening a scene. Run it under xvfb-run."""

import tempfile

import numpy as np
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QSlider,
    QTabBar,
    QWidget,
)

from benchmarks import scenes
from benchmarks.measure import print_table
from benchmarks.window import run_until
from hsu_app.gui.window import Window

SCREEN = (1366, 768)
TITLE_BAR = 20  # in pixels, as Openbox draws it
SCENES = {"Samson": "scenes/samson_1.mat", "Potsdam": "real/potsdam_mosaic.tif"}


def count_controls(window: QWidget) -> int:
    """Each button, field, slider, list, tab and menu title in sight, whether enabled or not."""
    kinds = QAbstractButton, QAbstractItemView, QComboBox, QLineEdit, QSlider
    shown = [each for each in window.findChildren(QWidget) if not each.visibleRegion().isEmpty()]
    singles = [w for w in shown if isinstance(w, kinds) and not isinstance(w, QHeaderView)]
    bars = [each for each in shown if isinstance(each, QTabBar)]
    tabs = sum(bar.isTabVisible(k) for bar in bars for k in range(bar.count()))
    return len(singles) + tabs + len(window.menuBar().actions())


def measure(path: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        window = Window(QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat))
        window.resize(SCREEN[0], SCREEN[1] - TITLE_BAR)
        window.show()
        session = window.session
        session.open(scenes.data_folder() / path)
        run_until(lambda: session.document.suggestion and not session.progress)
        grid = window.panels.maps.grid
        one_picture = session.preview.valid.size * session.preview.stride**2 / grid.scale**2
        maps = session.frame.result.rank * one_picture / np.prod(SCREEN)
        with_scene = maps + one_picture / np.prod(SCREEN)
        shares = maps, with_scene, maps * session.preview.valid.mean()
        row = [*(f"{share:.0%}" for share in shares), str(count_controls(window))]
        window.quit_without_asking()
    return row


def main() -> None:
    application = QApplication.instance() or QApplication([])
    rows = [[name, *measure(path)] for name, path in SCENES.items()]
    headings = ["", "the maps", "with the scene", "the maps' pixels with data", "controls"]
    print_table("Shares of a screen of 1366 x 768", headings, rows)
    del application
