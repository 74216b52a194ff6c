"""Tasks on local processes: one at a time, or with `--jobs N` on N that divide the cores.

Not a process pool: there, one process that crashes or is killed fails every task still waiting.
"""

import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from multiprocessing.connection import wait
from typing import Any

from hsu_app.batch.console import Console
from hsu_app.batch.task import FAILED, Outcome, Task, task_steps
from hsu_app.batch.worker import Finished, Worker, WorkerDied
from hsu_app.core.progress import finish
from hsu_app.core.threads import thread_count
from hsu_app.results.folder import recover

_MOST_ON_WINDOWS = 61  # it waits on at most 64 handles, and Python needs some


def most_jobs(wanted: int) -> int:
    return min(wanted, _MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


def run_on_one_process(tasks: Sequence[Task], console: Console) -> Generator[Outcome, None, None]:
    """In order, on all cores, and with each cube's progress on the console."""
    with closing(Worker(thread_count(), console.announce_compiling)) as worker:
        for task in tasks:
            try:
                with console.working_on(task.source.name) as watch:
                    outcome = finish(worker.steps(task_steps, task), watch)
            except WorkerDied as death:
                outcome = after_death(task, death)
            except BaseException:  # such as Ctrl-C
                _abandon(worker, task)
                raise
            yield outcome


def run_on_processes(
    tasks: Sequence[Task], jobs: int, on_compiling: Callable[[], Any]
) -> Generator[Outcome, None, None]:
    waiting = deque(tasks)
    jobs = min(most_jobs(jobs), len(tasks))
    threads = max(1, thread_count() // max(1, jobs))
    busy: dict[Worker, Task] = {}

    def give_next_task(worker: Worker) -> None:
        if waiting:
            busy[worker] = waiting.popleft()
            worker.begin(task_steps, busy[worker])
        else:
            worker.close()

    try:
        for _ in range(jobs):
            give_next_task(Worker(threads, on_compiling))
        while busy:
            ready = wait([worker.pipe for worker in busy])
            for worker in [worker for worker in busy if worker.pipe in ready]:
                if (outcome := _outcome_if_ended(worker, busy[worker])) is not None:
                    del busy[worker]
                    give_next_task(worker)
                    yield outcome
    finally:
        with ExitStack() as stack:  # which gets to every worker, even after a second Ctrl-C
            for worker, task in busy.items():
                worker.hang_up()
                stack.callback(_abandon, worker, task)


def _outcome_if_ended(worker: Worker, task: Task) -> Outcome | None:
    try:
        message = worker.receive()
    except WorkerDied as death:
        return after_death(task, death)
    return message.result if isinstance(message, Finished) else None


def after_death(task: Task, death: WorkerDied) -> Outcome:
    recover(task.folder)
    return Outcome(task, FAILED, str(death))


def _abandon(worker: Worker, task: Task) -> None:
    worker.close()
    recover(task.folder)
