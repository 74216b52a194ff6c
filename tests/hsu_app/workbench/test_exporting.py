"""Exports, what then counts as saved, and opening them again."""

import numpy as np
import pytest

from hsu_app import Recipe
from hsu_app.workbench import editing
from hsu_app.workbench.opening import Request, WhereIsCube
from tests.hsu_app.workbench.desk import heard
from tests.places import write_rows
from tests.support import read_report


def export(desk, folder, **options):
    desk.session.export(folder, **options)
    desk.rest()
    return read_report(folder)


def test_an_export_waits_for_the_solve_and_saves_only_what_it_held(learned, tmp_path):
    session, out = learned.session, tmp_path / "out"
    exports = heard(session.exported)
    session.change(rank=2)
    assert session.has_unsaved_result
    session.export(out)
    assert session.is_exporting
    session.export(tmp_path / "second")
    assert "still running" in learned.failure()
    learned.rest()
    assert read_report(out)["recipe"]["rank"] == 2
    assert (learned.notices, len(exports)) == ([f"Exported to {out}"], 1)
    assert (session.is_exporting, session.has_unsaved_result) == (False, False)
    editing.rename(session, learned.result.materials[0], "soil")
    assert session.has_unsaved_result
    learned.undo()
    assert not session.has_unsaved_result
    session.export(out)
    learned.rest()
    assert "“Replace earlier results”" in learned.failure()
    export(learned, out, overwrite=True, also=["envi"])
    assert list(out.glob("*.hdr"))


def test_a_stopped_export_writes_nothing(given, tmp_path):
    given.session.export(tmp_path / "out")
    given.engine.step()
    given.session.stop()
    assert "nothing was written" in given.failure()
    assert (given.session.progress, given.engine.work) == ({}, {})
    assert not (tmp_path / "out").exists()


def test_a_cube_that_has_changed_is_not_exported(given, scene, path, tmp_path):
    scene.write(path, scene.values[:20])
    given.session.export(tmp_path / "out")
    assert "changed on disk" in given.failure()
    assert not given.session.is_exporting


def test_unfilled_plots_and_a_refused_search_are_left_out_and_named(given, tmp_path):
    plots = write_rows(tmp_path / "plots.csv", [{"row": 2, "column": 3, "grass": ""}])
    given.change(plots=str(plots), minerals=str(tmp_path / "missing.csv"))
    assert "missing.csv" in given.failure()
    recipe = export(given, tmp_path / "out")["recipe"]
    assert not {"plots", "minerals"} & set(recipe)
    message = given.notices[-1]
    assert "out. It has no figures from the plots. " in message
    assert "plots.csv" in message
    assert "missing.csv" in message.split("The minerals were left out: ")[1]


@pytest.fixture
def stored(learned, tmp_path):
    editing.rename(learned.session, learned.result.materials[1], "soil")
    export(learned, tmp_path / "out")
    return tmp_path / "out"


def test_a_result_opens_by_its_report_and_asks_for_a_cube_that_moved(desk, stored, path, tmp_path):
    session, exported = desk.session, desk.result
    moved = path.parent.rename(tmp_path / "moved") / path.name
    desk.open(stored)
    (question,) = desk.questions
    assert isinstance(question, WhereIsCube)
    assert (question.request.source, "x.img" in question.message) == (stored, True)
    session.answer(Request(stored / "report.json", Recipe(), moved_cube=moved))
    desk.rest()
    np.testing.assert_allclose(desk.result.W, exported.W, rtol=1e-6)
    assert (desk.result.tags, session.source) == (exported.tags, moved)
    assert session.document.exported == {stored: desk.result.identity}
    desk.change(rank=4)
    assert desk.names[1] == "soil"


def test_an_applied_result_says_when_a_change_leaves_it(desk, stored, scene, tmp_path):
    exported = desk.result
    desk.open(scene.write(tmp_path / "y.img", scene.values[5:]), apply=str(stored))
    assert (desk.names, desk.result.cube.lines) == (exported.names, 25)
    np.testing.assert_allclose(desk.result.W, exported.W, rtol=1e-6)
    desk.notices.clear()
    desk.change(find_share=0.02)
    assert desk.notices == []
    desk.change(method="vca")
    assert "no longer the applied result's maps" in desk.notices[0]
