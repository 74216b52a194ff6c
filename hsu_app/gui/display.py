"""Starting Qt, or explaining why it cannot start. Left to itself, Qt would abort the process."""

import ctypes
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)


def open_display(without_window: Callable[[str], int]) -> int | None:
    """None once a QApplication exists; otherwise the status that `without_window` returned."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, names)):
        return without_window("There is no display. Start hsu from a desktop, or with ssh -X.")
    try:
        from PySide6 import QtCore, QtWidgets
    except ImportError as error:
        return without_window(_lacking(str(error)))

    def on_message(kind: Any, context: Any, text: str) -> None:
        if kind == QtCore.QtMsgType.QtFatalMsg:
            plugins = QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath)
            status = 1
            try:
                status = without_window(_diagnosis(Path(plugins)))
            finally:
                sys.stdout.flush()
                os._exit(status)  # returning to Qt would abort

    if QtWidgets.QApplication.instance() is None:
        QtCore.qInstallMessageHandler(on_message)
        QtWidgets.QApplication(["hsu"])
        QtCore.qInstallMessageHandler(None)
    return None


def _diagnosis(plugins: Path) -> str:
    plugin = plugins / "platforms" / "libqxcb.so"
    try:
        if plugin.exists():
            ctypes.CDLL(str(plugin))
    except OSError as error:
        return _lacking(str(error))
    return "The display cannot be opened. Check DISPLAY and QT_QPA_PLATFORM."


def _lacking(error: str) -> str:
    library = re.search(r"lib[\w.+-]+\.so[.\d]*", error)
    if library is None:
        return f"Qt cannot be loaded ({error}). Install hsu again."
    return (
        f"Qt needs the system library {library[0]}. On Debian or Ubuntu, "
        f"`sudo apt-get install {_PACKAGES}` brings all that it needs."
    )
