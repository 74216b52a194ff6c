"""`--scheduler ADDRESS`: tasks on a Dask cluster that sees the same files at the same paths."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace

from hsu_app.batch.task import DONE, FAILED, Outcome, Task, run_task
from hsu_app.core.errors import HsuError
from hsu_app.results.folder import is_result

_CONNECT_SECONDS = 10


def run_on_cluster(
    tasks: Sequence[Task], address: str, say: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise HsuError("--scheduler needs Dask. Install hsu with its 'cluster' extra.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise HsuError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and pass "
            "the address that it prints."
        ) from error
    with client:
        if not client.scheduler_info()["workers"]:
            say(f"Waiting for a worker. Start one with `dask worker {address}`.")
        futures = {
            client.submit(_run, task, not is_result(task.folder), pure=False): task
            for task in tasks
        }
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # Dask passes on whatever went wrong out there
                message = (
                    f"The cluster could not run it ({type(error).__name__}). Check that the "
                    "workers have this version of hsu and enough memory."
                )
                yield Outcome(futures[future], FAILED, message)


def _run(task: Task, is_new: bool) -> Outcome:
    if not is_new:
        return run_task(task)
    # Dask runs a task again if its worker dies, even when the result was already in place.
    outcome = run_task(replace(task, resume=True))
    return replace(outcome, task=task, status=FAILED if outcome.status == FAILED else DONE)
