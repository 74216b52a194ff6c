"""All that the window knows of the open cube. Opening another replaces it whole."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.result import Result
from hsu_app.results.report import cube_stamps
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.idle_work import IdleWork, manual_edits
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.preview import Preview

# The most runs that the history keeps. A judgement: each holds its maps on the preview's grid,
# which take up to a few megabytes.
_MAX_RUNS = 50


@dataclass(eq=False)
class Document:
    """The open cube and the work on it. It has no events: the `Session` announces its changes.

    preview, solver: None until a cube is open.
    frame: what is on screen.
    history: the settled frames, one for each recipe, the oldest first.
    compared: the one of them that is shown beside `frame`.
    suggestion: the suggested number of materials, once a solve has settled.
    pinned: the row and column of the pixel that was clicked.
    kept_pins: those clicked before it that are to stay.
    idle: the materials or classes that are not mapped at the moment.
    chosen_colours: those that the user picked, which a new name does not change.
    identities: the materials' names. After undo or a recipe, they are ahead of the screen.
    shown_identities: those that named `frame`.
    exported: the `identity` of the result that each folder holds.
    exported_work: the `manual_edits` of each export.
    reference: what the result is scored against, also when it is exported.
    file_stamps: the sizes and times of the cube's files when it was opened.
    has_inherited_work: whether it began with work that was never saved, and cannot be undone.
    """

    preview: Preview | None = None
    solver: LiveSolver | None = None
    frame: Frame | None = None
    history: list[Frame] = field(default_factory=list)
    compared: Frame | None = None
    suggestion: RankSuggestion | None = None
    pinned: tuple[int, int] | None = None
    kept_pins: tuple[tuple[int, int], ...] = ()
    idle: IdleWork = field(default_factory=IdleWork)
    chosen_colours: set[str] = field(default_factory=set)
    identities: Identities = field(default_factory=Identities)
    shown_identities: Identities | None = None
    exported: dict[Path, object] = field(default_factory=dict)
    exported_work: list[object] = field(default_factory=list)
    reference: Path | None = None
    file_stamps: list[dict[str, Any]] = field(default_factory=list)
    has_inherited_work: bool = False

    @property
    def is_cube_changed(self) -> bool:
        """Whether its files were written since it was opened. They are too large to digest."""
        return self.preview is not None and cube_stamps(self.preview.cube) != self.file_stamps

    @property
    def has_unsaved_idle_work(self) -> bool:
        """Whether the materials or classes that are set aside have edits that no export holds."""
        if self.idle.lone_class:
            return True
        if self.idle.recipe is None:
            return False
        edits = manual_edits(self.idle.recipe, self.identities.names)
        return bool(edits) and edits not in self.exported_work

    def note_export(self, folder: Path, result: Result) -> None:
        """Records that `folder` holds `result`, which then no longer counts as unsaved."""
        self.exported[folder.absolute()] = result.identity
        self.exported_work.append(manual_edits(result.recipe, self.identities.names))

    def remember(self, frame: Frame) -> None:
        """Puts a frame in the history: in place of an earlier run of its recipe, or else last."""
        settings = frame.settings
        same_solve = [
            run for run in self.history if run.settings.with_after_solve_of(settings) == settings
        ]
        if same_solve:
            runs = [frame if run in same_solve else run for run in self.history]
        else:
            runs = [*self.history, frame]
        self.history = runs[-_MAX_RUNS:]
