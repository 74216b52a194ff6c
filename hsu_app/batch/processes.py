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

# Windows waits on at most 64 handles at once, and Python needs some of them.
_MOST_JOBS_ON_WINDOWS = 61


def most_jobs(wanted: int) -> int:
    """How many of the wanted processes this system can run at once."""
    return min(wanted, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else wanted


def run_on_one_process(tasks: Sequence[Task], console: Console) -> Generator[Outcome, None, None]:
    """Runs the tasks in order in one child, on all cores, with each one's progress shown."""
    with closing(Worker(thread_count(), console.announce_compiling)) as worker:
        for task in tasks:
            try:
                with console.working_on(task.source.name) as watch:
                    outcome = finish(worker.steps(task_steps, task), watch)
            except WorkerDied as death:
                outcome = outcome_after_death(task, death)
            except BaseException:  # such as Ctrl-C
                _abandon(worker, task)
                raise
            yield outcome


def run_on_processes(
    tasks: Sequence[Task], jobs: int, on_compiling: Callable[[], Any]
) -> Generator[Outcome, None, None]:
    """Runs up to `jobs` tasks at once, and yields their outcomes as they end."""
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
            ready_pipes = wait([worker.pipe for worker in busy])
            ready_workers = [worker for worker in busy if worker.pipe in ready_pipes]
            for worker in ready_workers:
                outcome = _outcome_if_ended(worker, busy[worker])
                if outcome is not None:
                    del busy[worker]
                    give_next_task(worker)
                    yield outcome
    finally:
        with ExitStack() as stack:  # which gets to every worker, even after a second Ctrl-C
            for worker, task in busy.items():
                worker.hang_up()
                stack.callback(_abandon, worker, task)


def _outcome_if_ended(worker: Worker, task: Task) -> Outcome | None:
    """Takes the worker's next message. Returns None if its task is still going."""
    try:
        message = worker.receive()
    except WorkerDied as death:
        return outcome_after_death(task, death)
    return message.result if isinstance(message, Finished) else None


def outcome_after_death(task: Task, death: WorkerDied) -> Outcome:
    """Clears up what a dead worker had half written, and returns its task as failed."""
    recover(task.folder)
    return Outcome(task, FAILED, str(death))


def _abandon(worker: Worker, task: Task) -> None:
    """Stops the worker in the middle of its task, and clears up what it had half written."""
    worker.close()
    recover(task.folder)
