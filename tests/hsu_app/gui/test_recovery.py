"""After a fault in hsu or a crash, the user is told, and gets their work back."""

import sys

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QMessageBox

from hsu_app import load
from tests.hsu_app.gui.driver import pick
from tests.support import write_tiff


def test_a_broken_panel_freezes_no_other_and_is_owned_up_to(analyst, monkeypatch, tmp_path):
    window, is_broken = analyst.window, [True]
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: window.show_fault(error))
    analyst.session.frame_changed._listeners.insert(0, lambda: is_broken and 1 / 0)
    analyst.type(window.panels.settings.rank.entry, "4")
    analyst.export(tmp_path / "out")
    assert window.panels.materials.table.rowCount() == load(tmp_path / "out").rank == 4
    analyst.click(window.workspace.fault.redraw)
    assert window.workspace.fault.isVisible()
    window.workspace.fault.details.click()
    assert "ZeroDivisionError" in window.workspace.fault.findChild(QMessageBox).detailedText()
    is_broken.clear()
    window.workspace.fault.redraw.click()
    assert not window.workspace.fault.isVisible()


def crash(user):
    """The window goes as a killed one does: it leaves its file, and no live lock."""
    user.until(lambda: list(user.folder.glob("unsaved/*.json")))
    user.until(lambda: not user.window.recovery._timer.isActive())
    (path,) = user.folder.glob("unsaved/*.json")
    left = path.read_bytes()
    restart(user)
    path.write_bytes(left)


def restart(user):
    user.will_answer("Quit anyway")
    user.window.close()
    user.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    user.launch()


def test_names_a_class_and_a_region_are_offered_after_a_crash(analyst, scene):
    analyst.session.change(region=[(0, 0), (35, 0), (35, 28), (0, 28)])
    analyst.wait()
    analyst.rename(1, "Clay")
    pick(analyst, scene, 0)
    before = analyst.result
    crash(analyst)
    analyst.will_answer("Later")
    assert not analyst.window.recovery.offer()
    analyst.will_answer("Restore")
    assert analyst.window.recovery.offer()
    analyst.wait()
    assert "your work on x." in analyst.questions[-1]
    assert (analyst.result.tags, analyst.result.recipe.region) == (
        before.tags,
        before.recipe.region,
    )
    assert analyst.window.bench.class_editor.counts() == {"class 0": 1}
    assert analyst.session.has_unsaved_result
    crash(analyst)
    analyst.will_answer("Discard")
    assert not analyst.window.recovery.offer()
    assert not list(analyst.folder.glob("unsaved/*"))


def test_nothing_is_offered_that_is_exported_given_up_or_still_open(analyst, tmp_path):
    def files():
        return list(tmp_path.glob("unsaved/*.json"))

    analyst.rename(1, "Clay")
    analyst.until(files)
    assert (analyst.window.recovery.offer(), analyst.questions) == (False, [])
    analyst.export(tmp_path / "out")
    analyst.until(lambda: not files())
    analyst.rename(1, "Loam")
    analyst.until(files)
    restart(analyst)
    assert not files()


def test_held_back_names_and_a_stack_survive_being_told_to_quit(user, scene, tmp_path, monkeypatch):
    bands = [write_tiff(tmp_path / f"B{k}.tif", scene.values[..., [8 * k]]) for k in range(6)]
    user.session.open(tuple(bands))
    user.wait()
    for row, name in enumerate("abc"):
        user.rename(row, name)
    user.type(user.window.panels.settings.rank.entry, "2")
    monkeypatch.setattr(QApplication, "quit", lambda: None)
    user.window.quit_without_asking()
    restart(user)
    user.will_answer("Restore")
    assert user.window.recovery.offer()
    user.wait()
    user.type(user.window.panels.settings.rank.entry, "3")
    assert sorted(user.result.names) == list("abc")


def test_work_that_cannot_be_restored_now_is_kept(analyst, scene, tmp_path):
    analyst.rename(1, "Clay")
    crash(analyst)
    (left,) = tmp_path.glob("unsaved/*.json")
    (newer := left.with_stem("newer")).write_text(
        left.read_text().replace('"format": 1', '"format": 9')
    )
    (tmp_path / "in").rename(tmp_path / "unplugged")
    analyst.will_answer("Restore")
    analyst.window.recovery.offer()
    analyst.wait()
    analyst.open(scene.write(tmp_path / "y.img"))
    analyst.rename(0, "Sand")
    analyst.session.reread(scale=2.0)
    analyst.wait()
    analyst.window.recovery.save()
    assert (left.exists(), newer.exists()) == (True, True)
