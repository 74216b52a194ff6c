"""All that lies between the menus and the status bar."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.layout.panels import Panels
from hsu_app.gui.layout.remedies import Remedies
from hsu_app.gui.layout.sidebar import Sidebar
from hsu_app.gui.layout.stage import Stage
from hsu_app.gui.layout.tools import Tool, ToolPane
from hsu_app.gui.panels.assessment import AssessmentLine, AssessmentPanel, Offer
from hsu_app.gui.panels.fault import FaultBanner
from hsu_app.gui.panels.status import Banner
from hsu_app.gui.widgets.basic import column
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.offers import public_scene_like
from hsu_app.workbench.trust import trust_in


class Workspace(QWidget):
    """The welcome page until a cube is open, and then the sidebar and the stage.

    line: the assessment, for the status bar.
    """

    def __init__(self, bench: Workbench, panels: Panels, files: FileActions) -> None:
        super().__init__()
        self._bench = bench
        self._session = bench.session
        self._panels = panels
        self._files = files
        self.fault = FaultBanner(bench.session)
        self.banner = Banner(bench.session)
        self.line = AssessmentLine()
        self.assessment = AssessmentPanel(lambda remedy: self.remedies.offer_for(remedy))
        self.tools = ToolPane(bench.jobs, self._tool_panels())
        self.remedies: Remedies = Remedies(bench, panels, self.tools, files)
        self.sidebar = Sidebar(bench, panels, self.tools, self.export)
        self._arrange()
        self._connect()

    def _tool_panels(self) -> dict[Tool, QWidget]:
        panels = self._panels
        return {
            Tool.ASSESSMENT: self.assessment,
            Tool.METHOD: panels.method,
            Tool.CLASS_METHOD: panels.class_method,
            Tool.BANDS: panels.bands,
            Tool.REGIONS: panels.regions,
            Tool.LIBRARY: panels.library,
            Tool.UNEXPLAINED: panels.unexplained,
            Tool.SCATTER: panels.scatter,
            Tool.CONVERGENCE: panels.convergence,
            Tool.HISTORY: panels.history,
            Tool.PLOTS: panels.plots,
            Tool.ZONES: panels.zones,
            Tool.REFERENCE: panels.reference,
            Tool.CUBES: panels.cubes,
        }

    def _arrange(self) -> None:
        spectra = QWidget()
        self._above_spectra = column(self._panels.spectra)
        self._above_spectra.setStretch(0, 1)
        spectra.setLayout(self._above_spectra)
        self.stage = Stage(self._panels.maps, spectra, self.tools)
        self._work = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._work.addWidget(self.sidebar)
        self._work.addWidget(self.stage)
        self._work.setStretchFactor(1, 1)
        self._pages = QStackedWidget()
        self._pages.addWidget(self._panels.welcome)
        self._pages.addWidget(self._work)
        self._above_all = column(self.fault, self.banner, self._pages)
        self._above_all.setStretchFactor(self._pages, 1)
        self.setLayout(self._above_all)

    def _connect(self) -> None:
        bench = self._bench
        session = self._session
        session.cube_changed.connect(self._on_cube)
        session.opened.connect(lambda _: self._offer_wavelengths())
        bench.folder.run_started.connect(lambda: self.tools.open(Tool.CUBES))
        bench.matcher.loaded.connect(self._reveal_library)
        bench.referee.loaded.connect(self._reveal_reference)
        self.tools.changed.connect(self._unfold_for_a_tool)
        self._panels.spectra.enlarge.clicked.connect(self.toggle_large_spectra)
        self.line.clicked.connect(lambda: self.tools.toggle(Tool.ASSESSMENT))
        self._panels.maps.look_changed.connect(self._show_trust)
        searches = (
            search_runner.changed for search_runner in bench.search_runners.by_title.values()
        )
        for event in (
            session.frame_changed,
            session.history_changed,
            bench.jobs.changed,
            *searches,
        ):
            event.connect(self._show_trust)

    def export(self) -> None:
        """Anomalies are in it if they are on screen."""
        self._files.export(with_anomalies=self._panels.maps.look.kind == ANOMALIES.title)

    def toggle_maps_only(self) -> None:
        is_on = not self.stage.shows_only_maps
        self.sidebar.setVisible(not is_on)
        self.stage.show_only_maps(is_on)
        self._seat_banner()

    def toggle_large_spectra(self) -> None:
        self.show_all_parts()
        self.stage.enlarge_spectra(not self.stage.has_large_spectra)

    def show_all_parts(self) -> None:
        if self.stage.shows_only_maps:
            self.toggle_maps_only()

    def dismiss(self) -> None:
        """The message, or else the open panel."""
        if self.banner.isVisible():
            self.banner.hide()
        else:
            self.tools.close_tool()

    def focus_next_part(self) -> None:
        """From the job's controls to its table, the maps, any open panel, and round again."""
        panels = self._panels
        tables = panels.materials.table, panels.minerals.table, panels.target.table
        stops: dict[QWidget, QWidget] = {
            self.sidebar: self.sidebar.switch,
            **{table: table for table in tables},
            panels.maps: panels.maps.grid,
            self.tools: self.tools.choice,
        }
        parts = [part for part in stops if part.isVisible()]
        if parts:
            focused = self.window().focusWidget() or self
            now = max((k for k, part in enumerate(parts) if part.isAncestorOf(focused)), default=-1)
            stops[parts[(now + 1) % len(parts)]].setFocus(Qt.FocusReason.TabFocusReason)

    def _seat_banner(self) -> None:
        """It takes its room from the spectra, so that the maps stay put under the pointer."""
        was_hidden = self.banner.isHidden()
        if self.stage.shows_only_maps:
            self._above_all.insertWidget(1, self.banner)
        else:
            self._above_spectra.insertWidget(0, self.banner)
        self.banner.setHidden(was_hidden)

    def _unfold_for_a_tool(self) -> None:
        if self.tools.current is not None:
            self.show_all_parts()

    def _on_cube(self) -> None:
        self.stage.begin_scene()
        if self._pages.currentWidget() is not self._work:
            self._pages.setCurrentWidget(self._work)
            self._seat_banner()
            self.sidebar.switch.setFocus()
        recipe = self._session.recipe
        has_cover = self._bench.jobs.current in Tool.PLOTS.jobs and (recipe.plots or recipe.zones)
        if has_cover and self.tools.current is None:
            self.tools.open(Tool.PLOTS if recipe.plots else Tool.ZONES)

    def _offer_wavelengths(self) -> None:
        session = self._session
        assert session.preview is not None
        if (scene := public_scene_like(session.preview.cube)) is not None:
            self.banner.offer(
                f"This file states no wavelengths. It has the size of {scene.title}, a public "
                "scene. If it is that one, hsu knows them roughly.",
                Offer("Use them", lambda: session.reread(wavelengths=scene.name)),
            )

    def _reveal_library(self) -> None:
        if self._bench.jobs.current is Job.MATERIALS and self._session.preview is not None:
            self.tools.open(Tool.LIBRARY)

    def _reveal_reference(self) -> None:
        if self._bench.referee.scored is not None:
            self.tools.open(Tool.REFERENCE)

    def _show_trust(self) -> None:
        trust = trust_in(self._bench, self._panels.maps.look.kind)
        self.line.show_trust(trust)
        self.assessment.show_trust(trust)
