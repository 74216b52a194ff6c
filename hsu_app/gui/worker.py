"""Joins the worker threads to Qt's event loop."""

import gc
import sys
from contextlib import ExitStack

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from hsu_app.core.threads import single_threaded_blas
from hsu_app.workbench.engine import Engine

_SWITCH_SECONDS = 0.0005
_COLLECT_MILLISECONDS = 250


class Worker(QObject):
    _woken = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._woken.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.engine, self.background = Engine(self._woken.emit), Engine(self._woken.emit)
        # Painting takes the GIL hundreds of times, and by default would wait 5 ms for each.
        self._switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        # BLAS's own threads would make this one wait for the cores that the worker has.
        self._held = ExitStack()
        self._held.enter_context(single_threaded_blas())
        # Qt crashes if a collection on another thread frees a widget, so only this one collects.
        gc.disable()
        self._collector = QTimer(self, interval=_COLLECT_MILLISECONDS)
        self._collector.timeout.connect(self._collect)
        self._collector.start()

    def _deliver(self) -> None:
        self.engine.deliver()
        self.background.deliver()

    def _collect(self) -> None:
        """Young objects only: a full collection over numba's and Qt's would stall the window."""
        if gc.get_count()[0] > 700:
            gc.collect(1)

    def close(self) -> None:
        self.engine.close()
        self.background.close()
        self._collector.stop()
        sys.setswitchinterval(self._switch_interval)
        self._held.close()
        gc.enable()
