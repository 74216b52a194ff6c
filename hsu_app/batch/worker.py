"""A child process that runs steps, so that a crash in a library ends only that process.

Nothing at the top imports NumPy: the child has to set its numbers of threads before that.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, Any, TypeVar

from hsu_app.core.errors import HsuError, failure_message
from hsu_app.core.processes import SPAWNING, start_child

if TYPE_CHECKING:
    from hsu_app.core.progress import Progress, Steps

T = TypeVar("T")

# The variables from which the libraries take their numbers of threads, once, on import.
_THREAD_SETTINGS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "GDAL_NUM_THREADS",
)
# Seconds that a child gets to remove its temporary files before it is killed. A judgement: removing
# takes far less, and whoever pressed Ctrl-C should not wait long for a library that hangs.
_SECONDS_TO_LEAVE = 3.0
# Seconds that a caller waits for a message before it gets its turn again. A judgement: with more,
# cancelling would feel slow.
_SECONDS_OF_SILENCE = 0.2
# Decimals of the share done that are worth a message: the progress bar has 1,000 steps.
_PROGRESS_DECIMALS = 3
# The signals by which the system or a user ends a process. Any other is the process's own fault.
_SIGNALS_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP")


class WorkerDied(HsuError):
    """The process ended without an answer."""


@dataclass(frozen=True)
class Finished:
    """The child's last message on a piece of work: its result, or else its error."""

    result: Any = None
    error: HsuError | None = None


class _Compiling:
    """The child's message that it has to compile the solvers."""


class Worker:
    """A child process, which starts with the first work and again with the first after a death.

    threads: how many the child's libraries may use.
    on_compiling: called when the child has to compile the solvers.
    pipe: the connection to the child, for a caller that waits on several at once.
    """

    def __init__(self, threads: int, on_compiling: Callable[[], Any]) -> None:
        self._threads = threads
        self._on_compiling = on_compiling
        self._process: Any = None
        self._leave_by = 0.0  # by `time.monotonic`
        self.pipe: Any = None

    def steps(self, work: Callable[[Any], "Steps[T]"], argument: Any) -> "Steps[T]":
        """Runs `work(argument)` in the child. Raises `WorkerDied` if that does not survive."""
        from hsu_app.core.progress import Progress

        self.begin(work, argument)
        latest = Progress("Starting", 0.0)
        while True:
            # It yields even while the child is silent, so that one that hangs can be cancelled.
            message = self.receive() if self._has_message() else None
            if isinstance(message, Finished):
                return message.result
            latest = message or latest
            yield latest

    def _has_message(self) -> bool:
        try:
            return bool(self.pipe.poll(_SECONDS_OF_SILENCE))
        except OSError:
            return True  # it has died, which `receive` reports

    def begin(self, work: Callable[[Any], "Steps[Any]"], argument: Any) -> None:
        """Hands work to the child and returns. `work` must be a function at the top of a module."""
        if self._process is not None and not self._process.is_alive():
            self.close()
        if self._process is None:
            self._start()
        with suppress(OSError):  # if it has just died, `receive` says so
            self.pipe.send((work, argument))

    def receive(self) -> "Progress | Finished | None":
        """Waits for the child's next message. Returns None if that needs nothing of the caller.

        Raises the work's own error, or `WorkerDied`.
        """
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self._process.join()
            cause = _cause_of_death(self._process.exitcode)
            self.close()
            raise WorkerDied(cause) from None
        if isinstance(message, _Compiling):
            self._on_compiling()
            return None
        if isinstance(message, Finished) and message.error is not None:
            raise message.error
        return message

    def hang_up(self) -> None:
        """Closes the pipe. The child stops its work and leaves when it next tries to report."""
        if self._process is not None and not self.pipe.closed:
            self.pipe.close()
            self._leave_by = time.monotonic() + _SECONDS_TO_LEAVE

    def close(self) -> None:
        """Ends the process, by force if it does not leave in time, and waits for that."""
        if (process := self._process) is None:
            return
        try:
            self.hang_up()
            process.join(max(0.0, self._leave_by - time.monotonic()))
        finally:
            process.kill()
            process.join()
            self._process = None

    def _start(self) -> None:
        self.pipe, far_end = SPAWNING.Pipe()
        process = start_child(_serve, far_end, self._threads)
        self._process = process
        far_end.close()


def _cause_of_death(exit_code: int) -> str:
    """Says why a process ended. A negative code is the number of a signal."""
    signal_by_exit_code = {-each.value: each.name for each in signal.Signals}
    signal_name = signal_by_exit_code.get(exit_code)
    if signal_name in _SIGNALS_FROM_OUTSIDE:
        return (
            "Its process was killed, perhaps for memory. Close other programs, or try fewer --jobs."
        )
    cause = signal_name or f"exit status {exit_code}"
    return (
        f"Its process crashed ({cause}), most likely in a library that was reading a damaged "
        "file. Copy or download the file again."
    )


def _serve(pipe: Connection, threads: int) -> None:
    """The child's whole life: it takes one piece of work after another, until the pipe closes."""
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, str(threads)))
    from hsu_app.pipeline.compiling import announcing_compilation
    from solvers.kernels.jit import on_one_thread

    lock = threading.Lock()  # any thread may begin to compile

    def send(message: object) -> None:
        try:
            with lock:
                pipe.send(message)
        except OSError:
            sys.exit()  # the parent has hung up; this is no failure of the work

    with (
        suppress(EOFError, OSError),
        announcing_compilation(lambda: send(_Compiling())),
        on_one_thread(),  # as in `run_batch`
    ):
        while True:
            work, argument = pipe.recv()
            send(_run_and_report(work(argument), send))


def _run_and_report(steps: "Steps[Any]", send: Callable[[object], None]) -> Finished:
    """Runs the steps, sending their progress whenever it has visibly changed."""
    from hsu_app.core.progress import finish

    last_sent: Progress | None = None

    def report(progress: "Progress") -> None:
        nonlocal last_sent
        brief = replace(progress, done=round(progress.done, _PROGRESS_DECIMALS), W=None, curve=())
        if brief != last_sent:
            send(brief)
            last_sent = brief

    try:
        return Finished(finish(steps, report))
    except HsuError as error:
        return Finished(error=error)
    except Exception as error:  # which might not survive pickling
        return Finished(error=HsuError(failure_message(error)))
