"""What is on the screen is what is exported, and nothing that the user did is lost."""

import os
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PySide6.QtCore import Qt

from hsu_app import load
from hsu_app.gui.dialogs.export import ExportDialog
from hsu_app.results.stored import save_recipe
from hsu_app.workbench import preview
from hsu_app.workbench.solve_states import Settled, Stopped
from tests.hsu_app.gui.driver import pick
from tests.support import make_scene, read_raster, read_report, write_envi


def test_an_export_and_a_score_both_wait_for_the_solve(analyst, scene, tmp_path):
    truth = write_envi(tmp_path / "truth.img", scene.fractions.astype("f4"))
    analyst.session.change(rank=4)
    analyst.session.export(tmp_path / "out")
    analyst.window.bench.reference_scorer.score(truth)
    analyst.wait()
    assert read_report(tmp_path / "out")["rank"] == 4
    assert analyst.window.bench.reference_scorer.scored.result.rank == 4


@pytest.mark.parametrize(
    ("rank", "stops", "cause"),
    [(4, True, "the solve was stopped"), (49, False, "the solve failed")],
)
def test_an_export_that_will_not_happen_says_so(analyst, tmp_path, rank, stops, cause):
    analyst.session.change(rank=rank)
    analyst.session.export(tmp_path / "out")
    if stops:
        analyst.session.stop()
    analyst.wait()
    assert f"The export did not happen, because {cause}." in analyst.banner
    analyst.menu("Run again")
    assert not (tmp_path / "out").exists()


def test_a_second_export_does_not_displace_one_that_waits(analyst, tmp_path):
    analyst.session.change(rank=4)
    for name in ("first", "second"):
        analyst.session.export(tmp_path / name)
    assert "still running" in analyst.banner
    analyst.wait()
    assert [(tmp_path / name).exists() for name in ("first", "second")] == [True, False]


def test_an_export_after_stop_finishes_the_solve_first(analyst, tmp_path):
    analyst.session.change(rank=5)
    analyst.menu("Stop")
    assert analyst.session.solve_state == Stopped()
    assert "Stopped" in analyst.window.status.activity.text()
    analyst.export(tmp_path / "out")
    assert analyst.session.solve_state == Settled()
    assert_allclose(read_raster(tmp_path / "out/abundances.tif"), analyst.result.abundances)
    assert analyst.result.rank == 5


@pytest.mark.parametrize("has_names", [False, True])
def test_applying_a_recipe_loses_no_names(analyst, tmp_path, has_names):
    if has_names:
        analyst.rename(0, "Theirs")
    save_recipe(analyst.result.recipe, tmp_path / "recipe.json")
    analyst.rename(0, "Mine")
    analyst.menu("Apply recipe", tmp_path / "recipe.json")
    if has_names:
        assert analyst.result.names[0] == "Theirs"
        analyst.menu("Undo")
    assert analyst.result.names[0] == "Mine"


def test_an_edited_mask_is_read_again_and_an_earlier_result_keeps_its_own(analyst, tmp_path):
    def write_mask(lines):
        inside = np.zeros((30, 40, 1), "u1")
        inside[:lines] = 1
        return write_envi(tmp_path / "mask.img", inside)

    def shown_and_exported(name):
        analyst.export(tmp_path / name)
        return analyst.session.frame.maps.valid.sum(), read_report(tmp_path / name)["valid_pixels"]

    analyst.session.change(mask=str(write_mask(10)), clip=True)
    analyst.wait()
    write_mask(20)
    assert shown_and_exported("before") == (400, 400)
    assert any("mask.img" in warning for warning in load(tmp_path / "before").warnings)
    analyst.menu("Run again")
    assert shown_and_exported("after") == (800, 800)
    assert not any("mask.img" in warning for warning in load(tmp_path / "after").warnings)


def test_a_region_changes_the_cover_of_classes_and_is_not_saved(user, town, tmp_path):
    user.open(town.write(tmp_path / "town.img"))
    pick(user, town, 0, 1, 2)
    user.export(tmp_path / "out")
    assert not user.session.has_unsaved_result
    user.session.change(region=[(0, 0), (12, 0), (12, 12), (0, 12)])
    user.wait()
    user.until(lambda: user.window.bench.scene_totals.count)
    cover, _, is_exact = user.window.bench.scene_totals.totals(user.session.frame)
    assert is_exact
    assert_allclose(cover, user.result.abundances.mean(axis=(0, 1)), atol=1e-5)
    assert user.session.has_unsaved_result


def test_going_to_a_place_on_a_flight_line_leaves_nothing_of_the_old_maps(
    user, tmp_path, monkeypatch
):
    monkeypatch.setattr(preview, "_MAX_PREVIEW_VALUES", 60_000)
    user.open(make_scene(1500, 150, 16, rank=5).write(tmp_path / "line.img"))
    grid = user.window.panels.maps.grid
    user.rest()
    user.window.panels.maps.go_to((700, 12))
    user.rest()
    user.qtbot.wait(50)
    corner = grid.mapTo(user.window, grid.rect().topLeft())
    painted = user.window.screen().grabWindow(
        user.window.winId(), *corner.toTuple(), *grid.size().toTuple()
    )
    afresh = grid.grab().toImage()
    assert painted.toImage().convertToFormat(afresh.format()) == afresh


def test_an_export_that_waits_never_runs_on_another_cube(analyst, scene, tmp_path):
    session = analyst.session
    session.change(rank=4)
    session.cancel("solve")  # as if it took for ever
    session.export(tmp_path / "out")
    analyst.open(scene.write(tmp_path / "other/y.img"))
    assert not (tmp_path / "out").exists()


def test_a_result_whose_mask_has_changed_says_so_and_is_never_taken_for_current(analyst, tmp_path):
    inside = np.ones((30, 40, 1), "u1")
    analyst.session.change(mask=str(mask := write_envi(tmp_path / "mask.img", inside)), clip=True)
    analyst.export(tmp_path / "out")
    inside[:10] = 0
    write_envi(mask, inside)
    analyst.menu("Open result", tmp_path / "out")
    assert "mask.img has changed" in analyst.banner
    analyst.export(tmp_path / "again")
    assert read_report(tmp_path / "again")["digests"] == read_report(tmp_path / "out")["digests"]
    mask.unlink()
    before = analyst.session.document
    analyst.menu("Open result", tmp_path / "out")
    assert (analyst.session.document, analyst.window.workspace.fault.isVisible()) == (before, False)
    assert "mask.img" in analyst.banner


def test_clipping_to_another_area_gives_other_maps(analyst):
    corners = [(0, 0), (20, 0), (20, 20)]
    whole = analyst.result
    clipped = replace(whole, area=None, recipe=whole.recipe.changed(region=corners, clip=True))
    assert whole.maps_key != clipped.maps_key


def test_a_cube_that_was_rewritten_is_read_again_before_it_is_exported(analyst, scene, tmp_path):
    analyst.rename(1, "Clay")
    path = scene.write(tmp_path / "in/x.img", scene.values[::-1].copy())
    os.utime(path, (0, 0))
    analyst.export(tmp_path / "out")
    assert "changed on disk" in analyst.banner
    analyst.menu("Run again")
    assert (analyst.result.names[1], analyst.session.has_unsaved_result) == ("Clay", True)
    analyst.export(tmp_path / "out")
    shown = np.moveaxis(analyst.session.frame.fractions, 0, 2)
    assert_allclose(read_raster(tmp_path / "out/abundances.tif"), shown, atol=1e-5)


def test_the_score_on_screen_is_exported(analyst, scene, tmp_path):
    truth = write_envi(tmp_path / "truth.img", scene.fractions.astype("f4"))
    analyst.menu("Load a reference", truth)
    analyst.export(tmp_path / "out")
    assert len(read_report(tmp_path / "out")["score"]["pairs"]) == 3


def test_what_an_export_overwrote_is_unsaved_again(analyst, tmp_path):
    analyst.will_answer("Replace")
    for name in ("Clay", "Loam"):
        analyst.rename(0, name)
        assert "Exported" not in analyst.banner
        analyst.export(tmp_path / "out")
    analyst.menu("Undo")
    assert (analyst.result.names[0], analyst.session.has_unsaved_result) == ("Clay", True)


def test_a_recipe_that_fails_leaves_the_names(analyst, tmp_path):
    analyst.rename(0, "Theirs")
    recipe = analyst.result.recipe.changed(mask=str(tmp_path / "missing.tif"))
    analyst.rename(0, "Mine")
    analyst.session.apply(recipe)
    analyst.wait()
    analyst.menu("Run again")
    assert analyst.result.names[0] == "Mine"


def test_maps_that_undo_has_left_behind_cannot_be_renamed(analyst):
    session = analyst.session
    session.change(rank=5)
    session.change(rank=2)
    analyst.wait()
    session.edits.undo()
    session.stop()
    analyst.rename(0, "Clay")
    assert "Press F5" in analyst.banner


def test_quitting_during_an_export_asks_once_and_tells_of_unsaved_work(analyst, tmp_path):
    analyst.rename(0, "Clay")
    analyst.session.change(rank=4)
    analyst.session.cancel("solve")  # as if it took for ever
    analyst.session.export(tmp_path / "out")
    assert not analyst.window.close()
    analyst.will_answer("Abandon it and quit")
    assert analyst.window.close()
    question = "An export is still running. The current result has not been exported."
    assert analyst.questions[-2:] == [question] * 2
    assert not (tmp_path / "out").exists()


def test_the_export_shortcut_works_from_a_text_field(analyst):
    (entry := analyst.window.panels.settings.rank.entry).setFocus()
    analyst.until(entry.hasFocus)
    analyst.qtbot.keyClick(entry, Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
    assert analyst.dialog(ExportDialog)


def test_a_drag_during_which_a_cube_opens_can_be_undone(analyst, scene, tmp_path):
    with analyst.session.edits.one():
        analyst.open(scene.write(tmp_path / "y.img"))
        analyst.session.change(delta=1.0)
    analyst.menu("Undo")
    assert analyst.session.recipe.delta == 0.5
