"""What the window is showing and doing. Everything here runs on the window's thread."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsu_app.catalogue.samples import Sample
from hsu_app.core.errors import HsuError, plain_message
from hsu_app.core.materials import Tag
from hsu_app.core.methods import AUTO, PARAMETERS
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import NOMINAL_SCENES
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.compiling import COMPILING, announcing_compilation, compile_kernels
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.naming import adopted
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.export import export
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.engine import Engine
from hsu_app.workbench.events import Event
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.opening import (
    Openable,
    Opened,
    Request,
    WhereIsCube,
    WhichReading,
    open_request,
)
from hsu_app.workbench.preview import Preview
from hsu_app.workbench.undo import Edits, State
from hsu_app.workbench.wording import in_window_words

OPEN, SOLVE, EXPORT, ASIDE, _WARM_UP, _SUGGEST = "open", "solve", "export", "aside", "warm", "rank"
_MOST_RUNS = 50


class Session:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.preview: Preview | None = None
        self.recipe = Recipe()
        self.frame: Frame | None = None
        self.history: list[Frame] = []
        self.compared: Frame | None = None
        self.suggestion: RankSuggestion | None = None
        self.pinned: tuple[int, int] | None = None
        self.lone_class: tuple[Spectrum, ...] = ()  # examples that wait for a second class
        self.request: Request | None = None  # one that is under way, or was refused
        self.edits = Edits(self._state, self._restore)
        self.solve_started = 0.0
        self.progress: dict[str, Progress] = {}

        self.cube_changed = Event[[]]()
        self.recipe_changed = Event[[]]()
        self.frame_changed = Event[[]]()
        self.history_changed = Event[[]]()
        self.pin_changed = Event[[]]()
        self.activity_changed = Event[[]]()
        self.settled = Event[[]]()
        self.opened = Event[[Request]]()
        self.asked = Event[[WhichReading | WhereIsCube]]()
        self.failed = Event[[str]]()
        self.informed = Event[[str]]()

        # Adds what is known of a result besides its solve, before it is exported.
        self.annotated: Callable[[Unmixing], Unmixing] = lambda result: result

        self._solver: LiveSolver | None = None
        self._identities = Identities()
        self._solving: Recipe | None = None
        self._awaiting_first_frame = False
        self._after_solve: Callable[[], None] | None = None
        self._saved: list[Unmixing] = []
        self._restored: State | None = None

    @property
    def is_settled(self) -> bool:
        return self.frame is not None and not any(map(self.engine.is_busy, (OPEN, SOLVE)))

    @property
    def is_solving(self) -> bool:
        return self.engine.is_busy(SOLVE)

    @property
    def has_unsaved_result(self) -> bool:
        """One that nobody has touched is not: opening its cube gives it again."""
        if self.frame is None or not self.edits.can_undo:
            return False
        result = self.frame.result
        return not any(r.tags == result.tags and r.maps_like(result) for r in self._saved)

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

    def report(self, error: Exception) -> None:
        self.failed.emit(in_window_words(plain_message(error)))

    def warm_up(self) -> None:
        self.run(_WARM_UP, _warming_up(), lambda _: None)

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
        assert self.preview is not None
        cube, labels = self.preview.cube, self.frame.result.recipe.labels if self.frame else ()
        source = cube.stacked or (cube.files[0] if cube.files else None)
        self.retry(Request(source, self.recipe), labels=labels, **changes)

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
            with self.edits.one():
                self.recipe = recipe
            self.recipe_changed.emit()
            # A drag outruns the solver. If every move superseded the last, no frame would show.
            if not (self._awaiting_first_frame and set(changes) <= {"lam", "delta", "rank"}):
                self.solve()

    def apply(self, recipe: Recipe) -> None:
        """A stored recipe, on the cube as it is already open."""
        with self.edits.one():
            self._identities = Identities(recipe.labels)
            self.recipe = recipe.changed(
                labels=(), stack=self.recipe.stack, **self.recipe.reading()
            )
        self.recipe_changed.emit()
        self.solve()

    def solve(self) -> None:
        if self._solver is not None:
            self._solving, self._awaiting_first_frame, self._restored = self.recipe, True, None
            self.solve_started = time.monotonic()
            stream = self._solver.solve(self.recipe, self.frame.result if self.frame else None)
            self.run(SOLVE, stream, self._on_frame)

    def stop(self) -> None:
        """Stops the export if there is one, and otherwise the opening and the solve."""
        others = {*self.progress, OPEN, SOLVE} - {_WARM_UP, SOLVE if self._restored else ""}
        for channel in (EXPORT,) if self.engine.is_busy(EXPORT) else others:
            self.cancel(channel)
            if channel == SOLVE:
                self._awaiting_first_frame, self._after_solve = False, None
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
            self._show(result)

    def compare(self, run: Frame | None) -> None:
        self.compared = run
        self.frame_changed.emit()
        self.history_changed.emit()

    def pin(self, pixel: tuple[int, int] | None) -> None:
        self.pinned = pixel
        self.pin_changed.emit()

    def retag(self, tags: Sequence[Tag]) -> None:
        assert self.frame is not None
        if self._restored is not None:  # an undo is about to replace these materials
            return
        with self.edits.one():
            old, self.frame = self.frame, self._identities.retag(self.frame, tags)
        self.history = [self.frame if run is old else run for run in self.history]
        self.frame_changed.emit()
        self.history_changed.emit()

    def colour_classes(self, tags: Sequence[Tag]) -> None:
        """For classes that are about to be mapped."""
        self._identities.colour_classes(tags)

    def when_settled(self, action: Callable[[], None]) -> None:
        if self.is_solving:
            self._after_solve = action
        elif self.frame is not None:
            action()

    def export(self, folder: Path, overwrite: bool = False, also: Sequence[str] = ()) -> None:
        def start() -> None:
            assert self.frame is not None
            result = self.annotated(self.frame.result)

            def done(report: object) -> None:
                self._saved.append(result)
                self.informed.emit(f"Exported to {folder}")

            self.run(EXPORT, export(result, folder, overwrite=overwrite, also=also), done)

        self.when_settled(start)

    def _on_opened(self, request: Request, outcome: Opened | WhichReading | WhereIsCube) -> None:
        if not isinstance(outcome, Opened):
            self.asked.emit(outcome)
            return
        self.request, self.lone_class = None, ()
        self.edits.clear()
        self.cancel(_SUGGEST)
        self.cancel(ASIDE)
        self.preview, self._solver = outcome.preview, LiveSolver(outcome.preview)
        self.frame = self.compared = self.suggestion = self.pinned = self._after_solve = None
        self.history, self._saved = [], [outcome.stored] if outcome.stored else []
        self.recipe = outcome.recipe.changed(labels=())
        self._identities = Identities(
            outcome.stored.labels() if outcome.stored else outcome.recipe.labels
        )
        for event in (
            self.cube_changed,
            self.recipe_changed,
            self.frame_changed,
            self.history_changed,
            self.pin_changed,
        ):
            event.emit()
        self.opened.emit(request)
        if outcome.stored is None:
            self.solve()
        else:
            self._show(outcome.stored)

    def _state(self) -> State:
        if self._restored is not None and self._restored.recipe == self.recipe:
            return replace(self._restored, lone_class=self.lone_class)  # its maps are on their way
        frame = self.frame
        is_settled = frame and frame.final and frame.result.recipe.changed(labels=()) == self.recipe
        result = frame.result if frame and is_settled and not self.is_solving else None
        tags = frame.result.tags if frame else ()
        return State(self.recipe, tags, self.lone_class, self._identities.copy(), result)

    def _restore(self, state: State) -> None:
        self._identities, self.lone_class = state.identities.copy(), state.lone_class
        if state.result is None:
            self.recipe = state.recipe
            self.recipe_changed.emit()
            self.solve()
        else:
            self._show(state.result)
            self._restored = state

    def _show(self, result: Unmixing) -> None:
        assert self._solver is not None
        self.recipe = self._solving = result.recipe.changed(labels=())
        self._awaiting_first_frame, self._restored = False, None
        self.recipe_changed.emit()
        self.run(SOLVE, self._solver.show(result), self._on_frame)

    def _on_frame(self, frame: Frame) -> None:
        self._awaiting_first_frame, outdated = False, self.recipe != self._solving
        if frame.final and not outdated and self.recipe.rank == AUTO and not self.recipe.classes:
            # From here on the slider holds the rank, which gives the same result.
            self.recipe = self._solving = self.recipe.changed(rank=frame.result.rank)
            pinned = frame.result.recipe.changed(rank=frame.result.rank)
            frame = frame.showing(replace(frame.result, recipe=pinned))
        restored, self._restored = self._restored, None
        if restored is None:
            self.frame = self._identities.dress(frame)
        else:  # it already has the names and the order of that time
            self.frame, self._identities = frame, restored.identities.copy()
        self.frame_changed.emit()
        if outdated:
            self.solve()
        elif frame.final:
            self._on_settled(self.frame)

    def _on_settled(self, frame: Frame) -> None:
        earlier = [
            run for run in self.history if run.result.recipe.changed(labels=()) == self.recipe
        ]
        self.history = [frame if run in earlier else run for run in self.history]
        self.history = [*self.history, *([] if earlier else [frame])][-_MOST_RUNS:]
        self.recipe_changed.emit()
        self.history_changed.emit()
        self.settled.emit()
        assert self._solver is not None
        steps = _suggesting(self._solver, self.recipe)
        self.engine.start(_SUGGEST, steps, _ignore, self._on_suggestion, _ignore, when_idle=True)
        action, self._after_solve = self._after_solve, None
        if action is not None:
            action()

    def _on_suggestion(self, suggestion: RankSuggestion) -> None:
        if suggestion is not self.suggestion:
            self.suggestion = suggestion
            self.recipe_changed.emit()

    def _on_solve_error(self, error: Exception) -> None:
        self._awaiting_first_frame, self._restored = False, None
        if self.recipe != self._solving:
            self.solve()
            return
        self._after_solve = None
        self.report(error)
        if self.frame is not None:  # the controls go back to the result that is still on screen
            self.recipe = self.frame.result.recipe.changed(labels=())
            self.edits.drop_refused()
            self.recipe_changed.emit()


def _ignore(value: object) -> None:
    pass


def _warming_up() -> Steps[None]:
    compiling: list[bool] = []
    with announcing_compilation(lambda: compiling.append(True)):
        for progress in compile_kernels():
            yield replace(progress, stage=COMPILING) if compiling else progress


def _suggesting(solver: LiveSolver, recipe: Recipe) -> Steps[RankSuggestion]:
    canvas = yield from solver.canvas(recipe)
    return canvas.suggestion
