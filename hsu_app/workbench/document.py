"""All that the window knows of the open cube. Opening another replaces it whole."""

from dataclasses import dataclass, field

from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.preview import Preview

# Each holds its maps on the preview's grid.
_MOST_RUNS = 50


@dataclass(eq=False)
class Document:
    """preview, solver: None until a cube is open.
    frame: what is on screen.
    history: the settled frames, one for each recipe.
    compared: the one of them that is shown beside `frame`.
    pinned: the row and column of the pixel that was clicked.
    lone_class: examples that wait for a second class.
    saved: the `identity` of each result that is in a folder.
    has_inherited_work: whether it began with work that was never saved, and cannot be undone.
    """

    preview: Preview | None = None
    solver: LiveSolver | None = None
    frame: Frame | None = None
    history: list[Frame] = field(default_factory=list)
    compared: Frame | None = None
    suggestion: RankSuggestion | None = None
    pinned: tuple[int, int] | None = None
    lone_class: tuple[Spectrum, ...] = ()
    identities: Identities = field(default_factory=Identities)
    saved: list[object] = field(default_factory=list)
    has_inherited_work: bool = False

    def remember(self, frame: Frame) -> None:
        """In the place of an earlier run of its recipe, or else as the latest."""
        earlier = [run for run in self.history if run.settings == frame.settings]
        runs = [frame if run in earlier else run for run in self.history]
        self.history = (runs if earlier else [*runs, frame])[-_MOST_RUNS:]
