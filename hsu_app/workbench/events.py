"""A list of callbacks."""

import sys
from collections.abc import Callable
from typing import Generic, ParamSpec

P = ParamSpec("P")


class Event(Generic[P]):
    def __init__(self) -> None:
        self._listeners: list[Callable[P, object]] = []

    def connect(self, listener: Callable[P, object]) -> None:
        self._listeners.append(listener)

    def emit(self, *arguments: P.args, **keywords: P.kwargs) -> None:
        """A listener that fails is reported as any uncaught exception is. The others still hear,
        so that one broken panel does not freeze the rest.
        """
        for listener in self._listeners:
            try:
                listener(*arguments, **keywords)
            except Exception as error:
                sys.excepthook(type(error), error, error.__traceback__)
