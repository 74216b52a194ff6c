"""The first run compiles the kernels. It shares that among the cores, and tells the user.

numba compiles on one thread at a time, so the sharing takes processes. They hand over their work
through the cache on disk. If one fails, nothing is lost: a kernel that is missing from the cache
is compiled when it is first called.
"""

import gc
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import event

from hsu_app.core.processes import SPAWNING, start_child
from hsu_app.core.progress import Progress, Steps, finish
from hsu_app.core.threads import thread_count
from solvers.kernels.cache import cache_folder
from solvers.warm_ups import FOR_EVERYTHING, FOR_THE_DEFAULT, WarmUp

COMPILING = "Compiling the solvers for this computer. This happens once, and takes some seconds."

# The most processes that compile at once. Each takes about 300 MB and two seconds to start, and
# there are few warm-ups to share.
_MAX_PROCESSES = 4
# In seconds: how long to sleep between two looks at the other processes. It is short enough that
# the window's worker still answers at once.
POLL_SECONDS = 0.01


@contextmanager
def announcing_compilation(announce: Callable[[], Any]) -> Iterator[None]:
    """Calls `announce` once, if anything is compiled rather than loaded from the cache."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, started: Any) -> None:
            is_ours = started.data["dispatcher"].__module__.startswith("solvers")
            if is_ours and not self.announced:
                self.announced = True
                announce()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def compile_kernels() -> Steps[None]:
    """Loads or compiles, in this process, every kernel that has a warm-up."""
    for done, warm_up in enumerate(FOR_EVERYTHING):
        yield Progress("Preparing the solvers", done / len(FOR_EVERYTHING))
        warm_up.run()


def compile_for_the_default(announce: Callable[[], Any]) -> None:
    """Compiles what the default method needs and the cache lacks, here and on the other cores.

    It calls `announce` first, if there is anything to do. No other thread may be using the solvers.
    """
    if missing := missing_from_the_cache(FOR_THE_DEFAULT):
        announce()
        with Compilers(missing, spare_cores=1) as compilers:
            compilers.join_in()
            finish(compilers.waiting_for(missing))


def missing_from_the_cache(warm_ups: Sequence[WarmUp]) -> list[WarmUp]:
    """Returns those that have yet to be compiled; none if there is no cache to compile into."""
    if cache_folder() is None:
        return []
    return [warm_up for warm_up in warm_ups if not warm_up.is_cached]


class Compilers:
    """Processes that take these warm-ups in order. Leaving its `with` block ends them.

    spare_cores: how many cores get no process.
    """

    def __init__(self, warm_ups: Sequence[WarmUp], spare_cores: int = 0) -> None:
        self._warm_ups = warm_ups
        self._processes: list[Any] = []
        self._count = min(thread_count(), _MAX_PROCESSES, len(warm_ups)) - spare_cores
        self._taken: Any = None

    def __enter__(self) -> "Compilers":
        with suppress(OSError):  # where no process can be started, this one compiles as it goes
            self._taken = SPAWNING.Value("i", 0)
            for _ in range(self._count):
                self._processes.append(start_child(_compile_aside, self._warm_ups, self._taken))
        return self

    def __exit__(self, *error: object) -> None:
        for process in self._processes:
            process.kill()
            process.join()

    def join_in(self) -> None:
        """Takes warm-ups in this process too, until none is left to take."""
        if self._taken is not None:
            _take_turns(self._warm_ups, self._taken)

    def waiting_for(self, warm_ups: Sequence[WarmUp]) -> Steps[None]:
        """Ends once these are in the cache, or no process is left that could put them there."""
        while any(process.is_alive() for process in self._processes):
            if not (missing := missing_from_the_cache(warm_ups)):
                return
            yield Progress(COMPILING, 1 - len(missing) / len(warm_ups))
            time.sleep(POLL_SECONDS)


def _compile_aside(warm_ups: Sequence[WarmUp], taken: Any) -> None:
    """The whole life of one of the processes."""
    gc.disable()  # numba makes millions of objects, and they all go when the process does
    _take_turns(warm_ups, taken)


def _take_turns(warm_ups: Sequence[WarmUp], taken: Any) -> None:
    """Compiles the next warm-up that nobody has taken. `taken` is their count, and is shared."""
    while True:
        with taken.get_lock():
            index = taken.value
            taken.value += 1
        if index >= len(warm_ups):
            return
        warm_ups[index].compile()
