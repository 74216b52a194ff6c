import ast
import re

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.io import savemat

from hsu_app.gui.dialogs.reading import OptionsDialog, ReadingDialog
from hsu_app.workbench.wording import in_window_words
from tests.hsu_app.gui.driver import LEFT, pixels_of
from tests.support import ROOT, make_scene, write_envi


def test_no_message_that_the_window_can_show_names_a_flag():
    texts = [
        node.value
        for layer in ("core", "io", "pipeline", "results")
        for path in (ROOT / "hsu_app" / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        if "`" not in node.value and path.name != "command.py"
    ]
    assert sum("--scale" in text for text in texts) > 3
    assert [text for text in map(in_window_words, texts) if re.search(r"--[a-z]", text)] == []
    assert in_window_words("a--scale.tif: give --scale 100") == (
        "a--scale.tif: set “Divide values by” in File > Reading options to 100"
    )


def test_errors_and_notes_use_the_windows_words(user, scene, tmp_path):
    user.open(scene.write(tmp_path / "x.img", scene.values * 10_000))
    user.type(user.window.panels.settings.fields["lam"].entry, "lots")
    assert user.banner.startswith("“Purity λ” cannot be")
    user.session.change(mixing="intimate")
    user.wait()
    assert "File > Reading options to 10000" in user.banner


def test_reading_options_reach_a_cube_that_was_refused(user, scene, tmp_path):
    savemat(tmp_path / "x.mat", {"cube": scene.values})
    user.session.open(tmp_path / "x.mat", user.session.recipe.changed(variable="other"))
    user.wait()
    assert "Set “Variable” in File > Reading options" in user.banner
    user.menu("Reading options")
    user.type(user.dialog(OptionsDialog).entries["variable"], "cube")
    assert user.result.rank == 3


def test_a_new_cube_starts_clean_and_an_untouched_one_is_left_without_a_question(
    analyst, town, tmp_path
):
    analyst.menu("Load library", town.write_library(tmp_path / "library.csv"))
    analyst.session.pin((3, 3))
    assert analyst.window.panels.bands.ranges.placeholderText() == "e.g. 400-420, 1340-1460"
    analyst.open(write_envi(tmp_path / "other.img", make_scene(bands=20).values))
    assert (analyst.banner, analyst.questions) == ("", [])
    assert "cannot be lined up" in analyst.window.panels.library.caption.text()
    assert analyst.pinned_texts() == []
    assert analyst.window.panels.bands.ranges.placeholderText() == "e.g. 1-5, 104-113"
    analyst.open(tmp_path / "in/x.img")
    assert analyst.window.panels.library.name_all.isEnabled()
    analyst.rename(0, "Clay")
    analyst.open(tmp_path / "other.img")
    assert analyst.questions == ["The current result has not been exported."]


def test_the_rank_curve_reaches_and_marks_the_current_rank(analyst):
    analyst.type(analyst.window.panels.settings.rank.entry, "11")
    analyst.until(lambda: analyst.session.document.suggestion)
    plot = analyst.window.panels.method.rank_plot
    assert (plot.curves[0].xData.max() >= 11, plot.points.getData()[0].tolist()) == (True, [3, 11])


def test_enter_takes_a_reading(user, scene, tmp_path):
    spectra = np.random.default_rng(0).permutation(scene.values.reshape(-1, 48))[:1051]
    savemat(tmp_path / "x.mat", {"points": spectra})
    user.open(tmp_path / "x.mat")
    user.qtbot.keyClick(user.dialog(ReadingDialog).focusWidget(), Qt.Key.Key_Return)
    user.wait()
    assert user.result.cube.shape == (1051, 1, 48)


def test_a_double_click_fits_the_spectra(analyst):
    plot = analyst.window.panels.spectra.plot
    plot.plotItem.vb.setXRange(900, 1000)
    analyst.qtbot.mouseDClick(plot.viewport(), LEFT)
    analyst.qtbot.mouseRelease(plot.viewport(), LEFT)
    assert np.ptp(plot.plotItem.vb.viewRange()[0]) > 1900


def test_every_tab_stop_shows_that_it_has_the_focus(analyst):
    window, stops = analyst.window, []
    window.panels.maps.grid.setFocus()
    analyst.until(QApplication.focusWidget)
    while len(stops) < 80 and (len(stops) < 2 or stops[-1] is not stops[0]):
        QTest.keyClick(window.windowHandle(), Qt.Key.Key_Tab)
        stops.append(focused := QApplication.focusWidget())
        corner = focused.mapTo(window, focused.rect().topLeft())
        ring = pixels_of(window)[corner.y(), corner.x() + 3].tolist()
        assert ring == [0x16, 0x67, 0xB8], (focused, corner)
    assert 15 < len(stops) < 80
