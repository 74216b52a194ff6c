"""What the user can do with the open cube. Everything here runs on the window's thread.

`session_state` has the session's attributes and events, `solve_driver` follows each solve to the
screen, and `exporting` writes the result.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hsu_app.catalogue.samples import Sample
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Tag
from hsu_app.core.methods import AUTO, PARAMETERS
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import AFTER_SOLVE_FIELDS, Recipe
from hsu_app.core.recipe_values import NOMINAL_SCENES
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.naming import with_earned_names
from hsu_app.pipeline.result import Result
from hsu_app.results.report import cube_stamps
from hsu_app.results.stored import is_note_on_mask
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.document import Document
from hsu_app.workbench.engine import Engine, ignore
from hsu_app.workbench.exporting import Exporter
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.opening import Openable, Opened, Question, Request, open_request
from hsu_app.workbench.session_state import SessionState, is_same_job
from hsu_app.workbench.solve_driver import SOLVE_CHANNEL, SolveDriver
from hsu_app.workbench.solve_states import Settled, Starting
from hsu_app.workbench.undo import Edits, Snapshot
from hsu_app.workbench.warming_up import warm_up_kernels

# Reading a library depends on the open cube, so opening another cancels this channel.
READ_LIBRARY_CHANNEL = "read library"
_OPEN_CHANNEL = "open"
_WARM_UP_CHANNEL = "warm"
# The recipe's fields that change many times a second while their slider is dragged.
_DRAGGED_FIELDS = frozenset({"lam", "delta", "rank"})
_NO_LONGER_APPLIED = (
    "With that change, these are no longer the applied result's maps. Ctrl+Z goes back to them."
)


class Session(SessionState):
    """The open cube, its settings and its result, with the commands that change them.

    Its state is the `document`, the `recipe` that the controls show, and the `solve_state`.
    `SessionState` describes those and the events.

    Attributes:
    edits: undo and redo.
    annotators: each adds what is known of a result besides its solve, before it is exported.
    """

    def __init__(self, engine: Engine) -> None:
        super().__init__(engine)
        self.edits = Edits(self._take_snapshot, self._restore_snapshot)
        self._driver = SolveDriver(self, on_refused=self.edits.drop_refused)
        self._exporter = Exporter(self, self._driver)
        self.annotators = self._exporter.annotators

    @property
    def progress(self) -> dict[str, Progress]:
        """The latest progress of each channel that the status bar shows. Empty at rest."""
        return self.activity.progress

    @property
    def is_settled(self) -> bool:
        """Whether the screen shows the finished result, and no other cube is being opened."""
        return isinstance(self.solve_state, Settled) and not self.engine.is_busy(_OPEN_CHANNEL)

    @property
    def is_exporting(self) -> bool:
        """Whether an export is being written, or waits for the solve."""
        return self._exporter.is_busy

    @property
    def is_export_waiting(self) -> bool:
        """Whether an export has been asked for, and waits for the solve."""
        return self._exporter.is_waiting

    @property
    def has_unsaved_result(self) -> bool:
        """Whether closing would lose edits. Without any, opening the cube gives it all again."""
        document = self.document
        has_edits = self.edits.can_undo or document.has_inherited_work
        if document.preview is None or not has_edits:
            return False
        if document.has_unsaved_idle_work:
            return True
        if document.frame is None or not self.is_frame_current:
            return True
        return document.frame.result.identity not in document.exported.values()

    # Background work

    def run(self, channel: str, steps: Steps[Any], on_return: Callable[[Any], Any]) -> None:
        """Runs steps on the worker, showing their progress and reporting their failure."""
        self.activity.run(channel, steps, on_return, self.report)

    def cancel(self, channel: str) -> None:
        """Drops what `run` started on the channel, if anything."""
        self.activity.cancel(channel)

    def warm_up(self) -> None:
        """Compiles the solvers' kernels, or loads them, before the first cube needs them."""
        self.run(_WARM_UP_CHANNEL, warm_up_kernels(), ignore)

    def stop(self) -> None:
        """Stops the export if one is being written, and otherwise all that shows progress.

        The warm-up goes on, and so does the mapping of a result that undo has brought back.
        """
        if self._exporter.is_writing:
            self._exporter.stop()
        else:
            for channel in {*self.progress, _OPEN_CHANNEL} - {_WARM_UP_CHANNEL, SOLVE_CHANNEL}:
                self.cancel(channel)
            self._driver.stop()
        self.activity_changed.emit()

    # Opening

    def open(self, source: Openable, recipe: Recipe | None = None) -> None:
        """Starts to open a cube or a result. The last stays on screen until that has succeeded.

        recipe: None carries the method's settings over, and starts all else afresh.
        """
        if recipe is None:
            recipe = _fresh_recipe(source, self.recipe)
        self.answer(Request(source, recipe))

    def answer(self, request: Request) -> None:
        """Starts on a request, which ends in one of the events `opened`, `asked` and `failed`."""
        self.request = request
        self.run(_OPEN_CHANNEL, open_request(request), partial(self._on_opened, request))

    def reread(self, **changes: Any) -> None:
        """Opens the same cube with other reading options, keeping the settings and the names."""
        request = Request(self.source, self.recipe)
        request = request.with_work(self.idle_with_labels, self.has_unsaved_result)
        self.retry(request, labels=self.labels, **changes)

    def retry(self, request: Request, **changes: Any) -> None:
        """Starts on a request with these changes to its recipe, or reports why they are refused."""
        try:
            self.answer(replace(request, recipe=request.recipe.changed(**changes)))
        except HsuError as error:
            self.report(error)

    def _on_opened(self, request: Request, outcome: Opened | Question) -> None:
        if not isinstance(outcome, Opened):
            self.asked.emit(outcome)
            return

        dropped_actions = self._driver.leave_cube()
        self.cancel(READ_LIBRARY_CHANNEL)
        self.request = None
        self.overwrite_recipe(outcome.recipe.changed(labels=()))
        self.document = _new_document(outcome, request.has_unsaved_work)
        self.edits.clear()

        self.cube_changed.emit()
        self.redraw()
        self.opened.emit(request)

        if outcome.stored is None:
            self.solve()
            self.warn(dropped_actions)
        else:
            self._driver.recall(outcome.stored)
            self.warn([*dropped_actions, *filter(is_note_on_mask, outcome.stored.notes)])

    # Settings

    def change(self, **changes: Any) -> None:
        """Changes fields of the recipe as one edit, and brings the maps up to date.

        A value that the recipe refuses is reported, and the controls go back.
        """
        try:
            recipe = self.recipe.changed(**changes)
        except HsuError as error:
            self.report(error)
            self.recipe_changed.emit()
            return
        if recipe == self.recipe:
            return

        was_settled = isinstance(self.solve_state, Settled)
        if self.recipe.apply and not recipe.apply and is_same_job(recipe, self.recipe):
            self.informed.emit(_NO_LONGER_APPLIED)
        with self.edits.one():
            self.recipe = recipe
        self.recipe_changed.emit()

        needs_no_solve = set(changes) <= set(AFTER_SOLVE_FIELDS)
        if was_settled and needs_no_solve and self.frame is not None:
            self.show(self.frame.result)
            return
        # A drag outruns the solver. If every move superseded the last, no frame would show.
        is_drag = set(changes) <= _DRAGGED_FIELDS
        if not (is_drag and isinstance(self.solve_state, Starting)):
            self.solve()

    def apply(self, recipe: Recipe) -> None:
        """Solves a stored recipe on the cube as it is already open.

        A recipe without names leaves the present ones.
        """
        with self.edits.one():
            if recipe.labels and recipe.classes is None:
                self.document.identities = Identities(recipe.labels)
            elif recipe.labels:
                self.colour_classes([Tag(label.name, label.colour) for label in recipe.labels])
            reading_options = self.recipe.reading()
            self.recipe = recipe.changed(labels=(), stack=self.recipe.stack, **reading_options)
            self.solve()
        self.recipe_changed.emit()

    def resume_idle_job(self) -> None:
        """Maps the materials again in place of the classes, or the reverse."""
        self.change(**self.document.idle.changes_to_resume())

    def drop_classes(self, lone_class: tuple[Spectrum, ...]) -> None:
        """Goes back to the materials, without setting the classes aside.

        lone_class: the examples of a single class, which are kept until there is a second.
        """
        with self.edits.one():
            if self.recipe.classes is not None:
                changes = self.document.idle.changes_to_resume()
                self.overwrite_recipe(self.recipe.changed(**changes))
                self.solve()
            self.document.idle = IdleWork(lone_class=lone_class)
        self.recipe_changed.emit()

    # Solving and exporting

    def solve(self) -> None:
        """Solves the recipe, in place of any solve under way, if a cube is open."""
        self._driver.solve()

    def run_again(self) -> None:
        """Solves on the files as they are now, which opens the cube again if it has changed."""
        if self.document.is_cube_changed:
            self.reread()
        else:
            self.solve()

    def show(self, result: Result) -> None:
        """Shows a result without a solve. The plots, zones and searches stay those of now."""
        self._driver.recall(replace(result, recipe=result.recipe.with_after_solve_of(self.recipe)))

    def go_back(self, run: Frame) -> None:
        """Shows a run of the history, with the names of now, since those belong to materials."""
        result = run.result
        if result.classes is None:
            result = _without_user_names(result)
        with self.edits.one():
            self.show(result)

    def when_settled(self, what: str, action: Callable[[], None]) -> None:
        """Calls `action` once the screen shows the finished result, which may be now.

        A stopped solve is resumed. Without a cube, nothing happens.

        what: the action as the subject of a sentence, such as "The export". If the solve never
            settles, the user is told that this did not happen.
        """
        self._driver.when_settled(what, action)

    def export(self, folder: Path, overwrite: bool = False, also: Sequence[str] = ()) -> None:
        """Writes the result to a folder, once it has settled. It is refused while another runs.

        also: the optional outputs to write, as `results.export.export` takes them.
        """
        self._exporter.export(folder, overwrite, also)

    # What is shown of the result

    def compare(self, run: Frame | None) -> None:
        """Shows a run of the history beside the frame on screen. None ends the comparison."""
        self.document.compared = run
        self.frame_changed.emit()
        self.history_changed.emit()

    def pin(self, pixel: tuple[int, int] | None) -> None:
        """Moves the current pin to a row and column. None removes it."""
        self.document.pinned = pixel
        self.pin_changed.emit()

    def retag(self, tags: Sequence[Tag]) -> None:
        """Gives each component on screen a name and a colour. Those of one name are merged."""
        document = self.document
        assert document.frame is not None
        if self._driver.undone_to is not None:  # an undo is about to replace these materials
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
        """Sets the colours of classes that are about to be mapped."""
        self.document.identities.colour_classes(tags)

    # Undo

    def _take_snapshot(self) -> Snapshot:
        document = self.document
        undone_to = self._driver.undone_to
        if undone_to is not None and undone_to.recipe == self.recipe:
            return replace(undone_to, idle=document.idle)  # its maps are on their way

        frame = document.frame
        is_settled = isinstance(self.solve_state, Settled) and self.is_frame_current
        return Snapshot(
            recipe=self.recipe,
            tags=frame.result.tags if frame else (),
            idle=document.idle,
            identities=document.identities.copy(),
            result=frame.result if frame and is_settled else None,
        )

    def _restore_snapshot(self, snapshot: Snapshot) -> None:
        self.document.identities = snapshot.identities.copy()
        self.document.idle = snapshot.idle
        self.overwrite_recipe(snapshot.recipe)
        if snapshot.result is None:
            self.solve()
            self.recipe_changed.emit()
        else:
            self._driver.recall(snapshot.result, undone_to=snapshot)


def _fresh_recipe(source: Openable, previous: Recipe) -> Recipe:
    """The recipe for a new cube: the last one's method, and the parameters that the user set."""
    set_by_user = set(PARAMETERS) - set(previous.automatic)
    kept = {name: getattr(previous, name) for name in ("method", *set_by_user)}
    rank = source.rank if isinstance(source, Sample) else AUTO
    recipe = Recipe(rank=rank, **kept).changed(lower=None, upper=None)
    if isinstance(source, Sample) and source.name in NOMINAL_SCENES:
        recipe = recipe.changed(wavelengths=source.name)
    return recipe


def _new_document(opened: Opened, has_inherited_work: bool) -> Document:
    stored = opened.stored
    labelled = opened.recipe.changed(labels=stored.labels()) if stored else opened.recipe
    document = Document(
        preview=opened.preview,
        solver=LiveSolver(opened.preview),
        idle=opened.idle,
        identities=Identities.of(labelled, opened.idle.recipe),
        file_stamps=cube_stamps(opened.preview.cube),
        has_inherited_work=has_inherited_work,
    )
    if stored and opened.folder:
        document.note_export(opened.folder, stored)
    return document


def _without_user_names(result: Result) -> Result:
    """The result with only the names that its given endmembers and its library supply."""
    endmember_names = {spectrum.name for spectrum in result.recipe.endmembers}
    tags = [
        tag if tag.name in endmember_names else replace(tag, name=f"Material {number}")
        for number, tag in enumerate(result.tags, 1)
    ]
    return with_earned_names(replace(result, tags=tuple(tags)))
