"""What a long step yields, and the ways to run steps."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Generic, TypeAlias, TypeVar

from hsu_app.arrays import Array

T = TypeVar("T")
U = TypeVar("U")
_SLICE_SECONDS = 0.016
Curve: TypeAlias = tuple[tuple[int, float], ...]  # iteration, and objective over ‖X‖²


@dataclass(frozen=True)
class Progress:
    """`W` is the estimate so far, where there is one, and `curve` the descent that led to it."""

    stage: str
    done: float
    W: Array | None = None
    curve: Curve = ()


Steps: TypeAlias = Generator[Progress, None, T]


def finish(steps: Steps[T], watch: Callable[[Progress], Any] = lambda progress: None) -> T:
    """Runs the steps to their end, and returns their result."""
    try:
        with single_threaded_blas():
            while True:
                watch(next(steps))
    except StopIteration as end:
        return end.value
    finally:
        steps.close()


def within(steps: Steps[T], start: float, stop: float, **changes: Any) -> Steps[T]:
    """The same steps, as the part of a longer job that runs from `start` to `stop`."""
    job = Job(steps)
    try:
        while job.advance(0.0):
            yield replace(job.latest, done=start + (stop - start) * job.latest.done, **changes)
    finally:
        steps.close()
    return job.result


class Job(Generic[T]):
    """Steps that are advanced a little at a time."""

    result: T

    def __init__(self, steps: Steps[T]) -> None:
        self.steps, self.latest, self.finished = steps, Progress("", 0.0), False

    def advance(self, seconds: float = _SLICE_SECONDS) -> bool:
        """Takes one step or more. False once there are none left."""
        deadline = time.perf_counter() + seconds
        try:
            self.latest = next(self.steps)
            while time.perf_counter() < deadline:
                self.latest = next(self.steps)
        except StopIteration as end:
            self.result, self.finished = end.value, True
        return not self.finished


def thread_count() -> int:
    import numba

    return int(numba.config.NUMBA_NUM_THREADS)


def together(all_steps: Sequence[Steps[T]], stage: str) -> Steps[list[T]]:
    """Runs small independent solves on all cores. Timing has no effect on their results."""
    jobs = [Job(steps) for steps in all_steps]
    waiting, lock = deque(jobs), threading.Lock()

    def work_for_a_slice() -> None:
        deadline = time.perf_counter() + _SLICE_SECONDS
        while (left := deadline - time.perf_counter()) > 0:
            with lock:
                if not waiting:
                    return
                job = waiting.popleft()
            if job.advance(left):
                with lock:
                    waiting.appendleft(job)

    threads = min(thread_count(), len(jobs))
    with ThreadPoolExecutor(threads) as pool:
        while waiting:
            for future in [pool.submit(work_for_a_slice) for _ in range(threads)]:
                future.result()
            done = sum(1.0 if job.finished else job.latest.done for job in jobs) / len(jobs)
            yield replace(jobs[0].latest, stage=stage, done=done)
    return [job.result for job in jobs]


def in_order(work: Callable[[T], U], items: Iterable[T]) -> Generator[U, None, None]:
    """`map` on several threads, holding only a few results at a time."""
    threads = min(thread_count(), 8)
    pending: deque[Future[U]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Idle BLAS threads spin on cores that the kernels need, and their number changes sums."""
    with _blas_lock:
        _blas_limits.append(None if _blas_limits else _blas().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            if (limit := _blas_limits.pop()) is not None:
                limit.restore_original_limits()
