"""Running the searches for the cube on screen, and keeping their layers ready to be drawn."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.prepare.scene import scene_key
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.findings import Findings, Search, SearchKind
from hsu_app.pipeline.searches.kinds import SEARCH_KINDS, kinds_asked_for
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.session import Session
from hsu_app.workbench.zoom import Window, Zoom


@dataclass(frozen=True, eq=False)
class FinishedSearch:
    """A search that has been run on the open cube.

    overview: its layers on the preview's grid.
    """

    search: Search
    findings: Findings
    overview: Array


class _WindowLayers(NamedTuple):
    """A search's layers in a zoomed window."""

    window: Window
    layers: Array


class SearchRunner:
    """Runs one kind of search whenever its settings or the scene change.

    A search does not depend on the materials, so it outlasts the sliders.

    Attributes:
    kind: what it searches for.
    searched: the finished search. None until it is done, or if there is a `fault`.
    fault: the message with which it was refused; empty if it was not.
    is_wanted: whether to run it though the recipe does not ask for it.

    Events, on the window's thread:
    changed: the search was dropped, started, finished or refused.
    detail_changed: the layers of the zoomed window have been read, so `detail_in` has them.
    """

    def __init__(self, session: Session, zoom: Zoom, kind: SearchKind) -> None:
        self._session = session
        self._zoom = zoom
        self.kind = kind
        self.searched: FinishedSearch | None = None
        self.fault = ""
        self.is_wanted = False
        self._key: object = None  # of the search that is finished, refused or under way
        self._forgotten: Search | None = None  # a stored result's, which is not to be used again
        self._detail: _WindowLayers | None = None
        self.changed = Event[[]]()
        self.detail_changed = Event[[]]()
        session.frame_changed.connect(self._follow)
        session.annotators.append(self._with_search)
        zoom.changed.connect(self._follow_zoom)

    @property
    def is_asked_for(self) -> bool:
        """Whether the recipe, a stored result or `want` asks for it, and it has its settings."""
        frame = self._session.frame
        was_stored = frame is not None and self.kind.name in frame.result.searches
        also = [self.kind.name] if self.is_wanted or was_stored else []
        recipe = self._session.recipe
        return self.kind in kinds_asked_for(recipe, also)

    @property
    def state(self) -> str:
        """A sentence on why there is nothing to show yet."""
        if self.fault:
            return self.fault
        if self._session.engine.is_busy(self.kind.name) or not self._session.is_settled:
            return "Looking…"
        return "Stopped. F5 runs again."

    def want(self) -> None:
        """Runs the search from now on, whether or not the recipe asks for it."""
        self.is_wanted = True
        self._follow()

    def forget(self) -> None:
        """Drops the search and runs it anew, so that its files are read again."""
        frame = self._session.frame
        if frame is not None:
            self._forgotten = frame.result.searches.get(self.kind.name)
        self._reset(None)
        self._follow()

    def detail_in(self, window: Window) -> Array | None:
        """The layers in a zoomed window. None if they have not been read."""
        if self._detail is None or self._detail.window != window:
            return None
        return self._detail.layers

    def _follow(self) -> None:
        """Starts the search that the settled frame needs, or drops one that is not asked for."""
        session = self._session
        frame = session.frame
        if frame is None or not self.is_asked_for:
            if self._key is not None:
                self._reset(None)
            return
        if not frame.final or frame.settings != session.recipe:
            return

        key = self._key_of(frame.result)
        was_started = self.searched or self.fault or session.engine.is_busy(self.kind.name)
        if key == self._key and was_started:
            return

        assert session.document.solver is not None
        assert session.preview is not None
        result = self._with_search(frame.result)
        steps = _run_search(self.kind, result, session.document.solver, session.preview.stride)
        self._reset(key)
        session.run(self.kind.name, steps, self._publish)
        self.changed.emit()

    def _key_of(self, result: Result) -> object:
        """A key of all that the search depends on."""
        settings = self.kind.settings(result.recipe, result.material_spectra)
        return scene_key(result.cube, result.recipe), result.recipe.clip, settings

    def _with_search(self, result: Result) -> Result:
        """The result with the finished search, so that an export need not read its library."""
        searches = {
            name: search
            for name, search in result.searches.items()
            if search is not self._forgotten
        }
        if self.searched is not None and self._key == self._key_of(result):
            searches[self.kind.name] = self.searched.search
        return replace(result, searches=searches)

    def _reset(self, key: object) -> None:
        self._session.cancel(self.kind.name)
        self._key = key
        self.fault = ""
        self._publish(None)

    def _publish(self, outcome: FinishedSearch | HsuError | None) -> None:
        self.searched = outcome if isinstance(outcome, FinishedSearch) else None
        self._detail = None
        if isinstance(outcome, HsuError):
            self.fault = outcome.message
            self._session.report(outcome)
        self._follow_zoom()
        self.changed.emit()

    def _follow_zoom(self) -> None:
        """Reads the layers of the zoomed window, unless they are held."""
        channel = f"{self.kind.name} in detail"
        engine = self._session.engine
        detail = self._zoom.detail
        if detail is None or self.searched is None:
            engine.cancel(channel)
        elif self.detail_in(detail.window) is None:
            steps = _read_window(self.searched.findings, detail.window)
            engine.start(channel, steps, ignore, self._keep_detail, self._session.report)

    def _keep_detail(self, detail: _WindowLayers) -> None:
        self._detail = detail
        self.detail_changed.emit()


class SearchRunners:
    """A `SearchRunner` for each kind of search, and the threshold that they share.

    Attributes:
    by_title: the runners, by the title of their kind.
    share: the part of the scene above the threshold. During a drag it is ahead of the recipe's.

    Events, on the window's thread:
    share_changed: `share` was moved, by a drag or by a change of the recipe.
    """

    def __init__(self, session: Session, zoom: Zoom) -> None:
        self._session = session
        self.by_title = {
            kind.title: SearchRunner(session, zoom, kind) for kind in SEARCH_KINDS.values()
        }
        self.share = session.recipe.find_share
        self.share_changed = Event[[]]()
        session.recipe_changed.connect(self._follow_recipe)
        self._share_in_recipe = self.share

    def __getitem__(self, kind: SearchKind) -> SearchRunner:
        return self.by_title[kind.title]

    def move_share(self, share: float) -> None:
        """Moves the threshold on screen, without changing the recipe."""
        self.share = share
        self.share_changed.emit()

    def keep_share(self) -> None:
        """Puts the threshold into the recipe, as at the end of a drag."""
        self._session.change(find_share=self.share)

    def _follow_recipe(self) -> None:
        share = self._session.recipe.find_share
        if share != self._share_in_recipe:
            self._share_in_recipe = share
            self.move_share(share)


def _run_search(
    kind: SearchKind, result: Result, solver: LiveSolver, stride: int
) -> Steps[FinishedSearch | HsuError]:
    """Runs a search. A refusal is returned and not raised, so that the runner can keep it."""
    try:
        scene = None
        if kind.name not in result.searches:  # a stored one needs neither its mask nor its library
            canvas = yield from solver.canvas(result.recipe)
            scene = canvas.scene
        with_search = yield from result.with_searches([kind], scene)
        search = with_search.searches[kind.name]
        findings = yield from search.run(result.cube, result.mapped_area)
    except HsuError as error:
        return error
    yield Progress("Drawing", 1.0)
    return FinishedSearch(search, findings, findings.store.reduced(stride))


def _read_window(findings: Findings, window: Window) -> Steps[_WindowLayers]:
    yield Progress("Adding detail", 0.0)
    rows = slice(window.top, window.bottom)
    columns = slice(window.left, window.right)
    return _WindowLayers(window, findings.store.reduced(window.step, rows, columns))
