"""The ways in which a function is compiled here."""

import threading
import types
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from solvers.kernels.cache import keep_on_disk
from solvers.kernels.lanes import LANES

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
# Turns off numba's other ways of finding parallel work, so that only `prange` loops use threads.
_ONLY_PRANGE = dict.fromkeys(
    ("comprehension", "reduction", "inplace_binop", "setitem", "numpy", "stencil", "fusion"), False
)

# numba's workqueue layer aborts the process if two threads enter parallel code together.
_parallel_lock = threading.Lock()


def helper(function: Callable[..., Any]) -> Any:
    """Compiles a function that only compiled code calls.

    It cannot allocate, and so never counts references.
    """
    return numba.njit(function, _nrt=False, no_cpython_wrapper=True, **_OPTIONS)


def inlined(function: Callable[..., Any]) -> Any:
    """Compiles a helper so short that passing its arrays would cost as much as its work."""
    return numba.njit(function, _nrt=False, no_cpython_wrapper=True, forceinline=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls. It runs on the calling thread, without the GIL."""
    return keep_on_disk(numba.njit(function, **_OPTIONS))


class parallel_kernel:
    """Compiles a kernel that loops with `prange` over the pixels of its first argument, in panels.

    Large problems use every core. Sums are kept per tile, so the number of threads never
    changes a result. Like a helper, it cannot allocate.
    """

    def __init__(self, function: Any) -> None:
        # The cache tells functions apart by name, so the parallel version is a renamed copy.
        twin = types.FunctionType(function.__code__, function.__globals__)
        twin.__qualname__ = f"{function.__qualname__}_parallel"
        # Reference counts are atomic and shared between the cores, so these kernels do without.
        options = {"_nrt": False, **_OPTIONS}
        self._serial = keep_on_disk(numba.njit(function, **options))
        self._parallel = keep_on_disk(numba.njit(twin, parallel=dict(_ONLY_PRANGE), **options))

    def __call__(self, panels: Any, *arguments: Any) -> Any:
        """Runs the serial version on up to `SERIAL_PIXELS` pixels, and the parallel one on more."""
        if len(panels) * LANES <= SERIAL_PIXELS:
            return self._serial(panels, *arguments)
        with _parallel_lock:
            return self._parallel(panels, *arguments)
