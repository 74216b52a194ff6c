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
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

_CHANNEL = "score"


@dataclass(frozen=True, eq=False)
class ScoredResult:
    """A result with its scores against a reference.

    scores: as a report holds them.
    points: for the plots of agreement.
    pairing: which of the reference's classes goes with which material.
    """

    result: Result
    scores: dict[str, Any]
    points: list[Points]
    pairing: Pairing


class ReferenceScorer:
    """Scores each result that settles, once it has a reference.

    Attributes:
    scored: None without a reference, and while a new result is being scored.
    classes: the names in the last reference that was scored against.

    Events, on the window's thread:
    changed: `scored` was cleared or has arrived.
    loaded: the scores that `score` asked for have arrived. It follows `changed`.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._path: Path | None = None
        self.scored: ScoredResult | None = None
        self.classes: tuple[str, ...] = ()
        self.changed = Event[[]]()
        self.loaded = Event[[]]()
        session.history_changed.connect(self._follow)

    def score(self, path: Path) -> None:
        """Scores the settled result against a reference, and keeps that if it can be used."""
        session = self._session

        def start() -> None:
            assert session.frame is not None
            session.run(_CHANNEL, _score_result(session.frame.result, path), on_scored)

        def on_scored(scored: ScoredResult) -> None:
            self._path = path
            session.document.reference = path
            self._publish(scored)
            self.loaded.emit()
            summary = f"Against {path.name}: {describe(scored.scores)}"
            session.informed.emit(". ".join([summary, *scored.scores.get("notes", ())]))

        if session.document.reference not in (None, path):  # the pairs were of another's names
            session.change(reference_pairs=())
        session.when_settled("Scoring", start)

    def _follow(self) -> None:
        """Scores the result on screen when the worker is idle, unless that is done."""
        session = self._session
        frame = session.frame
        if frame is None:  # another cube
            self._path = None
            session.cancel(_CHANNEL)
            self._publish(None)
            return

        is_scored = self.scored is not None and self.scored.result is frame.result
        if self._path and frame.final and not is_scored:
            self._publish(None)
            session.cancel(_CHANNEL)
            steps = _score_result(frame.result, self._path)
            session.engine.start(
                _CHANNEL, steps, ignore, self._publish, session.report, when_idle=True
            )

    def _publish(self, scored: ScoredResult | None) -> None:
        self.scored = scored
        if scored is not None:
            self.classes = scored.pairing.classes
        self.changed.emit()


def _score_result(result: Result, path: Path) -> Steps[ScoredResult]:
    yield Progress("Scoring", 0.0)
    scorer = scorer_for(read_reference(path, result.cube, result.recipe), result)
    if scorer.needs_maps:
        with closing(result.blocks()) as blocks:
            for top, maps in blocks:
                deviations = result.deviations(maps) if result.is_calibrated else None
                scorer.add(top, merged(maps.fractions, result.groups), deviations)
                yield Progress("Scoring", top / result.cube.lines)
    return ScoredResult(result, scorer.scores(), scorer.points(), scorer.pairing)
