"""The menus, their shortcuts, and the toolbar."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QWidget

from hsu_app.catalogue.samples import catalogue
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe_values import USGS
from hsu_app.core.version import __version__
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.panels.classes import ClassesPanel
from hsu_app.gui.panels.library import LibraryPanel
from hsu_app.gui.panels.maps.panel import MapsPanel
from hsu_app.gui.panels.minerals import MineralsPanel
from hsu_app.gui.panels.plots import PlotsPanel
from hsu_app.gui.panels.target import TargetPanel
from hsu_app.gui.panels.welcome import Welcome, describe_sample
from hsu_app.gui.panels.zones import ZonesPanel
from hsu_app.gui.theme import THEMES
from hsu_app.gui.widgets.basic import menu_text
from hsu_app.gui.widgets.plot import Plot
from hsu_app.io.cubes.facts import stated_facts
from hsu_app.results.layers import KINDS
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.reference_scoring import Referee
from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words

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
_HOW_TO_FILL = {
    "Pixel": "Click a map to pin a pixel.",
    "Reference": "Score against a reference first.",
    "Absorption": "Map minerals, and click a pixel.",
    "Convergence": "This method has no iterations.",
}


@dataclass(frozen=True)
class MenuTargets:
    """The parts of the window that the menus act on."""

    session: Session
    files: FileActions
    matcher: Matcher
    referee: Referee
    folder: Folder
    show_cubes: Callable[[], None]
    fold_panels: Callable[[], None]
    classes: ClassesPanel
    show_classes: Callable[[], None]
    welcome: Welcome
    maps: MapsPanel
    library: LibraryPanel
    minerals: MineralsPanel
    target: TargetPanel
    show_anomalies: Callable[[], None]
    plots: PlotsPanel
    zones: ZonesPanel
    show_wide: Callable[[QWidget], None]
    views: Mapping[str, MapsPanel | Plot]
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
        self._edit(bar.addMenu("&Edit"))
        self._unmix(bar.addMenu("&Unmix"))
        self._search(bar.addMenu("&Search"))
        self._cover(bar.addMenu("&Cover"))
        self._view(bar.addMenu("&View"))
        helping = bar.addMenu("&Help")
        self._add(helping, "&Quick start", lambda: prompts.tell(window, _QUICK_START), "F1")
        self._add(helping, "&About hsu", lambda: prompts.tell(window, _ABOUT))
        self.toolbar = window.addToolBar("Toolbar")
        self.toolbar.setObjectName("Toolbar")
        self.toolbar.setMovable(False)
        for group in (("Open", "Export", "Copy as command"), ("Run again", "Stop")):
            self.toolbar.addActions([self.actions[name] for name in group])
            self.toolbar.addSeparator()
        folder, session = targets.folder, targets.session
        for event in (
            session.activity_changed,
            session.edits.changed,
            folder.changed,
            folder.run_changed,
        ):
            event.connect(self._enable)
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
        self._add(menu, "Rea&ding options…", files.change_reading)
        menu.addSeparator()
        self._add(
            menu, "Cubes in t&his folder", targets.show_cubes, "Ctrl+Shift+F", self._need_cube
        )
        self._add(menu, "&Next cube", partial(files.step_through, 1), "Alt+Right")
        self._add(menu, "Previo&us cube", partial(files.step_through, -1), "Alt+Left")
        self._add(menu, "Unmix the &whole folder…", files.run_folder)
        menu.addSeparator()
        self._add(menu, "&Export…", files.export, "Ctrl+E", result)
        views = menu.addMenu("Save a &view as a figure")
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

    def _edit(self, menu: QMenu) -> None:
        self._add(menu, "&Undo", self._session.edits.undo, "Ctrl+Z")
        self._add(menu, "&Redo", self._session.edits.redo).setShortcuts(["Ctrl+Shift+Z", "Ctrl+Y"])  # type: ignore[list-item]

    def _unmix(self, menu: QMenu) -> None:
        session, library, cube = self._session, self._targets.library, self._need_cube
        self._add(menu, "&Run again", session.run_again, "F5", cube)
        self._add(menu, "&Stop", session.stop, "Esc")
        menu.addSeparator()
        self._add(menu, "Load &library…", library.choose_library, "Ctrl+L", cube)
        self._add(menu, "Load a f&older of spectra…", library.choose_folder, "", cube)
        self._add(
            menu, "Load the US&GS library", lambda: self._targets.matcher.load(USGS), "", cube
        )
        self._add(menu, "Unmix with &known spectra…", library.choose_known, "Ctrl+K", cube)
        self._add(
            menu,
            "&Unlock all materials",
            lambda: session.change(endmembers=(), shared_endmembers=False),
            "",
            cube,
        )
        menu.addSeparator()
        self._add(
            menu, "Map &classes of a library…", self._targets.classes.choose_library, "", cube
        )
        self._add(menu, "&Build classes from the scene", self._targets.show_classes, "Ctrl+B", cube)

    def _search(self, menu: QMenu) -> None:
        targets = self._targets
        result = self._need_result
        self._add(menu, "Map &USGS's minerals", partial(targets.minerals.use, USGS), "", result)
        self._add(
            menu, "Map the &minerals of a library…", targets.minerals.choose_library, "", result
        )
        menu.addSeparator()
        self._add(
            menu, "Find a &target", partial(targets.show_wide, targets.target), "Ctrl+T", result
        )
        self._add(menu, "Find more like the pinned &pixel", targets.target.find_pixel, "", result)
        self._add(menu, "Find spectra of a &library…", targets.library.choose_sought, "", result)
        menu.addSeparator()
        self._add(menu, "Map the &anomalies", targets.show_anomalies, "", result)

    def _cover(self, menu: QMenu) -> None:
        targets = self._targets

        def show_and(panel: QWidget, ask: Callable[[], None]) -> None:
            targets.show_wide(panel)
            ask()

        for text, panel, ask in (
            ("&Draw plots…", targets.plots, targets.plots.ask_to_draw),
            ("&Load plots…", targets.plots, targets.plots.choose_file),
            ("Cover in &zones…", targets.zones, targets.zones.choose_file),
        ):
            self._add(menu, text, partial(show_and, panel, ask), "", self._need_result)
        menu.addSeparator()
        self._add(menu, "Score against a re&ference…", self._score, "", self._need_result)

    def _view(self, menu: QMenu) -> None:
        targets, cube = self._targets, self._need_cube
        for i, kind in enumerate(KINDS):
            self._add(
                menu, kind, partial(targets.maps.kind.setCurrentIndex, i), f"Ctrl+{i + 1}", cube
            )
        menu.addSeparator()
        maps = targets.maps
        self._add(menu, "One &large map", maps.toggle_large, "Ctrl+M", cube)
        self._add(menu, "Lay it &over the scene", maps.toggle_overlay, "", cube)
        self._need_result.append(menu.addMenu(maps.legend.menu))
        self._add(menu, "&Maps only", targets.fold_panels, "F11", cube)
        menu.addSeparator()
        self._add(menu, "Zoom &in", partial(maps.grid.zoom, 0.5), "Ctrl++", cube)
        self._add(menu, "&Zoom out", partial(maps.grid.zoom, 2.0), "Ctrl+-", cube)
        self._add(menu, "&Fit maps", maps.grid.fit, "Ctrl+0", cube)
        self._add(menu, "&Go to…", maps.ask_where, "Ctrl+G", cube)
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
        session, folder = self._session, self._targets.folder
        for name, is_possible in (
            ("Stop", session.progress),
            ("Undo", session.edits.can_undo),
            ("Redo", session.edits.can_redo),
            ("Reading options", session.preview or session.request),
            ("Next cube", folder.neighbour(1) is not None),
            ("Previous cube", folder.neighbour(-1) is not None),
            ("Unmix the whole folder", session.frame and folder.cubes and not folder.is_running),
        ):
            self.actions[name].setEnabled(bool(is_possible))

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
        if isinstance(view, Plot):
            view.refresh()
        if isinstance(view, Plot) and not view.series:
            self._session.report(
                HsuError(f"The {name} view is empty. {_HOW_TO_FILL.get(name, '')}")
            )
        else:
            self._targets.files.save_figure(view.drawing(), name.lower())

    def _describe_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        lines = [f"{name}: {text}" for name, text in stated_facts(cube).items()]
        prompts.tell(self._window, in_window_words("\n".join([*lines, "", *cube.warnings]).strip()))

    def _score(self) -> None:
        if path := prompts.choose_file(self._window, "Choose the reference", filters.REFERENCES):
            self._targets.referee.score(path)
