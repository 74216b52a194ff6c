"""Comparing the result on screen with a spectral library."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import AmbiguousFile, HsuError, plain_message
from hsu_app.core.materials import Material
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.libraries.opening import Library
from hsu_app.pipeline.identify.material_colours import recoloured_by_name
from hsu_app.pipeline.identify.mineralogy import mineral_places
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.libraries import library_named
from hsu_app.pipeline.naming import adopted, compared_with
from hsu_app.pipeline.result import Result
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import ASIDE, Session
from hsu_app.workbench.wording import in_window_words

MATCH = "match"


@dataclass(frozen=True, eq=False)
class Overlay:
    """Library spectra to draw over a material, on the bands that the result uses."""

    material: str
    spectra: Array
    names: tuple[str, ...]


class Matcher:
    """Keeps the library's verdict on each material up to date."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.library: Library | None = None
        self.candidates: tuple[Spectrum, ...] = ()  # the part of it that is matched against
        self._minerals: tuple[Spectrum, ...] = ()  # among the library's spectra
        self.overlay: Overlay | None = None
        self.trouble = ""  # why the library cannot be compared with this cube
        self._compared: Result | None = None
        self._is_asked_for = False  # rather than left over from another cube
        self.changed = Event[[]]()
        self.overlay_changed = Event[[]]()
        self.loaded = Event[[]]()
        # How a table is laid out, with what to call with the answer.
        self.asked = Event[[AmbiguousFile, Callable[[str], None]]]()
        session.history_changed.connect(self._refresh)
        session.cube_changed.connect(self._on_cube)
        session.annotators.append(self._with_verdicts)

    def load(
        self,
        source: str | Path,
        then: Callable[[Library], None] = lambda library: None,
        layout: str | None = None,
    ) -> None:
        def loaded(library: Library | AmbiguousFile) -> None:
            if isinstance(library, AmbiguousFile):
                self.asked.emit(library, partial(self.load, source, then))
                return
            self.library = library
            self._minerals = tuple(library.spectra[k] for k in mineral_places(library.spectra))
            self.loaded.emit()
            self._session.informed.emit(in_window_words(library.description()))
            self.narrow_to(library.spectra)
            then(library)

        session = self._session
        cube = session.preview.cube if session.preview else None
        steps = _library_or_question(source, layout or session.recipe.library_layout, cube)
        session.run(ASIDE, steps, loaded)

    @property
    def has_minerals_among_others(self) -> bool:
        return self.library is not None and 0 < len(self._minerals) < len(self.library.spectra)

    @property
    def is_kept_to_minerals(self) -> bool:
        return self.candidates is self._minerals

    def keep_to_minerals(self, is_on: bool) -> None:
        assert self.library is not None
        self.narrow_to(self._minerals if is_on else self.library.spectra)

    def narrow_to(self, spectra: Sequence[Spectrum]) -> None:
        self.candidates = tuple(spectra)
        self.trouble = ""
        self._is_asked_for = True
        self._publish(None)
        self._refresh()

    def verdict_on(self, material: Material) -> Verdict | None:
        frame = self._session.frame
        is_current = (
            frame is not None and material in frame.result.materials and self._is_for(frame.result)
        )
        return self._compared.verdict_on(material) if self._compared and is_current else None

    def show(self, material: Material | None, spectra: Sequence[Spectrum] = ()) -> None:
        frame = self._session.frame
        self.overlay = None
        if material is not None and frame is not None and spectra:
            values = on_bands(spectra, frame.result.cube)[frame.result.band_indices]
            self.overlay = Overlay(material.name, values, tuple(each.name for each in spectra))
        self.overlay_changed.emit()

    def name_all(self) -> None:
        """Names that the user has given stay."""
        if self._session.frame is None or not self._is_for(result := self._session.frame.result):
            return
        named = adopted(self._with_verdicts(result))
        new_names = set(named.names) - set(result.names)
        reasons = named.naming_doubts
        self._session.retag(
            recoloured_by_name(named.tags, new_names, self._session.document.chosen_colours)
        )
        more = ["The Library panel has the reason for each."] if reasons[2:] else []
        self._session.informed.emit(
            " ".join([f"Named {len(new_names)} of {len(named.names)}.", *reasons[:2], *more])
        )

    def _is_for(self, result: Result) -> bool:
        return self._compared is not None and self._compared.maps_key == result.maps_key

    def _with_verdicts(self, result: Result) -> Result:
        if self._compared is None or not self._is_for(result):
            return result
        return replace(result, verdicts=self._compared.verdicts)

    def _refresh(self) -> None:
        frame = self._session.frame
        if frame is None or not self.candidates or self.trouble:
            self._publish(None)
        elif self._is_for(frame.result):
            self._publish(self._compared)
        else:
            steps = _comparing(self.candidates, frame.result)
            self._session.engine.start(MATCH, steps, lambda _: None, self._publish, self._give_up)

    def _on_cube(self) -> None:
        self.trouble = ""
        self._is_asked_for = False
        self._publish(None)

    def _give_up(self, error: Exception) -> None:
        self.trouble = in_window_words(plain_message(error))
        self._publish(None)
        if self._is_asked_for or not isinstance(error, HsuError):
            self._session.report(error)

    def _publish(self, compared: Result | None) -> None:
        self._session.engine.cancel(MATCH)
        self._compared = compared
        self.show(None)
        self.changed.emit()


def _library_or_question(
    source: str | Path, layout: str | None, cube: Cube | None
) -> Steps[Library | AmbiguousFile]:
    try:
        return (yield from library_named(source, layout, cube))
    except AmbiguousFile as question:
        return question


def _comparing(library: Sequence[Spectrum], result: Result) -> Steps[Result]:
    yield Progress("Matching", 0.0)
    return compared_with(library, result)


def search(spectra: Sequence[Spectrum], query: str) -> list[int]:
    """Those whose name or attributes hold every word. `-word` excludes, and `class=soil` asks
    for one attribute."""

    def holds(spectrum: Spectrum, word: str) -> bool:
        key, equals, wanted = word.partition("=")
        stated = {
            title.lower().replace(" ", "_"): text for title, text in spectrum.attributes.items()
        }
        if equals and key in stated:
            return wanted in stated[key].lower()
        return any(word in text.lower() for text in (spectrum.name, *stated.values()))

    words = query.lower().split()
    wanted = [w for w in words if w[0] != "-"]
    unwanted = [w[1:] for w in words if w[0] == "-" and w[1:]]
    return [
        i
        for i, spectrum in enumerate(spectra)
        if all(holds(spectrum, w) for w in wanted) and not any(holds(spectrum, w) for w in unwanted)
    ]
