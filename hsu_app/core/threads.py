"""How many threads hsu uses, and mapping work over them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
U = TypeVar("U")

# `in_order` uses no more threads, as each holds results in memory. A judgement.
_MAX_MAPPING_THREADS = 8
# How many results it works ahead for each thread, so that none waits while one is being used.
_RESULTS_AHEAD_PER_THREAD = 2


def thread_count() -> int:
    """Returns how many threads numba uses. Reading a file should not have to import it to ask."""
    requested = os.environ.get("NUMBA_NUM_THREADS", "")
    if requested.isdigit():
        return max(1, int(requested))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_order(work: Callable[[T], U], items: Iterable[T]) -> Generator[U, None, None]:
    """Yields what `map` would, working on several threads and holding only a few results."""
    threads = min(thread_count(), _MAX_MAPPING_THREADS)
    pending: deque[Future[U]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > _RESULTS_AHEAD_PER_THREAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def _thread_pool_controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_blas_lock = threading.Lock()
# An entry for each `single_threaded_blas` that is open, in any thread. Only the first holds the
# limit, so that it is lifted when the last one ends. The others are None.
_blas_limits: list[Any] = []


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Holds BLAS to one thread. It may be nested, and entered from several threads.

    Idle BLAS threads spin on cores that the kernels need, and their number changes sums.
    """
    with _blas_lock:
        if _blas_limits:
            _blas_limits.append(None)
        else:
            _blas_limits.append(_thread_pool_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_limits.pop()
            if limit is not None:
                limit.restore_original_limits()
