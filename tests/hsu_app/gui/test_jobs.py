"""The switch between the jobs: each shows its own, and none loses another's work."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PySide6.QtCore import Qt

from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.panels.materials import COVER, LOCK
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.workbench import editing
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.unsaved_work import read_work, unsaved_work, write_work
from tests import outcrop
from tests.hsu_app.gui.driver import pick


def job_of(user):
    switch = user.window.workspace.sidebar.switch
    assert switch.tabText(switch.currentIndex()) == user.window.bench.jobs.current.value
    return user.window.bench.jobs.current


def titles(user):
    return [tile.text for tile in user.window.panels.maps.grid.tiles if tile.view.isVisible()]


@pytest.mark.parametrize(
    ("job", "own"),
    [
        (Job.MATERIALS, {"settings", "materials"}),
        (Job.CLASSES, {"classes"}),
        (Job.MINERALS, {"minerals"}),
        (Job.TARGET, {"target"}),
    ],
)
def test_each_job_shows_only_its_own_controls_and_results(analyst, job, own):
    analyst.tool(Tool.LIBRARY)
    analyst.switch_to(job)
    shown = {
        name
        for name, each in vars(analyst.window.panels).items()
        if name != "_bench" and each.isVisible()
    }
    is_materials = job is Job.MATERIALS
    assert shown == {"maps", "spectra", *own, *(["library"] if is_materials else [])}
    assert len(titles(analyst)) == (4 if is_materials else 1)
    assert analyst.window.menus.actions["Export"].isEnabled() == is_materials
    assert analyst.window.panels.spectra.plot.series
    assert not analyst.session.edits.can_undo


def test_the_thesis_methods_come_first_and_another_joins_them_while_in_use(analyst):
    method = analyst.window.panels.settings.method

    def listed():
        return [method.itemText(i) for i in range(method.count())]

    main = ["SPA", "RandSPA", "MinVol", "MaxVol", "Normalized MaxVol"]
    assert listed() == main
    analyst.select(analyst.window.panels.method.method, "NMF")
    assert (listed(), method.currentText()) == ([*main, "NMF"], "NMF")
    analyst.select(method, "MinVol")
    assert (listed(), analyst.session.recipe.method) == (main, "minvol")


def test_classes_and_locks_wait_for_their_job(analyst, scene):
    analyst.rename(0, "Clay")
    analyst.click_cell(0, LOCK)
    materials = analyst.result
    analyst.switch_to(Job.CLASSES)
    pick(analyst, scene, 0, 1, 2)
    analyst.rename(0, "Roof")
    classes = analyst.result
    for job, before in [(Job.MATERIALS, materials), (Job.CLASSES, classes)] * 2:
        analyst.switch_to(job)
        assert (analyst.result.names, titles(analyst)[1:]) == (before.names, list(before.names))
        assert analyst.result.recipe.endmembers == before.recipe.endmembers
        assert_array_equal(analyst.result.abundances, before.abundances)


def test_a_library_of_classes_comes_back_with_its_settings(user, town, tmp_path):
    user.open(town.write(tmp_path / "town.img"))
    user.menu("Map classes of a library", town.write_library(tmp_path / "x.csv"))
    assert job_of(user) is Job.CLASSES
    user.session.change(class_column="surface", class_method="mesma")
    user.switch_to(Job.MATERIALS)
    user.session.change(exclude_bands=[(1, 2)])  # the jobs share their bands
    user.switch_to(Job.CLASSES)
    result = user.result
    assert (result.names, result.method, result.bands[0]) == (("dry", "wet"), "mesma", 3)


def test_undo_brings_the_job_along(analyst, scene):
    analyst.switch_to(Job.CLASSES)
    pick(analyst, scene, 0, 1)
    analyst.switch_to(Job.MATERIALS)
    for action, job in (("Undo", Job.CLASSES), ("Redo", Job.MATERIALS), ("Undo", Job.CLASSES)):
        analyst.menu(action)
        assert job_of(analyst) is job
    analyst.menu("Undo")  # to a single class
    assert (job_of(analyst), titles(analyst)) == (Job.CLASSES, ["Scene"])
    assert analyst.window.bench.class_editor.counts() == {"class 0": 1}


def crash_and_restore(user):
    before = user.session.document
    write_work(unsaved_work(user.session), user.folder / "work.json")
    user.session.answer(read_work(user.folder / "work.json"))
    user.wait()
    assert user.session.document is not before


def do_both_jobs(user, scene):
    user.rename(0, "Clay")
    user.click_cell(0, LOCK)
    user.switch_to(Job.CLASSES)
    pick(user, scene, 0, 1)
    user.session.change(class_method="mesma")
    user.wait()


def has_both_jobs(user):
    user.switch_to(Job.MATERIALS)
    assert (user.result.names[0], len(user.result.recipe.endmembers)) == ("Clay", 1)
    assert "class 1" not in user.result.names
    user.switch_to(Job.CLASSES)
    return (user.result.names, user.result.method) == (("class 0", "class 1"), "mesma")


@pytest.mark.parametrize("job", [Job.MATERIALS, Job.CLASSES])
def test_the_other_jobs_work_outlives_a_crash_and_a_reading(analyst, scene, job):
    do_both_jobs(analyst, scene)
    analyst.switch_to(job)
    crash_and_restore(analyst)
    analyst.session.reread(nodata=-5.0)
    analyst.wait()
    assert job_of(analyst) is job
    assert has_both_jobs(analyst)


def test_work_is_unsaved_until_both_jobs_are_exported(analyst, scene, tmp_path):
    do_both_jobs(analyst, scene)
    analyst.export(tmp_path / "classes")
    assert not analyst.window.files.may_discard("Quit")
    assert analyst.questions == ["Your materials' names and locks have not been exported."]
    analyst.switch_to(Job.MATERIALS)
    analyst.export(tmp_path / "materials")
    assert not analyst.session.has_unsaved_result


def test_a_library_that_cannot_be_read_loses_neither_job(analyst, scene, tmp_path):
    do_both_jobs(analyst, scene)
    analyst.switch_to(Job.MATERIALS)
    (tmp_path / "bad.csv").write_text("nothing")
    analyst.menu("Map classes of a library", tmp_path / "bad.csv")
    assert (job_of(analyst), analyst.window.workspace.banner.is_error) == (Job.MATERIALS, True)
    assert has_both_jobs(analyst)


def test_going_back_to_a_run_of_the_other_job_goes_to_that_job(analyst, scene):
    do_both_jobs(analyst, scene)
    locked = next(run for run in analyst.session.document.history if run.settings.endmembers)
    analyst.session.go_back(locked)
    analyst.wait()
    assert job_of(analyst) is Job.MATERIALS
    assert has_both_jobs(analyst)


def test_materials_that_no_longer_suit_the_bands_can_be_mended(analyst, scene):
    analyst.session.change(rank=8)
    analyst.switch_to(Job.CLASSES)
    pick(analyst, scene, 0, 1)
    analyst.session.change(exclude_bands=[(6, 48)])
    analyst.wait()
    analyst.switch_to(Job.MATERIALS)
    assert (job_of(analyst), "rank" in analyst.banner) == (Job.MATERIALS, True)
    analyst.type(analyst.window.panels.settings.rank.entry, "3")
    assert (analyst.result.rank, analyst.session.document.idle.has_classes) == (3, True)


def test_an_intimate_mixture_comes_back_with_the_materials(analyst, scene):
    analyst.session.change(mixing="intimate")
    analyst.switch_to(Job.CLASSES)
    pick(analyst, scene, 0, 1)
    analyst.switch_to(Job.MATERIALS)
    assert analyst.result.recipe.mixing == "intimate"


def test_a_pick_waits_for_the_library_that_it_adds_to(user, town, tmp_path):
    user.open(town.write(tmp_path / "town.img"))
    editor = user.window.bench.class_editor
    editor.use_library(town.write_library(tmp_path / "x.csv"))
    user.session.stop()
    editor.add_pixel("Roof", (3, 3))
    user.until(lambda: isinstance(user.session.recipe.classes, tuple))
    assert editor.counts() == {"Roof": 13, "Grass": 12, "Water": 12}


@pytest.mark.parametrize("job", [Job.MATERIALS, Job.MINERALS])
def test_the_job_carries_on_when_the_cube_is_read_again(user, tmp_path, job):
    cube, minerals, _ = outcrop.write_outcrop(tmp_path)
    user.open(cube)
    user.menu("Map the minerals of a library", minerals)
    user.switch_to(job)
    user.session.reread(nodata=-5.0)
    user.wait()
    assert job_of(user) is job


def test_picking_ends_with_its_job(analyst):
    analyst.switch_to(Job.CLASSES)
    analyst.type(analyst.window.panels.classes.name, "Roof")
    analyst.switch_to(Job.MATERIALS)
    assert (analyst.window.panels.maps.grid.is_drawing, len(titles(analyst))) == (False, 4)


def test_a_result_opens_in_its_job_and_another_cube_in_materials(user, tmp_path):
    cube, minerals, _ = outcrop.write_outcrop(tmp_path)
    user.open(cube)
    user.menu("Map the minerals of a library", minerals)
    user.export(tmp_path / "out")
    user.open(cube)
    assert job_of(user) is Job.MATERIALS
    user.menu("Open result", tmp_path / "out")
    user.until(lambda: "Kaolinite" in " ".join(titles(user)))
    assert job_of(user) is Job.MINERALS


def test_anomalies_list_their_own_places_and_are_exported(user, tmp_path):
    user.open(outcrop.write_outcrop(tmp_path)[0])
    panel = user.window.panels.target
    user.switch_to(Job.TARGET)
    user.session.pin((20, 20))
    user.click(panel.pixel)
    user.until(lambda: "Fill" in panel.table.texts.headings)
    user.click(panel.odd)
    user.until(lambda: user.window.bench.search_runners[ANOMALIES].searched)
    assert "Fill" not in panel.table.texts.headings
    assert tuple(map(int, panel.table.texts.rows[0][:2])) in outcrop.TARGETS
    user.export(tmp_path / "out")
    assert (tmp_path / "out/anomalies.tif").exists()
    user.session.pin((21, 20))
    user.click(panel.pixel)
    user.until(lambda: "Score: Pixel 21, 20" in titles(user))


def test_the_selection_stays_on_its_material(analyst):
    table = analyst.window.panels.materials
    analyst.click_cell(2, COVER)
    analyst.rename(2, "Clay")
    for change in ({"method": "spa"}, {"rank": 5}, {"rank": 3, "method": "minvol"}):
        analyst.session.change(**change)
        analyst.wait()
        assert [material.name for material in table.selected()] == ["Clay"]


def test_a_name_brings_its_colour_unless_the_user_chose_one(analyst):
    editing.recolour(analyst.session, analyst.result.materials[0], "#ff00ff")
    analyst.rename(0, "Water")
    analyst.rename(1, "Lake")
    analyst.rename(2, "Trees")
    assert [each.colour for each in analyst.result.materials] == ["#ff00ff", "#0072b2", "#009e73"]
    analyst.rename(1, "Roof")
    assert analyst.result.materials[1].colour != "#0072b2"


def test_a_pixel_is_picked_with_the_keyboard_alone(analyst):
    grid = analyst.window.panels.maps.grid
    analyst.menu("Build classes from the scene")
    analyst.type(analyst.window.focusWidget(), "Roof")
    assert analyst.window.focusWidget() is grid
    analyst.qtbot.keyClick(grid, Qt.Key.Key_Right, Qt.KeyboardModifier.ShiftModifier)
    analyst.qtbot.keyClick(grid, Qt.Key.Key_Space)
    analyst.wait()
    (example,) = analyst.window.bench.class_editor.examples()
    assert example.name == "Pixel 15, 21"
    np.testing.assert_allclose(example.values, analyst.result.cube.read()[15, 21])
    analyst.menu("Stop")
    assert not analyst.window.panels.classes.pick.isChecked()
