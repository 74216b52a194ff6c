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
from hsu_app.gui.widgets.shortcuts import MenuShortcutFilter
from hsu_app.gui.worker import Worker
from hsu_app.workbench.bench import Workbench

# The window's size at its first start, in pixels. A screen that has less room than this is filled.
_FIRST_SIZE = QSize(1500, 900)
# The most of the screen's width and height that it takes at first, when it is not maximised.
_MOST_SHARE_OF_SCREEN = 0.9


class Window(QMainWindow):
    """The application's window, which owns the workbench and all that shows it.

    settings: where the theme, the window's size and the recent files are remembered.
    unsaved_folder: where work is kept against a crash; by default beside the settings' file.
    """

    def __init__(self, settings: QSettings, unsaved_folder: Path | None = None) -> None:
        super().__init__()
        self.setWindowTitle("hsu")
        self.setAcceptDrops(True)
        self._settings = settings
        self._asks_before_closing = True
        self._is_showing_fault = False

        self._make_workbench(unsaved_folder or Path(settings.fileName()).with_name("unsaved"))
        self._make_widgets()
        self._make_menus()
        self.focus_ring = FocusRing(self)
        self.session.cube_changed.connect(self._show_title)
        self.session.cube_changed.connect(gc.collect)  # the worker leaves old objects alone

        self.set_theme(str(settings.value("theme") or ""), remember=False)
        self._restore_size()
        self.session.warm_up()

    def _make_workbench(self, unsaved_folder: Path) -> None:
        self._worker = Worker(self)
        self.bench = Workbench(self._worker.engine, self._worker.background)
        self.session = self.bench.session
        self.files = FileActions(self, self.session, self.bench.folder, self._settings)
        self.recovery = Recovery(self, self.session, unsaved_folder)

    def _make_widgets(self) -> None:
        self.panels = Panels(self.bench, self.files)
        self.workspace = Workspace(self.bench, self.panels, self.files)
        self.setCentralWidget(self.workspace)
        self.status = StatusBar(self.session, self.workspace.line)
        self.setStatusBar(self.status)

    def _make_menus(self) -> None:
        self.menus = Menus(self, self.bench, self.panels, self.workspace, self.files)
        self.menus.theme_chosen.connect(self.set_theme)
        self._shortcuts = MenuShortcutFilter(self, self.menus.actions.values())

    def show_first(self) -> None:
        """Shows the window as it was last time, or else as large as suits the screen."""
        room = self.screen().availableSize()
        is_screen_small = room.boundedTo(_FIRST_SIZE) != _FIRST_SIZE
        if is_screen_small and not self._settings.contains("geometry"):
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self.show()

    def set_theme(self, name: str, remember: bool = True) -> None:
        """Switches to the theme of this name, or to the desktop's if there is none such.

        remember: use it at the next start too.
        """
        if name not in theme.THEMES:
            name = theme.system_theme()
        colours = theme.THEMES[name]
        theme.apply_to_widgets(colours)
        self.setStyleSheet(theme.style_sheet(colours))
        self.panels.maps.grid.apply_theme(colours)
        for plot in self.findChildren(Plot):
            plot.apply_theme(colours)
        self.panels.pinned.refresh()
        self.workspace.banner.hide()
        self.menus.actions[f"{name} theme"].setChecked(True)
        if remember:
            self._settings.setValue("theme", name)

    def show_fault(self, error: BaseException) -> None:
        """Reports an exception that nothing caught, and saves the work in case worse follows."""
        if self._is_showing_fault:  # saying so, or saving the work, has failed too
            return
        self._is_showing_fault = True
        try:
            self.session.faulted.emit(error)
            self.recovery.save()
        finally:
            self._is_showing_fault = False

    def quit_without_asking(self) -> None:
        """Quits at once, as on a signal. Unsaved work is kept for the next start."""
        self.recovery.abandon()
        self._asks_before_closing = False
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.close()
        QApplication.quit()

    def showEvent(self, event: QShowEvent) -> None:
        """Lets the focus ring watch the keys, now that there is a native window."""
        super().showEvent(event)
        self.focus_ring.watch_input()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Dismisses a message or a panel on Esc, which gets here only with nothing to stop."""
        if event.key() == Qt.Key.Key_Escape:
            self.workspace.dismiss()
        else:
            super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        """Closes unless the user would rather keep unfinished work, and remembers the size."""
        if self._asks_before_closing:
            if not self._user_agrees_to_quit():
                event.ignore()
                return
            self.recovery.close()
        self._asks_before_closing = False
        self._settings.setValue("geometry", self.saveGeometry())
        self._settings.sync()
        self._worker.close()

    def _user_agrees_to_quit(self) -> bool:
        is_exporting = self.session.is_exporting or self.bench.folder.is_running
        if is_exporting:
            question = f"An export is still running. {self.files.unsaved_warning()}"
            return prompts.confirm(self, question.strip(), "Abandon it and quit")
        return self.files.may_discard("Quit")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        """Accepts a drag that has local files."""
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """Loads the dropped files as a library, or else opens them as a cube."""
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
            room = self.screen().availableSize() * _MOST_SHARE_OF_SCREEN
            self.resize(room.boundedTo(_FIRST_SIZE))

    def _show_title(self) -> None:
        assert self.session.preview is not None
        # To Qt "[*]" is the place for a mark of unsaved changes, unless it is doubled.
        name = self.session.preview.cube.name.replace("[*]", "[*][*]")
        self.setWindowTitle(f"{name} – hsu")
