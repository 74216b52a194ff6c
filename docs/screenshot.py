"""Draws the README's picture from the demo scene: xvfb-run -a python docs/screenshot.py"""

import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication

from hsu_app.catalogue.demo import NAMES, make_demo
from hsu_app.gui.window import Window
from hsu_app.io.writers.envi import write_library
from hsu_app.workbench import editing

COLOURS = ("#0072b2", "#009e73", "#ddcc33", "#d55e00", "#cc79a7")


def wait(window: Window) -> None:
    loop, timer = QEventLoop(), QTimer(interval=500)
    session = window.session
    timer.timeout.connect(lambda: session.suggestion and not session.progress and loop.quit())
    timer.start()
    loop.exec()


def main() -> None:
    application, demo = QApplication([]), make_demo()
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "field.sli")
        write_library(library, demo.endmembers, NAMES, demo.cube.wavelengths, "Nanometers")
        window = Window(QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat))
        window.set_theme("Dark")
        window.resize(1500, 860)
        window.show()
        session = window.session
        for step in (
            lambda: session.open(None),
            lambda: window.matcher.load(library),
            window.matcher.name_all,
        ):
            step()
            wait(window)
        for material in session.frame.result.materials:
            editing.recolour(session, material, COLOURS[NAMES.index(material.name)])
        wait(window)
        window.grab().save(str(Path(__file__).with_suffix(".png")))
        window.quit_without_asking()
    application.shutdown()


if __name__ == "__main__":
    main()
