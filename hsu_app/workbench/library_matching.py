"""Comparing the result on screen with a spectral library."""

from collections.abc import Callable
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.libraries.opening import read_library
from hsu_app.pipeline.identify.matching import Match, best_matches
from hsu_app.pipeline.naming import named_from
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import ASIDE, Session


class Matcher:
    """Keeps each material's closest library spectra up to date."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.title, self.library = "", tuple[Spectrum, ...]()
        self.matches: dict[str, list[Match]] = {}
        self.overlay: tuple[str, Match] | None = None  # a material's name, and what to draw on it
        self.changed, self.overlay_changed = Event[[]](), Event[[]]()
        session.history_changed.connect(self._refresh)

    def load(self, path: Path) -> None:
        def loaded(library: tuple[Spectrum, ...]) -> None:
            self.title, self.library = f"{path.name}: {len(library)} spectra", library
            self._refresh()

        load_library(self._session, path, loaded)

    def show(self, overlay: tuple[str, Match] | None) -> None:
        self.overlay = overlay
        self.overlay_changed.emit()

    def name_all(self) -> None:
        if self._session.frame is not None and self.matches:
            result = self._session.frame.result
            self._session.run(
                ASIDE,
                _step(lambda: named_from(self.library, result)),
                lambda named: self._adopt(result, named),
            )

    def _adopt(self, result: Unmixing, named: Unmixing) -> None:
        if self._session.frame is not None and self._session.frame.result is result:
            # A merged material stays merged, under the name of its first component.
            first = {
                k: material.components[0]
                for material in result.materials
                for k in material.components
            }
            self._session.retag([named.tags[first[k]] for k in range(result.rank)])

    def _refresh(self) -> None:
        frame, library = self._session.frame, self.library
        if frame is None or not library:
            self._publish({})
            return
        result = frame.result

        def match() -> dict[str, list[Match]]:
            found = best_matches(result.endmembers, library, result.cube, result.band_indices, 8)
            return dict(zip(result.names, found, strict=True))

        self._session.engine.start(
            "match", _step(match), lambda _: None, self._publish, self._give_up
        )

    def _give_up(self, error: Exception) -> None:
        if isinstance(error, HsuError):
            self.title, self.library = "", ()
        self._publish({})
        self._session.report(error)

    def _publish(self, matches: dict[str, list[Match]]) -> None:
        self._session.engine.cancel("match")
        self.matches = matches
        self.show(None)
        self.changed.emit()


def load_library(
    session: Session, path: Path, then: Callable[[tuple[Spectrum, ...]], None]
) -> None:
    session.run(ASIDE, _step(lambda: read_library(path)), then)


def _step(work: Callable[[], object]) -> Steps[object]:
    yield Progress("Reading the library", 0.0)
    return work()
