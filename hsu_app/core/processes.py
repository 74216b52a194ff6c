"""Child processes that leave Ctrl-C to their parent, and never outlive it."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess

# Not forked, since that is unsafe in a process with threads.
SPAWNING = multiprocessing.get_context("spawn")


def start_child(target: Callable[..., object], *arguments: object) -> BaseProcess:
    """Starts a process that calls `target` with the arguments. The caller must end it."""
    process = SPAWNING.Process(target=_live_as_child, args=(target, *arguments), daemon=True)
    with _holding_back_ctrl_c():
        process.start()
    return process


@contextmanager
def _holding_back_ctrl_c() -> Iterator[None]:
    """A child inherits this, and so prints no traceback if it is interrupted in its imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # first, as starting it lets Ctrl-C through again
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _live_as_child(target: Callable[..., object], *arguments: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    target(*arguments)


def _leave_with_parent() -> None:
    """Ends this process at once if its parent dies without ending it."""
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
