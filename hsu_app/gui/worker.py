"""Joins the worker threads to Qt's event loop."""

import gc
import sys
from contextlib import ExitStack

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from hsu_app.core.threads import single_threaded_blas
from hsu_app.workbench.engine import Engine

# How long a thread may hold the GIL while another waits. Painting takes it hundreds of times, and
# by default would wait 5 ms for each. A judgement: with less, switching would slow the solve.
_GIL_SWITCH_SECONDS = 0.0005
# How often the window's thread looks for garbage. A judgement: with more, it would pile up.
_COLLECT_MILLISECONDS = 250
# Net allocations of objects that are worth a collection: the threshold of Python 3.11's collector.
_ALLOCATIONS_TO_COLLECT = 700


class Worker(QObject):
    """Owns the two engines, and hands their results to the window's thread.

    Until it is closed, it also changes the process's GIL interval, BLAS threads and collector.
    """

    _woken = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._woken.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.engine = Engine(self._woken.emit)
        self.background = Engine(self._woken.emit)

        self._usual_switch_interval = sys.getswitchinterval()
        sys.setswitchinterval(_GIL_SWITCH_SECONDS)

        # BLAS's own threads would make this one wait for the cores that the worker has.
        self._blas_limit = ExitStack()
        self._blas_limit.enter_context(single_threaded_blas())

        # Qt crashes if a collection on another thread frees a widget, so only this one collects.
        gc.disable()
        self._collection_timer = QTimer(self, interval=_COLLECT_MILLISECONDS)
        self._collection_timer.timeout.connect(self._collect_young_garbage)
        self._collection_timer.start()

    def _deliver(self) -> None:
        self.engine.deliver()
        self.background.deliver()

    def _collect_young_garbage(self) -> None:
        """Leaves old objects alone: going through numba's and Qt's would stall the window."""
        if gc.get_count()[0] > _ALLOCATIONS_TO_COLLECT:
            gc.collect(generation=1)

    def close(self) -> None:
        """Stops the engines, and puts the process's settings back."""
        self.engine.close()
        self.background.close()
        self._collection_timer.stop()
        sys.setswitchinterval(self._usual_switch_interval)
        self._blas_limit.close()
        gc.enable()
