import random
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QColorDialog

from hsu_app import Recipe, unmix
from hsu_app.core.arrays import angles
from hsu_app.core.methods import METHODS, MIXED
from hsu_app.core.ranges import WATER_ABSORPTION
from hsu_app.core.spectrum import Spectrum
from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.panels.materials import COVER, LOCK
from hsu_app.gui.widgets.fields import Field
from hsu_app.workbench import editing, preview
from tests.hsu_app.gui.driver import count_colour
from tests.support import make_scene, run_process


def test_a_slider_streams_frames_and_settles_on_the_headless_result(analyst):
    analyst.tool(Tool.SCATTER)
    frames, before = [], analyst.result
    analyst.session.frame_changed.connect(lambda: frames.append(analyst.session.frame))
    slider = analyst.window.panels.settings.fields["lam"].slider
    outline = analyst.window.panels.scatter.curves[0].xData
    for position in range(slider.value(), 41, 8):
        slider.setValue(position)
    analyst.wait()
    assert [frames[0].final, frames[-1].final] == [False, True]
    assert analyst.result.lam == 10
    assert not np.allclose(analyst.window.panels.scatter.curves[0].xData, outline, equal_nan=True)
    assert not np.allclose(analyst.result.W, before.W)
    assert_array_equal(analyst.result.W, unmix(before.cube, analyst.result.recipe).W)
    assert_array_equal(np.moveaxis(frames[-1].fractions, 0, 2), analyst.result.abundances)


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
def test_each_method_shows_its_own_parameters_and_runs(analyst, method):
    settings = analyst.window.panels.settings
    analyst.click(settings.more)
    analyst.select(analyst.window.panels.method.method, method.title)
    analyst.wait()
    fields = [field for field in analyst.window.findChildren(Field) if field.isVisible()]
    usable = {field.parameter.name for field in fields if field.isEnabled()}
    assert usable == {"rank", "seed", *(parameter.name for parameter in method.parameters)}
    assert {"lam", "delta"} <= {field.parameter.name for field in fields}
    assert settings.method.currentText() == method.title
    if lam := method.parameter("lam"):
        slider = settings.fields["lam"].slider
        assert 10 ** (slider.maximum() / 40) == pytest.approx(lam.slider[1], rel=0.05)
    assert (analyst.result.recipe.method, analyst.banner) == (method.name, "")


def test_typing_resetting_presets_and_auto(analyst):
    settings = analyst.window.panels.settings
    field = settings.fields["lam"]
    analyst.type(field.entry, "0,123")
    assert analyst.result.lam == 0.123
    analyst.type(field.entry, "lots")
    assert ("from 0 to" in analyst.banner, field.entry.text()) == (True, "0.123")
    analyst.click(field.reset)
    assert (analyst.result.recipe.changed(labels=()), analyst.banner) == (Recipe(rank=3), "")
    analyst.click(settings.more)
    analyst.click((more := analyst.window.panels.method).presets[MIXED])
    assert (analyst.result.refined, more.fields["refine"].box.isChecked()) == (False, False)
    analyst.tick(field.auto)
    assert (field.auto.isChecked(), float(field.entry.text())) == (True, analyst.result.lam)
    assert "The scene is mostly pure" in analyst.window.workspace.assessment.text
    assert analyst.window.panels.method.constrained.isChecked()
    analyst.type(settings.rank.entry, "5")
    analyst.until(settings.use_suggestion.isVisible)
    analyst.click(settings.use_suggestion)
    assert analyst.result.rank == 3


def test_a_material_keeps_its_name_colour_and_place(analyst):
    analyst.rename(2, "<b>Clay</b>")
    before = analyst.result
    for rank in ("5", "2", "3"):
        analyst.type(analyst.window.panels.settings.rank.entry, rank)
        if rank != "2":
            assert analyst.result.tags[:3] == before.tags
            assert np.diag(angles(before.W, analyst.result.W)).max() < 10
    assert analyst.window.panels.maps.grid.tiles[3].title.text() == "<b>Clay</b>"


def test_recolour_merge_and_split(analyst, monkeypatch):
    panel, before = analyst.window.panels.materials, analyst.session.frame.fractions
    monkeypatch.setattr(QColorDialog, "getColor", lambda *a: QColor("#ff00ff"))
    analyst.click_cell(0, COVER)
    analyst.click(panel.colour)
    assert count_colour(analyst.window.panels.spectra.plot, "#ff00ff") > 50
    analyst.rename(1, "Material 1")
    assert ("already" in analyst.banner, panel.table.item(1, 0).text()) == (True, "Material 2")
    analyst.click_cell(0, COVER)
    analyst.click_cell(2, COVER, Qt.KeyboardModifier.ControlModifier)
    analyst.click(panel.merge)
    analyst.type(analyst.window.panels.settings.fields["delta"].entry, "0.51")
    assert_allclose(analyst.session.frame.fractions, [before[0] + before[2], before[1]], atol=0.01)
    analyst.click_cell(0, COVER)
    analyst.click(panel.split)
    assert panel.table.rowCount() == 3


def test_excluding_bands_by_drag_text_and_preset(analyst, scene):
    plot, inputs = analyst.window.panels.spectra.plot, analyst.window.panels.bands
    analyst.click(analyst.window.workspace.sidebar.bands)
    analyst.mouse(plot, plot.plotItem.vb, [(1000, 0.3), (1100, 0.3), (1190, 0.3)])
    assert_array_equal(
        analyst.result.wavelengths, scene.wavelengths[np.abs(scene.wavelengths - 1095) > 95]
    )
    assert np.isnan(plot.curves[0].yData).sum() == 1  # the line breaks there
    analyst.mouse(plot, plot.plotItem.vb, [(1100, 0.3)])
    assert len(analyst.result.bands) == 48
    analyst.tick(inputs.water)
    assert analyst.result.recipe.exclude_wavelengths == WATER_ABSORPTION
    analyst.select(inputs.unit, "bands")
    analyst.type(inputs.ranges, "1-3, 7")
    assert analyst.result.bands[:4].tolist() == [4, 5, 6, 8]


def test_an_error_leaves_the_result_and_restores_the_controls(analyst):
    before = analyst.result
    analyst.type(analyst.window.panels.bands.ranges, "1-9000")
    assert "Exclude fewer" in analyst.banner
    assert (analyst.result, analyst.window.panels.bands.ranges.text()) == (before, "")


def test_learning_from_a_drawn_region_and_a_mask(analyst, tmp_path):
    inputs, grid = analyst.window.panels.area, analyst.window.panels.maps.grid
    analyst.click(analyst.window.workspace.sidebar.regions)
    analyst.click(inputs.draw)
    analyst.mouse(grid, grid.tiles[0].view, [(2, 2), (30, 2), (30, 20), (2, 20)])
    assert analyst.session.frame.inside.sum() == 28 * 18
    assert np.isfinite(analyst.session.frame.fractions).all()
    np.save(tmp_path / "m.npy", np.indices((30, 40))[0] < 10)
    analyst.will_choose(tmp_path / "m.npy")
    analyst.click(inputs.load)
    analyst.tick(inputs.clip)
    assert analyst.session.frame.maps.valid.sum() == 28 * 8
    analyst.click(inputs.everything)
    assert analyst.session.frame.inside is None


def test_locking_a_material_and_taking_one_from_a_pixel(analyst):
    before, grid = analyst.result, analyst.window.panels.maps.grid
    analyst.click_cell(1, LOCK)
    analyst.type(analyst.window.panels.settings.fields["lam"].entry, "30")
    assert analyst.result.names == before.names
    assert [np.array_equal(*pair) for pair in zip(before.W.T, analyst.result.W.T, strict=True)] == [
        False,
        True,
        False,
    ]
    analyst.click_cell(1, LOCK)
    analyst.mouse(grid, grid.tiles[0].view, [(7.5, 4.5)])
    analyst.click(analyst.window.panels.pinned.adopt)
    assert len(analyst.result.recipe.endmembers) == 1
    assert_allclose(
        analyst.result.W[:, analyst.result.names.index("Pixel 4, 7")], before.cube.read()[4, 7]
    )


def test_history_compares_and_goes_back(analyst):
    first, history, grid = (
        analyst.result,
        analyst.window.panels.history,
        analyst.window.panels.maps.grid,
    )
    analyst.type(analyst.window.panels.settings.rank.entry, "4")
    analyst.tool(Tool.HISTORY)
    analyst.click(
        history.runs.viewport(), history.runs.visualItemRect(history.runs.item(1)).center()
    )
    analyst.click(history.compare)
    assert [tile.text for tile in grid.tiles[::4]] == ["Now: Material 1", "Earlier: Material 1"]
    assert grid.tiles[0].view.x() == grid.tiles[4].view.x()
    analyst.click(history.compare)
    analyst.click(history.back)
    assert_array_equal(analyst.result.W, first.W)
    assert (analyst.window.panels.settings.rank.slider.value(), history.runs.count()) == (3, 2)


def test_stop_keeps_the_frame_and_run_again_finishes(analyst):
    stop = analyst.window.menus.actions["Stop"]
    analyst.session.frame_changed.connect(
        lambda: analyst.session.frame.final or len(analyst.questions) or stop.trigger()
    )
    analyst.type(analyst.window.panels.settings.rank.entry, "9")
    assert (analyst.session.frame.final, analyst.result.converged) == (False, False)
    assert "Stopped" in analyst.window.status.activity.text()
    analyst.questions.append("enough")
    analyst.menu("Run again")
    assert analyst.session.frame.final


def test_two_hundred_rapid_changes_then_closing_in_mid_solve(user, tmp_path, monkeypatch):
    monkeypatch.setattr(preview, "_MAX_PREVIEW_VALUES", 40_000)  # so that zooming adds detail
    shapes = [(130, 110, 24), (20, 30, 40)]  # the first is large enough for the parallel kernels
    paths = [make_scene(*shape).write(tmp_path / f"{i}.img") for i, shape in enumerate(shapes)]
    user.open(paths[0])
    session, settings, rng, stale, frames = (
        user.session,
        user.window.panels.settings,
        random.Random(0),
        [],
        [],
    )

    def check():
        if (frame := session.frame) is not None:
            frames.append(frame.final)
            same_cube = frame.result.cube.shape == session.preview.cube.shape
            stale.append(not same_cube or frame.result.recipe.method != session.recipe.method)

    actions, details = user.window.menus.actions, []
    session.frame_changed.connect(check)
    user.window.bench.zoom.changed.connect(lambda: details.append(user.window.bench.zoom.detail))
    for step in range(200):
        field = rng.choice([settings.rank, *(f for f in settings.fields.values() if f.isEnabled())])
        if step % 25 == 12:
            user.will_choose(rng.choice(paths))
            actions[rng.choice(["Open", "Next cube", "Previous cube"])].trigger()
        elif step % 5 == 1:
            user.window.panels.maps.go_to((rng.randrange(20), rng.randrange(30)))
            actions[rng.choice(["Zoom in", "Zoom out", "Fit maps", "One large map"])].trigger()
        elif step % 5 == 3:
            actions[rng.choice(["Undo", "Undo", "Redo"])].trigger()
        elif step % 5 == 0:
            user.select(user.window.panels.method.method, rng.choice(list(METHODS.values())).title)
        else:
            field.slider.setValue(
                rng.randint(field.slider.minimum(), min(field.slider.maximum(), 8))
            )
        user.qtbot.wait(rng.choice([1, 1, 5, 40]))
    user.wait()
    assert user.result.recipe.changed(labels=()) == session.recipe
    assert (len(frames) > 5, any(stale), user.banner) == (True, False, "")
    assert any(details)
    settings.rank.slider.setValue(15)
    user.will_answer("Quit anyway")
    assert session.progress
    assert user.window.close()
    count = len(frames)
    QApplication.processEvents()
    assert len(frames) == count


def test_the_same_under_numbas_workqueue_layer():
    test = f"{__file__}::{test_two_hundred_rapid_changes_then_closing_in_mid_solve.__name__}"
    ran = run_process(
        sys.executable,
        "-m",
        "pytest",
        "-qp",
        "no:cacheprovider",
        test,
        NUMBA_THREADING_LAYER="workqueue",
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_a_very_dark_pixel_keeps_its_scale_beside_a_rescaled_library(user, scene, tmp_path):
    values = scene.values.copy()
    values[3, 3] *= 0.08
    user.open(scene.write(tmp_path / "x.img", values))
    for library in ([], [Spectrum("percent", 100 * scene.W[:, 0])]):
        editing.use_library(user.session, library)
        user.session.change(rank=4)
        user.session.pin((3, 3))
        user.wait()
        user.click(user.window.panels.pinned.adopt)
        assert_allclose(user.result.W[:, user.result.names.index("Pixel 3, 3")], values[3, 3])
    assert_allclose(user.result.W[:, user.result.names.index("percent")], scene.W[:, 0], rtol=1e-5)


def test_locking_and_unlocking_black_water_leaves_its_map_alone(user, scene, tmp_path):
    light = np.random.default_rng(0).uniform(0.6, 1.2, (30, 40, 1))
    values = (scene.values * light).astype("f4")
    values[:6] = np.random.default_rng(1).normal(0.002, 0.003, values[:6].shape)
    user.open(scene.write(tmp_path / "lake.img", values))
    water = user.result.abundances[..., 0]
    for row in (0, 1, 0):
        user.click_cell(row, LOCK)
        assert_allclose(user.result.abundances[..., 0], water, atol=0.03)
    assert (len(user.result.recipe.endmembers), user.result.recipe.black_below) == (1, None)


def test_a_methods_tick_box_sets_its_parameter(analyst):
    analyst.type(analyst.window.panels.settings.fields["lam"].entry, "0.4")
    analyst.tool(Tool.METHOD)
    analyst.tick(analyst.window.panels.method.fields["refine"].box)
    assert (analyst.session.recipe.refine, analyst.result.refined) == (False, False)
