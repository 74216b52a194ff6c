"""Scoring the result on screen against a reference."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hsu_app.core.progress import Progress, Steps
from hsu_app.io.references import read_reference
from hsu_app.pipeline.cover.pairing import Pairing
from hsu_app.pipeline.fractions.maps import merged
from hsu_app.pipeline.result import Result
from hsu_app.results.agreement import Points
from hsu_app.results.scoring import describe, scorer_for
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

SCORE = "score"


@dataclass(frozen=True, eq=False)
class Scored:
    result: Result
    scores: dict[str, Any]
    points: list[Points]
    pairing: Pairing


class Referee:
    """Once it has a reference, it scores each result that settles."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._path: Path | None = None
        self.scored: Scored | None = None
        self.classes: tuple[str, ...] = ()  # the reference's names
        self.changed = Event[[]]()
        self.loaded = Event[[]]()
        session.history_changed.connect(self._follow)

    def score(self, path: Path) -> None:
        def announce(scored: Scored) -> None:
            self._path = path
            self._session.document.reference = path
            self._publish(scored)
            self.loaded.emit()
            said = [
                f"Against {path.name}: {describe(scored.scores)}",
                *scored.scores.get("notes", ()),
            ]
            self._session.informed.emit(". ".join(said))

        def start() -> None:
            assert self._session.frame is not None
            self._session.run(SCORE, _scoring(self._session.frame.result, path), announce)

        if self._session.document.reference not in (None, path):
            self._session.change(reference_pairs=())
        self._session.when_settled("Scoring", start)

    def _follow(self) -> None:
        frame = self._session.frame
        session = self._session
        if frame is None:  # another cube
            self._path = None
            session.cancel(SCORE)
            self._publish(None)
        elif (
            self._path and frame.final and not (self.scored and self.scored.result is frame.result)
        ):
            self._publish(None)
            session.cancel(SCORE)
            steps = _scoring(frame.result, self._path)
            session.engine.start(SCORE, steps, lambda _: None, self._publish, session.report, True)

    def _publish(self, scored: Scored | None) -> None:
        self.scored = scored
        if scored is not None:
            self.classes = scored.pairing.classes
        self.changed.emit()


def _scoring(result: Result, path: Path) -> Steps[Scored]:
    yield Progress("Scoring", 0.0)
    scorer = scorer_for(read_reference(path, result.cube, result.recipe), result)
    if scorer.needs_maps:
        with closing(result.blocks()) as blocks:
            for top, maps in blocks:
                deviations = result.deviations(maps) if result.is_calibrated else None
                scorer.add(top, merged(maps.fractions, result.groups), deviations)
                yield Progress("Scoring", top / result.cube.lines)
    return Scored(result, scorer.scores(), scorer.points(), scorer.pairing)
