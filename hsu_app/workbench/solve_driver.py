"""Bringing the screen up to the settings: the moves between the states in `solve_states`."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from hsu_app.core.methods import AUTO
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.result import Result
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.live import Stream
from hsu_app.workbench.session_state import SessionState
from hsu_app.workbench.solve_states import (
    Recalling,
    Running,
    Settled,
    Starting,
    Stopped,
    Streaming,
)
from hsu_app.workbench.undo import Snapshot

SOLVE_CHANNEL = "solve"
_SUGGESTION_CHANNEL = "rank"


class _WaitingAction(NamedTuple):
    """Something to do once the solve has settled.

    subject: its name as the subject of a sentence, such as "The export".
    """

    subject: str
    action: Callable[[], None]


class SolveDriver:
    """Starts a session's solves, puts their frames on screen, and holds what waits for them.

    It alone sets the session's `solve_state`. It fires the session's events, and has none itself.

    on_refused: called when a solve has failed and there is still a frame on screen.
    """

    def __init__(self, session: SessionState, on_refused: Callable[[], None]) -> None:
        self._session = session
        self._on_refused = on_refused
        self._waiting: list[_WaitingAction] = []

    @property
    def undone_to(self) -> Snapshot | None:
        """The snapshot whose result undo or redo is bringing back at the moment, if any."""
        state = self._session.solve_state
        return state.undone_to if isinstance(state, Recalling) else None

    def is_waiting(self, subject: str) -> bool:
        """Whether an action that was given to `when_settled` under this name still waits."""
        return any(waiting.subject == subject for waiting in self._waiting)

    def solve(self) -> None:
        """Solves the session's recipe, in place of any solve under way, if a cube is open."""
        session = self._session
        solver = session.document.solver
        if solver is None:
            return
        session.solve_state = Starting(session.recipe)
        session.solve_started = time.monotonic()
        on_screen = session.frame.result if session.frame else None
        self._run(solver.solve(session.recipe, on_screen))

    def recall(self, result: Result, undone_to: Snapshot | None = None) -> None:
        """Maps an earlier result again without a solve, and gives the controls its recipe."""
        session = self._session
        assert session.document.solver is not None
        session.recipe = result.recipe.changed(labels=())
        session.solve_state = Recalling(session.recipe, undone_to)
        session.recipe_changed.emit()
        self._run(session.document.solver.show(result))

    def when_settled(self, subject: str, action: Callable[[], None]) -> None:
        """Calls `action` now or once the solve has settled. See `Session.when_settled`."""
        session = self._session
        if isinstance(session.solve_state, Settled):
            action()
        elif session.document.solver is not None:
            self._waiting.append(_WaitingAction(subject, action))
            if isinstance(session.solve_state, Stopped):
                self.solve()

    def stop(self) -> None:
        """Stops the solve, unless it is the mapping of a result that undo has brought back."""
        session = self._session
        if session.is_solving and self.undone_to is None:
            session.activity.cancel(SOLVE_CHANNEL)
            self._end_unfinished_solve()
            session.warn(self._drop_waiting("the solve was stopped"))

    def leave_cube(self) -> list[str]:
        """Drops all work on the open cube. Returns a sentence for each action that waited."""
        self._session.activity.cancel(SOLVE_CHANNEL)
        self._session.activity.cancel(_SUGGESTION_CHANNEL)
        self._session.solve_state = Stopped()
        return self._drop_waiting("another cube was opened")

    def _run(self, stream: Stream) -> None:
        self._session.activity.run(
            SOLVE_CHANNEL,
            stream,
            on_return=self._on_frame,
            on_error=self._on_error,
            on_frame=self._on_frame,
        )

    def _on_frame(self, frame: Frame) -> None:
        """Shows an estimate or the final frame, and moves to the state that follows from it."""
        session = self._session
        state = session.solve_state
        assert isinstance(state, Running)
        is_outdated = state.recipe != session.recipe  # a slider has moved on
        if frame.final and not is_outdated:
            frame = self._hold_counted_rank(frame)
        self._put_on_screen(frame)

        if is_outdated:
            self.solve()
        elif frame.final:
            session.solve_state = Settled()
        else:
            session.solve_state = Streaming(state.recipe)
        session.frame_changed.emit()

        # A listener may have started another solve.
        if isinstance(session.solve_state, Settled):
            self._on_settled()

    def _hold_counted_rank(self, frame: Frame) -> Frame:
        """Puts the rank that hsu counted into the recipe and the frame. The result is the same."""
        session = self._session
        if session.recipe.rank != AUTO or session.recipe.classes:
            return frame
        result = frame.result
        session.recipe = session.recipe.changed(rank=result.rank)
        return frame.showing(replace(result, recipe=result.recipe.changed(rank=result.rank)))

    def _put_on_screen(self, frame: Frame) -> None:
        """Makes it the document's frame, with the names that the user knows its materials by."""
        document = self._session.document
        undone_to = self.undone_to
        if undone_to is None:
            document.frame = document.identities.apply_to(frame)
        else:  # it already has the names and the order of that time
            document.frame = frame
            document.identities = undone_to.identities.copy()
        document.shown_identities = document.identities

    def _on_settled(self) -> None:
        session = self._session
        document = session.document
        assert document.frame is not None
        assert document.solver is not None
        document.remember(document.frame)
        session.recipe_changed.emit()
        session.history_changed.emit()
        session.settled.emit()

        steps = document.solver.suggest_rank(session.recipe)
        session.engine.start(
            _SUGGESTION_CHANNEL, steps, ignore, self._on_suggestion, ignore, when_idle=True
        )
        # An action may start another solve, for which the others then wait.
        while self._waiting and isinstance(session.solve_state, Settled):
            self._waiting.pop(0).action()

    def _on_suggestion(self, suggestion: RankSuggestion) -> None:
        session = self._session
        if suggestion is not session.document.suggestion:
            session.document.suggestion = suggestion
            session.recipe_changed.emit()

    def _on_error(self, error: Exception) -> None:
        session = self._session
        assert isinstance(session.solve_state, Running)
        if session.solve_state.recipe != session.recipe:  # a slider has left what failed
            self.solve()
            return

        session.report(error, *self._drop_waiting("the solve failed"))
        if session.frame is not None:
            self._revert_controls(session.frame)
        self._end_unfinished_solve()
        if session.frame is not None:
            self._on_refused()
            session.recipe_changed.emit()

    def _revert_controls(self, on_screen: Frame) -> None:
        """Puts the controls back to the result that is still on screen after a failure."""
        session = self._session
        document = session.document
        shows_classes = on_screen.result.classes is not None
        asks_for_classes = session.recipe.classes is not None
        if shows_classes and not asks_for_classes:
            # Materials that no longer suit the bands can be mended only from their own controls.
            return

        if asks_for_classes and not shows_classes:
            document.idle = session.idle_before_switch
        session.overwrite_recipe(on_screen.settings)
        document.identities = document.shown_identities or document.identities

    def _end_unfinished_solve(self) -> None:
        """Leaves the running state after a solve was stopped or has failed."""
        session = self._session
        session.solve_state = Settled() if session.is_frame_current else Stopped()
        session.history_changed.emit()

    def _drop_waiting(self, cause: str) -> list[str]:
        """Forgets the waiting actions, and returns a sentence for each that will not happen."""
        subjects = dict.fromkeys(waiting.subject for waiting in self._waiting)
        self._waiting = []
        return [f"{subject} did not happen, because {cause}." for subject in subjects]
