"""Works the real widgets as a person would. Only the system's file dialogs are stood in for."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QSettings, Qt, QTimer
from PySide6.QtGui import QColor, QImage, QMouseEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

from hsu_app.gui.dialogs.export import ExportDialog
from hsu_app.gui.widgets.plot import Plot
from hsu_app.gui.window import Window
from hsu_app.workbench.pixel_probe import CHANNELS
from hsu_app.workbench.plot_checking import PLOTS
from hsu_app.workbench.regions.region import Layer
from hsu_app.workbench.unexplained import UNEXPLAINED
from hsu_app.workbench.zoom import DETAIL_CHANNEL

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
PATIENCE = 120_000


def pixels_of(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.array(image.constBits()).reshape(image.height(), -1, 4)[..., :3].astype(int)


def count_colour(widget, colour):
    return int((np.abs(pixels_of(widget) - QColor(colour).getRgb()[:3]).max(axis=2) < 24).sum())


class User:
    def __init__(self, qtbot, folder, monkeypatch):
        self.qtbot, self.folder, self._monkeypatch = qtbot, folder, monkeypatch
        self.questions, self._answers = [], []
        self._chooser = None
        self._watcher = QTimer(interval=5)
        self._watcher.timeout.connect(self._answer)
        self._watcher.start()
        self.launch()

    def launch(self):
        self.window = Window(
            QSettings(str(self.folder / "settings.ini"), QSettings.Format.IniFormat)
        )
        self.session = self.window.session
        self.window.resize(1366, 720)
        self.window.show()
        self.window.activateWindow()

    def leave(self):
        self.will_answer("Quit anyway", "Abandon it and quit")
        self.window.close()
        self._watcher.stop()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def will_answer(self, *buttons):
        self._answers = list(buttons)

    def answer_with(self, chooser):
        """It is given each question's box, and returns the button to click."""
        self._chooser = chooser

    def _answer(self):
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            self.questions.append(box.text())
            wanted = [b for b in box.buttons() if b.text() in self._answers]
            wanted = wanted if self._chooser is None else [self._chooser(box)]
            wanted[0].click() if wanted else box.reject()

    def will_choose(self, path):
        for name in ("getOpenFileName", "getSaveFileName"):
            self._monkeypatch.setattr(QFileDialog, name, lambda *a: (str(path), ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *a: str(path))

    @property
    def result(self):
        return self.session.frame.result

    @property
    def banner(self):
        return (
            self.window.workspace.banner.text.text()
            if self.window.workspace.banner.isVisible()
            else ""
        )

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)

    def wait(self):
        quiet = (
            "match",
            DETAIL_CHANNEL,
            *CHANNELS,
            PLOTS,
            UNEXPLAINED,
            *(each.name for each in Layer),
        )
        self.until(
            lambda: not self.session.progress and not any(map(self.session.engine.is_busy, quiet))
        )
        self.until(lambda: not any(plot.is_behind for plot in self.window.findChildren(Plot)))
        QApplication.processEvents()

    def menu(self, name, path=None):
        if path is not None:
            self.will_choose(path)
        action = self.window.menus.actions[name]
        assert action.isEnabled()
        action.trigger()
        self.wait()

    def tool(self, tool):
        self.menu(tool.title)

    def switch_to(self, job):
        switch = self.window.workspace.sidebar.switch
        self.click(switch, switch.tabRect(list(type(job)).index(job)).center())

    def open(self, path):
        self.will_answer("Open anyway")
        self.menu("Open", path)

    def click(self, widget, position=None, key=NO_KEY):
        assert widget.isEnabled()
        assert widget.isVisible()
        self.qtbot.mouseClick(widget, LEFT, key, position or widget.rect().center())
        self.wait()

    def tick(self, box):
        self.click(box, QPointF(8, box.height() / 2).toPoint())

    def type(self, entry, text):
        entry.selectAll()
        self.qtbot.keyClick(entry, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(entry, text)
        self.qtbot.keyClick(entry, Qt.Key.Key_Return)
        self.wait()

    def select(self, combo, text):
        assert combo.findText(text) >= 0
        combo.setCurrentIndex(combo.findText(text))
        combo.activated.emit(combo.currentIndex())
        combo.textActivated.emit(text)

    def pinned_texts(self):
        return [entry.text.replace("\xa0", " ") for entry in self.window.panels.pinned.entries]

    def click_cell(self, row, column, key=NO_KEY):
        table = self.window.panels.materials.table
        box = table.visualItemRect(table.item(row, column))
        self.click(table.viewport(), QPointF(box.left() + 9, box.center().y()).toPoint(), key)

    def rename(self, row, name):
        table = self.window.panels.materials.table
        table.editItem(table.item(row, 0))
        self.type(table.indexWidget(table.model().index(row, 0)), name)
        self.wait()  # the editor hands over its text a moment later

    def mouse(self, canvas, view, points, pressed=True, key=NO_KEY):
        """Moves through points in a plot's own coordinates, with the button down unless told."""
        places = [QPointF(canvas.mapFromScene(view.mapViewToScene(QPointF(*p)))) for p in points]
        none, kind = Qt.MouseButton.NoButton, QEvent.Type
        events = [(kind.MouseMove, places[0], none, none)]
        if pressed:
            events.append((kind.MouseButtonPress, places[0], LEFT, LEFT))
            events += [(kind.MouseMove, place, none, LEFT) for place in places[1:]]
            events.append((kind.MouseButtonRelease, places[-1], LEFT, none))
        for what, place, button, held in events:
            self.qtbot.wait(15)  # pyqtgraph drops moves that come faster
            event = QMouseEvent(
                what, place, canvas.viewport().mapToGlobal(place), button, held, key
            )
            QApplication.sendEvent(canvas.viewport(), event)
        self.wait()

    def colour_at(self, tile, row, column):
        grid = self.window.panels.maps.grid
        place = grid.tiles[tile].view.mapViewToScene(QPointF(column + 0.5, row + 0.5))
        return pixels_of(grid)[int(place.y()), int(place.x())]

    def keys(self, *keys):
        (grid := self.window.panels.maps.grid).setFocus()
        self.until(grid.hasFocus)
        for key in keys:
            self.qtbot.keyClick(grid, key)
        self.rest()

    def rest(self):
        """Until the view has stopped, and has its detail."""
        self.until(lambda: self.window.panels.maps.grid.is_at_rest)
        self.wait()

    def dialog(self, kind):
        return next(dialog for dialog in self.window.findChildren(kind) if dialog.isVisible())

    def export(self, folder, *also):
        self.window.menus.actions["Export"].trigger()
        dialog = self.dialog(ExportDialog)
        dialog.folder.setText(str(folder))
        for name in also:
            dialog.extras[name].setChecked(True)
        self.click(dialog.export)


def pick(user, scene, *classes):
    for k in classes:
        pixel = np.unravel_index(scene.fractions[..., k].argmax(), scene.fractions.shape[:2])
        user.window.bench.class_editor.add_pixel(f"class {k}", tuple(map(int, pixel)))
        user.wait()
