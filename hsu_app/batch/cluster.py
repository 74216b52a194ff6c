"""`--scheduler ADDRESS`: tasks on a Dask cluster that sees the same files at the same paths."""

import logging
import pickle
from asyncio import CancelledError
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from hsu_app.batch.task import DONE, FAILED, Outcome, Task, run_task
from hsu_app.core.errors import HsuError
from hsu_app.results.folder import is_result

# Seconds to wait for the scheduler to answer. A judgement: with less a slow network would fail, and
# with more a wrong address would seem to hang.
_CONNECT_SECONDS = 10


def run_on_cluster(
    tasks: Sequence[Task], address: str, say: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Submits all the tasks, and yields their outcomes in the order in which they end.

    say: takes a remark for the user.

    Raises `HsuError` if Dask is not installed, or if the scheduler does not answer.
    """
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise HsuError("--scheduler needs Dask. Install hsu with its 'cluster' extra.") from None
    with _without_logging():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise HsuError(
                f"No Dask scheduler answers at {address} ({_first_line(error)}). Start one with "
                "`dask scheduler`, and pass the address that it prints."
            ) from error

        with client:
            if not client.scheduler_info()["workers"]:
                say(f"Waiting for a worker. Start one with `dask worker {address}`.")
            futures = {
                client.submit(pickle.loads, _pickled_call(task), pure=False): task for task in tasks
            }
            for future in as_completed(futures, loop=client.loop):
                try:
                    yield future.result()
                except (Exception, CancelledError) as error:  # whatever went wrong out there
                    if client.status != "running":
                        raise HsuError(
                            f"The Dask scheduler at {address} has stopped answering. Finished "
                            "results are kept: start it again, and add --resume."
                        ) from None
                    yield Outcome(futures[future], FAILED, _failure_message(error))


def _pickled_call(task: Task) -> bytes:
    """Makes bytes that run the task as they are unpickled.

    The scheduler unpickles all that is submitted. These mean nothing to it, so it needs no hsu.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return _run_on_worker, (task, not is_result(task.folder))

    return pickle.dumps(Call())


def _failure_message(error: BaseException) -> str:
    if isinstance(error, ImportError | AttributeError):
        advice = "Install this version of hsu on every worker."
    elif type(error).__name__ == "KilledWorker":
        advice = (
            "Each worker that tried it died: check that they have enough memory, and that the "
            "file is not damaged."
        )
    else:
        advice = "See the logs of Dask's scheduler and workers."
    return f"Dask could not run it ({type(error).__name__}: {_first_line(error)}). {advice}"


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")


@contextmanager
def _without_logging() -> Iterator[None]:
    """Silences logging, since Dask logs tracebacks for failures that are put into words here."""
    disabled_level = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(disabled_level)


def _run_on_worker(task: Task, is_new: bool) -> Outcome:
    """Runs the task on a Dask worker. `is_new` says that it had no result when it was submitted."""
    if not is_new:
        return run_task(task)
    # Dask runs a task again if its worker dies, even when the result was already in place.
    outcome = run_task(replace(task, resume=True))
    return replace(outcome, task=task, status=FAILED if outcome.status == FAILED else DONE)
