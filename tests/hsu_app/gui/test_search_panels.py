"""The Target and Minerals panels tell the same story as their maps and files."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QApplication

from hsu_app.core.spectrum import Spectrum
from hsu_app.gui.dialogs.library_browser import LibraryBrowser
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.workbench import seeking
from hsu_app.workbench.jobs import Job
from tests import outcrop
from tests.hsu_app.gui.test_searches import searched


@pytest.fixture
def files(user, tmp_path):
    paths = outcrop.write_outcrop(tmp_path)
    user.open(paths[0])
    return paths


def seek_pixel(user, pixel):
    panel = user.window.panels.target
    user.switch_to(Job.TARGET)
    user.session.pin(pixel)
    user.until(user.window.bench.pixel_probe.pinned)
    user.click(panel.pixel)
    user.wait()
    searched(user, TARGETS)
    return panel


def seek_tarp(user, files):
    user.menu("Find spectra of a library", files[2])
    browser = user.dialog(LibraryBrowser)
    browser.table.selectRow(0)
    user.click(browser.seek)
    user.wait()
    searched(user, TARGETS)
    return user.window.panels.target


def fills_its_width(table):
    return table.horizontalHeader().length() == table.viewport().width()


def test_clear_places_under_the_threshold_are_told_and_can_be_let_pass(user, data):
    user.open(data / "scenes/DLR_HySU_HS_full.tif")
    panel = seek_pixel(user, (57, 57))

    def passes():
        return [row[-1] for row in panel.table.texts.rows[:5]]

    assert passes() == ["yes", "yes ★", "no ★", "no ★", "no"]
    said = panel.notes.toPlainText()
    assert "aside, 3 places stand clearly apart from the rest, but 2 of them lie under" in said
    user.click(panel.widen)
    assert passes() == ["yes", "yes ★", "yes ★", "yes ★", "no"]
    assert "under the threshold" not in panel.notes.toPlainText()
    assert not panel.widen.isVisible()
    assert user.session.recipe.find_share == user.window.bench.search_runners.share


def test_the_targets_words_and_numbers(user, files):
    panel = seek_pixel(user, (5, 33))
    titles = [tile.text for tile in user.window.panels.maps.grid.tiles if tile.view.isVisible()]
    assert titles[-1].startswith("Fill where it passes")
    assert titles[-1].endswith(": Pixel 5, 33")
    assert searched(user, TARGETS).findings.describe_pixel(5, 33).startswith("Pixel 5, 33: score ")
    assert {len(row[2].partition(".")[2]) for row in panel.table.texts.rows} == {3}
    assert "ACE" in panel.detector.currentText()
    assert "resemble" in panel.detector.toolTip()
    assert fills_its_width(panel.table)


def test_the_selection_outlasts_a_move_of_the_threshold(user, files):
    panel = seek_tarp(user, files)
    panel.table.selectRow(1)
    user.session.pin((0, 0))
    panel.slider.setValue(-40)
    user.wait()
    assert panel.table.selected_rows() == [1]
    assert user.session.document.pinned == (0, 0)


def test_focus_alone_visits_no_place(user, files):
    panel = seek_tarp(user, files)
    focus = QFocusEvent(QFocusEvent.Type.FocusIn, Qt.FocusReason.TabFocusReason)
    QApplication.sendEvent(panel.table, focus)
    assert user.session.document.pinned is None
    panel.table.activated.emit(panel.table.currentIndex())
    assert user.session.document.pinned in outcrop.TARGETS


def test_each_way_to_a_target_adds_it_once(user, files):
    seek_pixel(user, (5, 33))
    seek_pixel(user, (6, 10))
    seek_pixel(user, (5, 33))
    panel = seek_tarp(user, files)
    assert searched(user, TARGETS).findings.names == ("Pixel 5, 33", "Pixel 6, 10", "tarp")
    assert panel.target.currentText() == "tarp"


def test_too_many_targets_are_refused_and_the_others_stay(user, files):
    seek_pixel(user, (5, 33))
    seeking.seek(user.session, [Spectrum(f"s{k}", [0.1, 0.2]) for k in range(32)])
    assert "Up to 32 spectra" in user.banner
    assert len(user.session.recipe.find) == 1


def test_minerals_are_listed_by_extent_whether_main_or_second(user, files):
    panel = user.window.panels.minerals
    user.menu("Map the minerals of a library", files[1])
    findings = searched(user, MINERALS).findings
    assert fills_its_width(panel.table)
    first, *others = findings.sums
    only_second = np.flatnonzero(first.anywhere == 0)[0]
    anywhere = first.anywhere.copy()
    anywhere[only_second] = first.with_data // 2
    panel._list_minerals(replace(findings, sums=[replace(first, anywhere=anywhere), *others]))
    name = findings.model.groups[0].minerals[only_second]
    assert panel.table.texts.rows[0] == [name, "", "50.0%", "", ""]


@pytest.mark.parametrize(("one_in", "is_rare"), [(1000, False), (1001, True)])
def test_a_rare_mineral_brings_a_caveat(user, files, one_in, is_rare):
    panel = user.window.panels.minerals
    user.menu("Map the minerals of a library", files[1])
    findings = searched(user, MINERALS).findings
    lone_pixels = [
        replace(sums, pixels=np.minimum(sums.anywhere, 1), with_data=one_in)
        for sums in findings.sums
    ]
    panel._list_minerals(replace(findings, sums=lone_pixels))
    assert panel.caveat.isVisible() == is_rare
    user.click(panel.remove)
    assert not panel.caveat.isVisible()


def test_a_depth_has_one_name_and_one_unit(user, files):
    panel = user.window.panels.minerals
    user.menu("Map the minerals of a library", files[1])
    findings = searched(user, MINERALS).findings
    user.session.pin((6, 10))
    user.until(lambda: "Kaolinite depth 0." in panel.caption.text())
    assert findings.describe_pixel(6, 10).startswith("Kaolinite depth 0.")
    assert "strength" not in " ".join([findings.quantity, *findings.table(0).notes]).lower()
    assert panel.group.currentText().startswith("2.2 µm: clays")


def test_the_browser_gives_its_spare_width_to_the_names(user, files):
    user.menu("Find spectra of a library", files[2])
    table = user.dialog(LibraryBrowser).table
    assert table.horizontalHeader().length() > 0.9 * table.viewport().width()
    assert not table.horizontalScrollBar().isVisible()


def test_axes_follow_the_screens_density_and_label_their_last_tick(analyst, monkeypatch):
    plot = analyst.window.panels.spectra.plot
    monkeypatch.setattr(plot, "devicePixelRatioF", lambda: 2.0)
    plot.apply_theme(plot.theme)
    axis = plot.getAxis("bottom")
    assert axis.pen().widthF() == 2
    assert axis.labelStyle["color"] == plot.theme.muted
    labelled = []
    draw = axis.drawPicture

    def note_labels(painter, line, ticks, texts):
        labelled.extend(text for *_, text in texts)
        draw(painter, line, ticks, texts)

    monkeypatch.setattr(axis, "drawPicture", note_labels)
    plot.plotItem.vb.setXRange(417, 903, padding=0)
    plot.grab()
    assert "900" in labelled


def test_long_names_give_way_before_a_table_scrolls(qtbot):
    qtbot.addWidget(table := TextTable("Minerals"))
    table.show_rows([["Mineral", "Main"], ["Montmorillonite and Illite", "15.6%"]])
    table.resize(table.sizeHintForColumn(0) + 20, 100)
    table.show()
    assert fills_its_width(table)
