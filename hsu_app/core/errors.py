"""Expected failures. Each message names the cause and the way out, in the analyst's words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsu_app.core.python_wording import in_python_words

# Windows's codes for a file that another program holds: a sharing and a locking violation.
WINDOWS_LOCK_ERRORS = (32, 33)


class HsuError(Exception):
    """Something about the input or the settings stops the work.

    The message names the cause and the way out, and can be shown to a user as it is. It names
    Python's arguments; `message` has the same with the command line's flags.
    """

    @property
    def message(self) -> str:
        """The message with the command line's flags, where `str` gives Python's arguments."""
        return super().__str__()

    def __str__(self) -> str:
        return in_python_words(self.message)


class RecipeError(HsuError):
    """The settings are wrong whatever the cube."""


@dataclass(frozen=True)
class Reading:
    """One way to read an ambiguous file, with the recipe fields that choose it."""

    label: str
    options: Mapping[str, Any]


class AmbiguousFile(HsuError):
    """The file can be read in several ways, and the user has to choose.

    question: what the window asks.
    option: the recipe field that settles it.
    readings: the answers to offer.
    """

    def __init__(
        self, message: str, question: str = "", option: str = "", readings: Sequence[Reading] = ()
    ) -> None:
        super().__init__(message)
        self.question = question
        self.option = option
        self.readings = tuple(readings)


def locked(path: str | Path) -> HsuError:
    """Returns the error for a file that another program has locked."""
    return HsuError(
        f"{Path(path).name} is locked by another program, which may be writing to it. "
        "Close it there, or open a copy."
    )


def cannot_read(path: str | Path, error: OSError) -> HsuError:
    """Returns the error for a file that the system would not read."""
    windows_code = getattr(error, "winerror", None)
    if isinstance(error, BlockingIOError) or windows_code in WINDOWS_LOCK_ERRORS:
        return locked(path)
    return HsuError(f"{path} cannot be read: {error.strerror}. Check its permissions.")


def failure_message(error: BaseException) -> str:
    """Returns what to tell the user of any failure, expected or not."""
    if isinstance(error, HsuError):
        return error.message
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or run fewer jobs at once."
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{where}. Check the file, its permissions and the disk."
    return f"Unexpected {type(error).__name__}: {error}. This is a fault in hsu; please report it."
