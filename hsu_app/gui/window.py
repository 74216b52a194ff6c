"""The main window: it joins the workbench to its panels, and sees to closing and dropping."""

import gc
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow

from hsu_app.gui import theme
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.layout.panels import Panels
from hsu_app.gui.layout.workspace import Workspace
from hsu_app.gui.menus import Menus
from hsu_app.gui.panels.status import StatusBar
from hsu_app.gui.recovery import Recovery
from hsu_app.gui.widgets.focus_ring import FocusRing
from hsu_app.gui.widgets.plot import Plot
from hsu_app.gui.widgets.shortcuts import ShortcutsFirst
from hsu_app.gui.worker import Worker
from hsu_app.workbench.bench import Workbench

# A screen that has less room than this is filled.
_FIRST_SIZE = QSize(1500, 900)


class Window(QMainWindow):
    def __init__(self, settings: QSettings, unsaved_folder: Path | None = None) -> None:
        """Work is kept against a crash in `unsaved_folder`, or else beside the settings' file."""
        super().__init__()
        self.setWindowTitle("hsu")
        self.setAcceptDrops(True)
        self._settings = settings
        self._must_ask = True
        self._is_showing_fault = False
        self._worker = Worker(self)
        self.bench = Workbench(self._worker.engine, self._worker.background)
        self.session = session = self.bench.session
        self.files = FileActions(self, session, self.bench.folder, settings)
        unsaved_folder = unsaved_folder or Path(settings.fileName()).with_name("unsaved")
        self.recovery = Recovery(self, session, unsaved_folder)
        self.panels = Panels(self.bench, self.files)
        self.workspace = Workspace(self.bench, self.panels, self.files)
        self.setCentralWidget(self.workspace)
        self.status = StatusBar(session, self.workspace.line)
        self.setStatusBar(self.status)
        self.menus = Menus(self, self.bench, self.panels, self.workspace, self.files)
        self.menus.theme_chosen.connect(self.set_theme)
        self._shortcuts = ShortcutsFirst(self, self.menus.actions.values())
        self.focus_ring = FocusRing(self)
        session.cube_changed.connect(self._show_title)
        session.cube_changed.connect(gc.collect)  # the worker leaves old objects alone
        self.set_theme(str(settings.value("theme") or ""), remember=False)
        self._restore_size()
        session.warm_up()

    def show_first(self) -> None:
        """As it was last time, or else as large as suits the screen."""
        room = self.screen().availableSize()
        if not self._settings.contains("geometry") and room.boundedTo(_FIRST_SIZE) != _FIRST_SIZE:
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self.show()

    def set_theme(self, name: str, remember: bool = True) -> None:
        name = name if name in theme.THEMES else theme.system_theme()
        theme.apply_to_widgets(theme.THEMES[name])
        self.setStyleSheet(theme.style_sheet(theme.THEMES[name]))
        self.panels.maps.grid.apply_theme(theme.THEMES[name])
        for plot in self.findChildren(Plot):
            plot.apply_theme(theme.THEMES[name])
        self.panels.pinned.refresh()
        self.workspace.banner.hide()
        self.menus.actions[f"{name} theme"].setChecked(True)
        if remember:
            self._settings.setValue("theme", name)

    def show_fault(self, error: BaseException) -> None:
        """For an exception that nothing caught."""
        if self._is_showing_fault:  # saying so, or saving the work, has failed too
            return
        self._is_showing_fault = True
        try:
            self.session.faulted.emit(error)
            self.recovery.save()
        finally:
            self._is_showing_fault = False

    def quit_without_asking(self) -> None:
        self.recovery.abandon()
        self._must_ask = False
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.close()
        QApplication.quit()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.focus_ring.watch_input()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Esc gets here only if there is nothing to stop."""
        if event.key() == Qt.Key.Key_Escape:
            self.workspace.dismiss()
        else:
            super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        agreed = True
        if self._must_ask and (self.session.is_exporting or self.bench.folder.is_running):
            agreed = prompts.confirm(self, "An export is still running.", "Abandon it and quit")
        if agreed and self._must_ask:
            agreed = self.files.may_discard("Quit")
        if not agreed:
            event.ignore()
            return
        if self._must_ask:
            self.recovery.close()
        self._must_ask = False
        self._settings.setValue("geometry", self.saveGeometry())
        self._settings.sync()
        self._worker.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        # Later, so that a question does not hold up the program that the file came from.
        if (library := filters.library_among(paths)) is not None:
            prompts.later(self, lambda: self.bench.matcher.load(library))
        else:
            prompts.later(self, lambda: self.files.open_together(paths))

    def _restore_size(self) -> None:
        stored = self._settings.value("geometry")
        if not (isinstance(stored, QByteArray) and self.restoreGeometry(stored)):
            self.resize((self.screen().availableSize() * 0.9).boundedTo(_FIRST_SIZE))

    def _show_title(self) -> None:
        assert self.session.preview is not None
        self.setWindowTitle(f"{self.session.preview.cube.name} – hsu".replace("[*]", "[*][*]"))
