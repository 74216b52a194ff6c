import shlex
import shutil
import signal
import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication
from scipy.io import savemat

from hsu_app import load
from hsu_app.gui.dialogs.reading import OptionsDialog, ReadingDialog
from hsu_app.gui.panels.materials import COVER, LOCK
from tests import products
from tests.hsu_app.gui.driver import LEFT, NO_KEY
from tests.support import HSU, environment, make_scene, read_raster, snapshot, wait_for, write_tiff


@pytest.fixture
def edited(analyst):
    analyst.type(analyst.window.settings.rank.entry, "4")
    analyst.rename(0, "=Water, deep")
    analyst.click_cell(1, COVER)
    analyst.click_cell(3, COVER, Qt.KeyboardModifier.ControlModifier)
    analyst.click(analyst.window.materials.merge)
    analyst.click_cell(0, LOCK)
    return analyst


def outputs(folder):
    return read_raster(folder / "abundances.tif").tobytes(), (
        folder / "endmembers.csv"
    ).read_bytes()


def test_command_and_recipe_reproduce_the_export(edited, hsu, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edited.export(tmp_path / "window", "classes")
    assert (tmp_path / "window/classes.tif").is_file()
    edited.menu("Copy as command")
    edited.menu("Save recipe", tmp_path / "recipe")
    assert hsu(*shlex.split(QApplication.clipboard().text())[1:])[0] == 0
    assert hsu("--headless", "in/x.img", "-o", "again", "--recipe", "recipe.json")[0] == 0
    assert (
        outputs(tmp_path / "window")
        == outputs(tmp_path / "results/x")
        == outputs(tmp_path / "again/x")
    )
    edited.open(tmp_path / "in/x.img")
    edited.menu("Apply recipe", tmp_path / "recipe.json")
    assert edited.result.names[0] == "=Water, deep"


def test_a_plain_result_copies_as_plain_flags(analyst):
    analyst.menu("Copy as command")
    assert (
        QApplication.clipboard().text().endswith("--method normalized-maxvol --rank 3 --lambda 0.4")
    )


def test_an_export_opens_again_even_if_the_cube_has_moved(edited, tmp_path):
    before = edited.result
    edited.export(tmp_path / "out")
    shutil.move(tmp_path / "in", tmp_path / "moved")
    edited.will_answer("Find the cube…")
    edited.will_choose(tmp_path / "moved/x.hdr")
    edited.window.files.open(tmp_path / "out")
    edited.wait()
    assert "no longer at" in edited.questions[-1]
    assert edited.result.cube.files[0].parent.name == "moved"
    assert (edited.result.tags, edited.result.recipe) == (before.tags, before.recipe)
    assert_array_equal(edited.result.W, before.W)
    assert edited.window.materials.table.item(0, LOCK).checkState() == Qt.CheckState.Checked
    assert not edited.session.has_unsaved_result


def test_it_asks_before_replacing_or_losing_a_result(analyst, tmp_path):
    analyst.will_answer()
    assert not analyst.window.close()
    assert "not been exported" in analyst.questions[-1]
    analyst.export(tmp_path / "out")
    before = snapshot(tmp_path / "out")
    analyst.rename(0, "Water")
    analyst.export(tmp_path / "out")
    assert snapshot(tmp_path / "out") == before
    analyst.will_answer("Replace")
    analyst.export(tmp_path / "out")
    assert b"Water" in (tmp_path / "out/endmembers.csv").read_bytes()
    assert analyst.window.close()


def test_an_export_can_be_stopped_and_can_fail(user, tmp_path):
    user.open(make_scene(600, 600, 8).write(tmp_path / "x.img"))
    user.export(tmp_path / "x.img" / "out")
    assert "Cannot write" in user.banner
    user.session.export(tmp_path / "out/x", also=["filled"])
    user.until(lambda: list(tmp_path.glob("out/.*")))
    user.menu("Stop")
    user.until(lambda: not list(tmp_path.glob("out/*")))
    assert user.session.has_unsaved_result


def test_any_view_saves_as_png(analyst, tmp_path):
    analyst.session.pin((3, 3))
    for name in analyst.window.views:
        analyst.menu(name, tmp_path / f"{name}.png")
        assert len(Image.open(tmp_path / f"{name}.png").getcolors(10**6)) > 20


def test_a_bad_file_leaves_the_result_on_screen(analyst, scene, tmp_path):
    before = analyst.result
    for path, message in (
        (tmp_path / "none.img", "does not exist"),
        (scene.write(tmp_path / "fill.img", 0 * scene.values), "nothing but fill"),
    ):
        analyst.open(path)
        assert message in analyst.banner
        assert analyst.result is before


def test_an_ambiguous_file_is_asked_about_with_thumbnails(user, scene, tmp_path):
    X = scene.values.reshape(-1, 48, order="F").T
    savemat(tmp_path / "x.mat", {"A": X, "B": X + 1})
    user.open(tmp_path / "x.mat")
    for expected in ("A (48x1200)", "30x40"):
        dialog = next(d for d in user.window.findChildren(ReadingDialog) if d.isVisible())
        assert dialog.choices[0].text() == expected
        assert not any(choice.icon().isNull() for choice in dialog.choices)
        user.click(dialog.choices[0])
    assert_array_equal(user.result.cube.read(), scene.values)
    assert (user.result.recipe.variable, user.result.recipe.shape) == ("A", (30, 40))


def test_dropping_a_file_and_finding_all_as_it_was_next_time(user, scene, tmp_path):
    path, content = scene.write(tmp_path / "a&b.img"), QMimeData()
    content.setUrls([QUrl.fromLocalFile(path)])
    user.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, content, LEFT, NO_KEY))
    user.until(lambda: user.session.is_settled)
    user.menu("Dark theme")
    user.window.docks["Inspect"].close()
    user.will_answer("Quit anyway")
    user.window.close()
    user.launch()
    assert user.window.menus.actions["Dark theme"].isChecked()
    assert user.window.menus.recent.actions()[0].text().endswith("a&&b.img")
    user.click(user.window.welcome.recent[0])
    assert [name for name, dock in user.window.docks.items() if not dock.isVisible()] == ["Inspect"]


@pytest.mark.skipif(sys.platform != "linux", reason="finds Qt's settings where Linux has them")
def test_ctrl_c_quits_cleanly(scene, tmp_path):
    command, settings = [*HSU, scene.write(tmp_path / "x.img")], tmp_path / "hsu/hsu.conf"
    with subprocess.Popen(
        command, env=environment(XDG_CONFIG_HOME=tmp_path), stderr=subprocess.PIPE
    ) as process:
        try:
            wait_for(settings.exists)  # written once the cube is open
            process.send_signal(signal.SIGINT)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 0


def test_reading_options_open_the_cube_again(analyst):
    before = analyst.result
    analyst.rename(0, "Water")
    analyst.menu("Reading options")
    dialog = analyst.window.findChild(OptionsDialog)
    analyst.type(dialog.entries["scale"], "0.01")
    assert analyst.result.names[0] == "Water"
    assert pytest.approx(100 * before.W, rel=1e-3) == analyst.result.W


def drop(user, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    user.will_answer("Open anyway")
    user.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, NO_KEY))
    QApplication.processEvents()
    user.wait()


def test_a_dropped_product_hides_its_clouds_until_the_tick(user, tmp_path):
    drop(user, products.enmap(tmp_path / "product").parent)
    assert not user.session.frame.maps.valid[products.CLOUD].any()
    assert "cloud, 10 pixels" in user.window.notes.toPlainText()
    user.rename(0, "soil")
    user.tick(user.window.inputs.flagged)
    assert user.window.inputs.flagged.isChecked()
    assert user.session.frame.maps.valid[products.CLOUD].all()
    assert "soil" in user.result.names
    drop(user, *(tmp_path / "product").iterdir())
    assert "EnMAP" in user.result.cube.storage
    assert not user.window.inputs.flagged.isChecked()


def test_dropped_bands_are_stacked_and_take_wavelengths(user, tmp_path):
    bands = [
        write_tiff(tmp_path / f"B{i}.tif", products.DN[..., 3 * i, None]) for i in range(1, 12)
    ]
    drop(user, *bands[::-1])
    assert user.result.cube.stacked == tuple(bands)
    assert not user.window.inputs.flagged.isVisible()
    user.menu("Reading options")
    dialog = user.window.findChild(OptionsDialog)
    user.type(dialog.wavelengths, "400:900")
    assert user.result.wavelengths.tolist() == list(range(400, 901, 50))
    user.export(tmp_path / "out")
    assert load(tmp_path / "out").recipe.stack
