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
from hsu_app.batch.shared import SharedLearning, learn_shared, learn_shared_on_worker
from hsu_app.batch.summary import write_summary
from hsu_app.batch.task import FAILED, KEPT, Outcome, Task, as_listed, run_task
from hsu_app.batch.worker import Worker
from hsu_app.core.atomic_files import cannot_write
from hsu_app.core.progress import finish
from hsu_app.core.threads import thread_count
from hsu_app.pipeline.compiling import (
    announcing_compilation,
    compile_for_the_default,
)
from solvers.kernels.jit import on_one_thread


def run_batch(
    tasks: Sequence[Task],
    folder: Path,
    *,
    summarise: bool,
    share_endmembers: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    started: float | None = None,
) -> bool:
    """Runs the tasks, prints how each ends, and returns whether they all succeeded.

    folder: the output folder, which holds the tasks' own.
    summarise: write `summary.csv` and the cover table there, even after an interruption.
    share_endmembers: first learn one set of materials from all the cubes.
    jobs: how many cubes to work on at once.
    scheduler: the address of a Dask cluster to run them on.
    started: when the command began by `perf_counter`, from which a lone cube's time counts.
    """
    is_new_folder = make_writable(folder)
    console = Console(len(tasks))
    outcomes: dict[Path, Outcome] = {}
    running = _run_tasks(tasks, console, share_endmembers, jobs, scheduler, started)
    try:
        # The cores are used for several starts, or several blocks, at once. What is left for
        # numba's threads takes some hundredths of a second, and seconds to compile for them.
        with on_one_thread(), announcing_compilation(console.announce_compiling), closing(running):
            for outcome in running:
                outcomes[outcome.task.folder] = outcome
                console.report(as_listed(outcome))
    finally:
        console.close()
        if summarise:
            summary, *cover_files = write_summary(folder, tasks, outcomes)
            if cover_files:
                console.say(f"The cover is in {' and '.join(map(str, cover_files))}", sys.stdout)
            console.say(f"{_count_statuses(outcomes.values())}; see {summary}", sys.stdout)
        elif is_new_folder:
            with suppress(OSError):
                folder.rmdir()  # only if a failure left it empty
    return all(outcome.status != FAILED for outcome in outcomes.values())


def _count_statuses(outcomes: Iterable[Outcome]) -> str:
    """Says how many cubes ended in each way, as in "3 done, 1 failed"."""
    statuses = (as_listed(outcome).status for outcome in outcomes)
    counts = Counter("refused" if status == KEPT else status for status in statuses)
    text = ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    return text or "Nothing done"


def _run_tasks(
    tasks: Sequence[Task],
    console: Console,
    share_endmembers: bool,
    jobs: int,
    scheduler: str | None,
    started: float | None,
) -> Generator[Outcome, None, None]:
    """Chooses where the tasks run, and yields their outcomes as they end."""
    if scheduler is None and any(not task.source.fault for task in tasks):
        compile_for_the_default(console.announce_compiling)

    # A lone cube has no others to protect from a crash, and is spared the start of a process.
    is_lone = len(tasks) == 1
    if share_endmembers:
        learning = _learn_shared_endmembers(tasks, console, is_lone)
        tasks = learning.tasks
        for remark in learning.remarks:
            console.say(remark)
        yield from learning.failures

    if scheduler is not None:
        yield from run_on_cluster(tasks, scheduler, console.say)
    elif jobs > 1 and len(tasks) > 1:
        if most_jobs(jobs) < min(jobs, len(tasks)):
            console.say(f"Windows allows {most_jobs(jobs)} jobs at once, so that many are used.")
        yield from run_on_processes(tasks, jobs, console.announce_compiling)
    elif not is_lone:
        yield from run_on_one_process(tasks, console)
    else:
        for task in tasks:
            with console.working_on(task.source.name) as watch:
                outcome = run_task(task, watch, started)
            yield outcome


def _learn_shared_endmembers(
    tasks: Sequence[Task], console: Console, is_lone: bool
) -> SharedLearning:
    with console.working_on("shared endmembers") as watch:
        if is_lone:
            return finish(learn_shared(tasks), watch)
        with closing(Worker(thread_count(), console.announce_compiling)) as worker:
            return finish(learn_shared_on_worker(tasks, worker), watch)


def make_writable(folder: Path) -> bool:
    """Makes the output folder if need be, and returns whether it is new.

    Raises `HsuError` if no file can be written there, so that this is known before any solving.
    """
    try:
        is_new = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise cannot_write(folder, error) from error
    return is_new
