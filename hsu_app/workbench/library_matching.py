"""Comparing the result on screen with a spectral library."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import AmbiguousFile, HsuError, failure_message
from hsu_app.core.materials import Material
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.libraries.opening import Library
from hsu_app.pipeline.identify.material_colours import recoloured_by_name
from hsu_app.pipeline.identify.mineralogy import mineral_places
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.libraries import open_recipe_library
from hsu_app.pipeline.naming import with_earned_names, with_library_verdicts
from hsu_app.pipeline.result import Result
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import READ_LIBRARY_CHANNEL, Session
from hsu_app.workbench.wording import in_window_words

_MATCH_CHANNEL = "match"
# The most reasons for not naming a material that one message gives. A judgement: it keeps the
# message short, and the Library panel has them all.
_MAX_REASONS_IN_MESSAGE = 2


@dataclass(frozen=True, eq=False)
class Overlay:
    """Library spectra to draw over a material.

    material: its name.
    spectra: the result's bands x spectra.
    names: one for each of those.
    """

    material: str
    spectra: Array
    names: tuple[str, ...]


class LibraryMatcher:
    """Keeps the library's verdict on each material up to date.

    Attributes:
    library: the one that is loaded, if any. It stays when another cube is opened.
    candidates: the part of it that is matched against.
    overlay: the spectra that are drawn over a material, if any.
    trouble: why the library cannot be compared with this cube; empty if it can.

    Events, on the window's thread:
    changed: the verdicts were cleared or renewed, or `trouble` has changed.
    overlay_changed: `overlay` was set or cleared. Each change of the verdicts clears it.
    loaded: there is a new `library`. Its `candidates` and verdicts are yet to come.
    asked(question, answer): a table can be read in several ways. Call `answer` with a layout.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.library: Library | None = None
        self.candidates: tuple[Spectrum, ...] = ()
        self._minerals: tuple[Spectrum, ...] = ()  # among the library's spectra
        self.overlay: Overlay | None = None
        self.trouble = ""
        self._compared: Result | None = None  # the last result, with the verdicts on it
        self._is_asked_for = False  # rather than left over from another cube
        self.changed = Event[[]]()
        self.overlay_changed = Event[[]]()
        self.loaded = Event[[]]()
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
        """Reads a library on the worker, and matches against all of it.

        source: a file, or a name that `open_recipe_library` knows.
        then: called with the library once it is loaded.
        layout: how a table is laid out. None takes the recipe's, and else asks if it is unclear.
        """

        def on_read(library: Library | AmbiguousFile) -> None:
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
        steps = _read_library_or_ask(source, layout or session.recipe.library_layout, cube)
        session.run(READ_LIBRARY_CHANNEL, steps, on_read)

    @property
    def has_minerals_among_others(self) -> bool:
        """Whether some of the library's spectra are minerals, but not all."""
        return self.library is not None and 0 < len(self._minerals) < len(self.library.spectra)

    @property
    def is_kept_to_minerals(self) -> bool:
        """Whether the candidates are those that `keep_to_minerals` chose."""
        return self.candidates is self._minerals

    def keep_to_minerals(self, is_on: bool) -> None:
        """Matches against only the library's minerals, or against all of it again."""
        assert self.library is not None
        self.narrow_to(self._minerals if is_on else self.library.spectra)

    def narrow_to(self, spectra: Sequence[Spectrum]) -> None:
        """Matches against these spectra from now on."""
        self.candidates = tuple(spectra)
        self.trouble = ""
        self._is_asked_for = True
        self._publish(None)
        self._refresh()

    def verdict_on(self, material: Material) -> Verdict | None:
        """The verdict on a material on screen. None while it is not known."""
        frame = self._session.frame
        if frame is None or self._compared is None:
            return None
        if material in frame.result.materials and self._has_verdicts_for(frame.result):
            return self._compared.verdict_on(material)
        return None

    def show(self, material: Material | None, spectra: Sequence[Spectrum] = ()) -> None:
        """Draws spectra over a material. Without either, it clears the overlay."""
        frame = self._session.frame
        self.overlay = None
        if material is not None and frame is not None and spectra:
            values = on_bands(spectra, frame.result.cube)[frame.result.band_indices]
            self.overlay = Overlay(material.name, values, tuple(each.name for each in spectra))
        self.overlay_changed.emit()

    def name_all(self) -> None:
        """Names the materials that the library is sure of. Names that the user has given stay."""
        session = self._session
        if session.frame is None or not self._has_verdicts_for(session.frame.result):
            return
        result = session.frame.result
        named = with_earned_names(self._with_verdicts(result))
        new_names = set(named.names) - set(result.names)
        reasons = named.naming_doubts
        session.retag(recoloured_by_name(named.tags, new_names, session.document.chosen_colours))

        sentences = [f"Named {len(new_names)} of {len(named.names)}."]
        sentences += reasons[:_MAX_REASONS_IN_MESSAGE]
        if len(reasons) > _MAX_REASONS_IN_MESSAGE:
            sentences.append("The Library panel has the reason for each.")
        session.informed.emit(" ".join(sentences))

    def _has_verdicts_for(self, result: Result) -> bool:
        return self._compared is not None and self._compared.maps_key == result.maps_key

    def _with_verdicts(self, result: Result) -> Result:
        if self._compared is None or not self._has_verdicts_for(result):
            return result
        return replace(result, verdicts=self._compared.verdicts)

    def _refresh(self) -> None:
        """Starts to compare the result on screen, unless its verdicts are known."""
        frame = self._session.frame
        if frame is None or not self.candidates or self.trouble:
            self._publish(None)
        elif self._has_verdicts_for(frame.result):
            self._publish(self._compared)
        else:
            steps = _compare(self.candidates, frame.result)
            self._session.engine.start(_MATCH_CHANNEL, steps, ignore, self._publish, self._give_up)

    def _on_cube(self) -> None:
        self.trouble = ""
        self._is_asked_for = False
        self._publish(None)

    def _give_up(self, error: Exception) -> None:
        self.trouble = in_window_words(failure_message(error))
        self._publish(None)
        if self._is_asked_for or not isinstance(error, HsuError):
            self._session.report(error)

    def _publish(self, compared: Result | None) -> None:
        self._session.engine.cancel(_MATCH_CHANNEL)
        self._compared = compared
        self.show(None)
        self.changed.emit()


def _read_library_or_ask(
    source: str | Path, layout: str | None, cube: Cube | None
) -> Steps[Library | AmbiguousFile]:
    try:
        return (yield from open_recipe_library(source, layout, cube))
    except AmbiguousFile as question:
        return question


def _compare(library: Sequence[Spectrum], result: Result) -> Steps[Result]:
    yield Progress("Matching", 0.0)
    return with_library_verdicts(library, result)


def search(spectra: Sequence[Spectrum], query: str) -> list[int]:
    """The indices of the spectra whose name or attributes hold every word, in any case.

    `-word` excludes, and `class=soil` asks for one attribute.
    """
    words = query.lower().split()
    wanted = [word for word in words if not word.startswith("-")]
    unwanted = [word[1:] for word in words if word.startswith("-") and word != "-"]

    def matches(spectrum: Spectrum) -> bool:
        has_all_wanted = all(_holds_word(spectrum, word) for word in wanted)
        return has_all_wanted and not any(_holds_word(spectrum, word) for word in unwanted)

    return [index for index, spectrum in enumerate(spectra) if matches(spectrum)]


def _holds_word(spectrum: Spectrum, word: str) -> bool:
    """Whether a lower-case word is in the spectrum's texts, or `key=value` in that attribute."""
    attributes = {
        title.lower().replace(" ", "_"): text for title, text in spectrum.attributes.items()
    }
    key, equals, value = word.partition("=")
    if equals and key in attributes:
        return value in attributes[key].lower()
    return any(word in text.lower() for text in (spectrum.name, *attributes.values()))
