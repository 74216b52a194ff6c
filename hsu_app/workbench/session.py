"""What the window is showing and doing. Everything here runs on the window's thread."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hsu_app.catalogue.samples import Sample
from hsu_app.core.errors import HsuError, plain_message
from hsu_app.core.materials import Tag, is_default_name
from hsu_app.core.methods import AUTO, PARAMETERS
from hsu_app.core.progress import Progress
from hsu_app.core.recipe import AFTER_SOLVE_FIELDS, Recipe
from hsu_app.core.recipe_values import NOMINAL_SCENES
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.naming import adopted
from hsu_app.pipeline.result import Result
from hsu_app.results.report import cube_stamps
from hsu_app.results.stored import is_note_on_mask
from hsu_app.workbench import chores
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.document import Document
from hsu_app.workbench.engine import Engine
from hsu_app.workbench.events import Event
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.idle_work import IdleWork, own_settings
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.opening import (
    Openable,
    Opened,
    Question,
    Request,
    open_request,
)
from hsu_app.workbench.preview import Preview
from hsu_app.workbench.solve_states import (
    Recalling,
    Running,
    Settled,
    SolveState,
    Starting,
    Stopped,
    Streaming,
)
from hsu_app.workbench.undo import Edits, State
from hsu_app.workbench.wording import in_window_words

# The engine's channels.
OPEN = "open"
SOLVE = "solve"
EXPORT = "export"
ASIDE = "aside"
_WARM_UP = "warm"
_SUGGEST = "rank"
_THE_EXPORT = "The export"
STILL_EXPORTING = "An export is still running. Wait for it, or stop it."
_NO_LONGER_APPLIED = (
    "With that change, these are no longer the applied result's maps. Ctrl+Z goes back to them."
)
_CUBE_CHANGED = (
    "The cube has changed on disk, so an export would not be what is on screen. Press F5 to read "
    "it again; your names are kept."
)


class _Waiting(NamedTuple):
    """`what` is the subject of a sentence, such as "The export"."""

    what: str
    action: Callable[[], None]


class Session:
    """Its state is the `document`, the `recipe` that the controls show, and the `solve_state`."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.document = Document()
        self._recipe = Recipe()
        self._idle_before_switch = IdleWork()
        self.solve_state: SolveState = Stopped()
        self.request: Request | None = None  # one that is under way, or was refused
        self.edits = Edits(self._state, self._restore)
        self.solve_started = 0.0
        self.progress: dict[str, Progress] = {}
        self._waiting: list[_Waiting] = []

        self.cube_changed = Event[[]]()
        self.recipe_changed = Event[[]]()
        self.frame_changed = Event[[]]()
        self.history_changed = Event[[]]()
        self.pin_changed = Event[[]]()
        self.activity_changed = Event[[]]()
        self.settled = Event[[]]()
        self.exported = Event[[]]()
        self.opened = Event[[Request]]()
        self.asked = Event[[Question]]()
        self.failed = Event[[str]]()
        self.informed = Event[[str]]()
        self.faulted = Event[[BaseException]]()  # a fault in hsu, and not in what it was given

        # Each adds what is known of a result besides its solve, before it is exported.
        self.annotators: list[Callable[[Result], Result]] = []

    @property
    def recipe(self) -> Recipe:
        return self._recipe

    @recipe.setter
    def recipe(self, recipe: Recipe) -> None:
        """Whatever replaces materials by classes or the reverse, it sets the former aside."""
        if (recipe.classes is None) != (self._recipe.classes is None):
            self._idle_before_switch = self.document.idle
            self.document.idle = IdleWork(self._recipe.changed(labels=self._class_labels))
        self._recipe = recipe

    @property
    def idle_with_labels(self) -> IdleWork:
        """To open a cube with. The names of materials are otherwise kept in the `identities`."""
        idle = self.document.idle
        if idle.recipe is None or idle.has_classes:
            return idle
        return replace(idle, recipe=idle.recipe.changed(labels=self._material_labels))

    @property
    def preview(self) -> Preview | None:
        return self.document.preview

    @property
    def frame(self) -> Frame | None:
        return self.document.frame

    @property
    def source(self) -> Path | tuple[Path, ...] | None:
        """What opens the cube again: a file, the files of a stack, or None for the demo."""
        assert self.preview is not None
        cube = self.preview.cube
        return cube.stacked or (cube.files[0] if cube.files else None)

    @property
    def is_settled(self) -> bool:
        return isinstance(self.solve_state, Settled) and not self.engine.is_busy(OPEN)

    @property
    def is_solving(self) -> bool:
        return isinstance(self.solve_state, Running)

    @property
    def is_exporting(self) -> bool:
        return self.engine.is_busy(EXPORT) or any(w.what == _THE_EXPORT for w in self._waiting)

    @property
    def has_unsaved_result(self) -> bool:
        """Whether closing would lose edits. Without any, opening the cube gives it all again."""
        document = self.document
        if document.preview is None or not (self.edits.can_undo or document.has_inherited_work):
            return False
        if document.has_unsaved_idle_work:
            return True
        if document.frame is None or not self._shows_the_settings():
            return True
        return document.frame.result.identity not in document.exported.values()

    @property
    def labels(self) -> tuple[Label, ...]:
        """The names and colours to open the cube with again, those held back included."""
        return self._material_labels if self.recipe.classes is None else self._class_labels

    @property
    def _class_labels(self) -> tuple[Label, ...]:
        result = self.frame.result if self.frame else None
        return result.recipe.labels if result and result.classes is not None else ()

    @property
    def _material_labels(self) -> tuple[Label, ...]:
        labels = self.document.identities.labels
        is_untouched = self.frame is not None and not self.frame.result.recipe.labels
        return () if is_untouched and all(is_default_name(each.name) for each in labels) else labels

    def run(self, channel: str, steps: Any, on_return: Callable[[Any], Any]) -> None:
        """Runs steps on the worker, showing their progress and reporting their failure."""

        def on_yield(value: Progress | Frame) -> None:
            if isinstance(value, Frame):
                self._on_frame(value)
            else:
                self.progress[channel] = value
                self.activity_changed.emit()

        def ended(then: Callable[[Any], Any]) -> Callable[[Any], None]:
            def end(outcome: Any) -> None:
                self.progress.pop(channel, None)
                then(outcome)
                self.activity_changed.emit()

            return end

        on_error = self._on_solve_error if channel == SOLVE else self.report
        self.engine.start(channel, steps, on_yield, ended(on_return), ended(on_error))
        on_yield(Progress("Working", 0.0))

    def cancel(self, channel: str) -> None:
        self.engine.cancel(channel)
        self.progress.pop(channel, None)

    def report(self, error: Exception, *consequences: str) -> None:
        self.failed.emit(" ".join([in_window_words(plain_message(error)), *consequences]))
        if not isinstance(error, HsuError | OSError | MemoryError):
            self.faulted.emit(error)

    def warm_up(self) -> None:
        self.run(_WARM_UP, chores.warming_up(), lambda _: None)

    def open(self, source: Openable, recipe: Recipe | None = None) -> None:
        """Without a recipe, the method's settings carry over and all else starts afresh."""
        if recipe is None:
            given = set(PARAMETERS) - set(self.recipe.automatic)
            kept = {name: getattr(self.recipe, name) for name in ("method", *given)}
            rank = source.rank if isinstance(source, Sample) else AUTO
            recipe = Recipe(rank=rank, **kept).changed(lower=None, upper=None)
            if isinstance(source, Sample) and source.name in NOMINAL_SCENES:
                recipe = recipe.changed(wavelengths=source.name)
        self.answer(Request(source, recipe))

    def answer(self, request: Request) -> None:
        self.request = request
        self.run(OPEN, open_request(request), lambda outcome: self._on_opened(request, outcome))

    def reread(self, **changes: Any) -> None:
        """Opens the same cube with other reading options, keeping the settings and the names."""
        request = Request(self.source, self.recipe)
        request = request.with_work(self.idle_with_labels, self.has_unsaved_result)
        self.retry(request, labels=self.labels, **changes)

    def retry(self, request: Request, **changes: Any) -> None:
        try:
            self.answer(replace(request, recipe=request.recipe.changed(**changes)))
        except HsuError as error:
            self.report(error)

    def change(self, **changes: Any) -> None:
        try:
            recipe = self.recipe.changed(**changes)
        except HsuError as error:
            self.report(error)
            self.recipe_changed.emit()
            return
        if recipe != self.recipe:
            was_settled = isinstance(self.solve_state, Settled)
            is_same_job = (recipe.classes is None) == (self.recipe.classes is None)
            if self.recipe.apply and not recipe.apply and is_same_job:
                self.informed.emit(_NO_LONGER_APPLIED)
            with self.edits.one():
                self.recipe = recipe
            self.recipe_changed.emit()
            if was_settled and self.frame is not None and set(changes) <= set(AFTER_SOLVE_FIELDS):
                self.show(self.frame.result)
                return
            # A drag outruns the solver. If every move superseded the last, no frame would show.
            is_drag = set(changes) <= {"lam", "delta", "rank"}
            if not (is_drag and isinstance(self.solve_state, Starting)):
                self.solve()

    def resume_idle_job(self) -> None:
        """Maps the materials again in place of the classes, or the reverse."""
        self.change(**own_settings(self.document.idle.recipe or Recipe()))

    def drop_classes(self, lone_class: tuple[Spectrum, ...]) -> None:
        """The classes are not set aside, but for these examples of a single one."""
        with self.edits.one():
            if self.recipe.classes is not None:
                self._recipe = self.recipe.changed(
                    **own_settings(self.document.idle.recipe or Recipe())
                )
                self.solve()
            self.document.idle = IdleWork(lone_class=lone_class)
        self.recipe_changed.emit()

    def apply(self, recipe: Recipe) -> None:
        """A stored recipe, on the cube as it is already open. One without names leaves them."""
        with self.edits.one():
            if recipe.labels and recipe.classes is None:
                self.document.identities = Identities(recipe.labels)
            elif recipe.labels:
                self.colour_classes([Tag(each.name, each.colour) for each in recipe.labels])
            self.recipe = recipe.changed(
                labels=(), stack=self.recipe.stack, **self.recipe.reading()
            )
            self.solve()
        self.recipe_changed.emit()

    def solve(self) -> None:
        if (solver := self.document.solver) is not None:
            self.solve_state = Starting(self.recipe)
            self.solve_started = time.monotonic()
            stream = solver.solve(self.recipe, self.frame.result if self.frame else None)
            self.run(SOLVE, stream, self._on_frame)

    def run_again(self) -> None:
        """On the files as they are now."""
        if self.document.is_cube_changed:
            self.reread()
        else:
            self.solve()

    def stop(self) -> None:
        """Stops the export if there is one. Otherwise it stops the opening, the solve and whatever
        else shows progress; but not the mapping of a result that undo has brought back.
        """
        if self.engine.is_busy(EXPORT):
            self.cancel(EXPORT)
            self.failed.emit("The export was stopped, and nothing was written.")
        else:
            for channel in {*self.progress, OPEN} - {_WARM_UP, SOLVE}:
                self.cancel(channel)
            if self.is_solving and self._undone_to is None:
                self.cancel(SOLVE)
                self._end_unfinished_solve()
                self._warn(self._drop_waiting("the solve was stopped"))
        self.activity_changed.emit()

    def go_back(self, run: Frame) -> None:
        """With the names as they are now, since those belong to the materials."""
        result = run.result
        if result.classes is None:
            given = {spectrum.name for spectrum in result.recipe.endmembers}
            tags = [
                tag if tag.name in given else replace(tag, name=f"Material {k}")
                for k, tag in enumerate(result.tags, 1)
            ]
            result = adopted(replace(result, tags=tuple(tags)))
        with self.edits.one():
            self.show(result)

    def show(self, result: Result) -> None:
        """Without a solve. The plots, zones and searches stay those of now."""
        self._show(replace(result, recipe=result.recipe.followed_as(self.recipe)))

    def compare(self, run: Frame | None) -> None:
        self.document.compared = run
        self.frame_changed.emit()
        self.history_changed.emit()

    def pin(self, pixel: tuple[int, int] | None) -> None:
        self.document.pinned = pixel
        self.pin_changed.emit()

    def retag(self, tags: Sequence[Tag]) -> None:
        document = self.document
        assert document.frame is not None
        if self._undone_to is not None:  # an undo is about to replace these materials
            return
        if document.identities is not document.shown_identities:
            self.report(HsuError("These maps are of other settings. Press F5, and then name them."))
            return
        old = document.frame
        with self.edits.one():
            document.frame = document.identities.retag(old, tags)
        document.history = [document.frame if run is old else run for run in document.history]
        self.frame_changed.emit()
        self.history_changed.emit()

    def colour_classes(self, tags: Sequence[Tag]) -> None:
        """For classes that are about to be mapped."""
        self.document.identities.colour_classes(tags)

    def when_settled(self, what: str, action: Callable[[], None]) -> None:
        """Once the screen shows the finished result of the settings. A stopped solve is resumed.

        If it never does, the user is told that `what` did not happen.
        """
        if isinstance(self.solve_state, Settled):
            action()
        elif self.document.solver is not None:
            self._waiting.append(_Waiting(what, action))
            if isinstance(self.solve_state, Stopped):
                self.solve()

    def export(self, folder: Path, overwrite: bool = False, also: Sequence[str] = ()) -> None:
        def start() -> None:
            document = self.document
            assert document.frame is not None
            if document.is_cube_changed:
                self.report(HsuError(_CUBE_CHANGED))
                return
            result = document.frame.result
            for annotated in self.annotators:
                result = annotated(result)

            def done(left_out: list[str]) -> None:
                document.note_export(folder, result)
                self.informed.emit(
                    ". ".join([f"Exported to {folder}", *map(in_window_words, left_out)])
                )
                self.exported.emit()

            self.run(
                EXPORT, chores.exporting(result, folder, overwrite, also, document.reference), done
            )

        if self.is_exporting:
            self.report(HsuError(STILL_EXPORTING))
        else:
            self.when_settled(_THE_EXPORT, start)

    def redraw(self) -> None:
        """Has every panel show the state afresh."""
        for event in (
            self.recipe_changed,
            self.frame_changed,
            self.history_changed,
            self.pin_changed,
        ):
            event.emit()

    @property
    def _undone_to(self) -> State | None:
        return self.solve_state.undone_to if isinstance(self.solve_state, Recalling) else None

    def _shows_the_settings(self) -> bool:
        return self.frame is not None and self.frame.final and self.frame.settings == self.recipe

    def _end_unfinished_solve(self) -> None:
        """After a solve that did not end."""
        self.solve_state = Settled() if self._shows_the_settings() else Stopped()
        self.history_changed.emit()

    def _drop_waiting(self, cause: str) -> list[str]:
        """A sentence for each action that will now not happen."""
        dropped = dict.fromkeys(waiting.what for waiting in self._waiting)
        self._waiting = []
        return [f"{what} did not happen, because {cause}." for what in dropped]

    def _warn(self, sentences: list[str]) -> None:
        if sentences:
            self.failed.emit(" ".join(sentences))

    def _on_opened(self, request: Request, outcome: Opened | Question) -> None:
        if not isinstance(outcome, Opened):
            self.asked.emit(outcome)
            return
        for channel in (SOLVE, _SUGGEST, ASIDE):
            self.cancel(channel)
        dropped = self._drop_waiting("another cube was opened")
        stored = outcome.stored
        self.request = None
        self.solve_state = Stopped()
        self._recipe = outcome.recipe.changed(labels=())
        labelled = outcome.recipe.changed(labels=stored.labels()) if stored else outcome.recipe
        self.document = Document(
            preview=outcome.preview,
            solver=LiveSolver(outcome.preview),
            idle=outcome.idle,
            identities=Identities.of(labelled, outcome.idle.recipe),
            file_stamps=cube_stamps(outcome.preview.cube),
            has_inherited_work=request.has_unsaved_work,
        )
        if stored and outcome.folder:
            self.document.note_export(outcome.folder, stored)
        self.edits.clear()
        self.cube_changed.emit()
        self.redraw()
        self.opened.emit(request)
        if stored is None:
            self.solve()
        else:
            self._show(stored)
        notes = () if stored is None else stored.notes
        self._warn([*dropped, *filter(is_note_on_mask, notes)])

    def _state(self) -> State:
        document = self.document
        if (undone_to := self._undone_to) is not None and undone_to.recipe == self.recipe:
            return replace(undone_to, idle=document.idle)  # its maps are on their way
        frame = document.frame
        is_settled = isinstance(self.solve_state, Settled) and self._shows_the_settings()
        return State(
            recipe=self.recipe,
            tags=frame.result.tags if frame else (),
            idle=document.idle,
            identities=document.identities.copy(),
            result=frame.result if frame and is_settled else None,
        )

    def _restore(self, state: State) -> None:
        self.document.identities = state.identities.copy()
        self.document.idle = state.idle
        self._recipe = state.recipe
        if state.result is None:
            self.solve()
            self.recipe_changed.emit()
        else:
            self._show(state.result, undone_to=state)

    def _show(self, result: Result, undone_to: State | None = None) -> None:
        assert self.document.solver is not None
        self.recipe = result.recipe.changed(labels=())
        self.solve_state = Recalling(self.recipe, undone_to)
        self.recipe_changed.emit()
        self.run(SOLVE, self.document.solver.show(result), self._on_frame)

    def _on_frame(self, frame: Frame) -> None:
        state = self.solve_state
        document = self.document
        assert isinstance(state, Running)
        is_outdated = state.recipe != self.recipe  # a slider has moved on
        if frame.final and not is_outdated:
            frame = self._with_rank_held(frame)
        if (undone_to := self._undone_to) is None:
            document.frame = document.identities.dress(frame)
        else:  # it already has the names and the order of that time
            document.frame = frame
            document.identities = undone_to.identities.copy()
        document.shown_identities = document.identities
        if is_outdated:
            self.solve()
        else:
            self.solve_state = Settled() if frame.final else Streaming(state.recipe)
        self.frame_changed.emit()
        if isinstance(self.solve_state, Settled):
            self._on_settled(document.frame)

    def _with_rank_held(self, frame: Frame) -> Frame:
        """Once hsu has counted, the slider holds the rank, which gives the same result."""
        if self.recipe.rank != AUTO or self.recipe.classes:
            return frame
        rank = frame.result.rank
        self.recipe = self.recipe.changed(rank=rank)
        return frame.showing(replace(frame.result, recipe=frame.result.recipe.changed(rank=rank)))

    def _on_settled(self, frame: Frame) -> None:
        assert self.document.solver is not None
        self.document.remember(frame)
        self.recipe_changed.emit()
        self.history_changed.emit()
        self.settled.emit()
        steps = chores.suggesting(self.document.solver, self.recipe)
        self.engine.start(_SUGGEST, steps, _ignore, self._on_suggestion, _ignore, when_idle=True)
        while self._waiting and isinstance(self.solve_state, Settled):
            self._waiting.pop(0).action()

    def _on_suggestion(self, suggestion: RankSuggestion) -> None:
        if suggestion is not self.document.suggestion:
            self.document.suggestion = suggestion
            self.recipe_changed.emit()

    def _on_solve_error(self, error: Exception) -> None:
        assert isinstance(self.solve_state, Running)
        if self.solve_state.recipe != self.recipe:
            self.solve()
            return
        self.report(error, *self._drop_waiting("the solve failed"))
        # The controls go back to the result that is still on screen. But materials that no longer
        # suit the bands can be mended only from their own controls.
        had_classes = self.frame is not None and self.frame.result.classes is not None
        if self.frame is not None and (self.recipe.classes is not None or not had_classes):
            if self.recipe.classes is not None and not had_classes:
                self.document.idle = self._idle_before_switch
            self._recipe = self.frame.settings
            self.document.identities = self.document.shown_identities or self.document.identities
        self._end_unfinished_solve()
        if self.frame is not None:
            self.edits.drop_refused()
            self.recipe_changed.emit()


def _ignore(value: object) -> None:
    pass
