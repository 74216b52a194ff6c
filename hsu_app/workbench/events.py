"""The signal by which a model tells its views of a change, without Qt."""

import sys
from collections.abc import Callable
from typing import Generic, ParamSpec

P = ParamSpec("P")


class Event(Generic[P]):
    """A list of listeners. `Event[[str]]` passes each a string, and `Event[[]]` nothing."""

    def __init__(self) -> None:
        self._listeners: list[Callable[P, object]] = []

    def connect(self, listener: Callable[P, object]) -> None:
        """Has `listener` called at each `emit` from now on."""
        self._listeners.append(listener)

    def emit(self, *arguments: P.args, **keywords: P.kwargs) -> None:
        """Calls the listeners at once, on this thread, in the order in which they were connected.

        A listener that fails is reported as any uncaught exception is. The others are still
        called, so that one broken panel does not freeze the rest.
        """
        for listener in self._listeners:
            try:
                listener(*arguments, **keywords)
            except Exception as error:
                sys.excepthook(type(error), error, error.__traceback__)
