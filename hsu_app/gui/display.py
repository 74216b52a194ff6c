"""Starting Qt, or explaining why it cannot start. Left to itself, Qt would abort the process."""

import ctypes
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

# These hold the system libraries that Qt needs on X11.
_DEBIAN_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
# On Linux, Qt has somewhere to draw only if one of these is set.
_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
# Matches a shared library's name, such as "libEGL.so.1".
_LIBRARY_NAME = re.compile(r"lib[\w.+-]+\.so[.\d]*")


def open_display(without_window: Callable[[str], int]) -> int | None:
    """Makes the QApplication and returns None, or else returns what `without_window` does.

    without_window: takes the reason why Qt cannot start, and returns an exit status. If Qt fails
        while it is starting, the process exits with that status.
    """
    if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAY_VARIABLES)):
        return without_window("There is no display. Start hsu from a desktop, or with ssh -X.")
    try:
        from PySide6 import QtCore, QtWidgets
    except ImportError as error:
        return without_window(_explain_load_error(str(error)))

    def on_message(kind: Any, context: Any, text: str) -> None:
        if kind == QtCore.QtMsgType.QtFatalMsg:
            plugins = QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath)
            status = 1
            try:
                status = without_window(_explain_fatal_start(Path(plugins)))
            finally:
                sys.stdout.flush()
                os._exit(status)  # returning to Qt would abort

    if QtWidgets.QApplication.instance() is None:
        QtCore.qInstallMessageHandler(on_message)
        QtWidgets.QApplication(["hsu"])
        QtCore.qInstallMessageHandler(None)
    return None


def _explain_fatal_start(plugins: Path) -> str:
    """Says why Qt gave up, which loading its X11 plugin may show to be a missing library."""
    plugin = plugins / "platforms" / "libqxcb.so"
    try:
        if plugin.exists():
            ctypes.CDLL(str(plugin))
    except OSError as error:
        return _explain_load_error(str(error))
    return "The display cannot be opened. Check DISPLAY and QT_QPA_PLATFORM."


def _explain_load_error(error: str) -> str:
    library = _LIBRARY_NAME.search(error)
    if library is None:
        return f"Qt cannot be loaded ({error}). Install hsu again."
    return (
        f"Qt needs the system library {library[0]}. On Debian or Ubuntu, "
        f"`sudo apt-get install {_DEBIAN_PACKAGES}` brings all that it needs."
    )
