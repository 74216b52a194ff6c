"""Expected failures. Each message names the cause and the way out, in the analyst's words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsu_app.core.python_wording import in_python_words


class HsuError(Exception):
    """Something about the input or the settings stops the work.

    The message names the cause and the way out, and can be shown to a user as it is. It names
    Python's arguments; `message` has the same with the command line's flags.
    """

    @property
    def message(self) -> str:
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
    """The file can be read in several ways. `option` is the recipe field that settles it."""

    def __init__(
        self, message: str, question: str = "", option: str = "", readings: Sequence[Reading] = ()
    ) -> None:
        super().__init__(message)
        self.question = question
        self.option = option
        self.readings = tuple(readings)


def locked(path: str | Path) -> HsuError:
    return HsuError(
        f"{Path(path).name} is locked by another program, which may be writing to it. "
        "Close it there, or open a copy."
    )


def cannot_read(path: str | Path, error: OSError) -> HsuError:
    # Windows reports a lock as a sharing (32) or a locking (33) violation.
    if isinstance(error, BlockingIOError) or getattr(error, "winerror", None) in (32, 33):
        return locked(path)
    return HsuError(f"{path} cannot be read: {error.strerror}. Check its permissions.")


def plain_message(error: BaseException) -> str:
    """One sentence for any failure, expected or not."""
    if isinstance(error, HsuError):
        return error.message
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or run fewer jobs at once."
    if isinstance(error, OSError):
        where = f" ({error.filename})" if error.filename else ""
        return f"{error.strerror or error}{where}. Check the file, its permissions and the disk."
    return f"Unexpected {type(error).__name__}: {error}. This is a fault in hsu; please report it."
