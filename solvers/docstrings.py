"""The text that the docstrings of all the iterative solvers share."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

# What `help()` says of each argument, for the solvers that take it.
_ARGUMENTS = {
    "X": "the data, m bands x n pixels.",
    "W": "the endmembers to start from, m x r, in the units of X.",
    "H": "the abundances to start from, r x n; if optional, by default the exact fit.",
    "lam": "λ, absolute as in the thesis, so it scales with ‖X‖².",
    "delta": "δ, absolute too.",
    "iterations": "the most outer iterations to make.",
    "inner": "the steps on W, and on H, in each.",
    "locked": "columns of W, counted from 0, that keep their direction.",
}


def iterative(solver: F) -> F:
    """Adds those of the common arguments that the solver takes to its docstring."""
    parameters = inspect.signature(solver).parameters
    lines = [f"{name}: {text}" for name, text in _ARGUMENTS.items() if name in parameters]
    arguments = "\n".join(lines)
    ending = "Yields an `Iterate` after each outer iteration; stop whenever you like."
    solver.__doc__ = f"{inspect.getdoc(solver)}\n\n{arguments}\n\n{ending}"
    return solver
