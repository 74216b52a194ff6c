"""Going from job to job, and the materials or classes that are set aside meanwhile."""

import pytest

from hsu_app import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.workbench import editing
from hsu_app.workbench.document import Document
from hsu_app.workbench.idle_work import IdleWork, manual_edits
from hsu_app.workbench.jobs import Job
from tests.hsu_app.workbench.desk import heard

SPECTRA = (Spectrum("a", [1, 2], attributes={"class": "x"}), Spectrum("b", [2, 1]))
MATERIALS = {"endmembers": SPECTRA, "shared_endmembers": True, "mixing": "intimate"}
LIMITS = {"black_below": 0.1, "cloud_above": 0.6}
CLASSES = {"classes": "c.csv", "class_method": "mesma", "mesma_max_rmse": 0.04}


@pytest.mark.parametrize(
    ("setting", "job"),
    [
        ({"classes": "c.csv"}, Job.CLASSES),
        ({"minerals": "m.csv"}, Job.MINERALS),
        ({"find": SPECTRA}, Job.TARGET),
    ],
)
def test_a_job_comes_forward_when_it_is_given_something_new(desk, setting, job):
    jobs = desk.bench.jobs
    shown = heard(jobs.changed, lambda: (jobs.current, jobs.has_maps))
    jobs.choose(job)
    jobs.choose(Job.MATERIALS)
    assert (jobs.frame, desk.session.edits.can_undo) == (None, False)
    desk.change(**setting)
    assert shown == [(job, False), (Job.MATERIALS, True), (job, True)]
    jobs.choose(Job.MATERIALS)
    desk.change(seed=4)
    assert jobs.current is Job.MATERIALS


def test_materials_and_classes_each_come_back_with_their_own_settings(desk):
    jobs, session = desk.bench.jobs, desk.session
    desk.change(**MATERIALS, **LIMITS)
    desk.change(endmembers=(), shared_endmembers=False, mixing="linear", **CLASSES)
    desk.change(seed=4)  # which they share
    jobs.choose(Job.MINERALS)
    assert jobs.fraction_job is Job.CLASSES
    jobs.choose(Job.MATERIALS)
    assert session.recipe == Recipe(seed=4, **MATERIALS, **LIMITS)
    jobs.choose(Job.CLASSES)
    jobs.choose(Job.CLASSES)
    assert session.recipe == Recipe(seed=4, **CLASSES)
    desk.undo()
    assert (jobs.current, session.document.idle.has_classes) == (Job.MATERIALS, True)


def test_an_applied_result_is_set_aside_and_resumed_too():
    applied = Recipe(apply="result")
    assert Recipe(**CLASSES).changed(**IdleWork(applied).changes_to_resume()) == applied
    assert applied.changed(**IdleWork().changes_to_resume()) == Recipe()


def test_each_job_shows_only_its_own_fractions_and_keeps_its_names_and_colours(classed):
    jobs, session = classed.bench.jobs, classed.session
    editing.recolour(session, classed.result.materials[0], "#123456")
    assert jobs.frame is classed.frame
    jobs.choose(Job.MATERIALS)
    assert jobs.frame is None
    classed.rest()
    assert jobs.frame is classed.frame
    editing.rename(session, classed.result.materials[1], "soil")
    assert session.idle_with_labels.recipe.labels[0].colour == "#123456"
    jobs.choose(Job.CLASSES)
    classed.rest()
    assert classed.result.tags[0].colour == "#123456"
    assert session.idle_with_labels.recipe.labels[1].name == "soil"
    session.reread()
    classed.rest()
    assert (classed.result.tags[0].colour, session.has_unsaved_result) == ("#123456", True)
    jobs.choose(Job.MATERIALS)
    classed.rest()
    assert classed.names[1] == "soil"


def test_a_new_cube_without_the_jobs_settings_shows_its_materials(desk, path):
    desk.bench.jobs.choose(Job.TARGET)
    assert desk.open(path).bench.jobs.current is Job.MATERIALS


@pytest.mark.parametrize(
    ("recipe", "names", "is_edited"),
    [
        (Recipe(rank=4), ["Material 1"], False),
        (Recipe(), ["Material 1", "soil"], True),
        (Recipe(endmembers=SPECTRA), [], True),
        (Recipe(classes="c.csv"), ["soil"], False),
        (Recipe(classes="c.csv", class_names={"a": "b"}), [], True),
        (Recipe(classes=SPECTRA), [], True),
    ],
)
def test_which_work_exists_in_no_file(recipe, names, is_edited):
    assert bool(manual_edits(recipe, names)) is is_edited


def test_work_that_is_set_aside_is_unsaved_until_an_export_has_held_it(given, tmp_path):
    document = Document(idle=IdleWork(given.result.recipe))
    assert document.has_unsaved_idle_work
    document.note_export(tmp_path, given.result)
    assert not document.has_unsaved_idle_work
    assert Document(idle=IdleWork(lone_class=SPECTRA)).has_unsaved_idle_work
    assert not Document(idle=IdleWork(Recipe())).has_unsaved_idle_work
    assert not Document().has_unsaved_idle_work
