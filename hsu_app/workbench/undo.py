"""The states that edits have led through."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hsu_app.core.materials import Tag
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.result import Result
from hsu_app.workbench.events import Event
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.idle_work import IdleWork

_MOST_STEPS = 1000


@dataclass(frozen=True, eq=False)
class State:
    recipe: Recipe
    tags: tuple[Tag, ...]
    idle: IdleWork
    identities: Identities
    result: Result | None  # if it had settled; otherwise it is solved again

    def is_like(self, other: "State") -> bool:
        same_names = self.tags == other.tags and self.idle.lone_class == other.idle.lone_class
        return (
            same_names
            and self.recipe == other.recipe
            and self.identities.origin is other.identities.origin
        )


class Edits:
    def __init__(self, capture: Callable[[], State], restore: Callable[[State], None]) -> None:
        self._capture = capture
        self._restore = restore
        self._past: list[State] = []
        self._future: list[State] = []
        self._before: State | None = None
        self._depth = 0
        self.changed = Event[[]]()

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    @contextmanager
    def one(self) -> Iterator[None]:
        """All that happens within is undone together."""
        self.begin()
        try:
            yield
        finally:
            self.end()

    def begin(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._before = self._capture()

    def end(self) -> None:
        self._depth = max(self._depth - 1, 0)
        if self._depth == 0 and self._before is not None:
            before = self._before
            self._before = None
            if not before.is_like(self._capture()):
                self._past = [*self._past[1 - _MOST_STEPS :], before]
                self._future = []
                self.changed.emit()

    def undo(self) -> None:
        self._move(self._past, self._future)

    def redo(self) -> None:
        self._move(self._future, self._past)

    def drop_refused(self) -> None:
        """After settings that failed were put back, undoing them would seem to do nothing."""
        while self._past and self._past[-1].is_like(self._capture()):
            self._past.pop()
        self.changed.emit()

    def clear(self) -> None:
        self._past = []
        self._future = []
        # A cube may open in the middle of a drag, whose rest is then the first edit.
        self._before = self._capture() if self._depth else None
        self.changed.emit()

    def _move(self, source: list[State], target: list[State]) -> None:
        if source and not self._depth:
            target.append(self._capture())
            self._restore(source.pop())
            self.changed.emit()
