"""The keys go to the native window, as real ones do, so that shortcuts and the focus count."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from hsu_app.gui.dialogs.maps import GoToDialog
from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.panels.maps.pointer import Mode
from hsu_app.workbench.jobs import Job
from tests.hsu_app.gui.driver import NO_KEY, pick

KEY = Qt.Key
CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def press(analyst):
    analyst.until(analyst.window.isActiveWindow)

    def press(*keys, held=NO_KEY):
        for key in keys:
            QTest.keyClick(analyst.window.windowHandle(), key, held)
            analyst.wait()

    return press


def test_f6_goes_round_the_parts_with_a_ring_until_the_mouse_is_used(analyst, press):
    window = analyst.window
    panels = window.panels
    for widget in (panels.materials.table, panels.maps.grid, window.workspace.sidebar.switch):
        press(KEY.Key_F6)
        assert widget.hasFocus()
        assert window.focus_ring.isVisible()
    QTest.mouseClick(window.windowHandle(), Qt.MouseButton.LeftButton)
    assert not window.focus_ring.isVisible()


def test_materials_are_merged_and_then_renamed(analyst, press):
    press(KEY.Key_F6, KEY.Key_Space)
    press(KEY.Key_Down, KEY.Key_Space, KEY.Key_J, held=CTRL)
    press(KEY.Key_F2, "o", "k", KEY.Key_Return)
    assert analyst.result.names == ("ok", "Material 3")


def test_go_to_leaves_the_keyboard_on_the_maps(analyst, press):
    analyst.menu("Go to")
    dialog = analyst.dialog(GoToDialog)
    dialog.entry.setText("3, 4")
    dialog.accept()
    assert analyst.window.focusWidget() is analyst.window.panels.maps.grid


def test_typing_while_picking_names_the_next_class(analyst, press):
    panels = analyst.window.panels
    press(KEY.Key_2, held=Qt.KeyboardModifier.AltModifier)
    press(*"sand", KEY.Key_Return, KEY.Key_Space, *"go", KEY.Key_Return)
    assert panels.maps.readout.text().startswith("Click pixels of go,")
    analyst.session.pin((1, 1))
    press(KEY.Key_Space)
    assert analyst.result.names == ("sand", "go")


def test_pick_examples_is_for_the_class_that_lacks_them(analyst, press, scene):
    analyst.switch_to(Job.CLASSES)
    pick(analyst, scene, 0, 1)
    analyst.window.bench.class_editor.add_pixel("class 0", (2, 2))
    analyst.wait()
    panels = analyst.window.panels
    panels.classes.name.setText("left over")
    press(KEY.Key_F4, KEY.Key_Tab)
    assert QApplication.focusWidget().text() == "Pick examples"
    press(KEY.Key_Space)
    assert panels.maps.pointer.mode is Mode.PICK
    assert panels.classes.name.text() == "class 1"
    assert [each.name for each in panels.materials.selected()] == ["class 1"]


def test_the_focus_alone_keeps_no_pin(analyst, press):
    analyst.session.pin((1, 1))
    analyst.window.panels.pinned.key.setFocus(Qt.FocusReason.TabFocusReason)
    assert analyst.session.document.kept_pins == ()


def test_esc_closes_the_message_and_then_the_panel(analyst, press):
    analyst.tool(Tool.BANDS)
    analyst.session.informed.emit("Saved")
    press(KEY.Key_Escape)
    assert (analyst.banner, analyst.window.workspace.tools.current) == ("", Tool.BANDS)
    press(KEY.Key_Escape)
    assert analyst.window.workspace.tools.current is None
