"""Running a batch from start to end."""

import sys
import tempfile
from collections import Counter
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from hsu_app.batch.cluster import run_on_cluster
from hsu_app.batch.console import Console
from hsu_app.batch.processes import most_jobs, run_on_one_process, run_on_processes
from hsu_app.batch.shared import Shared, shared_on_worker, with_shared_endmembers
from hsu_app.batch.summary import write_summary
from hsu_app.batch.task import FAILED, KEPT, Outcome, Task, as_listed, run_task
from hsu_app.batch.worker import Worker
from hsu_app.core.atomic_files import cannot_write
from hsu_app.core.progress import finish
from hsu_app.core.threads import thread_count
from hsu_app.pipeline.compiling import announcing_compilation, compile_kernels


def run_batch(
    tasks: Sequence[Task],
    folder: Path,
    *,
    summarise: bool,
    share: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    started: float | None = None,
) -> bool:
    """Whether every cube succeeded. A lone cube's time counts from `started`."""
    is_new = make_writable(folder)
    console = Console(len(tasks))
    outcomes = dict[Path, Outcome]()
    try:
        with (
            announcing_compilation(console.announce_compiling),
            closing(_outcomes(tasks, console, share, jobs, scheduler, started)) as results,
        ):
            for outcome in results:
                outcomes[outcome.task.folder] = outcome
                console.report(as_listed(outcome))
    finally:
        console.close()
        if summarise:
            path, *others = write_summary(folder, tasks, outcomes)
            if others:
                console.say(f"The cover is in {' and '.join(map(str, others))}", sys.stdout)
            console.say(f"{_tally(outcomes.values())}; see {path}", sys.stdout)
        elif is_new:
            with suppress(OSError):
                folder.rmdir()  # only if a failure left it empty
    return all(outcome.status != FAILED for outcome in outcomes.values())


def _tally(outcomes: Iterable[Outcome]) -> str:
    statuses = (as_listed(outcome).status for outcome in outcomes)
    counts = Counter("refused" if status == KEPT else status for status in statuses)
    tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    return tally or "Nothing done"


def _outcomes(
    tasks: Sequence[Task],
    console: Console,
    share: bool,
    jobs: int,
    scheduler: str | None,
    started: float | None,
) -> Generator[Outcome, None, None]:
    # A lone cube has no others to protect from a crash, and is spared the start of a process.
    is_lone = len(tasks) == 1
    if share:
        tasks, failures, remarks = _shared(tasks, console, is_lone)
        for remark in remarks:
            console.say(remark)
        yield from failures
    if scheduler is not None:
        yield from run_on_cluster(tasks, scheduler, console.say)
    elif jobs > 1 and len(tasks) > 1:
        if most_jobs(jobs) < min(jobs, len(tasks)):
            console.say(f"Windows allows {most_jobs(jobs)} jobs at once, so that many are used.")
        finish(compile_kernels())  # once here, rather than in every process
        yield from run_on_processes(tasks, jobs, console.announce_compiling)
    elif not is_lone:
        yield from run_on_one_process(tasks, console)
    else:
        for task in tasks:
            with console.working_on(task.source.name) as watch:
                outcome = run_task(task, watch, started)
            yield outcome


def _shared(tasks: Sequence[Task], console: Console, is_lone: bool) -> Shared:
    with console.working_on("shared endmembers") as watch:
        if is_lone:
            return finish(with_shared_endmembers(tasks), watch)
        with closing(Worker(thread_count(), console.announce_compiling)) as worker:
            return finish(shared_on_worker(tasks, worker), watch)


def make_writable(folder: Path) -> bool:
    """Fails before any solving. Returns whether the folder had to be made."""
    try:
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise cannot_write(folder, error) from error
    return is_new
