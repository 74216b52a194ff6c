"""What a session knows, and the events by which it tells of a change."""

from dataclasses import replace
from pathlib import Path

from hsu_app.core.errors import HsuError, failure_message
from hsu_app.core.materials import is_default_name
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Label
from hsu_app.workbench.activity import Activity
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.document import Document
from hsu_app.workbench.engine import Engine
from hsu_app.workbench.events import Event
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.opening import Question, Request
from hsu_app.workbench.preview import Preview
from hsu_app.workbench.solve_states import Running, SolveState, Stopped
from hsu_app.workbench.wording import in_window_words


class SessionState:
    """The attributes and events of a `Session`, which its `SolveDriver` and `Exporter` share.

    Attributes:
    engine: the worker for the open cube.
    activity: the part of its work that the status bar shows.
    document: all that is known of the open cube.
    recipe: the settings that the controls show. They may be ahead of the screen.
    solve_state: how far the screen has caught up with them.
    solve_started: when the last solve began, by `time.monotonic`.
    request: the opening that is under way, or was refused. None once a cube has opened.
    idle_before_switch: what `document.idle` held before the last change between materials and
        classes, in case that change fails.

    Events, all on the window's thread:
    cube_changed: `document` was replaced. It has no frame yet.
    recipe_changed: the controls should read `recipe` and the suggested rank again. It also fires
        when a solve settles, and when a change is refused.
    frame_changed: there is a new estimate or result, it was renamed, or `compared` has changed.
    history_changed: a solve has settled, stopped or failed, or a run was renamed or compared.
    pin_changed: a pixel was pinned, kept or unpinned.
    activity_changed: work has started, advanced, ended or been stopped.
    settled: the screen shows the finished result. It follows `frame_changed`, `recipe_changed`
        and `history_changed`, and comes before the actions that waited for it.
    exported: an export was written.
    opened(request): a cube has opened. It follows `cube_changed`, and comes before the solve.
    asked(question): opening needs an answer from the user.
    failed(message): something did not happen, or needs the user's attention.
    informed(message): something is worth telling the user.
    faulted(error): the fault is in hsu, and not in what it was given. It follows `failed`.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.activity = Activity(engine)
        self.document = Document()
        self._recipe = Recipe()
        self.solve_state: SolveState = Stopped()
        self.solve_started = 0.0
        self.request: Request | None = None
        self.idle_before_switch = IdleWork()

        self.cube_changed = Event[[]]()
        self.recipe_changed = Event[[]]()
        self.frame_changed = Event[[]]()
        self.history_changed = Event[[]]()
        self.pin_changed = Event[[]]()
        self.activity_changed = self.activity.changed
        self.settled = Event[[]]()
        self.exported = Event[[]]()
        self.opened = Event[[Request]]()
        self.asked = Event[[Question]]()
        self.failed = Event[[str]]()
        self.informed = Event[[str]]()
        self.faulted = Event[[BaseException]]()

    @property
    def recipe(self) -> Recipe:
        """The settings that the controls show.

        Setting one that has classes in place of materials, or the reverse, sets the old ones aside
        in `document.idle`. Unlike `Session.change`, it fires no event and starts no solve.
        """
        return self._recipe

    @recipe.setter
    def recipe(self, recipe: Recipe) -> None:
        if not is_same_job(recipe, self._recipe):
            self.idle_before_switch = self.document.idle
            self.document.idle = IdleWork(self._recipe.changed(labels=self._class_labels))
        self._recipe = recipe

    def overwrite_recipe(self, recipe: Recipe) -> None:
        """Sets the recipe without setting anything aside, for callers that see to `idle`."""
        self._recipe = recipe

    @property
    def preview(self) -> Preview | None:
        """The pixels of the open cube that the window holds. None until one is open."""
        return self.document.preview

    @property
    def frame(self) -> Frame | None:
        """The estimate or result on screen. None until the open cube has one."""
        return self.document.frame

    @property
    def source(self) -> Path | tuple[Path, ...] | None:
        """What opens the cube again: a file, the files of a stack, or None for the demo."""
        assert self.preview is not None
        cube = self.preview.cube
        if cube.stacked:
            return cube.stacked
        return cube.files[0] if cube.files else None

    @property
    def is_solving(self) -> bool:
        """Whether a solve is under way, or an earlier result is being mapped again."""
        return isinstance(self.solve_state, Running)

    @property
    def is_frame_current(self) -> bool:
        """Whether the frame on screen is a finished result of `recipe`."""
        return self.frame is not None and self.frame.final and self.frame.settings == self.recipe

    @property
    def labels(self) -> tuple[Label, ...]:
        """The names and colours to open the cube with again, those held back included."""
        return self._material_labels if self.recipe.classes is None else self._class_labels

    @property
    def idle_with_labels(self) -> IdleWork:
        """The work that is set aside, in a form to open a cube with.

        The names of its materials, which are otherwise in the `identities`, are in its recipe.
        """
        idle = self.document.idle
        if idle.recipe is None or idle.has_classes:
            return idle
        return replace(idle, recipe=idle.recipe.changed(labels=self._material_labels))

    @property
    def _class_labels(self) -> tuple[Label, ...]:
        if self.frame is None or self.frame.result.classes is None:
            return ()
        return self.frame.result.recipe.labels

    @property
    def _material_labels(self) -> tuple[Label, ...]:
        """The materials' labels, or none if they only say what a new solve would."""
        labels = self.document.identities.labels
        is_as_solved = self.frame is not None and not self.frame.result.recipe.labels
        is_unnamed = all(is_default_name(label.name) for label in labels)
        return () if is_as_solved and is_unnamed else labels

    def report(self, error: Exception, *consequences: str) -> None:
        """Tells the user of an error, followed by any sentences on what came of it."""
        self.failed.emit(" ".join([in_window_words(failure_message(error)), *consequences]))
        if not isinstance(error, HsuError | OSError | MemoryError):
            self.faulted.emit(error)

    def warn(self, sentences: list[str]) -> None:
        """Tells the user these as one message, if there are any."""
        if sentences:
            self.failed.emit(" ".join(sentences))

    def redraw(self) -> None:
        """Has every panel show the state afresh."""
        self.recipe_changed.emit()
        self.frame_changed.emit()
        self.history_changed.emit()
        self.pin_changed.emit()


def is_same_job(first: Recipe, second: Recipe) -> bool:
    """Whether both recipes map materials, or both map classes."""
    return (first.classes is None) == (second.classes is None)
