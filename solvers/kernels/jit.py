"""The ways in which a function is compiled here."""

import threading
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numba
import numpy as np

from solvers.kernels.cache import keep_on_disk
from solvers.kernels.lanes import LANES
from solvers.kernels.linking import HelperCompiler

# In pixels. Up to this, threads cost more than they save, and callers run several small problems
# at once instead. It is 24 tiles; the exact value is a judgement, and changes no result.
SERIAL_PIXELS = 12_288

# True, as an argument of a helper. A literal would compile the helper once for each value.
YES = np.True_
# False, likewise.
NO = np.False_

# numba's options for everything here. Not full fastmath: that would assume NaN away.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc"},
    "no_cfunc_wrapper": True,
}
# A helper gets no reference counts, no way in from Python, and no machine code of its own.
_HELPER_OPTIONS: dict[str, Any] = {
    **_OPTIONS,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "pipeline_class": HelperCompiler,
}
# Turns off numba's other ways of finding parallel work, so that only `prange` loops use threads.
_ONLY_PRANGE = dict.fromkeys(
    ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"), False
)

# numba's workqueue layer aborts the process if two threads enter parallel code together.
_parallel_lock = threading.Lock()
_is_on_one_thread = ContextVar("is_on_one_thread", default=False)


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Meanwhile this thread's kernels take no others, and give the very same results.

    It is for callers that keep every core busy themselves, or would gain less from threads than
    compiling or loading the parallel versions costs.
    """
    token = _is_on_one_thread.set(True)
    try:
        yield
    finally:
        _is_on_one_thread.reset(token)


def takes_threads(panels: Any) -> bool:
    """Returns whether a kernel would share these panels among numba's threads."""
    return len(panels) * LANES > SERIAL_PIXELS and not _is_on_one_thread.get()


def helper(function: Callable[..., Any]) -> Any:
    """Compiles a function that only compiled code calls.

    It cannot allocate, and so never counts references.
    """
    return numba.njit(function, **_HELPER_OPTIONS)


def allocating_helper(function: Callable[..., Any]) -> Any:
    """Compiles a helper that makes arrays of its own. Only a `kernel` can call it."""
    return numba.njit(function, **_HELPER_OPTIONS | {"_nrt": True})


def inlined(function: Callable[..., Any]) -> Any:
    """Compiles a helper so short that passing its arrays would cost as much as its work."""
    return numba.njit(function, forceinline=True, **_HELPER_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls. It runs on the calling thread, without the GIL."""
    return keep_on_disk(numba.njit(function, **_OPTIONS))


class parallel_kernel:
    """Compiles a kernel that loops with `prange` over the pixels of its first argument, in panels.

    Large problems use every core. Sums are kept per tile, so the number of threads never
    changes a result. Like a helper, it cannot allocate.

    stand_in: a function that runs in its place, while `stand_ins.standing_in` says so.
    """

    stand_in: Callable[..., Any] | None = None

    def __init__(self, function: Any) -> None:
        # The cache tells functions apart by name, so the parallel version is a renamed copy.
        twin = types.FunctionType(function.__code__, function.__globals__)
        twin.__qualname__ = f"{function.__qualname__}_parallel"
        # Reference counts are atomic and shared between the cores, so these kernels do without.
        options = {"_nrt": False, **_OPTIONS}
        self._serial = keep_on_disk(numba.njit(function, **options))
        self._parallel = keep_on_disk(numba.njit(twin, parallel=dict(_ONLY_PRANGE), **options))

    def __call__(self, panels: Any, *arguments: Any) -> Any:
        """Runs the parallel version if the problem `takes_threads`, and else the serial one."""
        if (stand_in := self.stand_in) is not None:
            return stand_in(panels, *arguments)
        if not takes_threads(panels):
            return self._serial(panels, *arguments)
        with _parallel_lock:
            return self._parallel(panels, *arguments)
