"""The menus and their shortcuts."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction, QActionGroup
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
from hsu_app.io.cubes.facts import stated_facts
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
_HOW_TO_FILL = {
    "Reference": "Score against a reference first.",
    "Absorption": "Map minerals, and click a pixel.",
    "Convergence": "This method has no iterations.",
}
_TOOL_KEYS = {Tool.ASSESSMENT: "F4", Tool.REGIONS: "Ctrl+R", Tool.CUBES: "Ctrl+Shift+F"}


class Menus:
    """`actions` is by text, without the ampersand and the ellipsis."""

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
        self._session = session = bench.session
        self._panels = panels
        self._workspace = workspace
        self._files = files
        self.actions: dict[str, QAction] = {}
        self.theme_chosen = Event[[str]]()
        self._need_cube: list[QAction] = []
        self._need_result: list[QAction] = []
        self._need_fractions: list[QAction] = []  # those of the job on screen
        bar = window.menuBar()
        self._file(bar.addMenu("&File"))
        self._edit(bar.addMenu("&Edit"))
        self._unmix(bar.addMenu("&Unmix"))
        self._search(bar.addMenu("&Search"))
        cover = bar.addMenu("&Cover")
        self._view(bar.addMenu("&View"))
        self._cover(cover)
        helping = bar.addMenu("&Help")
        self._add(helping, "&Quick start", lambda: prompts.tell(window, _QUICK_START), "F1")
        self._add(helping, "&About hsu", lambda: prompts.tell(window, _ABOUT))
        for event in (
            session.activity_changed,
            session.edits.changed,
            bench.jobs.changed,
            bench.folder.changed,
            bench.folder.run_changed,
        ):
            event.connect(self._enable)
        panels.maps.pointer.mode_changed.connect(self._enable)
        panels.maps.look_changed.connect(self._enable)
        files.recent_changed.connect(self._list_recent)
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
        name = text.replace("&", "").rstrip("…")
        assert name not in self.actions, name
        self.actions[name] = action
        if group is not None:
            group.append(action)
        return action

    def _in_job(self, job: Job, action: Callable[[], object]) -> Callable[[], None]:
        def act() -> None:
            self._bench.jobs.choose(job)
            action()

        return act

    def _in_tool(self, tool: Tool, action: Callable[[], object]) -> Callable[[], None]:
        def act() -> None:
            self._workspace.tools.enter(tool)
            action()

        return act

    def _file(self, menu: QMenu) -> None:
        files = self._files
        result = self._need_result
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
        self._add_tool(menu, Tool.CUBES)
        self._add(menu, "&Next cube", partial(files.step_through, 1), "Alt+Right")
        self._add(menu, "Previo&us cube", partial(files.step_through, -1), "Alt+Left")
        self._add(menu, "Unmix the &whole folder…", files.run_folder)
        menu.addSeparator()
        self._add(menu, "&Export…", self._workspace.export, "Ctrl+E")
        views = menu.addMenu("Save a &view as a figure")
        self._add(views, "Maps…", self._save_maps, "Ctrl+P", result)
        panels = self._panels
        for name, plot, reveal in (
            ("Spectra", panels.spectra.plot, self._workspace.show_all_parts),
            ("Scatter", panels.scatter, self._opener(Tool.SCATTER)),
            ("Convergence", panels.convergence, self._opener(Tool.CONVERGENCE)),
            ("Reference", panels.reference.plot, self._opener(Tool.REFERENCE)),
            ("Absorption", panels.minerals.plot, partial(self._bench.jobs.choose, Job.MINERALS)),
        ):
            self._add(
                views, f"{name} plot…", partial(self._save_plot, name, plot, reveal), "", result
            )
        menu.addSeparator()
        self._add(menu, "&Copy as command", files.copy_command, "Ctrl+Shift+C", result)
        self._add(menu, "Save reci&pe…", files.save_recipe, "Ctrl+S", result)
        self._add(menu, "&Apply recipe…", files.choose_recipe, "", self._need_cube)
        self._add(menu, "Apply a resu&lt…", files.choose_result_to_apply, "", self._need_cube)
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _edit(self, menu: QMenu) -> None:
        self._add(menu, "&Undo", self._session.edits.undo, "Ctrl+Z")
        self._add(menu, "&Redo", self._session.edits.redo).setShortcuts(["Ctrl+Shift+Z", "Ctrl+Y"])  # type: ignore[list-item]
        menu.addSeparator()
        cube = self._need_cube
        maps = self._panels.maps
        table = self._panels.materials
        self._add(menu, "Re&name the selected", table.rename, "F2", self._need_fractions)
        self._add(menu, "&Merge the selected", table.merge.click, "Ctrl+J", self._need_fractions)
        menu.addSeparator()
        self._add(menu, "Learn from the area in &view", maps.learn_from_the_view, "", cube)
        self._add(menu, "Unpin all &pixels", partial(pins.unpin_all, self._session), "", cube)

    def _unmix(self, menu: QMenu) -> None:
        session = self._session
        library = self._panels.library
        classes = self._panels.classes
        cube = self._need_cube
        self._add(menu, "&Run again", session.run_again, "F5", cube)
        self._add(menu, "&Stop", self._stop, "Esc")
        menu.addSeparator()
        unlock = partial(session.change, endmembers=(), shared_endmembers=False)
        for text, action, shortcut in (
            ("Load &library…", library.choose_library, "Ctrl+L"),
            ("Load a f&older of spectra…", library.choose_folder, ""),
            ("Load the US&GS library", partial(self._bench.matcher.load, USGS), ""),
            ("Unmix with &known spectra…", library.choose_known, "Ctrl+K"),
            ("&Unlock all materials", unlock, ""),
        ):
            self._add(menu, text, self._in_job(Job.MATERIALS, action), shortcut, cube)
        menu.addSeparator()
        self._add(menu, "Map &classes of a library…", classes.choose_library, "", cube)
        build = self._in_job(Job.CLASSES, classes.ask_for_name)
        self._add(menu, "&Build classes from the scene", build, "Ctrl+B", cube)

    def _search(self, menu: QMenu) -> None:
        panels = self._panels
        for job, text, action in (
            (Job.MINERALS, "Map &USGS's minerals", partial(panels.minerals.use, USGS)),
            (Job.MINERALS, "Map the &minerals of a library…", panels.minerals.choose_library),
            (Job.TARGET, "Find more like the pinned &pixel", panels.target.find_pixel),
            (Job.TARGET, "Find spectra of a &library…", panels.library.choose_sought),
            (Job.TARGET, "Map the &anomalies", panels.maps.show_anomalies),
        ):
            self._add(menu, text, self._in_job(job, action), "", self._need_result)

    def _cover(self, menu: QMenu) -> None:
        panels = self._panels
        for tool, text, action in (
            (Tool.PLOTS, "&Draw plots…", panels.plots.ask_to_draw),
            (Tool.PLOTS, "&Load plots…", panels.plots.choose_file),
            (Tool.ZONES, "Load &zones…", panels.zones.choose_file),
            (Tool.REFERENCE, "Load a re&ference…", panels.reference.choose_file),
        ):
            self._add(menu, text, self._in_tool(tool, action), "", self._need_fractions)
        menu.addSeparator()
        menu.addActions([self.actions[tool.title] for tool in (Tool.PLOTS, Tool.ZONES)])
        self._workspace.sidebar.cover.menu().addActions(menu.actions())

    def _view(self, menu: QMenu) -> None:
        cube = self._need_cube
        maps = self._panels.maps
        for number, job in enumerate(Job, 1):
            self._add(menu, job.value, partial(self._choose_job, job), f"Alt+{number}", cube)
        menu.addSeparator()
        tools = menu.addMenu("&Panels")
        for tool in Tool:
            if tool is not Tool.CUBES:
                self._add_tool(tools, tool)
        self._add(menu, "Go to the &next part", self._workspace.focus_next_part, "F6", cube)
        self._add(menu, "Large &spectra", self._workspace.toggle_large_spectra, "F9", cube)
        self._add(menu, "&Maps only", self._workspace.toggle_maps_only, "F11", cube)
        menu.addSeparator()
        kinds = menu.addMenu("&Kind of map")
        for number, kind in enumerate(KINDS, 1):
            show = partial(maps.show_kind, kind)
            self._add(kinds, kind, show, f"Ctrl+{number}", self._need_fractions)
        self._add(menu, "One &large map", maps.toggle_large, "Ctrl+M", cube)
        self._add(menu, "Lay it &over the scene", maps.toggle_overlay, "", cube)
        self._need_result.append(menu.addMenu(maps.legend.menu))
        menu.addSeparator()
        self._add(menu, "Zoom &in", partial(maps.grid.zoom, 0.5), "Ctrl++", cube)
        self._add(menu, "&Zoom out", partial(maps.grid.zoom, 2.0), "Ctrl+-", cube)
        self._add(menu, "&Fit maps", maps.grid.fit, "Ctrl+0", cube)
        self._add(menu, "&Go to…", maps.ask_where, "Ctrl+G", cube)
        menu.addSeparator()
        themes = QActionGroup(self._window)
        for name in THEMES:
            action = self._add(menu, f"{name} theme", partial(self.theme_chosen.emit, name))
            action.setCheckable(True)
            themes.addAction(action)

    def _add_tool(self, menu: QMenu, tool: Tool) -> None:
        enter = partial(self._workspace.tools.enter, tool)
        self._add(menu, tool.title, enter, _TOOL_KEYS.get(tool, ""), self._need_cube)

    def _opener(self, tool: Tool) -> Callable[[], None]:
        return partial(self._workspace.tools.open, tool)

    def _choose_job(self, job: Job) -> None:
        self._bench.jobs.choose(job)
        if job is Job.CLASSES:
            self._panels.classes.ask_for_name()
        else:
            self._workspace.sidebar.switch.setFocus()

    def _stop(self) -> None:
        """Esc first puts down the pen, as a pick has usually just started a solve."""
        pointer = self._panels.maps.pointer
        if pointer.mode is Mode.PIN:
            self._session.stop()
        pointer.set_mode(Mode.PIN)

    def _enable(self) -> None:
        session = self._session
        folder = self._bench.folder
        jobs = self._bench.jobs
        maps = self._panels.maps
        has_frame = session.frame is not None
        for actions, is_possible in (
            (self._need_cube, session.preview is not None),
            (self._need_result, has_frame),
            (self._need_fractions, has_frame and jobs.has_maps and jobs.current in FRACTION_JOBS),
        ):
            for action in actions:
                action.setEnabled(is_possible)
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
        """A plot is drawn only while it is seen."""
        reveal()
        plot.refresh()
        if plot.series:
            self._files.save_figure(plot.drawing(), name.lower())
        else:
            how = _HOW_TO_FILL.get(name, "")
            self._session.report(HsuError(f"The {name} view is empty. {how}"))

    def _describe_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        lines = [f"{name}: {text}" for name, text in stated_facts(cube).items()]
        prompts.tell(self._window, in_window_words("\n".join([*lines, "", *cube.warnings]).strip()))
