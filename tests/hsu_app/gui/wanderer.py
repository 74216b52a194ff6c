"""Someone who does whatever the window offers, at random. Nothing here lists an action.

`Wanderer.step` looks at the window afresh each time, so a new menu item, button, field or plot
joins in by existing.
"""

import urllib.error
from functools import partial

import numpy as np
import pyqtgraph as pg
import shapely
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QDesktopServices, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QApplication,
    QColorDialog,
    QComboBox,
    QDialog,
    QFileDialog,
    QLineEdit,
    QMenu,
    QPushButton,
    QScrollBar,
    QTabBar,
    QToolButton,
    QWidget,
)

from hsu_app.catalogue import downloads
from tests.places import plot_rows, random_pixels, write_rows, write_vectors
from tests.support import write_envi

LEFT, NO_BUTTON, NO_KEY = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier(0)
# None is a path, so whatever field one is typed into, nothing is written outside the test's folder.
TEXTS = ("", "2", "3", "4", "0.05", "2-5", "auto", "-1", "Clay", "=Sand, <b>wet", "7, 9")
KEYS = (
    *(Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Home),
    *(Qt.Key.Key_Return, Qt.Key.Key_Space, Qt.Key.Key_Escape, Qt.Key.Key_Delete, Qt.Key.Key_F2),
    *"+-0[]og",
)


class Wanderer:
    def __init__(self, user, scene, rng, monkeypatch):
        self.user, self.window, self.rng, self.log = user, user.window, rng, []
        self._confine(monkeypatch, self._write_inputs(scene, user.folder / "in"))
        user.answer_with(lambda box: rng.choice(box.buttons()))

    def step(self):
        """One action, in a dialog if one is open. Each kind of action has the same odds."""
        dialogs = [d for d in self.window.findChildren(QDialog) if d.isVisible() and d.isModal()]
        kinds = [kind for kind in self._offers(dialogs[-1] if dialogs else self.window) if kind]
        if kinds:
            name, action = self.rng.choice(self.rng.choice(kinds))
            self.log.append(name)
            action()
        self.breathe()

    def breathe(self):
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def close_dialogs(self):
        for dialog in self.window.findChildren(QDialog):
            dialog.close()
        self.breathe()

    def _offers(self, top):
        def usable(kind):
            return [w for w in top.findChildren(kind) if w.isVisible() and w.isEnabled()]

        def each(kind, action):
            return [(f"{action.__name__} {_name(w)}", partial(action, w)) for w in usable(kind)]

        buttons = [(f"click {_name(b)}", partial(_press, b)) for b in usable(QAbstractButton)]
        fields = [
            *each(QLineEdit, self._type),
            *each(QComboBox, self._select),
            *each(QAbstractSlider, self._slide),
        ]
        lists = [*each(QAbstractItemView, self._point_at_item), *each(QTabBar, self._turn_page)]
        if top is not self.window:
            return [buttons, buttons, fields, lists]
        canvases = [
            offer
            for action in (self._click, self._drag, self._turn_wheel)
            for offer in each(pg.GraphicsView, action)
        ]
        targets = pg.GraphicsView, QAbstractItemView
        keys = [offer for kind in targets for offer in each(kind, self._press_key)]
        popups = [offer for kind in targets for offer in each(kind, self._right_click)]
        menus = [
            (f"menu {action.text()}", action.trigger)
            for action in _leaves(self.window.menuBar())
            if action.shortcut().toString() != "Ctrl+Q"
        ]
        return [menus, menus, buttons, buttons, fields, fields, lists, canvases, keys, popups]

    def _type(self, entry):
        if not entry.text().startswith(str(self.user.folder)) and not entry.isReadOnly():
            self.log.append(text := self.rng.choice(TEXTS))
            entry.selectAll()
            QTest.keyClick(entry, Qt.Key.Key_Delete)
            QTest.keyClicks(entry, text)
            QTest.keyClick(entry, Qt.Key.Key_Return)

    def _select(self, combo):
        if combo.count():
            combo.setCurrentIndex(self.rng.randrange(combo.count()))
            self.log.append(combo.currentText())
            combo.activated.emit(combo.currentIndex())
            combo.textActivated.emit(combo.currentText())

    def _slide(self, slider):
        """A short drag of the handle, or many materials would make the test slow."""
        reach = max(1, (slider.maximum() - slider.minimum()) // 20)
        slider.setSliderDown(not isinstance(slider, QScrollBar))
        for _ in range(3):
            slider.setValue(slider.value() + self.rng.randint(-reach, reach))
            QApplication.processEvents()
        slider.setSliderDown(False)

    def _turn_page(self, tabs):
        tabs.setCurrentIndex(
            self.rng.choice([i for i in range(tabs.count()) if tabs.isTabVisible(i)] or [0])
        )

    def _point_at_item(self, view):
        place = self._place_in(view.viewport())
        key = self.rng.choice([NO_KEY, Qt.KeyboardModifier.ControlModifier])
        QTest.mouseClick(view.viewport(), LEFT, key, place)
        if self.rng.random() < 0.4:
            QTest.mouseDClick(view.viewport(), LEFT, NO_KEY, place)
            for editor in view.findChildren(QLineEdit):
                if editor.isVisible():
                    self._type(editor)

    def _click(self, canvas):
        self._stroke(canvas, 1)

    def _drag(self, canvas):
        self._stroke(canvas, 4)

    def _stroke(self, canvas, count):
        port, kind = canvas.viewport(), QEvent.Type
        places = [QPointF(self._place_in(port)) for _ in range(count)]
        events = [
            (kind.MouseMove, places[0], NO_BUTTON, NO_BUTTON),
            (kind.MouseButtonPress, places[0], LEFT, LEFT),
            *((kind.MouseMove, place, NO_BUTTON, LEFT) for place in places[1:]),
            (kind.MouseButtonRelease, places[-1], LEFT, NO_BUTTON),
        ]
        for what, place, button, held in events:
            QTest.qWait(12)  # pyqtgraph drops moves that come faster
            event = QMouseEvent(what, place, port.mapToGlobal(place), button, held, NO_KEY)
            QApplication.sendEvent(port, event)

    def _turn_wheel(self, canvas):
        place = QPointF(self._place_in(port := canvas.viewport()))
        turn = QPoint(0, self.rng.choice([-360, 360]))
        phase = Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(
            place, port.mapToGlobal(place), QPoint(), turn, NO_BUTTON, NO_KEY, phase, False
        )
        QApplication.sendEvent(port, event)

    def _press_key(self, widget):
        widget.setFocus()
        self.log.append(str(key := self.rng.choice(KEYS)))
        QTest.keyClick(widget, key)

    def _right_click(self, widget):
        place = self._place_in(port := widget.viewport())
        reason = QContextMenuEvent.Reason.Mouse
        QApplication.sendEvent(port, QContextMenuEvent(reason, place, port.mapToGlobal(place)))
        # Not `findChildren`, which makes PySide own the menus anew, and so hides their faults.
        if isinstance(menu := QApplication.activePopupWidget(), QMenu):
            chosen = self.rng.choice([None, *(a for a in menu.actions() if a.isEnabled())])
            self.log.append(chosen and chosen.text())
            if chosen is not None:
                chosen.trigger()
            menu.close()

    def _place_in(self, widget):
        width, height = max(widget.width(), 1), max(widget.height(), 1)
        return QPoint(self.rng.randrange(width), self.rng.randrange(height))

    def _write_inputs(self, scene, folder):
        """Any of them may be given wherever a file is asked for."""
        rows = [
            ",".join(map(str, [nm, *row]))
            for nm, row in zip(scene.wavelengths, scene.W, strict=True)
        ]
        (folder / "library.csv").write_text("\n".join(["wavelength_nm,oak,sand,tar", *rows]))
        scene.write(
            folder / "y.img", scene.values[::-1, :, ::2].copy(), wavelength=scene.wavelengths[::2]
        )
        other = folder / "other"
        write_envi(other / "truth.img", scene.fractions.astype("f4"))
        write_envi(
            other / "mask.img", (np.indices(scene.values.shape[:2])[0] > 5).astype("u1")[..., None]
        )
        halves = [shapely.box(0, 0, 16, 24), shapely.box(16, 0, 32, 24)]
        plots = plot_rows(scene.fractions, random_pixels(20, size=scene.values.shape[:2]))
        return {
            "plots": write_rows(other / "plots.csv", plots),
            "zones": write_vectors(other / "zones.gpkg", halves, [{"n": 1}, {"n": 2}]),
            "librar|spectra|class": folder / "library.csv",
            "reference": other / "truth.img",
            "mask": other / "mask.img",
            "recipe": self.user.folder / "written/recipe.json",
            "cube": folder / "y.img",
        }

    def _confine(self, monkeypatch, inputs):
        """Files are chosen in the test's folder, and nothing reaches the network or a browser."""
        written = self.user.folder / "written"
        written.mkdir()

        def existing(parent, title, *others):
            fitting = [
                p for words, p in inputs.items() if any(w in title for w in words.split("|"))
            ]
            is_apt = fitting and self.rng.random() < 0.8
            return str(fitting[0] if is_apt else self.rng.choice([*inputs.values(), ""])), ""

        def new(parent, title, suggested, *others):
            return str(written / suggested), ""

        def offline(*arguments, **options):
            raise urllib.error.URLError("the test has no network")

        monkeypatch.setattr(QFileDialog, "getOpenFileName", existing)
        monkeypatch.setattr(
            QFileDialog, "getOpenFileNames", lambda *a: ([existing(*a)[0] or "x"], "")
        )
        monkeypatch.setattr(QFileDialog, "getSaveFileName", new)
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *a: str(written))
        monkeypatch.setattr(QColorDialog, "getColor", lambda *a: QColor("#123456"))
        monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: False)
        monkeypatch.setattr(downloads.urllib.request, "urlopen", offline)
        monkeypatch.setenv("HSU_DATA_DIR", str(written))
        monkeypatch.setenv("HOME", str(written))
        monkeypatch.setenv("XDG_CACHE_HOME", str(written))
        monkeypatch.chdir(written)


def _press(button):
    if isinstance(button, QPushButton | QToolButton) and button.menu():
        button.menu().popup(button.pos())  # with Qt 6.8, a click would wait until it is closed
    else:
        button.click()


def _leaves(menu):
    for action in menu.actions():
        if action.isEnabled() and not action.isSeparator():
            # With PySide 6.8, `action.menu()` would have the menu deleted along with `action`.
            submenu = QMenu.menuInAction(action)
            yield from [action] if submenu is None else _leaves(submenu)


def _name(widget: QWidget):
    text = widget.text() if isinstance(widget, QAbstractButton) else ""
    return text or widget.accessibleName() or type(widget).__name__
