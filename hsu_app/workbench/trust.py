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


@dataclass(frozen=True)
class Trust:
    """level: as an `Assessment` has it. None for a search, and while there is no result.
    summary: a sentence, for the line that is always in sight.
    notes: what was decided and assumed.
    """

    level: str | None
    summary: str
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def line(self) -> str:
        return f"{self.level.capitalize()}. {self.summary}" if self.level else self.summary

    @property
    def link(self) -> str:
        """What there is to read on opening it; empty if there is nothing."""
        doubts = sum(finding.level != GOOD for finding in self.findings)
        notes = [counted(len(self.notes), "note")] if self.notes else []
        if doubts > 1:
            return " and ".join([counted(doubts, "reason"), *notes])
        return ", and ".join(["Details", *notes] if self.findings else notes)


def trust_in(bench: Workbench, kind_of_map: str) -> Trust:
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
        is_waiting = bench.jobs.current is Job.CLASSES and bench.session.recipe.classes is None
        summary = "Not assessed until the maps are finished."
        summary = "No classes are mapped yet." if is_waiting else summary
        return Trust(None, summary, notes=_notes_on_the_file(bench))
    findings = findings_on(finish(frame.result.with_measurements()).to_assess)
    reasons = {finding.sentence for finding in findings}
    notes = [frame.result.decision, *(note for note in frame.warnings if note not in reasons)]
    findings = [each._replace(sentence=in_window_words(each.sentence)) for each in findings]
    return Trust(
        findings[0].level,
        _first_sentence(findings[0].sentence),
        tuple(findings),
        tuple(in_window_words(note) for note in notes if note),
    )


def _in_search(bench: Workbench, search_runner: SearchRunner, if_not_asked: str) -> Trust:
    notes = _notes_on_the_file(bench)
    if (searched := search_runner.searched) is None:
        summary = (
            in_window_words(search_runner.state) if search_runner.is_asked_for else if_not_asked
        )
        return Trust(None, summary, notes=notes)
    findings = searched.findings
    if not isinstance(findings, ScoreFindings):
        reasons = list(findings.table(0).notes)
        summary = _MINERALS_CAVEAT
    elif len(findings.names) == 1:
        reasons = [findings.standings[0].sentence]
        summary = _first_sentence(reasons[0])
    else:
        standings = dict(zip(findings.names, findings.standings, strict=True))
        reasons = [f"{name}: {standing.sentence}" for name, standing in standings.items()]
        clear = sum(standing.count > 0 for standing in standings.values())
        summary = f"{clear} of the {len(standings)} targets have places that stand clearly apart."
    notes = (*map(in_window_words, searched.search.notes), *notes)
    return Trust(None, summary, tuple(Finding(GOOD, reason) for reason in reasons), notes)


def _first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)[0]
