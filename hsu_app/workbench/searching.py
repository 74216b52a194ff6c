"""Running the searches for the cube on screen, and keeping their layers ready to be drawn."""

from dataclasses import dataclass, replace

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.prepare.scene import scene_key
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.findings import Findings, Search, SearchKind
from hsu_app.pipeline.searches.kinds import SEARCH_KINDS, kinds_asked_for
from hsu_app.workbench.events import Event
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.session import Session
from hsu_app.workbench.zoom import Window, Zoom


@dataclass(frozen=True, eq=False)
class FinishedSearch:
    """`overview` has the layers on the preview's grid."""

    search: Search
    findings: Findings
    overview: Array


class SearchRunner:
    """For one job. A search does not depend on the materials, so it outlasts the sliders.

    searched: None until it is done, or if there is a `fault`.
    is_wanted: whether to run it though the recipe does not ask for it.
    """

    def __init__(self, session: Session, zoom: Zoom, kind: SearchKind) -> None:
        self._session = session
        self._zoom = zoom
        self.kind = kind
        self.searched: FinishedSearch | None = None
        self.fault = ""
        self.is_wanted = False
        self._key: object = None
        self._forgotten: Search | None = None  # one that a reopened result brought
        self._detail: tuple[Window, Array] | None = None
        self.changed = Event[[]]()
        self.detail_changed = Event[[]]()
        session.frame_changed.connect(self._follow)
        session.annotators.append(self._with_search)
        zoom.changed.connect(self._follow_zoom)

    @property
    def is_asked_for(self) -> bool:
        frame = self._session.frame
        was_stored = frame is not None and self.kind.name in frame.result.searches
        also = [self.kind.name] if self.is_wanted or was_stored else []
        recipe = self._session.recipe
        return (
            self.kind in kinds_asked_for(recipe, also)
            and self.kind.settings(recipe, ()) is not None
        )

    @property
    def state(self) -> str:
        """Why there is nothing to show yet."""
        if self.fault:
            return self.fault
        if self._session.engine.is_busy(self.kind.name) or not self._session.is_settled:
            return "Looking…"
        return "Stopped. F5 runs again."

    def want(self) -> None:
        self.is_wanted = True
        self._follow()

    def forget(self) -> None:
        """So that its files are read again."""
        if (frame := self._session.frame) is not None:
            self._forgotten = frame.result.searches.get(self.kind.name)
        self._restart(None)
        self._follow()

    def detail_in(self, window: Window) -> Array | None:
        return self._detail[1] if self._detail and self._detail[0] == window else None

    def _follow(self) -> None:
        session = self._session
        frame = session.frame
        if frame is None or not self.is_asked_for:
            if self._key is not None:
                self._restart(None)
            return
        if not frame.final or frame.settings != session.recipe:
            return
        key = self._key_of(frame.result)
        is_under_way = self.searched or self.fault or session.engine.is_busy(self.kind.name)
        if key != self._key or not is_under_way:
            assert session.document.solver is not None
            assert session.preview is not None
            result = self._with_search(frame.result)
            steps = _searching(self.kind, result, session.document.solver, session.preview.stride)
            self._restart(key)
            session.run(self.kind.name, steps, self._publish)
            self.changed.emit()

    def _key_of(self, result: Result) -> object:
        """All that the search depends on."""
        settings = self.kind.settings(result.recipe, result.material_spectra)
        return scene_key(result.cube, result.recipe), result.recipe.clip, settings

    def _with_search(self, result: Result) -> Result:
        """With the search on screen, so that an export does not read its library again."""
        searches = {n: each for n, each in result.searches.items() if each is not self._forgotten}
        if self.searched is not None and self._key == self._key_of(result):
            searches[self.kind.name] = self.searched.search
        return replace(result, searches=searches)

    def _restart(self, key: object) -> None:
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
        channel = f"{self.kind.name} in detail"
        engine = self._session.engine
        detail = self._zoom.detail
        if detail is None or self.searched is None:
            engine.cancel(channel)
        elif self.detail_in(detail.window) is None:
            steps = _reading(self.searched.findings, detail.window)
            engine.start(channel, steps, lambda _: None, self._keep_detail, self._session.report)

    def _keep_detail(self, detail: tuple[Window, Array]) -> None:
        self._detail = detail
        self.detail_changed.emit()


class SearchRunners:
    """by_title: one for each job.
    share: that of the scene above the threshold. During a drag it is ahead of the recipe's.
    """

    def __init__(self, session: Session, zoom: Zoom) -> None:
        self._session = session
        self.by_title = {
            kind.title: SearchRunner(session, zoom, kind) for kind in SEARCH_KINDS.values()
        }
        self.share = session.recipe.find_share
        self.share_changed = Event[[]]()
        session.recipe_changed.connect(self._follow_recipe)
        self._recipes_share = self.share

    def __getitem__(self, kind: SearchKind) -> SearchRunner:
        return self.by_title[kind.title]

    def move_share(self, share: float) -> None:
        self.share = share
        self.share_changed.emit()

    def keep_share(self) -> None:
        self._session.change(find_share=self.share)

    def _follow_recipe(self) -> None:
        if (share := self._session.recipe.find_share) != self._recipes_share:
            self._recipes_share = share
            self.move_share(share)


def _searching(
    kind: SearchKind, result: Result, solver: LiveSolver, stride: int
) -> Steps[FinishedSearch | HsuError]:
    try:
        scene = None
        if kind.name not in result.searches:  # a stored one needs neither its mask nor its library
            scene = (yield from solver.canvas(result.recipe)).scene
        search = (yield from result.with_searches([kind], scene)).searches[kind.name]
        findings = yield from search.run(result.cube, result.mapped_area)
    except HsuError as error:
        return error
    yield Progress("Drawing", 1.0)
    return FinishedSearch(search, findings, findings.store.reduced(stride))


def _reading(findings: Findings, window: Window) -> Steps[tuple[Window, Array]]:
    yield Progress("Adding detail", 0.0)
    part = slice(window.top, window.bottom), slice(window.left, window.right)
    return window, findings.store.reduced(window.step, *part)
