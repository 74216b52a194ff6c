"""The menus and their shortcuts."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import TypeAlias

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from hsu_app.catalogue.samples import catalogue
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe_values import USGS
from hsu_app.core.version import __version__
from hsu_app.gui.dialogs import prompts
from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.layout.panels import Panels
from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.layout.workspace import Workspace
from hsu_app.gui.panels.maps.pointer import Mode
from hsu_app.gui.panels.welcome import describe_sample
from hsu_app.gui.theme import THEMES
from hsu_app.gui.widgets.basic import menu_text
from hsu_app.gui.widgets.plot import Plot
from hsu_app.io.cubes.facts import cube_facts
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.results.layers import KINDS
from hsu_app.workbench import pins
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.events import Event
from hsu_app.workbench.jobs import FRACTION_JOBS, Job
from hsu_app.workbench.wording import in_window_words

_ABOUT = (
    f"hsu {__version__}\n\nHyperspectral unmixing with the methods of Olivier Vu Thanh's thesis, "
    "Low-Rank Matrix Factorizations with Volume-based Constraints and Regularizations "
    "(Université de Mons)."
)
_QUICK_START = (
    "1. Open a cube. hsu counts its materials and maps them.\n"
    "2. Read the line at the bottom: it says how far to trust the maps. Click it for what to try.\n"
    "3. Stay with Materials, or switch to Classes, Minerals or Target, at the top left.\n"
    "4. Click a map to see a pixel's spectrum. Double-click a material to name it.\n"
    "5. Export. File > Copy as command gives the same result without the window.\n\n"
    "Keys: Alt+1 to Alt+4 choose the job, F6 goes between the window's parts, and F4 opens the "
    "assessment. On the maps, Shift and an arrow moves the pin, and Space clicks there."
)
# Why a plot may be empty, by its name.
_ADVICE_ON_EMPTY_PLOT = {
    "Reference": "Score against a reference first.",
    "Absorption": "Map minerals, and click a pixel.",
    "Convergence": "This method has no iterations.",
}
_TOOL_SHORTCUTS = {Tool.ASSESSMENT: "F4", Tool.REGIONS: "Ctrl+R", Tool.CUBES: "Ctrl+Shift+F"}
# How many times as wide the maps' view gets with one step of zooming out.
_ZOOM_STEP = 2.0

_Command: TypeAlias = Callable[[], object]


class _Needs(Enum):
    """What there must be for an action to be enabled."""

    CUBE = auto()
    RESULT = auto()
    FRACTIONS = auto()  # those of the job on screen


class Menus:
    """Fills the window's menu bar, and keeps each action enabled only while it can act.

    actions: by their text, without the ampersand and the ellipsis.
    recent: the submenu of recent files.
    theme_chosen: emitted with the name of a theme that the user picks.
    """

    def __init__(
        self,
        window: QMainWindow,
        bench: Workbench,
        panels: Panels,
        workspace: Workspace,
        files: FileActions,
    ) -> None:
        self._window = window
        self._bench = bench
        self._session = bench.session
        self._panels = panels
        self._workspace = workspace
        self._files = files
        self.actions: dict[str, QAction] = {}
        self.theme_chosen = Event[[str]]()
        self._actions_by_need: dict[_Needs, list[QAction]] = {need: [] for need in _Needs}

        self._fill_menu_bar()
        self._connect()
        self._list_recent()
        self._update_enabled()

    def _fill_menu_bar(self) -> None:
        bar = self._window.menuBar()
        self._fill_file(bar.addMenu("&File"))
        self._fill_edit(bar.addMenu("&Edit"))
        self._fill_unmix(bar.addMenu("&Unmix"))
        self._fill_search(bar.addMenu("&Search"))
        cover = bar.addMenu("&Cover")
        self._fill_view(bar.addMenu("&View"))
        self._fill_cover(cover)  # after View, some of whose actions it repeats
        self._fill_help(bar.addMenu("&Help"))

    def _connect(self) -> None:
        for event in (
            self._session.activity_changed,
            self._session.edits.changed,
            self._bench.jobs.changed,
            self._bench.folder.changed,
            self._bench.folder.run_changed,
        ):
            event.connect(self._update_enabled)
        self._panels.maps.pointer.mode_changed.connect(self._update_enabled)
        self._panels.maps.look_changed.connect(self._update_enabled)
        self._files.recent_changed.connect(self._list_recent)

    def _add(
        self,
        menu: QMenu,
        text: str,
        command: _Command,
        shortcut: str = "",
        needs: _Needs | None = None,
    ) -> QAction:
        """Adds an action to the menu and to `actions`, where its name must be new."""
        action = menu.addAction(text)
        action.setShortcut(shortcut)
        action.triggered.connect(lambda: command())

        name = text.replace("&", "").rstrip("…")
        assert name not in self.actions, name
        self.actions[name] = action
        if needs is not None:
            self._actions_by_need[needs].append(action)
        return action

    def _add_tool(self, menu: QMenu, tool: Tool) -> None:
        enter = partial(self._workspace.tools.enter, tool)
        self._add(menu, tool.title, enter, _TOOL_SHORTCUTS.get(tool, ""), _Needs.CUBE)

    def _in_job(self, job: Job, command: _Command) -> _Command:
        """The same command, which first switches to this job."""

        def switch_and_run() -> None:
            self._bench.jobs.choose(job)
            command()

        return switch_and_run

    def _in_tool(self, tool: Tool, command: _Command) -> _Command:
        """The same command, which first opens this tool."""

        def open_and_run() -> None:
            self._workspace.tools.enter(tool)
            command()

        return open_and_run

    def _fill_file(self, menu: QMenu) -> None:
        self._add_opening(menu)
        menu.addSeparator()
        self._add_folder_of_cubes(menu)
        menu.addSeparator()
        self._add(menu, "&Export…", self._workspace.export, "Ctrl+E")
        self._fill_figures(menu.addMenu("Save a &view as a figure"))
        menu.addSeparator()
        self._add_recipes(menu)
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _add_opening(self, menu: QMenu) -> None:
        files = self._files
        self._add(menu, "&Open…", files.choose_cube, "Ctrl+O")
        self._add(menu, "Open product &folder…", files.choose_product)
        self._add(menu, "Open &bands as one cube…", files.choose_bands)
        self._add(menu, "Open &result…", files.choose_result, "Ctrl+Shift+O")

        samples = menu.addMenu("Open &sample")
        self._add(samples, "Demo scene", partial(files.open, None), "Ctrl+D")
        for sample in catalogue().values():
            text = f"{sample.title}: {describe_sample(sample)}"
            self._add(samples, text, partial(files.open, sample))

        self.recent = menu.addMenu("Open recen&t")
        self._add(menu, "Cube &information", self._describe_cube, "Ctrl+I", _Needs.CUBE)
        self._add(menu, "Rea&ding options…", files.change_reading)

    def _add_folder_of_cubes(self, menu: QMenu) -> None:
        files = self._files
        self._add_tool(menu, Tool.CUBES)
        self._add(menu, "&Next cube", partial(files.open_neighbour, 1), "Alt+Right")
        self._add(menu, "Previo&us cube", partial(files.open_neighbour, -1), "Alt+Left")
        self._add(menu, "Unmix the &whole folder…", files.run_folder)

    def _fill_figures(self, menu: QMenu) -> None:
        panels = self._panels
        open_tool = self._workspace.tools.open
        self._add(menu, "Maps…", self._save_maps, "Ctrl+P", _Needs.RESULT)
        for name, plot, reveal in (
            ("Spectra", panels.spectra.plot, self._workspace.show_all_parts),
            ("Scatter", panels.scatter, partial(open_tool, Tool.SCATTER)),
            ("Convergence", panels.convergence, partial(open_tool, Tool.CONVERGENCE)),
            ("Reference", panels.reference.plot, partial(open_tool, Tool.REFERENCE)),
            ("Absorption", panels.minerals.plot, partial(self._bench.jobs.choose, Job.MINERALS)),
        ):
            save = partial(self._save_plot, name, plot, reveal)
            self._add(menu, f"{name} plot…", save, needs=_Needs.RESULT)

    def _add_recipes(self, menu: QMenu) -> None:
        files = self._files
        self._add(menu, "&Copy as command", files.copy_command, "Ctrl+Shift+C", _Needs.RESULT)
        self._add(menu, "Save reci&pe…", files.save_recipe, "Ctrl+S", _Needs.RESULT)
        self._add(menu, "&Apply recipe…", files.choose_recipe, needs=_Needs.CUBE)
        self._add(menu, "Apply a resu&lt…", files.choose_result_to_apply, needs=_Needs.CUBE)

    def _fill_edit(self, menu: QMenu) -> None:
        self._add(menu, "&Undo", self._session.edits.undo, "Ctrl+Z")
        redo = self._add(menu, "&Redo", self._session.edits.redo)
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        menu.addSeparator()

        materials = self._panels.materials
        self._add(menu, "Re&name the selected", materials.rename, "F2", _Needs.FRACTIONS)
        self._add(menu, "&Merge the selected", materials.merge.click, "Ctrl+J", _Needs.FRACTIONS)
        menu.addSeparator()

        learn_from_view = self._panels.maps.learn_from_the_view
        unpin_all = partial(pins.unpin_all, self._session)
        self._add(menu, "Learn from the area in &view", learn_from_view, needs=_Needs.CUBE)
        self._add(menu, "Unpin all &pixels", unpin_all, needs=_Needs.CUBE)

    def _fill_unmix(self, menu: QMenu) -> None:
        self._add(menu, "&Run again", self._session.run_again, "F5", _Needs.CUBE)
        self._add(menu, "&Stop", self._stop, "Esc")
        menu.addSeparator()

        library = self._panels.library
        unlock = partial(self._session.change, endmembers=(), shared_endmembers=False)
        for text, command, shortcut in (
            ("Load &library…", library.choose_library, "Ctrl+L"),
            ("Load a f&older of spectra…", library.choose_folder, ""),
            ("Load the US&GS library", partial(self._bench.matcher.load, USGS), ""),
            ("Unmix with &known spectra…", library.choose_known_spectra, "Ctrl+K"),
            ("&Unlock all materials", unlock, ""),
        ):
            self._add(menu, text, self._in_job(Job.MATERIALS, command), shortcut, _Needs.CUBE)
        menu.addSeparator()

        classes = self._panels.classes
        build_classes = self._in_job(Job.CLASSES, classes.ask_for_name)
        self._add(menu, "Map &classes of a library…", classes.choose_library, needs=_Needs.CUBE)
        self._add(menu, "&Build classes from the scene", build_classes, "Ctrl+B", _Needs.CUBE)

    def _fill_search(self, menu: QMenu) -> None:
        panels = self._panels
        for job, text, command in (
            (Job.MINERALS, "Map &USGS's minerals", partial(panels.minerals.use, USGS)),
            (Job.MINERALS, "Map the &minerals of a library…", panels.minerals.choose_library),
            (Job.TARGET, "Find more like the pinned &pixel", panels.target.find_pixel),
            (Job.TARGET, "Find spectra of a &library…", panels.library.choose_targets),
            (Job.TARGET, "Map the &anomalies", panels.maps.show_anomalies),
        ):
            self._add(menu, text, self._in_job(job, command), needs=_Needs.RESULT)

    def _fill_cover(self, menu: QMenu) -> None:
        """Fills the Cover menu, and the sidebar's button of that name with the same actions."""
        panels = self._panels
        for tool, text, command in (
            (Tool.PLOTS, "&Draw plots…", panels.plots.ask_to_draw),
            (Tool.PLOTS, "&Load plots…", panels.plots.choose_file),
            (Tool.ZONES, "Load &zones…", panels.zones.choose_file),
            (Tool.REFERENCE, "Load a re&ference…", panels.reference.choose_file),
        ):
            self._add(menu, text, self._in_tool(tool, command), needs=_Needs.FRACTIONS)
        menu.addSeparator()
        menu.addActions([self.actions[tool.title] for tool in (Tool.PLOTS, Tool.ZONES)])
        self._workspace.sidebar.cover.menu().addActions(menu.actions())

    def _fill_view(self, menu: QMenu) -> None:
        for number, job in enumerate(Job, 1):
            self._add(menu, job.value, partial(self._choose_job, job), f"Alt+{number}", _Needs.CUBE)
        menu.addSeparator()
        self._add_parts_of_window(menu)
        menu.addSeparator()
        self._add_looks_of_maps(menu)
        menu.addSeparator()
        self._add_zooming(menu)
        menu.addSeparator()
        self._add_themes(menu)

    def _add_parts_of_window(self, menu: QMenu) -> None:
        tools = menu.addMenu("&Panels")
        for tool in Tool:
            if tool is not Tool.CUBES:  # which is in the File menu
                self._add_tool(tools, tool)

        workspace = self._workspace
        self._add(menu, "Go to the &next part", workspace.focus_next_part, "F6", _Needs.CUBE)
        self._add(menu, "Large &spectra", workspace.toggle_large_spectra, "F9", _Needs.CUBE)
        self._add(menu, "&Maps only", workspace.toggle_maps_only, "F11", _Needs.CUBE)

    def _add_looks_of_maps(self, menu: QMenu) -> None:
        maps = self._panels.maps
        kinds = menu.addMenu("&Kind of map")
        for number, kind in enumerate(KINDS, 1):
            show = partial(maps.show_kind, kind)
            self._add(kinds, kind, show, f"Ctrl+{number}", _Needs.FRACTIONS)
        self._add(menu, "One &large map", maps.toggle_large, "Ctrl+M", _Needs.CUBE)
        self._add(menu, "Lay it &over the scene", maps.toggle_overlay, needs=_Needs.CUBE)
        self._actions_by_need[_Needs.RESULT].append(menu.addMenu(maps.legend.menu))

    def _add_zooming(self, menu: QMenu) -> None:
        maps = self._panels.maps
        self._add(menu, "Zoom &in", partial(maps.grid.zoom, 1 / _ZOOM_STEP), "Ctrl++", _Needs.CUBE)
        self._add(menu, "&Zoom out", partial(maps.grid.zoom, _ZOOM_STEP), "Ctrl+-", _Needs.CUBE)
        self._add(menu, "&Fit maps", maps.grid.fit, "Ctrl+0", _Needs.CUBE)
        self._add(menu, "&Go to…", maps.ask_where, "Ctrl+G", _Needs.CUBE)

    def _add_themes(self, menu: QMenu) -> None:
        themes = QActionGroup(self._window)
        for name in THEMES:
            action = self._add(menu, f"{name} theme", partial(self.theme_chosen.emit, name))
            action.setCheckable(True)
            themes.addAction(action)

    def _fill_help(self, menu: QMenu) -> None:
        self._add(menu, "&Quick start", partial(prompts.tell, self._window, _QUICK_START), "F1")
        self._add(menu, "&About hsu", partial(prompts.tell, self._window, _ABOUT))

    def _choose_job(self, job: Job) -> None:
        self._bench.jobs.choose(job)
        if job is Job.CLASSES:
            self._panels.classes.ask_for_name()
        else:
            self._workspace.sidebar.switch.setFocus()

    def _stop(self) -> None:
        """Puts down the pen, or else stops the work: a pick has usually just started a solve."""
        pointer = self._panels.maps.pointer
        if pointer.mode is Mode.PIN:
            self._session.stop()
        pointer.set_mode(Mode.PIN)

    def _update_enabled(self) -> None:
        session = self._session
        folder = self._bench.folder
        jobs = self._bench.jobs
        maps = self._panels.maps
        has_frame = session.frame is not None

        is_met = {
            _Needs.CUBE: session.preview is not None,
            _Needs.RESULT: has_frame,
            _Needs.FRACTIONS: has_frame and jobs.has_maps and jobs.current in FRACTION_JOBS,
        }
        for need, actions in self._actions_by_need.items():
            for action in actions:
                action.setEnabled(is_met[need])

        # These have conditions of their own.
        can_export = has_frame and (jobs.has_maps or maps.look.kind == ANOMALIES.title)
        self._workspace.sidebar.export.setEnabled(can_export)
        conditions = {
            "Export": can_export,
            "Stop": session.progress or maps.pointer.mode is not Mode.PIN,
            "Undo": session.edits.can_undo,
            "Redo": session.edits.can_redo,
            "Reading options": session.preview or session.request,
            "Next cube": folder.neighbour(1) is not None,
            "Previous cube": folder.neighbour(-1) is not None,
            "Unmix the whole folder": has_frame and folder.cubes and not folder.is_running,
        }
        for name, condition in conditions.items():
            self.actions[name].setEnabled(bool(condition))

    def _list_recent(self) -> None:
        """Lists the recent files in their submenu and on the welcome page."""
        files = self._files
        self.recent.clear()
        for path in files.recent():
            action = self.recent.addAction(menu_text(str(path)))
            action.triggered.connect(lambda _=False, path=path: files.open(path))
        self.recent.setEnabled(not self.recent.isEmpty())
        self._panels.welcome.show_recent(files.recent())

    def _save_maps(self) -> None:
        self._files.save_figure(self._panels.maps.drawing(), "maps")

    def _save_plot(self, name: str, plot: Plot, reveal: Callable[[], None]) -> None:
        """Saves a plot as a figure. It is revealed first, as it is drawn only while it is seen."""
        reveal()
        plot.refresh()
        if plot.series:
            self._files.save_figure(plot.drawing(), name.lower())
        else:
            advice = _ADVICE_ON_EMPTY_PLOT.get(name, "")
            self._session.report(HsuError(f"The {name} view is empty. {advice}"))

    def _describe_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        lines = [f"{name}: {text}" for name, text in cube_facts(cube).items()]
        description = "\n".join([*lines, "", *cube.warnings]).strip()
        prompts.tell(self._window, in_window_words(description))
