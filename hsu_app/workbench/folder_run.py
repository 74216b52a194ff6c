"""Unmixing the cubes of a folder one after another, beside the window."""

import threading
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hsu_app.batch.processes import outcome_after_death
from hsu_app.batch.run import make_writable
from hsu_app.batch.summary import write_summary
from hsu_app.batch.task import FAILED, Outcome, Task, as_listed, task_steps
from hsu_app.batch.worker import Worker, WorkerDied
from hsu_app.core.progress import Stepper, Steps
from hsu_app.core.threads import thread_count
from hsu_app.workbench.wording import in_window_words

# Seconds between reports of progress. A judgement: more makes the bar jerky and cancelling slow.
_PROGRESS_SECONDS = 0.05


@dataclass(frozen=True)
class RunProgress:
    """How far a run has come.

    done: from 0 to 1, over all the cubes.
    outcomes: of those that have ended.
    """

    done: float
    outcomes: tuple[Outcome, ...]


@dataclass(frozen=True)
class FinishedRun:
    """A run that has ended. If it was cancelled, it has fewer outcomes than `task_count`.

    summary: the file that lists them.
    """

    outcomes: tuple[Outcome, ...]
    task_count: int
    summary: Path

    @property
    def failures(self) -> list[Outcome]:
        """The outcomes of the cubes that could not be unmixed."""
        return [outcome for outcome in self.outcomes if outcome.status == FAILED]

    def describe(self) -> str:
        """The message for the user: how many cubes ended in each way, and the first failure."""
        counts = Counter(as_listed(outcome).status for outcome in self.outcomes)
        counts["not run"] = self.task_count - len(self.outcomes)
        statuses = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
        message = f"{statuses}; see {self.summary}."
        if self.failures:
            first = self.failures[0]
            message += f" {first.task.source.name}: {in_window_words(first.message)}"
        return message


def run_tasks(
    tasks: Sequence[Task], output: Path, cancelled: threading.Event
) -> Generator[RunProgress, None, FinishedRun]:
    """Runs the tasks until `cancelled` is set. However it ends, it writes a summary in `output`."""
    make_writable(output)
    outcomes: tuple[Outcome, ...] = ()
    # In a process of its own, or a library that crashes on a damaged file would close the window.
    worker = Worker(thread_count(), on_compiling=lambda: None)
    try:
        for task in tasks:
            stepper = Stepper(_run_on_worker(task, worker))
            while not cancelled.is_set() and stepper.advance(_PROGRESS_SECONDS):
                yield RunProgress((len(outcomes) + stepper.latest.done) / len(tasks), outcomes)
            if not stepper.finished:
                break
            outcomes = (*outcomes, stepper.result)
    finally:
        worker.close()
        outcomes_by_folder = {outcome.task.folder: outcome for outcome in outcomes}
        summary, *_ = write_summary(output, tasks, outcomes_by_folder)
    return FinishedRun(outcomes, len(tasks), summary)


def _run_on_worker(task: Task, worker: Worker) -> Steps[Outcome]:
    try:
        return (yield from worker.steps(task_steps, task))
    except WorkerDied as error:
        return outcome_after_death(task, error)
