"""Choosing among the arrays or files that could be the cube, and asking the user."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from hsu_app.core.errors import AmbiguousFile, Reading
from hsu_app.io.containers.arrays.layout import format_shape

# The most variables that a message names. A judgement, to keep it to a few lines.
MAX_NAMES_IN_MESSAGE = 8
# The most readings that a question offers. A judgement: the others need `--variable`.
MAX_READINGS_OFFERED = 9
# The largest array is the cube if it has at least this many times the values of any other. A
# judgement: higher asks about more files, and lower takes the wrong one of two similar arrays.
_DECISIVE_SIZE_RATIO = 2


class NamedArray(Protocol):
    """A variable of a MATLAB, NetCDF or HDF5 file."""

    @property
    def name(self) -> str:
        """What `--variable` calls it."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""

    @property
    def size(self) -> int:
        """The number of values."""


_Variable = TypeVar("_Variable", bound=NamedArray)


def rivals_among(largest_first: Sequence[_Variable]) -> list[_Variable]:
    """The largest array, and those too close to it in size to be passed over."""
    largest = largest_first[0]
    return [each for each in largest_first if _DECISIVE_SIZE_RATIO * each.size > largest.size]


def titles_of(variables: Sequence[NamedArray]) -> str:
    """Their names and shapes for a message, as "Y (198x10000), A (4x10000)"."""
    return ", ".join(map(_title, variables))


def which_variable(
    file_name: str, named: Sequence[NamedArray], offered: Sequence[NamedArray]
) -> AmbiguousFile:
    """The error that asks which variable is the cube.

    named: those that its message lists.
    offered: those that the window lets the user choose from.
    """
    return AmbiguousFile(
        f"{file_name} holds several arrays that could be the cube. "
        f"Pass --variable with one of {titles_of(named)}.",
        "Which variable is the cube?",
        "variable",
        [Reading(_title(variable), {"variable": variable.name}) for variable in offered],
    )


def _title(variable: NamedArray) -> str:
    return f"{variable.name} ({format_shape(variable.shape)})"
