"""What a long step yields, and the ways to run steps."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeAlias, TypeVar

from hsu_app.core.arrays import Array
from hsu_app.core.threads import single_threaded_blas, thread_count

T = TypeVar("T")

# How long work runs before it reports progress or can be cancelled: a frame at 60 Hz.
_SLICE_SECONDS = 0.016

Curve: TypeAlias = tuple[tuple[int, float], ...]  # iteration, and objective over ‖X‖²


@dataclass(frozen=True)
class Progress:
    """How far some long work has come.

    stage: what it is doing, in words for the user.
    done: from 0 to 1.
    W: the endmembers so far, bands x materials, where there is an estimate.
    curve: the descent that led to them.
    """

    stage: str
    done: float
    W: Array | None = None
    curve: Curve = ()


# Long work: a generator that yields its progress, and returns its result.
Steps: TypeAlias = Generator[Progress, None, T]


def finish(steps: Steps[T], watch: Callable[[Progress], Any] = lambda progress: None) -> T:
    """Runs the steps to their end, and returns their result. `watch` sees each progress."""
    try:
        with single_threaded_blas():
            while True:
                watch(next(steps))
    except StopIteration as end:
        return end.value
    finally:
        steps.close()


def within(steps: Steps[T], start: float, stop: float, **changes: Any) -> Steps[T]:
    """Runs the steps as one part of a longer job, and returns their result.

    start, stop: how much of that job is done before and after them, from 0 to 1.
    changes: fields to replace in each `Progress`, such as its stage.
    """
    job = Stepper(steps)
    try:
        while job.advance(0.0):
            done = start + (stop - start) * job.latest.done
            yield replace(job.latest, done=done, **changes)
    finally:
        steps.close()
    return job.result


class Stepper(Generic[T]):
    """Steps that are advanced a little at a time.

    latest: the last progress that they yielded.
    finished: whether they have ended.
    result: what they returned. It exists only once they have.
    """

    result: T

    def __init__(self, steps: Steps[T]) -> None:
        self.steps = steps
        self.latest = Progress("", 0.0)
        self.finished = False

    def advance(self, seconds: float = _SLICE_SECONDS) -> bool:
        """Takes one step, and more until the time is up. Returns False once they have ended."""
        deadline = time.perf_counter() + seconds
        try:
            self.latest = next(self.steps)
            while time.perf_counter() < deadline:
                self.latest = next(self.steps)
        except StopIteration as end:
            self.result = end.value
            self.finished = True
        return not self.finished


def together(all_steps: Sequence[Steps[T]], stage: str) -> Steps[list[T]]:
    """Runs small independent solves on all cores, and returns their results in order.

    Timing has no effect on those. The progress is their mean, with the first one's estimate.
    """
    jobs = [Stepper(steps) for steps in all_steps]
    waiting = deque(jobs)
    lock = threading.Lock()

    def work_for_a_slice() -> None:
        deadline = time.perf_counter() + _SLICE_SECONDS
        while (seconds_left := deadline - time.perf_counter()) > 0:
            with lock:
                if not waiting:
                    return
                job = waiting.popleft()
            if job.advance(seconds_left):
                with lock:
                    waiting.appendleft(job)

    threads = min(thread_count(), len(jobs))
    with ThreadPoolExecutor(threads) as pool:
        while waiting:
            futures = [pool.submit(work_for_a_slice) for _ in range(threads)]
            for future in futures:
                future.result()
            done = sum(1.0 if job.finished else job.latest.done for job in jobs) / len(jobs)
            yield replace(jobs[0].latest, stage=stage, done=done)
    return [job.result for job in jobs]
