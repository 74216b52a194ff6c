"""The menus, their shortcuts, and the toolbar."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QWidget

from hsu_app.catalogue.samples import catalogue
from hsu_app.core.recipe_values import USGS
from hsu_app.core.version import __version__
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.panels.classes import ClassesPanel
from hsu_app.gui.panels.library import LibraryPanel
from hsu_app.gui.panels.maps import KINDS, MapsPanel
from hsu_app.gui.panels.welcome import Welcome, describe_sample
from hsu_app.gui.theme import THEMES
from hsu_app.gui.widgets.basic import menu_text
from hsu_app.io.cubes.facts import stated_facts
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.reference_scoring import Referee
from hsu_app.workbench.session import Session

_ABOUT = (
    f"hsu {__version__}\n\nHyperspectral unmixing with the methods of Olivier Vu Thanh's thesis, "
    "Low-Rank Matrix Factorizations with Volume-based Constraints and Regularizations "
    "(Université de Mons)."
)
_QUICK_START = (
    "1. Open a cube. hsu counts its materials and maps them.\n"
    "2. Drag r and λ until the maps make sense. The RMSE and Angle maps show what is missed.\n"
    "3. Double-click a material to name it, or load a library. Select varieties and merge them.\n"
    "4. Export. File > Copy as command gives the same result without the window."
)


@dataclass(frozen=True)
class MenuTargets:
    """The parts of the window that the menus act on."""

    session: Session
    files: FileActions
    matcher: Matcher
    referee: Referee
    classes: ClassesPanel
    show_classes: Callable[[], None]
    welcome: Welcome
    maps: MapsPanel
    library: LibraryPanel
    views: Mapping[str, QWidget]
    docks: Mapping[str, QDockWidget]
    reset_layout: Callable[[], None]
    set_theme: Callable[[str], None]
    bring_forward: Callable[[QWidget], None]


class Menus:
    """`actions` is by text, without the ampersand and the ellipsis."""

    def __init__(self, window: QMainWindow, targets: MenuTargets) -> None:
        self._window, self._targets, self._session = window, targets, targets.session
        self.actions: dict[str, QAction] = {}
        self._need_cube: list[QAction] = []
        self._need_result: list[QAction] = []
        self._themes = QActionGroup(window)
        bar = window.menuBar()
        self._file(bar.addMenu("&File"))
        self._unmix(bar.addMenu("&Unmix"))
        self._view(bar.addMenu("&View"))
        helping = bar.addMenu("&Help")
        self._add(helping, "&Quick start", lambda: prompts.tell(window, _QUICK_START), "F1")
        self._add(helping, "&About hsu", lambda: prompts.tell(window, _ABOUT))
        self.toolbar = window.addToolBar("Toolbar")
        self.toolbar.setObjectName("Toolbar")
        self.toolbar.setMovable(False)
        for group in (("Open", "Export", "Copy as command"), ("Run again", "Stop"), ("Fit maps",)):
            self.toolbar.addActions([self.actions[name] for name in group])
            self.toolbar.addSeparator()
        targets.session.activity_changed.connect(self._enable)
        targets.files.recent_changed.connect(self._list_recent)
        self._list_recent()
        self._enable()

    def _add(
        self,
        menu: QMenu,
        text: str,
        on_trigger: Callable[[], object],
        shortcut: str = "",
        group: list[QAction] | None = None,
    ) -> QAction:
        action = menu.addAction(text)
        action.setShortcut(shortcut)
        action.triggered.connect(lambda: on_trigger())
        self.actions[text.replace("&", "").rstrip("…")] = action
        if group is not None:
            group.append(action)
        return action

    def _file(self, menu: QMenu) -> None:
        targets, files, result = self._targets, self._targets.files, self._need_result
        self._add(menu, "&Open…", files.choose_cube, "Ctrl+O")
        self._add(menu, "Open product &folder…", files.choose_product)
        self._add(menu, "Open &bands as one cube…", files.choose_bands)
        self._add(menu, "Open &result…", files.choose_result, "Ctrl+Shift+O")
        samples = menu.addMenu("Open &sample")
        self._add(samples, "Demo scene", partial(files.open, None), "Ctrl+D")
        for sample in catalogue().values():
            self._add(
                samples, f"{sample.title}: {describe_sample(sample)}", partial(files.open, sample)
            )
        self.recent = menu.addMenu("Open recen&t")
        self._add(menu, "Cube &information", self._describe_cube, "Ctrl+I", self._need_cube)
        self._add(menu, "Rea&ding options…", files.change_reading, "", self._need_cube)
        menu.addSeparator()
        self._add(menu, "&Export…", files.export, "Ctrl+E", result)
        views = menu.addMenu("Save &view as PNG")
        for name, view in targets.views.items():
            shortcut = "Ctrl+P" if name == "Maps" else ""
            self._add(views, f"{name}…", partial(self._save_view, name), shortcut, result)
            view.setAccessibleName(view.accessibleName() or name)
        menu.addSeparator()
        self._add(menu, "&Copy as command", files.copy_command, "Ctrl+Shift+C", result)
        self._add(menu, "Save reci&pe…", files.save_recipe, "Ctrl+S", result)
        self._add(menu, "&Apply recipe…", files.choose_recipe, "", self._need_cube)
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _unmix(self, menu: QMenu) -> None:
        session, library, cube = self._session, self._targets.library, self._need_cube
        self._add(menu, "&Run again", session.solve, "F5", cube)
        self._add(menu, "&Stop", session.stop, "Esc")
        menu.addSeparator()
        self._add(menu, "Load &library…", library.choose_library, "Ctrl+L", cube)
        self._add(menu, "Load a f&older of spectra…", library.choose_folder, "", cube)
        self._add(
            menu, "Load the US&GS library", lambda: self._targets.matcher.load(USGS), "", cube
        )
        self._add(menu, "Unmix with &known spectra…", library.choose_known, "Ctrl+K", cube)
        self._add(menu, "&Unlock all materials", lambda: session.change(endmembers=()), "", cube)
        menu.addSeparator()
        self._add(
            menu, "Map &classes of a library…", self._targets.classes.choose_library, "", cube
        )
        self._add(menu, "&Build classes from the scene", self._targets.show_classes, "Ctrl+B", cube)
        menu.addSeparator()
        self._add(menu, "Score against a re&ference…", self._score, "", self._need_result)

    def _view(self, menu: QMenu) -> None:
        targets, cube = self._targets, self._need_cube
        for i, kind in enumerate(KINDS):
            self._add(
                menu, kind, partial(targets.maps.kind.setCurrentIndex, i), f"Ctrl+{i + 1}", cube
            )
        self._add(menu, "&Fit maps", targets.maps.grid.fit, "Ctrl+0", cube)
        self._add(menu, "&Unpin pixel", lambda: self._session.pin(None), "", cube)
        menu.addSeparator()
        self._panels = menu.addMenu("&Panels")
        self._panels.addActions([dock.toggleViewAction() for dock in targets.docks.values()])
        self._add(menu, "&Reset layout", targets.reset_layout, "", cube)
        menu.addSeparator()
        for name in THEMES:
            action = self._add(menu, f"{name} theme", partial(targets.set_theme, name))
            action.setCheckable(True)
            self._themes.addAction(action)

    def _enable(self) -> None:
        for action in (*self._need_cube, self._panels.menuAction()):
            action.setEnabled(self._session.preview is not None)
        for action in self._need_result:
            action.setEnabled(self._session.frame is not None)
        self.actions["Stop"].setEnabled(bool(self._session.progress))

    def _list_recent(self) -> None:
        files = self._targets.files
        self.recent.clear()
        for path in files.recent():
            action = self.recent.addAction(menu_text(str(path)))
            action.triggered.connect(lambda _=False, path=path: files.open(path))
        self.recent.setEnabled(not self.recent.isEmpty())
        self._targets.welcome.show_recent(files.recent())

    def _save_view(self, name: str) -> None:
        view = self._targets.views[name]
        self._targets.bring_forward(view)
        self._targets.files.save_view(view, name.lower())

    def _describe_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        lines = [f"{name}: {text}" for name, text in stated_facts(cube).items()]
        prompts.tell(self._window, "\n".join([*lines, "", *cube.warnings]).strip())

    def _score(self) -> None:
        if path := prompts.choose_file(self._window, "Choose the reference", filters.REFERENCES):
            self._targets.referee.score(path)
