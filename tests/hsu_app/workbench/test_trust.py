from types import SimpleNamespace

import pytest

from hsu_app.pipeline.assess.assessment import Finding
from hsu_app.pipeline.detect.standing_out import Standing
from hsu_app.workbench import trust
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.trust import Trust, trust_in
from hsu_app.workbench.wording import in_window_words

GOOD, DOUBT = Finding("good", "It fits."), Finding("doubtful", "It may not.")


@pytest.mark.parametrize(
    ("findings", "notes", "link"),
    [
        ((), (), ""),
        ((), ("a",), "1 note"),
        ((GOOD, GOOD, DOUBT), (), "Details"),
        ((DOUBT,), ("a", "b"), "Details, and 2 notes"),
        ((DOUBT, DOUBT, GOOD), (), "2 reasons"),
        ((DOUBT,) * 3, ("a",), "3 reasons and 1 note"),
    ],
)
def test_the_link_counts_doubts_and_notes(findings, notes, link):
    assert Trust("poor", "No.", findings, notes).link == link


def test_the_line_begins_with_any_level():
    assert (Trust("poor", "No.").line, Trust(None, "Wait.").line) == ("Poor. No.", "Wait.")


def test_a_summary_ends_at_the_first_full_stop_before_a_capital():
    assert trust._first_sentence("It is e.g. soil. So. Yes.") == "It is e.g. soil."


def test_several_targets_are_counted_and_each_has_its_reason():
    standings = [Standing(1, 1e-9), Standing(0, 0.4), Standing(3, 1e-9)]
    summary, reasons = trust._describe_scores(SimpleNamespace(names="abc", standings=standings))
    assert summary.startswith("2 of the 3 targets")
    assert reasons[1] == f"b: {standings[1].sentence}"


def test_only_the_finished_maps_of_the_job_on_screen_are_assessed(desk, scene, path):
    bench = desk.bench
    assert trust_in(bench, "Abundances") == Trust(None, "")
    desk.open(scene.write(path, wavelength=[400, 500]), rank=2)  # too few of both
    notes = tuple(map(in_window_words, desk.session.preview.cube.warnings))
    assessed, assessment = trust_in(bench, "Abundances"), desk.result.assessment
    assert assessed.level == assessment.level != "good"
    assert assessed.findings[0].sentence == in_window_words(assessment.reasons[0])
    assert assessed.findings[0].sentence.startswith(assessed.summary)
    assert set() < set(notes) <= set(assessed.notes)
    assert all(assessed.notes)
    desk.session.change(rank=3)
    desk.until(lambda: not desk.frame.final)
    waiting = Trust(None, "The maps are a rough estimate, and not yet assessed.", (), notes)
    assert trust_in(bench, "Abundances") == waiting
    bench.jobs.choose(Job.CLASSES)
    assert trust_in(bench, "Abundances") == Trust(None, "No classes are mapped yet.", (), notes)
    bench.jobs.choose(Job.TARGET)
    assert trust_in(bench, "Targets").notes == notes
