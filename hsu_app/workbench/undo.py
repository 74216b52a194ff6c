"""Undo and redo, by snapshots of the session."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hsu_app.core.materials import Tag
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.result import Result
from hsu_app.workbench.events import Event
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.idle_work import IdleWork

# The most edits that can be undone. A judgement: more than anyone steps back through, and yet a
# bound on the results that the snapshots keep alive.
_MAX_UNDO_STEPS = 1000


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that undo puts back.

    tags: the names and colours that were on screen.
    result: None if it had not settled. The recipe is then solved again.
    """

    recipe: Recipe
    tags: tuple[Tag, ...]
    idle: IdleWork
    identities: Identities
    result: Result | None

    def is_equivalent_to(self, other: "Snapshot") -> bool:
        """Whether no edit lies between the two. A solve that has ended meanwhile is not one."""
        return (
            self.tags == other.tags
            and self.idle.lone_class == other.idle.lone_class
            and self.recipe == other.recipe
            and self.identities.origin is other.identities.origin
        )


class Edits:
    """The stacks for undo and redo.

    capture: takes a snapshot of the session.
    restore: puts the session back to one.

    Events, on the window's thread:
    changed: `can_undo` or `can_redo` may have changed.
    """

    def __init__(
        self, capture: Callable[[], Snapshot], restore: Callable[[Snapshot], None]
    ) -> None:
        self._capture = capture
        self._restore = restore
        self._past: list[Snapshot] = []
        self._future: list[Snapshot] = []
        self._before: Snapshot | None = None  # from the start of the edit that is under way
        self._depth = 0  # how many calls of `begin` are yet to be ended
        self.changed = Event[[]]()

    @property
    def can_undo(self) -> bool:
        """Whether there is an edit to take back."""
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        """Whether there is an undone edit to make again."""
        return bool(self._future)

    @contextmanager
    def one(self) -> Iterator[None]:
        """Makes all that happens within it a single edit, which is undone together."""
        self.begin()
        try:
            yield
        finally:
            self.end()

    def begin(self) -> None:
        """Starts an edit, such as a drag. One that is begun within another becomes part of it."""
        self._depth += 1
        if self._depth == 1:
            self._before = self._capture()

    def end(self) -> None:
        """Ends what `begin` started, and records the edit if it changed anything."""
        self._depth = max(self._depth - 1, 0)
        if self._depth > 0 or self._before is None:
            return

        before = self._before
        self._before = None
        if not before.is_equivalent_to(self._capture()):
            self._past = [*self._past, before][-_MAX_UNDO_STEPS:]
            self._future = []
            self.changed.emit()

    def undo(self) -> None:
        """Takes back the last edit. It does nothing in the middle of one."""
        self._move(self._past, self._future)

    def redo(self) -> None:
        """Makes the last undone edit again. It does nothing in the middle of one."""
        self._move(self._future, self._past)

    def drop_refused(self) -> None:
        """Forgets edits that failed and were put back. Undoing them would seem to do nothing."""
        while self._past and self._past[-1].is_equivalent_to(self._capture()):
            self._past.pop()
        self.changed.emit()

    def clear(self) -> None:
        """Forgets all edits, as when another cube is opened."""
        self._past = []
        self._future = []
        # A cube may open in the middle of a drag, whose rest is then the first edit.
        self._before = self._capture() if self._depth else None
        self.changed.emit()

    def _move(self, source: list[Snapshot], target: list[Snapshot]) -> None:
        if source and not self._depth:
            target.append(self._capture())
            self._restore(source.pop())
            self.changed.emit()
