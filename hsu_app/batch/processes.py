"""`--jobs N`: tasks on local processes, which divide the cores between them.

Not a process pool: there, one process killed for memory fails every task still waiting.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from multiprocessing.connection import Connection, wait
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hsu_app.batch.task import Outcome, Task

_MOST_ON_WINDOWS = 61  # it waits on at most 64 handles, and Python needs some
_THREAD_SETTINGS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "GDAL_NUM_THREADS",
)


def most_jobs(wanted: int) -> int:
    return min(wanted, _MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


def run_on_processes(tasks: Sequence["Task"], jobs: int) -> Generator["Outcome", None, None]:
    from hsu_app.batch.task import FAILED, Outcome
    from hsu_app.core.threads import thread_count
    from hsu_app.results.folder import recover

    context, waiting = multiprocessing.get_context("spawn"), deque(tasks)
    jobs = most_jobs(jobs)
    threads = max(1, thread_count() // min(jobs, max(1, len(tasks))))
    busy: dict[Any, tuple[Any, Task]] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                pipe, far_end = context.Pipe()
                process = context.Process(target=_serve, args=(far_end, threads), daemon=True)
                process.start()
                far_end.close()
                busy[pipe] = process, waiting.popleft()
                pipe.send(busy[pipe][1])
            for ready in wait(list(busy)):
                pipe = ready  # type: ignore[assignment]
                process, task = busy[pipe]
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    process.join()
                    recover(task.folder)
                    message = "Its process was killed, perhaps for memory. Try fewer --jobs."
                    outcome = Outcome(task, FAILED, message)
                if waiting and process.is_alive():
                    busy[pipe] = process, waiting.popleft()
                    pipe.send(busy[pipe][1])
                else:
                    del busy[pipe]
                    pipe.close()
                    process.join()
                yield outcome
    finally:
        for process, task in busy.values():
            process.kill()
            process.join()
            recover(task.folder)


def _serve(pipe: Connection, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops us, and clears up
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, str(threads)))
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    from hsu_app.batch.task import run_task  # only now: the libraries read those settings once

    try:
        while True:
            pipe.send(run_task(pipe.recv()))
    except (EOFError, OSError):
        return


def _leave_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
