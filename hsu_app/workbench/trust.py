"""How far the current job's result can be trusted: one line, its reasons, and the notes."""

import re
from dataclasses import dataclass

from hsu_app.core.materials import counted
from hsu_app.core.progress import finish
from hsu_app.pipeline.assess.assessment import GOOD, Finding, findings_on
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.scores import ScoreFindings
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import FRACTION_JOBS, Job
from hsu_app.workbench.searching import SearchRunner
from hsu_app.workbench.wording import in_window_words

_MINERALS_CAVEAT = "These maps name the closest absorption in the library, and give no amounts."
# The space between two sentences: that in "It fits. So", but not that in "e.g. soil".
_SENTENCE_BREAK = re.compile(r"(?<=\.) (?=[A-Z])")


@dataclass(frozen=True)
class Trust:
    """What the window says of how far a result can be relied on.

    level: as an `Assessment` has it. None for a search, and while there is no result.
    summary: a sentence, for the line that is always in sight.
    findings: the reasons, with the one that decides the level first.
    notes: what was decided and assumed.
    """

    level: str | None
    summary: str
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def line(self) -> str:
        """The level and the summary, as the line that is always in sight."""
        return f"{self.level.capitalize()}. {self.summary}" if self.level else self.summary

    @property
    def link(self) -> str:
        """The text of the link to the findings and notes; empty if there are none."""
        doubts = sum(finding.level != GOOD for finding in self.findings)
        notes = [counted(len(self.notes), "note")] if self.notes else []
        if doubts > 1:
            return " and ".join([counted(doubts, "reason"), *notes])
        details = ["Details"] if self.findings else []
        return ", and ".join([*details, *notes])


def trust_in(bench: Workbench, kind_of_map: str) -> Trust:
    """The trust in the current job's result.

    kind_of_map: the title of the map on screen, which tells anomalies from targets.
    """
    job = bench.jobs.current
    if bench.session.preview is None:
        return Trust(None, "")
    if job in FRACTION_JOBS:
        return _in_fractions(bench)
    if job is Job.MINERALS:
        return _in_search(bench, bench.search_runners[MINERALS], "No minerals are mapped yet.")
    search = ANOMALIES if kind_of_map == ANOMALIES.title else TARGETS
    return _in_search(bench, bench.search_runners[search], "Nothing is sought yet.")


def _notes_on_the_file(bench: Workbench) -> tuple[str, ...]:
    assert bench.session.preview is not None
    return tuple(map(in_window_words, bench.session.preview.cube.warnings))


def _in_fractions(bench: Workbench) -> Trust:
    frame = bench.jobs.frame
    if frame is None or not frame.final:
        if bench.jobs.current is Job.CLASSES and bench.session.recipe.classes is None:
            summary = "No classes are mapped yet."
        elif frame is None:
            summary = "Not assessed until the maps are finished."
        else:
            summary = "The maps are a rough estimate, and not yet assessed."
        return Trust(None, summary, notes=_notes_on_the_file(bench))

    measured = finish(frame.result.with_measurements())
    findings = findings_on(measured.assessment_case)
    reasons = {finding.sentence for finding in findings}
    other_warnings = [warning for warning in frame.warnings if warning not in reasons]
    notes = [frame.result.decision, *other_warnings]

    reworded = [each._replace(sentence=in_window_words(each.sentence)) for each in findings]
    return Trust(
        level=reworded[0].level,
        summary=_first_sentence(reworded[0].sentence),
        findings=tuple(reworded),
        notes=tuple(in_window_words(note) for note in notes if note),
    )


def _in_search(bench: Workbench, runner: SearchRunner, if_not_asked: str) -> Trust:
    """The trust in a search. `if_not_asked` is the summary while nothing asks for it."""
    file_notes = _notes_on_the_file(bench)
    finished = runner.searched
    if finished is None:
        summary = in_window_words(runner.state) if runner.is_asked_for else if_not_asked
        return Trust(None, summary, notes=file_notes)

    if isinstance(finished.findings, ScoreFindings):
        summary, reasons = _describe_scores(finished.findings)
    else:
        summary = _MINERALS_CAVEAT
        reasons = list(finished.findings.table(0).notes)
    notes = (*map(in_window_words, finished.search.notes), *file_notes)
    return Trust(None, summary, tuple(Finding(GOOD, reason) for reason in reasons), notes)


def _describe_scores(findings: ScoreFindings) -> tuple[str, list[str]]:
    """A summary, and a reason for each target, on how clearly its places stand apart."""
    if len(findings.names) == 1:
        reason = findings.standings[0].sentence
        return _first_sentence(reason), [reason]

    standings = dict(zip(findings.names, findings.standings, strict=True))
    reasons = [f"{name}: {standing.sentence}" for name, standing in standings.items()]
    clear = sum(standing.count > 0 for standing in standings.values())
    summary = f"{clear} of the {len(standings)} targets have places that stand clearly apart."
    return summary, reasons


def _first_sentence(text: str) -> str:
    return _SENTENCE_BREAK.split(text, maxsplit=1)[0]
